"""What clearing did in a stretch of the log. It reads that stretch, and no more history than the
operations that were reversed in it."""

from collections.abc import Collection, Iterator

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.gain import steps
from commonday.kernel.gain.month_end import Tariff
from commonday.kernel.invoice import Day, day_of, iso
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, json_array, ordinal
from commonday.store.queries import operations, records
from commonday.store.queries.invoices import OF_FIRM

_WITHIN = "seq >= %(start)s AND seq < %(stop)s"


def tariff(db: Db, ledger: Ledger) -> Tariff:
    stated = records.TARIFFS.entries(db, ledger, None).values() if ledger.has_tariff else ()
    return Tariff(((entry.seq, entry.event) for entry in stated), ledger.merged)


def stretch(db: Db, ledger: Ledger, first: Day, last: Day) -> range:
    """The places in the log of what was booked on these days."""

    def before(day: Day) -> int:
        if day <= day_of(ledger.start_date):
            return 0
        return (
            ledger.seq if day > ledger.open_day else operations.sealed_before(db, ledger, iso(day))
        )

    return range(before(first) + 1, before(last + 1) + 1)


def _places(db: Db, ledger: Ledger, seqs: range, firm: str | None) -> list[int]:
    sql = f"SELECT seq FROM events WHERE {OF_LEDGER} AND {_WITHIN} AND type = ANY(%(types)s)"
    if firm:
        sql = f"""SELECT seq FROM mentions m WHERE {OF_LEDGER} AND firm = %(firm)s
                  AND topic IN ('o', 'x') AND {_WITHIN} AND (
                      SELECT type FROM events WHERE {OF_LEDGER} AND seq = m.seq) = ANY(%(types)s)
                  GROUP BY seq"""
    return db.column(
        int,
        f"{sql} ORDER BY seq",
        ledger=ledger.number,
        start=seqs.start,
        stop=seqs.stop,
        firm=firm,
        types=[kind.type_name for kind in steps.KINDS],
    )


def _dues(db: Db, ledger: Ledger, uids: Collection[str]) -> steps.Dues:
    """An invoice's row has only its latest due date, so the log is read for any that moved."""
    rows = db.connection.execute(
        f"""SELECT uid, seq, {ordinal("due")}, (
                SELECT array_agg(seq) FROM movements
                WHERE {OF_LEDGER} AND uid = i.uid AND kind = 'reschedule')
            FROM json_array_elements_text(%(uids)s) wanted, LATERAL (
                SELECT * FROM invoices WHERE {OF_LEDGER} AND uid = wanted OFFSET 0) i""",
        {"ledger": ledger.number, "uids": json_array(uids)},
    ).fetchall()
    moved = sorted(place for _, seq, _, later in rows if later for place in (seq, *later))
    earlier = steps.due_dates(log.events(db, ledger, ev.Event, moved).items())
    return {uid: [(seq, due)] for uid, seq, due, _ in rows} | earlier


def _operations(db: Db, ledger: Ledger, ids: Collection[int]) -> steps.Operations:
    sql = f"""SELECT (SELECT seq FROM operations WHERE {OF_LEDGER} AND id = wanted::bigint)
              FROM json_array_elements_text(%(ids)s) wanted"""
    seqs = db.column(int, sql, ledger=ledger.number, ids=json_array(ids)) if ids else []
    found = log.events(db, ledger, ev.OperationExecuted, seqs)
    return {event.id: (seq, event) for seq, event in found.items()}


def steps_in(db: Db, ledger: Ledger, seqs: range, firm: str | None = None) -> Iterator[steps.Step]:
    """All of them, or those that a firm had a part in."""
    places = _places(db, ledger, seqs, firm)
    for start in range(0, len(places), log.STRETCH):
        read = log.events(db, ledger, ev.Event, places[start : start + log.STRETCH])
        found = {seq: event for seq, event in read.items() if isinstance(event, steps.Clearing)}
        dues = _dues(db, ledger, {uid for e in found.values() for uid in steps.invoices_of(e)})
        undone = {steps.operation_of(e) for e in found.values() if isinstance(e, steps.Undoing)}
        earlier = _operations(db, ledger, undone)
        yield from (steps.step(seq, event, earlier, dues) for seq, event in found.items())


class Billed(Struct, frozen=True):
    """An invoice of a month's end."""

    uid: str
    origin: ev.Origin
    cents: int
    """Owed to the firm. Below zero, the firm owes it."""


def billed(db: Db, ledger: Ledger, seqs: range, firm: str) -> list[Billed]:
    return db.rows(
        Billed,
        f"""SELECT uid, origin,
                amount * ((creditor = %(firm)s)::int - (debtor = %(firm)s)::int) AS cents
            FROM {OF_FIRM} AND f.seq >= %(start)s AND f.seq < %(stop)s
            AND origin IN ('cash_days', 'fee') ORDER BY f.seq""",
        ledger=ledger.number,
        firm=firm,
        start=seqs.start,
        stop=seqs.stop,
    )
