"""Two installations, and the things that go wrong with each."""

import socket
import time
from contextlib import ExitStack, closing, suppress

import httpx
import psutil
import psycopg

from commonday.store.postgres.embedded import EmbeddedPostgres
from tests.clusters import Disk, Wire, administer, nodes, url_of
from tests.processes import Process, Server, eventually

ODD_DEFAULTS = {
    "default_transaction_isolation": "serializable",
    "statement_timeout": "20ms",
    "lock_timeout": "1ms",
    "idle_in_transaction_session_timeout": "20ms",
    "idle_session_timeout": "300ms",
    "synchronous_commit": "off",
    "standard_conforming_strings": "off",
    "datestyle": "German, DMY",
    "timezone": "Asia/Kathmandu",
    "bytea_output": "escape",
}
CUT = """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
         WHERE application_name = 'commonday' AND datname = current_database()"""


class Installation(ExitStack):
    def __init__(self, folder, rng):
        super().__init__()
        self.folder, self.rng, self.in_flight, self._odd = folder, rng, ("/", b"", ""), False

    def faults(self):
        common = [self.kill_api, self.kill_worker, self.cut_database_connections]
        return [*common, self.cut_a_retry_short, self.hold_ledgers, self.change_defaults]

    def serve(self, **env):
        self.server = self.enter_context(Server(self.folder, COMMONDAY_WAIT_SECONDS=0.5, **env))

    def sql(self, *statements):
        def done():
            with suppress(psycopg.OperationalError):
                return [administer(self.url, *statements)]

        return eventually(done)[0]

    def kill_api(self):
        """It exits if it loses Postgres while it starts, and is then started again."""

        def up():
            if self.server.process.poll() is not None:
                assert (
                    self.server.process.returncode < 0
                    or "can't be used" in self.server.output[-400:]
                )
                Process.start(self.server)
            with suppress(httpx.TransportError):
                return self.server.api.get("/health").is_success

        self.server.kill()
        eventually(up, 300)

    def kill_worker(self):
        eventually(lambda: self.server.children("worker"))[0].kill()

    def cut_database_connections(self):
        self.sql(CUT)

    def cut_a_retry_short(self):
        """Send the request in flight again, whole or in part, and hang up."""
        start, body, headers = self.in_flight
        head = f"{start} HTTP/1.1\r\nHost: x\r\n{headers}Content-Length: {len(body)}\r\n\r\n"
        with socket.create_connection(("127.0.0.1", self.server.port)) as connection:
            connection.sendall(head.encode() + body[: len(body) // self.rng.choice([1, 2])])

    def hold_ledgers(self):
        """For longer than a request waits."""
        locks = "SELECT pg_advisory_lock(hashtextextended('ledger ' || id, 0)) FROM ledgers"
        self.sql(locks, "SELECT pg_sleep(0.7)")

    def change_defaults(self):
        self._odd = not self._odd
        odd = [f"ALTER ROLE commonday SET {n} = '{v}'" for n, v in ODD_DEFAULTS.items()]
        self.sql(*(odd if self._odd else ["ALTER ROLE commonday RESET ALL"]), CUT)


class OneMachine(Installation):
    """`serve` with its embedded Postgres."""

    def start(self):
        self.disk = self.enter_context(Disk(self.folder / "data"))
        self.serve()
        self.url = EmbeddedPostgres(self.server.data).url

    def faults(self):
        return [*super().faults(), self.kill_postgres, self.kill_all_of_postgres, self.fill_disk]

    def postgres(self):
        return eventually(lambda: self.server.children("bin/postgres"))[0]

    def kill_postgres(self):
        self.postgres().kill()

    def kill_all_of_postgres(self):
        for process in [server := self.postgres(), *server.children()]:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def fill_disk(self):
        """Half the time the write-ahead log needs a new file too, which makes Postgres panic."""
        with self.disk.full():
            if self.rng.random() < 0.5:
                with suppress(psycopg.OperationalError):
                    administer(self.url, "SELECT pg_switch_wal()")
            time.sleep(0.3 + self.rng.random())


class Replicated(Installation):
    """`serve` across a network from a primary and its synchronous standby."""

    def start(self):
        self.primary, self.standby = pair = self.enter_context(nodes(2))
        self.wires = [self.enter_context(closing(Wire(node.port))) for node in pair]
        hasty = {"keepalives_idle": 1, "keepalives_interval": 1, "tcp_user_timeout": 2000}
        self.serve(DATABASE_URL=url_of(*(wire.port for wire in self.wires), **hasty))

    @property
    def url(self):
        return self.primary.url

    def faults(self):
        return [*super().faults(), self.silence_network, self.fail_over, self.demote_primary]

    def silence_network(self):
        for wire in self.wires:
            wire.silence()

    def fail_over(self):
        self.primary.crash()
        self._promote()

    def demote_primary(self):
        """It turns read-only, and keeps its connections while the standby takes over."""
        self.primary.configure(default_transaction_read_only="on")
        self._promote()

    def _promote(self):
        self.primary, self.standby = self.standby, self.primary
        self.primary.promote()
        time.sleep(self.rng.random() / 2)
        self.standby.follow(self.primary)
