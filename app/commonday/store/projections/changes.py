"""What a stretch of the log changed, as far as clearing cares."""

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.ledger.effects import CONFIRMATIONS, debts_of
from commonday.store.eventlog.encoding import decode
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db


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


def built(db: Db, ledger: Ledger) -> str:
    sql = "SELECT built::text FROM ledgers WHERE ledger = %(ledger)s"
    return db.value(str, sql, ledger=ledger.number)


def stands(db: Db, ledger: Ledger, mark: Mark) -> bool:
    """It doesn't after a rollback, a rebuild, or a failover that lost the end of the log."""
    sql = "SELECT hash FROM events WHERE ledger = %(ledger)s AND seq = %(seq)s"
    found = db.column(str, sql, ledger=ledger.number, seq=mark.seq)
    return found == [mark.head] and built(db, ledger) == mark.built


def since(db: Db, ledger: Ledger, mark: Mark, most: int) -> Changes | None:
    """None if more than so many events would have to be read, or firms were merged."""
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
    changed = Changes(set(), set(), set(), set())
    for event in (decode(body, ev.Event).event for body in bodies):
        changed.invoices.update((debts_of(event) or ((), ()))[0])
        match event:
            case ev.InvoiceChanged() if event.action in CONFIRMATIONS:
                changed.restated.add(event.uid)
            case ev.MandateStated() | ev.FirmBlocked():
                changed.mandated.add(event.firm)
            case ev.OperationExecuted():
                changed.instructed.update((i.payer, i.payee) for i in event.instructions)
            case ev.FirmMerged():
                return None
    return changed
