"""What has come off a ledger's invoices, and when, for a comparison of policies."""

from commonday.kernel.clearing.payments import Payment
from commonday.kernel.ledger.postings import CASH_KINDS
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, ordinal
from commonday.store.queries.invoices import BY_OPERATION, CLEARED


def _lowers(side: str) -> str:
    """Cash that came after clearing had taken the invoice is a payment of it all the same."""
    return f"""({side} IN ('invoices', 'unconfirmed')
                OR {side} = 'overpaid' AND kind = ANY(%(cash)s::text[]))::int"""


def entries(db: Db, ledger: Ledger) -> list[Payment]:
    """Each invoice's payments, credits and write-offs by value date, below zero if taken back.

    One that was booked on its value date was known before that day's run.
    """
    rows = db.chunks(
        f"""SELECT item, {ordinal("value_date")} - (min(day) = value_date)::int,
                sum(cents * ({_lowers("credit")} - {_lowers("debit")}))::bigint
            FROM postings WHERE {OF_LEDGER} AND document = 'invoice'
            AND kind NOT IN ('invoice', 'confirmation', 'rejection')
            AND 'clearing' NOT IN (debit, credit) AND 'cancellations' NOT IN (debit, credit)
            GROUP BY item, value_date ORDER BY value_date, item""",
        ledger=ledger.number,
        cash=[kind.value for kind in CASH_KINDS],
    )
    return [Payment(*row) for chunk in rows for row in chunk]


def cleared(db: Db, ledger: Ledger) -> dict[str, Payment]:
    """What clearing has taken of each invoice and kept, on the last day that it took any."""
    rows = db.chunks(
        f"""SELECT uid, {ordinal("last")}, cents FROM (
                SELECT uid, max(day) FILTER (WHERE {CLEARED}) AS last, sum(taken)::bigint AS cents
                FROM movements WHERE {OF_LEDGER} AND {BY_OPERATION} GROUP BY uid) m
            WHERE cents > 0""",
        ledger=ledger.number,
    )
    return {part.uid: part for part in (Payment(*row) for chunk in rows for row in chunk)}
