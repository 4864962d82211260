"""Connections and transactions."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from enum import StrEnum
from typing import TypeVar, cast

import msgspec
import procrastinate
import psycopg
import sqlalchemy as sa
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.rows import TupleRow, dict_row
from psycopg.types.string import StrDumperUnknown, TextLoader

DATABASE_ERRORS = (psycopg.Error, sa.exc.DBAPIError)
Connection = psycopg.Connection[TupleRow]
T = TypeVar("T")
_ERRANDS = 8
_ROWS = msgspec.json.Encoder()
# A peer that vanishes must not keep a ledger's lock, and an acknowledged write must be on disk.
_SESSION = (
    "SET jit = off; SET datestyle = 'ISO'; SET timezone = 'UTC'; SET work_mem = '16MB';"
    "SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4;"
    "SELECT set_config('synchronous_commit', 'on', false)"
    " WHERE current_setting('synchronous_commit') = 'off'"
)


class UnavailableError(Exception):
    """Postgres can't be reached. What was not committed is gone, so trying again is safe."""


class StartupError(Exception):
    """The service can't start. The message is one line that says why and what to do."""


class _WholeNumbers(Loader):
    def load(self, data: Buffer) -> int:
        return int(bytes(data))


class Db:
    """One transaction. Dates come back as ISO text and sums as integers.

    A query names the type of its rows, and a row that doesn't fit that type is an error.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._courier: ThreadPoolExecutor | None = None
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

    def lock(self, name: str) -> None:
        """Wait for a lock that lasts to the end of the transaction. Waiters are served in turn."""
        self.run("SELECT pg_advisory_xact_lock(hashtextextended(%(name)s, 0))", name=name)

    def behind(self, errand: Callable[[Connection], T]) -> Future[T]:
        """Let Postgres work while the caller does. Errands run in order, and only a few wait."""
        self._await(_ERRANDS)
        self._courier = self._courier or ThreadPoolExecutor(1)
        outcome = self._courier.submit(errand, self._connection)
        self._errands.append(outcome.result)
        return outcome

    def close(self) -> None:
        if self._courier:
            self._courier.shutdown(cancel_futures=True)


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


def plain_url(url: str) -> str:
    """Accept SQLAlchemy's spelling of a Postgres URL as well as libpq's."""
    return re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url)


class Database:
    def __init__(self, url: str) -> None:
        self.url = plain_url(url)
        self.engine = sa.create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_pre_ping=True,
            pool_size=6,
            max_overflow=14,
            pool_timeout=20,
        )

    def _connect(self) -> Connection:
        connection = psycopg.connect(
            self.url, connect_timeout=5, prepare_threshold=None, client_encoding="utf8"
        )
        connection.adapters.register_dumper(StrEnum, StrDumperUnknown)  # by value, not by name
        connection.adapters.register_loader("date", TextLoader)
        connection.adapters.register_loader("numeric", _WholeNumbers)
        connection.execute(_SESSION)
        connection.commit()
        return connection

    @contextmanager
    def transaction(self, snapshot: bool = False) -> Iterator[Db]:
        """Commit on leaving. A snapshot sees one moment throughout, and can't write."""
        try:
            with self.engine.begin() as pooled:
                db = Db(cast(Connection, pooled.connection.driver_connection))
                try:
                    if snapshot:
                        db.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
                    yield db
                    db.connection.commit()
                finally:
                    db.close()
        except (
            psycopg.OperationalError,
            psycopg.InterfaceError,
            procrastinate.exceptions.ConnectorException,
            sa.exc.OperationalError,
            sa.exc.InterfaceError,
            sa.exc.TimeoutError,
        ) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise UnavailableError(cause) from error

    def close(self) -> None:
        self.engine.dispose()
