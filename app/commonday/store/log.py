"""Append to a ledger's log, and read it back."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any

import msgspec
import psycopg

from commonday.kernel import events as ev
from commonday.kernel.events import canonical
from commonday.store import ledgers, sealing
from commonday.store.db import Db, copy_command, copy_data
from commonday.store.ledgers import Ledger
from commonday.store.projector import PROJECTIONS, TABLES, Projector

STRETCH = 2000
"""Events sent to Postgres, or read from it, at a time."""


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class Writer:
    """Appends events and their projections in the caller's transaction.

    The caller holds the ledger's lock, and calls `flush` before it reads or commits.
    """

    def __init__(self, db: Db, ledger: Ledger, now: datetime) -> None:
        self.db, self.ledger, self.at = db, ledger, timestamp(now)
        self.projector = Projector(ledger)
        self._head = bytes.fromhex(ledger.head)
        self._lines: list[bytes] = []
        self._earlier = range(ledger.sealed_operations + 1, ledger.totals.operations + 1)
        self._shapes = {
            kind: (
                b'{"at":"%b","data":%%b,"seq":%%d,"type":"%b","version":%d}'
                % (self.at.encode(), name.encode(), ev.VERSION),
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
        if len(self._lines) >= STRETCH:
            self._send()
        return seq

    def seal(self, signer: sealing.Signer, salt: str) -> None:
        """Close the open day."""
        ledger, projector = self.ledger, self.projector
        if self._earlier:  # operations agreed during the day, in transactions of their own
            agreed = operations_between(self.db, ledger, self._earlier)
            projector.leaves[:0] = map(sealing.leaf, agreed)
            self._earlier = range(0)
        self._settle_totals()
        totals = {**msgspec.to_builtins(ledger.totals), "salt": salt}
        projector.tree = sealing.tree(projector.leaves)
        statement = ev.Statement(
            ledger=ledger.id,
            nonce=ledger.nonce,
            currency=ledger.currency,
            day=projector.open_date,
            head=ledger.head,
            operations=len(projector.leaves),
            root=projector.tree[-sealing.HASH :].hex(),
            totals_hash=sealing.commitment(totals),
        )
        self.append(
            ev.DaySealed(statement, totals, signer.public_key, signer.sign("seal", statement))
        )

    def flush(self) -> None:
        self._send()
        self._settle_totals()
        ledgers.save(self.db, self.ledger)

    def _send(self) -> None:
        projector, number = self.projector, self.ledger.number
        loads = [(copy_command(t), copy_data(rows)) for t, rows in projector.rows.items() if rows]
        if self._lines:
            loads.append(("COPY events FROM STDIN", b"".join(self._lines).replace(b"\\", b"\\\\")))
        records = projector.records.items()
        changes = [
            *projector.changes,
            (_KEEP, [(number, seq, *key) for key, seq in records if seq]),
            (_DROP, [(number, *key) for key, seq in records if not seq]),
        ]
        self._lines, projector.changes, projector.records = [], [], {}
        projector.rows.clear()

        def send(connection: psycopg.Connection[Any]) -> None:
            cursor = connection.cursor()
            for command, data in loads:
                with cursor.copy(command) as copy:
                    copy.write(data)
            for sql, values in changes:
                if values:
                    cursor.executemany(sql, values)

        self.db.behind(send)

    def _settle_totals(self) -> None:
        self.projector.settle_years()
        if net := self.projector.net:
            self.ledger.totals.net_payable_cents += self.db.value(
                _MOVE_POSITIONS, ledger=self.ledger.number, moves=msgspec.json.encode(net).decode()
            )
            net.clear()


_KEEP = """INSERT INTO records VALUES (%s, %s, %s, %s)
           ON CONFLICT (ledger, kind, key) DO UPDATE SET seq = excluded.seq"""
_DROP = "DELETE FROM records WHERE ledger = %s AND kind = %s AND key = %s"
_MOVE_POSITIONS = """
    WITH moves AS MATERIALIZED (
        SELECT key, value::numeric AS move,
               coalesce((SELECT net FROM firms WHERE ledger = %(ledger)s AND firm = key), 0) AS was
        FROM json_each_text(%(moves)s)),
    moved AS (
        INSERT INTO firms SELECT %(ledger)s, key, was + move FROM moves
        ON CONFLICT (ledger, firm) DO UPDATE SET net = excluded.net)
    SELECT sum(greatest(was + move, 0) - greatest(was, 0)) FROM moves"""


def entries(db: Db, ledger: Ledger, seqs: Sequence[int]) -> list[ev.Entry]:
    """The events at these places, in the order given."""
    rows = db.rows(
        """SELECT (SELECT body FROM events WHERE ledger = %(ledger)s AND seq = wanted) AS body
           FROM unnest(%(seqs)s::bigint[]) wanted""",
        ledger=ledger.number,
        seqs=list(seqs),
    )
    return [ev.decode(row.body) for row in rows if row.body]


def operations_between(db: Db, ledger: Ledger, ids: range) -> list[ev.OperationExecuted]:
    rows = db.rows(
        """SELECT seq FROM operations
           WHERE ledger = %(ledger)s AND id >= %(first)s AND id < %(stop)s ORDER BY id""",
        ledger=ledger.number,
        first=ids.start,
        stop=ids.stop,
    )
    return [entry.event for entry in entries(db, ledger, [row.seq for row in rows])]


def lines(db: Db, number: int, after: int, through: int) -> Future[bytes]:
    """Events as they are exported: a line each, in the canonical form with its hash added."""

    def fetch(connection: psycopg.Connection[Any]) -> bytes:
        cursor = connection.execute(
            """SELECT string_agg(overlay(convert_to(body, 'UTF8')
                          PLACING convert_to(',"hash":"' || hash || E'"}\\n', 'UTF8')
                          FROM octet_length(body)), '')
               FROM (SELECT body, hash FROM events
                     WHERE ledger = %s AND seq > %s AND seq <= %s ORDER BY seq) stretch""",
            (number, after, through),
            binary=True,
        )
        return cursor.fetchall()[0][0] or b""

    return db.behind(fetch)


def spans(last: int) -> Iterator[tuple[int, int]]:
    """Stretches of a log, as (after, through), small enough to hold in memory."""
    return ((after, min(after + STRETCH, last)) for after in range(0, last, STRETCH))


def last_seq(db: Db, number: int) -> int:
    return db.value("SELECT max(seq) FROM events WHERE ledger = %(n)s", n=number) or 0


def rebuild(db: Db, number: int, now: datetime) -> Ledger:
    """Recreate one ledger's projections from its log. The caller holds its lock."""
    for table in TABLES:
        db.run(f"DELETE FROM {table} WHERE ledger = %(number)s", number=number)
    writer = Writer(db, Ledger(number), now)
    for after, through in spans(last_seq(db, number)):
        for row in db.rows(
            """SELECT hash, body FROM events
               WHERE ledger = %(number)s AND seq > %(after)s AND seq <= %(through)s ORDER BY seq""",
            number=number,
            after=after,
            through=through,
        ):
            entry = ev.decode(row.body)
            PROJECTIONS[type(entry.event)](writer.projector, entry.seq, entry.event)
            writer.ledger.seq, writer.ledger.head = entry.seq, row.hash
        writer._send()
    writer.flush()
    return writer.ledger
