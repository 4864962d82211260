"""What a stretch of the log changed, as far as clearing cares.

It is read off the projector, so a new kind of event needs no word here.
"""

from copy import deepcopy

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.store.eventlog.encoding import decode
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.projections.dispatch import PROJECTIONS
from commonday.store.projections.projector import INSTRUCTIONS, Projector
from commonday.store.queries import records


class Mark(Struct, frozen=True):
    """A place in one history of a ledger, and in one building of its tables."""

    seq: int
    head: str
    built: str


class Changes(Struct, frozen=True):
    invoices: set[str]
    """The uids of those whose row or residual changed, without any that are only new."""
    restated: set[str]
    """Of those, the ones that were confirmed or ended."""
    mandated: set[str]
    """The firms whose mandate or block changed."""
    instructed: set[tuple[str, str]]
    """The payer and payee of each new instruction."""
    merged: bool


def built(db: Db, ledger: Ledger) -> str:
    sql = "SELECT built::text FROM ledgers WHERE ledger = %(ledger)s"
    return db.value(str, sql, ledger=ledger.number)


def stands(db: Db, ledger: Ledger, mark: Mark) -> bool:
    """It doesn't after a rollback, a rebuild, or a failover that lost the end of the log."""
    sql = "SELECT hash FROM events WHERE ledger = %(ledger)s AND seq = %(seq)s"
    found = db.column(str, sql, ledger=ledger.number, seq=mark.seq)
    return found == [mark.head] and built(db, ledger) == mark.built


def since(db: Db, ledger: Ledger, mark: Mark, most: int) -> Changes | None:
    """None if more than so many events would have to be read."""
    bodies = db.column(
        str,
        """SELECT body FROM events WHERE ledger = %(ledger)s AND seq > %(seq)s
           AND type <> %(new)s ORDER BY seq LIMIT %(most)s + 1""",
        ledger=ledger.number,
        seq=mark.seq,
        new=ev.InvoiceRecorded.type_name,
        most=most,
    )
    if len(bodies) > most:
        return None
    projector = Projector(deepcopy(ledger))
    for entry in (decode(body, ev.Event) for body in bodies):
        PROJECTIONS[type(entry.event)](projector, entry.seq, entry.event)
    pending, ruling = projector.pending, (records.MANDATES.name, records.BLOCKS.name)
    standings = pending.standings()
    return Changes(
        invoices={*standings, *(str(uid) for _, _, uid, *_ in pending.rows["movements"])},
        restated={uid for uid, confirmation in standings.items() if confirmation},
        mandated={firm for kind, firm in pending.records if kind in ruling},
        instructed={(str(row[4]), str(row[5])) for row in pending.rows[INSTRUCTIONS]},
        merged=bool(pending.merges),
    )
