"""Append to a ledger's log, and keep its projections in step."""

from collections.abc import Iterable
from datetime import datetime
from hashlib import sha256

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.moments import timestamp
from commonday.store.eventlog import ledgers, log, sealing
from commonday.store.eventlog.encoding import VERSION, canonical, decode
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.projections.dispatch import PROJECTIONS
from commonday.store.projections.projector import TABLES, Projector
from commonday.store.queries import operations
from commonday.store.tables import outbox


class Writer:
    """Appends events and their projections in the caller's transaction.

    The caller holds the ledger's lock, and calls `flush` before it reads or commits.
    """

    def __init__(self, db: Db, ledger: Ledger, now: datetime, caused_by: str) -> None:
        self.db, self.ledger, self.at = db, ledger, timestamp(now)
        self.projector = Projector(ledger)
        self._head = bytes.fromhex(ledger.head)
        self._saved = ledger.seq
        self._lines: list[bytes] = []
        self._earlier = range(ledger.sealed_operations + 1, ledger.totals.operations + 1)
        self._shapes = {
            kind: (
                b'{"at":"%b","caused_by":"%b","data":%%b,"seq":%%d,"type":"%b","version":%d}'
                % (self.at.encode(), caused_by.encode(), name.encode(), VERSION),
                b"%d\t%%d\t%b\t%%b\t%%b\n" % (ledger.number, name.encode()),
                PROJECTIONS[kind],
            )
            for name, kind in ev.TYPES.items()
        }

    def append(self, event: ev.Event, stored: bytes | None = None) -> int:
        """Add an event. `stored` is its canonical form from another installation's log."""
        ledger = self.ledger
        envelope, line, project = self._shapes[type(event)]
        seq = ledger.seq = ledger.seq + 1
        body = stored or envelope % (canonical(event), seq)
        self._head = sha256(self._head + body).digest()
        head = ledger.head = self._head.hex()
        self._lines.append(line % (seq, head.encode(), body))
        project(self.projector, seq, event)
        if len(self._lines) >= log.STRETCH:
            self._send()
        return seq

    def extend(self, events: Iterable[ev.Event]) -> None:
        for event in events:
            self.append(event)

    def seal(self, signer: sealing.Signer, salt: str) -> None:
        """Close the open day."""
        ledger, projector = self.ledger, self.projector
        if self._earlier:  # operations agreed during the day, in transactions of their own
            agreed = operations.between(self.db, ledger, self._earlier)
            projector.leaves[:0] = map(sealing.leaf, agreed)
            self._earlier = range(0)
        projector.settle_totals(self.db)
        totals = ev.SealedTotals(salt=salt, **asdict(ledger.totals))
        projector.tree = sealing.tree(projector.leaves)
        statement = ev.SealStatement(
            ledger=ledger.id,
            nonce=ledger.nonce,
            currency=ledger.currency,
            day=projector.open_date,
            head=ledger.head,
            operations=len(projector.leaves),
            root=projector.tree[-sealing.HASH :].hex(),
            totals_hash=sealing.commitment(totals),
        )
        signature = signer.sign("seal", statement)
        self.append(
            ev.DaySealed(
                statement=statement,
                totals=totals,
                public_key=signer.public_key,
                signature=signature,
            )
        )

    def flush(self) -> None:
        if self._saved != self.ledger.seq:
            self._send()
            self.projector.settle_totals(self.db)
            ledgers.save(self.db, self.ledger)
            outbox.add(self.db, self.ledger, self._saved)
            self._saved = self.ledger.seq

    def _send(self) -> None:
        events, self._lines = b"".join(self._lines).replace(b"\\", b"\\\\"), []
        self.projector.pending.send(self.db, events)


class _Stored(Struct):
    hash: str
    body: str


def rebuild(db: Db, number: int) -> Ledger:
    """Recreate one ledger's projections from its log. The caller holds its lock."""
    for table in TABLES:
        db.run(f"DELETE FROM {table} WHERE ledger = %(number)s", number=number)
    projector = Projector(ledger := Ledger(number))
    for after, through in log.spans(log.last_seq(db, number)):
        for row in db.rows(
            _Stored,
            """SELECT hash, body FROM events
               WHERE ledger = %(number)s AND seq > %(after)s AND seq <= %(through)s ORDER BY seq""",
            number=number,
            after=after,
            through=through,
        ):
            entry = decode(row.body, ev.Event)
            PROJECTIONS[type(entry.event)](projector, entry.seq, entry.event)
            ledger.seq, ledger.head = entry.seq, row.hash
        projector.pending.send(db)
    projector.settle_totals(db)
    ledgers.save(db, ledger)
    return ledger
