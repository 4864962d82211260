"""How Postgres is reached, and the settings of it that the code relies on."""

import re
from enum import StrEnum

import psycopg
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.rows import TupleRow
from psycopg.types.string import StrDumperUnknown, TextLoader

Connection = psycopg.Connection[TupleRow]

# A silent peer is given up after 15 seconds. The URL may say otherwise.
_UNLESS_GIVEN = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "5",
    "tcp_user_timeout": "15000",
    "target_session_attrs": "read-write",
    "fallback_application_name": "commonday",
}
# The server is as quick to give us up, or a vanished writer would keep its ledger's lock.
_MIRRORED = {
    "tcp_keepalives_idle": "keepalives_idle",
    "tcp_keepalives_interval": "keepalives_interval",
    "tcp_keepalives_count": "keepalives_count",
    "tcp_user_timeout": "tcp_user_timeout",
}
_PINNED = {
    "statement_timeout": "0",
    "idle_in_transaction_session_timeout": "0",  # a day is worked out under its ledger's lock
    "standard_conforming_strings": "on",
    "datestyle": "ISO",
    "timezone": "UTC",
    "jit": "off",
    "work_mem": "16MB",
}
_CHECKED = """
    SELECT current_setting('transaction_read_only') = 'off',
        CASE WHEN current_setting('synchronous_commit') = 'off'
             THEN set_config('synchronous_commit', 'on', true) END,
        CASE WHEN current_setting('transaction_timeout', true) <> '0'
             THEN set_config('transaction_timeout', '0', true) END"""
_UNREADABLE = (
    "its URL can't be read or reached. In a password, write % as %25, @ as %40 and / as %2F, or "
    "give the password in PGPASSWORD"
)


class _WholeNumbers(Loader):
    def load(self, data: Buffer) -> int:
        return int(bytes(data))


def plain_url(url: str) -> str:
    """Accept SQLAlchemy's spelling of a Postgres URL as well as libpq's."""
    return re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url.strip())


def connect(url: str) -> Connection:
    """libpq's errors quote the URL. Where that could show a password, the error is ours."""
    try:
        given = conninfo_to_dict(url)
    except (psycopg.ProgrammingError, UnicodeError):
        raise psycopg.OperationalError(_UNREADABLE) from None
    try:
        connection = psycopg.connect(
            make_conninfo("", **_UNLESS_GIVEN | given),
            autocommit=True,  # so that BEGIN can go with the settings, and no timeout comes between
            prepare_threshold=None,
            client_encoding="utf8",
        )
    except (psycopg.Error, UnicodeError):
        # An `@` outside these is the end of a password that was split among the other parts.
        if any(
            "@" in str(value) for key, value in given.items() if key not in ("user", "password")
        ):
            raise psycopg.OperationalError(_UNREADABLE) from None
        raise
    connection.adapters.register_dumper(StrEnum, StrDumperUnknown)  # by value, not by name
    connection.adapters.register_loader("date", TextLoader)
    connection.adapters.register_loader("numeric", _WholeNumbers)
    return connection


def pinned(connection: Connection) -> str:
    """What begins each transaction on it. Nothing is set for longer, so a pooler may share it."""
    ours = connection.info.get_parameters()
    mirrored = {name: f"{int(ours.get(key, 0)):d}" for name, key in _MIRRORED.items()}
    return "".join(f"SET LOCAL {name} = '{value}';" for name, value in (_PINNED | mirrored).items())


def begin(connection: Connection, settings: str, snapshot: bool, patience: float | None) -> None:
    """A server that takes no writes has stopped being ours, and its reads may be stale."""
    level = "REPEATABLE READ" if snapshot else "READ COMMITTED"
    cursor = connection.execute(
        f"BEGIN ISOLATION LEVEL {level}; {settings} {lock_timeout(patience)}; {_CHECKED};"
        + "SET TRANSACTION READ ONLY" * snapshot
    )
    [[writable, *_]] = cursor.set_result(-1 - snapshot)
    if not writable:
        raise psycopg.OperationalError("the server is read-only")


def lock_timeout(seconds: float | None) -> str:
    return f"SET LOCAL lock_timeout = {round(1000 * (seconds or 0)):d}"


def is_direct(connection: Connection) -> bool:
    """A pooler makes up the process id that it announces."""
    [[server]] = connection.execute("SELECT pg_backend_pid()")
    return bool(server == connection.info.backend_pid)
