"""What stands around a Postgres in production, for real: a standby, a pooler, a network, a disk."""

import ctypes
import os
import shutil
import socket
import struct
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from tests.processes import eventually, free_port

DEBIAN_POSTGRES = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
PASSWORD = "p@ss:word/1"
_OWNER = {"user": "postgres"} if os.geteuid() == 0 else {}
_SO_ATTACH_FILTER = 26


def _run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, cwd="/", **_OWNER)
    assert done.returncode == 0, done.stderr


@contextmanager
def _folder():
    if not DEBIAN_POSTGRES:
        pytest.skip("Debian's postgresql package is not installed")
    with tempfile.TemporaryDirectory() as folder:
        if _OWNER:
            shutil.chown(folder, "postgres")
        yield Path(folder)


def url_of(*ports, **more):
    place = {"host": ",".join(["127.0.0.1"] * len(ports)), "port": ",".join(map(str, ports))}
    return make_conninfo(user="commonday", dbname="commonday", password=PASSWORD, **place | more)


def administer(url, *statements):
    """The last one's rows. It works whatever a test has made of the server's defaults."""
    plain = "-c statement_timeout=0 -c idle_session_timeout=0 -c synchronous_commit=local"
    plain += r" -c default_transaction_isolation=read\ committed -c lock_timeout=0"
    with psycopg.connect(url, autocommit=True, options=plain) as connection:
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


class Node:
    """One of Debian's Postgres servers, on a loopback port."""

    def __init__(self, home):
        self.home, self.port = home, free_port()
        self.url = url_of(self.port)

    def control(self, *action):
        log, flags = f"{self.home}.log", f"-p {self.port} -k {self.home.parent} -h 127.0.0.1"
        _run(DEBIAN_POSTGRES[0] / "pg_ctl", "-D", self.home, "-l", log, "-o", flags, *action)

    def create(self):
        (password := self.home.with_name("password")).write_text(PASSWORD)
        setup = ["-U", "commonday", "-A", "scram-sha-256", "-E", "UTF8", "--locale=C.UTF-8", "-N"]
        _run(DEBIAN_POSTGRES[0] / "initdb", "-D", self.home, "--pwfile", password, *setup)
        self.control("start")
        administer(make_conninfo(self.url, dbname="postgres"), "CREATE DATABASE commonday")

    def configure(self, **settings):
        changes = [f"ALTER SYSTEM SET {name} = '{value}'" for name, value in settings.items()]
        administer(self.url, *changes, "SELECT pg_reload_conf()")

    def follow(self, primary):
        """Start again from a copy of another, as its synchronous standby."""
        self.crash()
        shutil.rmtree(self.home, ignore_errors=True)
        copy = ["-D", self.home, "-d", primary.url, "-R", "-N", "--checkpoint=fast"]
        _run(DEBIAN_POSTGRES[0] / "pg_basebackup", *copy)
        self.control("start")
        primary.configure(synchronous_standby_names="*")
        synchronous = "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"
        eventually(lambda: administer(primary.url, synchronous))
        caught_up = administer(primary.url, "SELECT pg_current_wal_lsn()::text")[0][0]
        flushed = f"SELECT 1 FROM pg_stat_replication WHERE flush_lsn >= '{caught_up}'"
        eventually(lambda: administer(primary.url, flushed))

    def promote(self):
        self.configure(synchronous_standby_names="")
        self.control("promote")

    def crash(self):
        if (self.home / "postmaster.pid").exists():
            self.control("stop", "--mode=immediate")


@contextmanager
def nodes(count):
    """A primary, and its standby if two are asked for."""
    with _folder() as folder, ExitStack() as stack:
        made = [Node(folder / f"node{n}") for n in range(count)]
        for node in made:
            stack.callback(node.crash)
            node.create() if node is made[0] else node.follow(made[0])
        yield made


@contextmanager
def pgbouncer(node):
    """Its port. It is in transaction mode, and deals its few connections out in turn."""
    if not (program := shutil.which("pgbouncer", path=f"{os.defpath}:/usr/sbin")):
        pytest.skip("Debian's pgbouncer package is not installed")
    with _folder() as folder:
        port = free_port()
        (folder / "users").write_text(f'"commonday" "{PASSWORD}"\n')
        (folder / "ini").write_text(
            f"[databases]\ncommonday = host=127.0.0.1 port={node.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = scram-sha-256\nauth_file = {folder}/users\nlogfile = {folder}/log\n"
            "pool_mode = transaction\nserver_round_robin = 1\ndefault_pool_size = 12\n"
        )
        with subprocess.Popen([program, "-q", folder / "ini"], cwd="/", **_OWNER) as process:
            try:
                eventually(lambda: _answers(port))
                yield port
            finally:
                process.kill()


def _answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Wire:
    """A way to a loopback port that can go silent, as when a router forgets its connections."""

    def __init__(self, to):
        self.to, self._listener = to, socket.create_server(("127.0.0.1", 0))
        self.port, self._ends, self._silent = self._listener.getsockname()[1], set(), {}
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        while True:
            try:
                near, _ = self._listener.accept()
            except OSError:  # it was closed
                return
            try:
                far = socket.create_connection(("127.0.0.1", self.to))
            except OSError:
                near.close()
                continue
            self._ends |= {near, far}
            for ends in ((near, far), (far, near)):
                threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while (data := source.recv(1 << 18)) and source not in self._silent:
                sink.sendall(data)
        for end in {source, sink} - self._silent.keys():
            self._hang_up(end)

    def _hang_up(self, end):
        self._ends.discard(end)
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
        end.close()

    def silence(self):
        """Its sockets drop every packet from now on, unacknowledged. New connections work."""
        for end in [end for end, since in self._silent.items() if time.monotonic() - since > 120]:
            self._hang_up(end)
            del self._silent[end]
        accept_nothing = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))
        program = struct.pack("HP", 1, ctypes.addressof(accept_nothing))
        for end in self._ends.copy() - self._silent.keys():
            self._silent[end] = time.monotonic()
            with suppress(OSError):  # it has just ended
                end.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, program)

    def close(self):
        for end in (self._listener, *self._ends.copy()):
            self._hang_up(end)


class Disk:
    """A file system of its own at a folder, which can run out of room."""

    def __init__(self, folder):
        self.folder = folder

    def _mount(self, *arguments):
        return subprocess.run(["mount", *arguments, self.folder], capture_output=True).returncode

    def __enter__(self):
        self.folder.mkdir()
        if self._mount("-t", "tmpfs", "-o", "size=6g,mode=700", "commonday-test"):
            pytest.skip("only root can mount a file system to fill")
        return self

    def __exit__(self, *error):
        subprocess.run(["umount", "--lazy", self.folder], check=True)

    @contextmanager
    def full(self):
        def shrunk():
            return not self._mount("-o", f"remount,size={shutil.disk_usage(self.folder).used}")

        eventually(shrunk)
        try:
            yield
        finally:
            assert not self._mount("-o", "remount,size=6g")
