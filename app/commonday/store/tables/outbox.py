"""Stretches of a log that people and programs have yet to be told of.

A row is written in its events' own transaction. It is deleted in the one that makes their mails
and deliveries, so a crash at any point loses none.
"""

from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db

_LISTENERS = """SELECT FROM members WHERE ledger = %(ledger)s OR ledger IS NULL
    UNION ALL SELECT FROM webhooks WHERE ledger = %(ledger)s AND paused IS NULL"""


def add(db: Db, ledger: Ledger, after: int) -> None:
    db.run(
        f"""INSERT INTO outbox SELECT %(ledger)s, %(after)s, %(through)s
            WHERE EXISTS ({_LISTENERS})""",
        ledger=ledger.id,
        after=after,
        through=ledger.seq,
    )


def ledgers(db: Db) -> list[str]:
    return db.column(str, "SELECT DISTINCT ledger FROM outbox")


def take(db: Db, ledger_id: str) -> range:
    """The places of all that waits. None, if another worker has the ledger."""
    if not db.try_lock(f"outbox {ledger_id}"):
        return range(0)
    after, through = db.value(
        tuple[int, int],
        """WITH taken AS (DELETE FROM outbox WHERE ledger = %(ledger)s RETURNING after, through)
           SELECT ARRAY[coalesce(min(after), 0), coalesce(max(through), 0)] FROM taken""",
        ledger=ledger_id,
    )
    return range(after + 1, through + 1)
