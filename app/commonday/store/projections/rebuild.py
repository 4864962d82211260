"""Recreate a ledger's projections from its log."""

from functools import partial

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.store.eventlog import ledgers, log
from commonday.store.eventlog.encoding import decode
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.projections.dispatch import project
from commonday.store.projections.effects import with_effects
from commonday.store.projections.projector import TABLES, Projector


class _Stored(Struct):
    hash: str
    body: str


def rebuild(db: Db, number: int) -> Ledger:
    """The caller holds its lock. What is in the log has happened, so nothing is checked."""
    for table in TABLES:
        db.run(f"DELETE FROM {table} WHERE ledger = %(number)s", number=number)
    projector = Projector(ledger := Ledger(number))
    send = partial(projector.pending.send, db)
    for after, through in log.spans(log.last_seq(db, number)):
        rows = db.rows(
            _Stored,
            """SELECT hash, body FROM events
               WHERE ledger = %(number)s AND seq > %(after)s AND seq <= %(through)s ORDER BY seq""",
            number=number,
            after=after,
            through=through,
        )
        entries = [decode(row.body, ev.Event) for row in rows]
        caused = with_effects(db, ledger, (entry.event for entry in entries), send, checked=False)
        for row, entry, (event, effects) in zip(rows, entries, caused, strict=True):
            project(projector, entry.seq, event, effects)
            ledger.seq, ledger.head = entry.seq, row.hash
        send()
    projector.settle_totals(db)
    ledgers.save(db, ledger)
    return ledger
