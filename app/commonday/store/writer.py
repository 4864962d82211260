"""Append to a ledger's log, and keep its projections in step."""

from collections.abc import Iterable
from datetime import datetime
from hashlib import sha256
from itertools import tee

from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.events.labels import encoded
from commonday.kernel.ledger.invariants import InvariantError
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import Effects
from commonday.kernel.moments import timestamp
from commonday.kernel.reports.outcome import Written
from commonday.store.eventlog import ledgers, log, sealing
from commonday.store.eventlog.encoding import VERSION, canonical, decode
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.projections.dispatch import project
from commonday.store.projections.effects import is_direct, with_effects
from commonday.store.projections.projector import Projector
from commonday.store.queries import operations
from commonday.store.tables import outbox


class Writer:
    """Appends events and their projections in the caller's transaction.

    The caller holds the ledger's lock, and calls `flush` before it reads or commits.
    """

    def __init__(
        self,
        db: Db,
        ledger: Ledger,
        now: datetime,
        caused_by: str,
        written: list[Written] | None = None,
    ) -> None:
        self._written = written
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
            )
            for name, kind in ev.TYPES.items()
        }

    def commit(self, uow: UnitOfWork) -> None:
        """Write what it has decided, and has checked."""
        if uow.seq - len(uow.events) != self.ledger.seq:
            raise InvariantError("the ledger was written to while a unit of work decided")
        for event, effects in zip(uow.events, uow.effects, strict=True):
            self._write(event, effects)
        uow.forget_indexes()

    def append(self, event: ev.Event) -> None:
        if is_direct(event):
            self._write(event, None)
        else:
            self.extend([event])

    def extend(self, events: Iterable[ev.Event]) -> None:
        """Any of them that has effects is checked as a unit of work's own are."""
        for event, effects in with_effects(self.db, self.ledger, events, self._send, checked=True):
            self._write(event, effects)

    def restore(self, bodies: Iterable[bytes]) -> None:
        """Write another installation's log, given as each event's canonical form."""
        bodies, again = tee(bodies)
        events = (decode(body, ev.Event).event for body in again)
        caused = with_effects(self.db, self.ledger, events, self._send, checked=False)
        for body, (event, effects) in zip(bodies, caused, strict=True):
            self._write(event, effects, body)

    def _write(self, event: ev.Event, effects: Effects | None, stored: bytes | None = None) -> None:
        ledger = self.ledger
        envelope, line = self._shapes[type(event)]
        seq = ledger.seq = ledger.seq + 1
        body = stored or envelope % (canonical(encoded(event, seq)), seq)
        self._head = sha256(self._head + body).digest()
        head = ledger.head = self._head.hex()
        self._lines.append(line % (seq, head.encode(), body))
        project(self.projector, seq, event, effects)
        if self._written is not None:
            self._written.append(Written(seq, event, effects))
        if len(self._lines) >= log.STRETCH:
            self._send()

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
