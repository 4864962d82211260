"""Find the pairs of firms that have an account with each other."""

from commonday.kernel.ledger.repository import Pair
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import instructions, invoices

_IN_DOUBT = "held > 0 OR review_held > 0 OR disputes > 0 OR confirmation = 'awaiting'"


def pairs(
    db: Db, ledger: Ledger, firm: str | None, partner: str | None, after: Pair, in_doubt: bool
) -> list[Pair]:
    """In order. `in_doubt` leaves out most of those whose two figures are one."""
    owed = invoices.OF_FIRM if firm else "invoices WHERE ledger = %(ledger)s"
    ordered = instructions.OF_FIRM if firm else "ledger = %(ledger)s"
    rows = db.connection.execute(
        f"""SELECT debtor, creditor FROM (
                SELECT debtor, creditor FROM {owed} AND ({_IN_DOUBT if in_doubt else "true"})
                UNION SELECT payer, payee FROM instructions WHERE {ordered}
                AND {"paid + reversed < amount" if in_doubt else "true"}
                UNION SELECT debtor, creditor FROM breaks WHERE ledger = %(ledger)s AND closed = 0
                AND (%(firm)s::text IS NULL OR %(firm)s IN (debtor, creditor))) found
            WHERE debtor <> creditor AND (debtor, creditor) > (%(debtor)s, %(creditor)s)
            AND (%(partner)s::text IS NULL OR %(partner)s IN (debtor, creditor))
            ORDER BY debtor, creditor""",
        {"ledger": ledger.number, "firm": firm, "partner": partner}
        | {"debtor": after[0], "creditor": after[1]},
    )
    return [(debtor, creditor) for debtor, creditor in rows]
