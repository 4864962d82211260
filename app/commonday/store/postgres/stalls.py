"""Tell a transaction that is at work from one whose process is frozen, and end the second kind.

Postgres can't tell them apart, since both are silent while a day is worked out. So a process
speaks up for each of its transactions whose thread is making progress.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from psycopg import OperationalError
from psycopg.pq import TransactionStatus

from commonday.store.postgres.connections import Connection

log = logging.getLogger("commonday.database")
STALL_SECONDS = 120
_PULSES = 12
"""In the time after which a silent transaction is ended."""
_STALLED = """
    FROM pg_stat_activity a
    WHERE datname = current_database() AND usename = session_user
      AND application_name = current_setting('application_name')
      AND xact_start IS NOT NULL AND wait_event_type = 'Client'
      AND state_change < clock_timestamp() - make_interval(secs => %s)
      AND (backend_xid IS NOT NULL
           OR EXISTS (SELECT FROM pg_locks l WHERE l.pid = a.pid AND locktype = 'advisory'))"""


def count(connection: Connection, seconds: float) -> int:
    """Our transactions that hold a lock, and have kept Postgres waiting for so long."""
    [[found]] = connection.execute(f"SELECT count(*) {_STALLED}", [seconds])
    return int(found)


def end(connection: Connection, seconds: float) -> int:
    """Nothing of theirs is stored, and their processes can no longer commit it."""
    return connection.execute(f"SELECT pg_terminate_backend(pid) {_STALLED}", [seconds]).rowcount


def lacks_standby(connection: Connection, seconds: float) -> bool:
    """Whether a commit would wait for a synchronous standby that is gone."""
    [[found]] = connection.execute(
        """SELECT current_setting('synchronous_standby_names') <> ''
                  AND current_setting('synchronous_commit') <> 'local'
                  AND NOT EXISTS (SELECT FROM pg_stat_replication)
               OR EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'
                          AND state_change < clock_timestamp() - make_interval(secs => %s))""",
        [seconds],
    )
    return bool(found)


def _processor_time(thread: int) -> float:
    """Where a thread has no clock of its own, a process that runs at all is making progress."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.monotonic()
    return time.clock_gettime(time.pthread_getcpuclockid(thread))


class Pulse:
    def __init__(self, stall_seconds: float) -> None:
        self._seconds = stall_seconds / _PULSES
        self._watched: dict[Connection, tuple[int, float]] = {}
        self._guard = threading.Lock()
        self._beating = False

    @contextmanager
    def watching(self, connection: Connection) -> Iterator[None]:
        with self._guard:
            self._watched[connection] = threading.get_ident(), 0.0
            if not self._beating:
                self._beating = True
                threading.Thread(target=self._beat, daemon=True).start()
        try:
            yield
        finally:
            with self._guard:
                del self._watched[connection]

    def _beat(self) -> None:
        while True:
            time.sleep(self._seconds)
            with self._guard:  # so each thread is still alive
                now = {c: (t, _processor_time(t)) for c, (t, _) in self._watched.items()}
                busy = [each for each in now if now[each] != self._watched[each]]
                self._watched, self._beating = now, bool(now)
            for connection in busy:
                _speak(connection)
            if not now:
                return


def _speak(connection: Connection) -> None:
    """Only between statements. An error is its owner's to meet, at its own next one."""
    if connection.lock.acquire(blocking=False):
        try:
            if connection.pgconn.transaction_status == TransactionStatus.INTRANS:
                connection.pgconn.exec_(b"")
        except OperationalError as error:
            log.warning("lost a connection at work", extra={"cause": type(error).__name__})
        finally:
            connection.lock.release()
