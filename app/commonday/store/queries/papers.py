"""What papers need beyond a firm's postings."""

from collections.abc import Collection

from commonday.kernel import events as ev
from commonday.kernel.moments import IsoDate
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db


def seals(db: Db, ledger: Ledger, days: Collection[IsoDate]) -> list[ev.Entry[ev.DaySealed]]:
    sql = f"SELECT seq FROM days WHERE {OF_LEDGER} AND day = ANY(%(days)s::date[]) ORDER BY day"
    seqs = db.column(int, sql, ledger=ledger.number, days=list(days))
    return log.as_stored(db, ledger, ev.DaySealed, seqs)


def cleared_firms(db: Db, ledger: Ledger, start: IsoDate, end: IsoDate) -> list[str]:
    """Those with an operation, or a reversal of one, on these closed days."""
    sealed = f"(SELECT seq FROM days WHERE {OF_LEDGER} AND day = {{}})"
    return db.column(
        str,
        f"""SELECT firm FROM mentions WHERE {OF_LEDGER} AND topic = 'o'
            AND seq > coalesce({sealed.format("%(start)s::date - 1")}, 0)
            AND seq < {sealed.format("%(end)s")}
            UNION SELECT unnest(ARRAY[debtor, creditor]) FROM postings WHERE {OF_LEDGER}
            AND 'clearing' IN (debit, credit) AND day BETWEEN %(start)s AND %(end)s ORDER BY 1""",
        ledger=ledger.number,
        start=start,
        end=end,
    )
