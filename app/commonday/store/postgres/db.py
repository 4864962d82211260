"""Transactions, from a bounded pool of connections."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import TypeVar, cast

import msgspec
import procrastinate
import psycopg
import sqlalchemy as sa
from psycopg.rows import TupleRow, dict_row

from commonday.kernel.encoding import encoder
from commonday.store.postgres import connections, stalls
from commonday.store.postgres.connections import Connection as Connection

log = logging.getLogger("commonday.database")
DATABASE_ERRORS = (psycopg.Error, sa.exc.DBAPIError)
T = TypeVar("T")
MAX_CONNECTIONS, _KEPT_OPEN = 20, 6
MAX_LOCK_WAITERS = 5
"""So many connections may wait long for a lock, however many ledgers are busy."""
BRIEF = 0.25
"""Seconds that any transaction may wait for a lock."""
OF_LEDGER = "ledger = (SELECT %(ledger)s)"
"""For a table with several indexes. Postgres takes a ledger that its statistics lack for empty, and
would read all of it for each key. In a subquery it can't see which ledger is meant."""
_ERRANDS = 8
_ROWS = encoder()


class UnavailableError(Exception):
    """Postgres can't be reached. What was not committed is gone, so trying again is safe."""


class BusyError(UnavailableError):
    """Others kept the ledger for longer than this caller could wait."""


class DiskFullError(UnavailableError):
    pass


class NoStandbyError(UnavailableError):
    pass


class StartupError(Exception):
    """The service can't start. The message is one line that says why and what to do."""


@contextmanager
def outages() -> Iterator[None]:
    """Tell a failure that may pass from a fault of the query, which trying again won't cure."""
    try:
        yield
    except sa.exc.TimeoutError as error:
        raise BusyError("no connection came free") from error
    except (*DATABASE_ERRORS, procrastinate.exceptions.ConnectorException) as error:
        cause = error if isinstance(error, psycopg.Error) else error.__cause__
        if not (isinstance(cause, psycopg.Error) and _may_pass(cause)):
            raise
        state = cause.sqlstate or ""
        kind = {"55P03": BusyError, "53100": DiskFullError}.get(state, UnavailableError)
        raise kind(first_line(cause)) from error


def first_line(error: Exception) -> str:
    """Of what Postgres said, without the query that SQLAlchemy adds."""
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]


def _may_pass(error: psycopg.Error) -> bool:
    if (error.sqlstate or "").startswith("54"):  # past a limit of Postgres
        return False
    lost = error.diag.severity_nonlocalized in ("FATAL", "PANIC")
    return lost or isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)


class Db:
    """One transaction. Dates come back as ISO text and sums as integers.

    A query names the type of its rows, and a row that doesn't fit that type is an error.
    """

    def __init__(
        self,
        connection: Connection,
        patience: float | None = None,
        seats: threading.Semaphore | None = None,
        stall_seconds: float = stalls.STALL_SECONDS,
    ) -> None:
        self.stall_seconds = stall_seconds
        self._connection, self._patience = connection, patience
        self._seats = seats or threading.Semaphore()
        self._background: ThreadPoolExecutor | None = None
        self._errands: list[Callable[[], object]] = []
        self._cursors = 0

    @property
    def connection(self) -> Connection:
        """The connection, once all that was started in the background is done."""
        self._await(0)
        return self._connection

    def _await(self, all_but: int) -> None:
        while len(self._errands) > all_but:
            self._errands.pop(0)()

    def run(self, sql: str, /, **params: object) -> int:
        return self.connection.execute(sql, params or None).rowcount

    def rows(self, shape: type[T], sql: str, /, **params: object) -> list[T]:
        """Each row as a record, with its columns taken by name."""
        cursor = self.connection.cursor(row_factory=dict_row).execute(sql, params or None)
        return [msgspec.convert(row, shape) for row in cursor.fetchall()]

    def row(self, shape: type[T], sql: str, /, **params: object) -> T | None:
        return next(iter(self.rows(shape, sql, **params)), None)

    def column(self, shape: type[T], sql: str, /, **params: object) -> list[T]:
        rows = self.connection.execute(sql, params or None).fetchall()
        return msgspec.convert([value for [value] in rows], list[shape])  # type: ignore[valid-type]

    def value(self, shape: type[T], sql: str, /, **params: object) -> T:
        """The one value of a query that always gives one."""
        [value] = self.column(shape, sql, **params)
        return value

    def chunks(self, sql: str, /, **params: object) -> Iterator[list[TupleRow]]:
        """A long result in pieces, so that memory stays flat."""
        self._cursors += 1
        name = f"c{self._cursors}"
        self.run(f"DECLARE {name} NO SCROLL CURSOR FOR {sql}", **params)

        def fetch(connection: Connection) -> list[TupleRow]:
            return connection.execute(f"FETCH 10000 FROM {name}").fetchall()

        def pieces(coming: Future[list[TupleRow]]) -> Iterator[list[TupleRow]]:
            while chunk := coming.result():
                coming = self.behind(fetch)
                yield chunk

        return pieces(self.behind(fetch))

    def try_lock(self, name: str) -> bool:
        sql = "SELECT pg_try_advisory_xact_lock(hashtextextended(%(name)s, 0))"
        return self.value(bool, sql, name=name)

    def lock(self, name: str) -> None:
        """Wait for a lock that lasts to the end of the transaction. Waiters are served in turn."""
        sql = "SELECT pg_advisory_xact_lock(hashtextextended(%(name)s, 0))"
        if self.try_lock(name):
            return
        self.end_stalled()
        if self._patience is None:
            self.run(sql, name=name)
        elif self._seats.acquire(blocking=False):
            try:
                self.run(sql, name=name)
            finally:
                self._seats.release()
        else:
            self.run(connections.lock_timeout(BRIEF))
            self.run(sql, name=name)

    def end_stalled(self) -> None:
        if ended := stalls.end(self.connection, self.stall_seconds):
            log.warning("ended transactions that made no progress", extra={"transactions": ended})

    def behind(self, errand: Callable[[Connection], T]) -> Future[T]:
        """Let Postgres work while the caller does. Errands run in order, and only a few wait."""
        self._await(_ERRANDS)
        self._background = self._background or ThreadPoolExecutor(1)
        outcome = self._background.submit(errand, self._connection)
        self._errands.append(outcome.result)
        return outcome

    def close(self) -> None:
        if self._background:
            self._background.shutdown(cancel_futures=True)


class Place(msgspec.Struct, frozen=True):
    """Where a page of a list starts. A cursor of 0 is the list's own start."""

    cursor: int
    limit: int
    newest_first: bool = False

    def clause(self, column: str) -> str:
        """It asks for one row more, which tells whether another page follows."""
        if self.newest_first:
            start = f"{column} < {self.cursor or 2**62:d} ORDER BY {column} DESC"
        else:
            start = f"{column} > {self.cursor:d} ORDER BY {column}"
        return f"{start} LIMIT {self.limit + 1:d}"


def copy_command(table: str) -> str:
    return f"COPY {table} FROM STDIN (FORMAT csv, ESCAPE '\\', NULL 'null')"


def copy_data(rows: Sequence[tuple[object, ...]]) -> bytes:
    """Rows for `copy_command`. A JSON array without its brackets is such a line, made in C."""
    data = _ROWS.encode_lines(rows)[1:-2].replace(b"]\n[", b"\n")
    if b"\\" in data and b"\\" in data.replace(b"\\\\", b"").replace(b'\\"', b""):
        raise ValueError("an id with a control character can't be stored")
    return data


def json_array(values: Iterable[object]) -> str:
    """Many values as one parameter, for `json_array_elements_text` or `json_to_recordset`."""
    return _ROWS.encode(list(values)).decode()


def ordinal(column: str) -> str:
    """A date as the kernel counts days."""
    return f"{column} - date '0001-01-01' + 1"


class Database:
    def __init__(self, url: str, stall_seconds: float = stalls.STALL_SECONDS) -> None:
        self.stall_seconds, self._pulse = stall_seconds, stalls.Pulse(stall_seconds)
        self.url = connections.plain_url(url)
        self.engine = sa.create_engine(
            "postgresql+psycopg://",
            creator=lambda: connections.connect(self.url),
            pool_size=_KEPT_OPEN,
            max_overflow=MAX_CONNECTIONS - _KEPT_OPEN,
            pool_timeout=20,
        )
        self._seats = threading.Semaphore(MAX_LOCK_WAITERS)

    def _begin(self, snapshot: bool, patience: float | None) -> sa.Connection:
        """One from the pool may have died, or been left on a read-only server, so try the next."""
        while True:
            pooled = self.engine.connect()
            connection, known = _driver(pooled), pooled.info
            if new := "pinned" not in known:
                known["pinned"] = connections.pinned(connection)
            try:
                connections.begin(connection, known["pinned"], snapshot, patience)
            except psycopg.Error:
                pooled.invalidate()
                pooled.close()
                if new:
                    raise
            else:
                return pooled

    @contextmanager
    def transaction(self, snapshot: bool = False, patience: float | None = None) -> Iterator[Db]:
        """Commit on leaving. A snapshot sees one moment throughout, and can't write.

        `patience` is the most seconds to wait for a lock.
        """
        with self.shared_transaction(snapshot, patience) as (db, _):
            yield db

    @contextmanager
    def shared_transaction(
        self, snapshot: bool = False, patience: float | None = None
    ) -> Iterator[tuple[Db, sa.Connection]]:
        """The same, also as SQLAlchemy knows it, for Alembic."""
        patience = None if patience is None else max(patience, BRIEF)
        with (
            outages(),
            self._begin(snapshot, patience) as pooled,
            pooled.begin(),
            self._pulse.watching(_driver(pooled)),
            closing(Db(_driver(pooled), patience, self._seats, self.stall_seconds)) as db,
        ):
            yield db, pooled
            db.connection.commit()

    def close(self) -> None:
        self.engine.dispose()


def _driver(pooled: sa.Connection) -> Connection:
    return cast(Connection, pooled.connection.driver_connection)
