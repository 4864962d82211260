"""What a firm has been shown of other firms, and which codes are in its books."""

from collections.abc import Collection

from commonday.kernel.ledger.updates import PartyRole
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, json_array
from commonday.store.queries import instructions, invoices, records

_DEBTOR, _CREDITOR = (invoices.ROLE_BITS[role] for role in (PartyRole.DEBTOR, PartyRole.CREDITOR))


def among(
    db: Db, ledger: Ledger, firm: str, others: Collection[str], on_own_word: bool = True
) -> set[str]:
    """Those with which it has an instruction or an invoice. Without `on_own_word`, an invoice
    counts only if the other firm or an operator has stated it too."""
    if not others:
        return set()
    own_word = f"CASE WHEN debtor = %(firm)s THEN {_DEBTOR} ELSE {_CREDITOR} END"
    found = db.column(
        str,
        f"""SELECT json_array_elements_text(%(others)s) COLLATE "C" INTERSECT (
                SELECT unnest(ARRAY[debtor, creditor]) FROM {invoices.OF_FIRM}
                AND (%(any)s OR stated <> {own_word})
                UNION ALL SELECT unnest(ARRAY[payer, payee]) FROM instructions
                WHERE {instructions.OF_FIRM})""",
        ledger=ledger.number,
        firm=firm,
        others=json_array(others),
        any=on_own_word,
    )
    return set(found)


def ending_in(db: Db, ledger: Ledger, suffix: str) -> list[str]:
    """The ids, aliases and stated codes that end so."""
    return db.column(
        str,
        """SELECT firm FROM firms WHERE ledger = %(ledger)s AND right(firm, %(size)s) = %(suffix)s
           UNION SELECT key FROM records WHERE ledger = %(ledger)s AND kind = ANY(%(kinds)s)
           AND right(key, %(size)s) = %(suffix)s""",
        ledger=ledger.number,
        kinds=[records.ALIASES.name, records.CODES.name],
        suffix=suffix,
        size=len(suffix),
    )
