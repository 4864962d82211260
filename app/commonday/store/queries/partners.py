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


def of(db: Db, ledger: Ledger, firm: str) -> dict[str, bool]:
    """Each firm with which it has an instruction or an invoice, and whether more than its own word
    says so."""
    rows = db.connection.execute(
        f"""SELECT other, bool_or(both_say) FROM (
                SELECT CASE WHEN debtor = f.firm THEN creditor ELSE debtor END,
                    stated <> CASE WHEN debtor = f.firm THEN {_DEBTOR} ELSE {_CREDITOR} END
                FROM {invoices.OF_FIRM}
                UNION ALL SELECT CASE WHEN payer = %(firm)s THEN payee ELSE payer END, true
                FROM instructions WHERE {instructions.OF_FIRM}) p (other, both_say) GROUP BY 1""",
        {"ledger": ledger.number, "firm": firm},
    )
    return dict(rows.fetchall())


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
