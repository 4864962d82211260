"""One row for each event that a webhook is to get. What is sent is read from the log."""

from collections.abc import Collection, Sequence
from datetime import datetime

from msgspec import Struct

from commonday.kernel.webhooks import KEPT, OVERLOADED, Attempt, DeliveryStatus
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, Place, json_array

ATTEMPTS_KEPT = 30
_FORGOTTEN_AT_ONCE = 50_000
# The events from `first` to `last` for each of `hooks`. A firm's are those of its feed.
_WANTED = """
    SELECT DISTINCT h.id, e.seq, e.type, %(now)s FROM hooks h, LATERAL (
        SELECT seq, type FROM events WHERE h.firm IS NULL
        AND ledger = %(number)s AND seq BETWEEN h.first AND %(last)s
        UNION ALL
        SELECT seq, (SELECT type FROM events WHERE ledger = m.ledger AND seq = m.seq)
        FROM mentions m WHERE ledger = %(number)s AND firm = h.firm
        AND topic = ANY('{i,o,x}'::"char"[]) AND seq BETWEEN h.first AND %(last)s OFFSET 0) e
    WHERE (h.types IS NULL OR e.type = ANY(h.types))
    AND (h.firm IS NULL OR e.type = ANY(%(shown)s))"""
_AFRESH = """status = 'pending', due_at = %(now)s, tries = 0, resends = deliveries.resends + 1,
             delivered_at = NULL"""


class StoredDelivery(Struct, frozen=True):
    seq: int
    type: str
    status: DeliveryStatus
    due_at: datetime | None
    tries: int
    """Its failures since it was last asked for."""
    resends: int
    attempts: list[Attempt]


class Result(Struct, frozen=True):
    seq: int
    resends: int
    attempt: Attempt
    status: DeliveryStatus
    due_at: datetime | None = None


class Backlog(Struct, frozen=True):
    of: str
    pending: int = 0
    failed: int = 0


def add(
    db: Db,
    ledger: Ledger,
    seqs: range,
    shown: Sequence[str],
    now: datetime,
    only: str | None = None,
) -> None:
    """Make the deliveries that running webhooks lack. `shown` are the types that a firm may see."""
    db.run(
        f"""WITH hooks AS MATERIALIZED (
                SELECT id, firm, types, greatest(through + 1, %(first)s) AS first FROM webhooks
                WHERE ledger = %(ledger)s AND paused IS NULL
                AND (%(only)s::text IS NULL OR id = %(only)s)),
            wanted (webhook, seq, type, due_at) AS MATERIALIZED ({_WANTED}),
            living AS MATERIALIZED (
                SELECT id FROM webhooks WHERE id IN (SELECT webhook FROM wanted) FOR KEY SHARE),
            made AS (
                INSERT INTO deliveries SELECT * FROM wanted WHERE webhook IN (TABLE living)
                ON CONFLICT DO NOTHING RETURNING webhook, seq)
            UPDATE webhooks SET through = greatest(through, last), due_at = least(due_at, %(now)s)
            FROM (SELECT webhook, max(seq) AS last FROM made GROUP BY webhook) m
            WHERE id = webhook""",
        ledger=ledger.id,
        number=ledger.number,
        first=seqs.start,
        last=seqs.stop - 1,
        shown=list(shown),
        now=now,
        only=only,
    )


def count_unmade(db: Db, ledger: Ledger, webhook: str, shown: Sequence[str], now: datetime) -> int:
    """The deliveries that a paused webhook will be given when it is resumed."""
    return db.value(
        int,
        f"""WITH hooks AS (SELECT id, firm, types, through + 1 AS first
                           FROM webhooks WHERE id = %(id)s)
            SELECT count(*) FROM ({_WANTED}) wanted""",
        id=webhook,
        number=ledger.number,
        last=ledger.seq,
        shown=list(shown),
        now=now,
    )


def repeat(
    db: Db, ledger: Ledger, webhook: str, seqs: range, shown: Sequence[str], now: datetime
) -> int:
    """Send these again, whatever became of them, and even if their rows are forgotten."""
    return db.run(
        f"""WITH hooks AS (SELECT id, firm, types, greatest(after + 1, %(first)s) AS first
                           FROM webhooks WHERE id = %(id)s)
            INSERT INTO deliveries {_WANTED} ON CONFLICT (webhook, seq) DO UPDATE SET {_AFRESH}""",
        id=webhook,
        number=ledger.number,
        first=seqs.start,
        last=seqs.stop - 1,
        shown=list(shown),
        now=now,
    )


def repeat_failed(db: Db, webhook: str, now: datetime) -> int:
    """Those given up, and those that wait for a retry."""
    return db.run(
        f"""UPDATE deliveries SET {_AFRESH} WHERE webhook = %(id)s
            AND (status = 'failed' OR status = 'pending' AND tries > 0)""",
        id=webhook,
        now=now,
    )


def hasten(db: Db, webhook: str, now: datetime, only_missed: bool = False) -> None:
    """End the wait for retries: of all, or of those that the receiver was in no state to take."""
    db.run(
        """UPDATE deliveries SET due_at = %(now)s
           WHERE webhook = %(id)s AND status = 'pending' AND due_at > %(now)s
           AND (NOT %(only_missed)s
                OR coalesce((attempts -> -1 ->> 'http_status')::int = ANY(%(busy)s), true))""",
        id=webhook,
        now=now,
        only_missed=only_missed,
        busy=list(OVERLOADED),
    )


def due(db: Db, webhook: str, now: datetime, most: int) -> list[StoredDelivery]:
    # A fresh backlog has no statistics, and Postgres would sort all of it for each few rows.
    db.run("SET LOCAL enable_sort = off")
    found = db.rows(
        StoredDelivery,
        """SELECT * FROM deliveries WHERE webhook = %(id)s AND status = 'pending'
           AND due_at <= %(now)s ORDER BY seq LIMIT %(most)s""",
        id=webhook,
        now=now,
        most=most,
    )
    db.run("SET LOCAL enable_sort = DEFAULT")
    return found


def next_due(db: Db, webhook: str, now: datetime) -> datetime | None:
    if due(db, webhook, now, 1):
        return now
    sql = """SELECT due_at FROM deliveries WHERE webhook = %(id)s AND status = 'pending'
             ORDER BY due_at LIMIT 1"""
    return next(iter(db.column(datetime, sql, id=webhook)), None)


def record(db: Db, webhook: str, results: Sequence[Result], now: datetime) -> None:
    """One that was asked for again while it was on its way only gains the attempt."""
    db.run(
        f"""UPDATE deliveries d SET
                attempts = (CASE WHEN jsonb_array_length(attempts) < {ATTEMPTS_KEPT}
                                 THEN attempts ELSE attempts - 0 END) || r.attempt,
                status = CASE WHEN d.resends = r.resends THEN r.status ELSE d.status END,
                due_at = CASE WHEN d.resends = r.resends THEN r.due_at ELSE d.due_at END,
                tries = tries + (d.resends = r.resends AND r.status <> 'delivered')::int,
                delivered_at = CASE WHEN d.resends = r.resends AND r.status = 'delivered'
                                    THEN %(now)s END
            FROM (SELECT *, (SELECT ctid FROM deliveries
                             WHERE webhook = %(id)s AND seq = r.seq) AS place
                  FROM json_to_recordset(%(results)s) r (seq bigint, resends int, attempt jsonb,
                                                         status text, due_at timestamptz)
                  OFFSET 0) r
            WHERE d.ctid = r.place""",
        id=webhook,
        results=json_array(results),
        now=now,
    )


def page(db: Db, webhook: str, status: DeliveryStatus | None, place: Place) -> list[StoredDelivery]:
    return db.rows(
        StoredDelivery,
        f"""SELECT * FROM deliveries WHERE webhook = %(id)s
            AND (%(status)s::text IS NULL OR status = %(status)s) AND {place.clause("seq")}""",
        id=webhook,
        status=status,
    )


_COUNTS = """(SELECT count(*) FROM deliveries WHERE webhook = w.id AND status = 'pending') pending,
             (SELECT count(*) FROM deliveries WHERE webhook = w.id AND status = 'failed') failed"""


def backlogs(db: Db, webhooks: Collection[str]) -> dict[str, Backlog]:
    sql = f"SELECT id AS of, {_COUNTS} FROM webhooks w WHERE id = ANY(%(ids)s)"
    return {row.of: row for row in db.rows(Backlog, sql, ids=list(webhooks))}


def backlogs_of_ledgers(db: Db) -> dict[str, Backlog]:
    """Of the webhooks that are not paused."""
    sql = f"""SELECT ledger AS of, sum(pending) AS pending, sum(failed) AS failed
              FROM (SELECT ledger, {_COUNTS} FROM webhooks w WHERE paused IS NULL) each
              GROUP BY ledger"""
    return {row.of: row for row in db.rows(Backlog, sql)}


def forget_old(db: Db, now: datetime) -> int:
    """Some of those delivered long ago. Returns how many."""
    return db.run(
        f"""DELETE FROM deliveries WHERE ctid = ANY(ARRAY(
                SELECT ctid FROM deliveries WHERE delivered_at < %(before)s
                LIMIT {_FORGOTTEN_AT_ONCE} FOR UPDATE SKIP LOCKED))""",
        before=now - KEPT,
    )
