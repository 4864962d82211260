"""Look up the requests that wait for a firm's word."""

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.moments import Timestamp
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, Place


class Request(Struct, frozen=True):
    seq: int
    at: Timestamp
    asked: ev.InvoiceChanged | ev.InstructionChanged
    awaits: str


class _Waiting(Struct):
    seq: int
    awaits: str


def page(db: Db, ledger: Ledger, firm: str | None, place: Place) -> list[Request]:
    """Open requests by or to a firm."""
    rows = db.rows(
        _Waiting,
        f"""SELECT seq, awaits FROM requests WHERE ledger = %(ledger)s
            AND (%(firm)s::text IS NULL OR %(firm)s IN (asker, awaits))
            AND {place.clause("seq")}""",
        ledger=ledger.number,
        firm=firm,
    )
    found = []
    entries = log.entries(db, ledger, ev.Event, [row.seq for row in rows])
    for row, entry in zip(rows, entries, strict=True):
        assert isinstance(entry.event, ev.InvoiceChanged | ev.InstructionChanged)
        found.append(Request(row.seq, entry.at, entry.event, row.awaits))
    return found


def find(db: Db, ledger: Ledger, firm: str | None, number: int) -> Request | None:
    return next((r for r in page(db, ledger, firm, Place(number - 1, 0)) if r.seq == number), None)
