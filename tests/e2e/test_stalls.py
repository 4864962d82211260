"""A process that makes no progress loses its ledger, and /health tells of it."""

import signal
import threading
from contextlib import closing, nullcontext

import psycopg
import pytest

from commonday.store.postgres.db import BusyError, Database, UnavailableError
from tests.clusters import nodes
from tests.processes import Process, Server, eventually
from tests.site import TRIANGLE, create_ledger, invoice, new_database, refused

pytestmark = pytest.mark.full
LOCK = "SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))"
WAITING = "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"


def test_a_frozen_worker_loses_its_ledger_and_commits_nothing_of_what_it_began(postgres, tmp_path):
    settings = {"DATABASE_URL": (url := new_database(postgres)), "COMMONDAY_STALL_SECONDS": "4"}
    with (
        Server(tmp_path, "--no-worker", **settings) as server,
        Process(tmp_path / "log", "worker", "--data", server.data, **settings) as worker,
        psycopg.connect(url, autocommit=True) as db,
    ):
        (ledger := create_ledger(server.url)).send(TRIANGLE)
        with db.transaction():  # the worker is frozen as it waits, and then gets the ledger
            db.execute(LOCK, [f"ledger {ledger.id}"])
            run = {"json": {"through": "2025-01-01"}, "headers": {"Prefer": "wait=0"}}
            job = ledger.http.post("runs", **run).json()
            [[session]] = eventually(lambda: db.execute(WAITING).fetchall())
            worker.process.send_signal(signal.SIGSTOP)
        try:
            eventually(lambda: len(server.api.get("/health").json().get("problems", ())) == 2)
            later = {"invoices": [invoice("late", "X", "Y", 5)]}
            eventually(lambda: ledger.http.post("invoices", json=later).is_success)
            alive = "SELECT 1 FROM pg_stat_activity WHERE pid = %s"
            eventually(lambda: not db.execute(alive, [session]).fetchall())
        finally:
            worker.process.send_signal(signal.SIGCONT)
        eventually(lambda: ledger.get(f"jobs/{job['id']}")["status"] == "succeeded")
        eventually(lambda: server.api.get("/health").json() == {"status": "ok"})
        assert [day["day"] for day in ledger.every("days")] == ["2025-01-01"]
        ledger.verified()


@pytest.mark.parametrize("busy", [True, False])
def test_only_a_thread_that_is_at_work_keeps_its_lock(postgres, busy):
    def taken_from_it():
        try:
            with database.transaction(patience=0.25) as other:
                other.lock("ledger")
        except BusyError:
            return False
        return True

    with closing(Database(new_database(postgres), stall_seconds=2)) as database:
        outcome = []
        rival = threading.Timer(3, lambda: outcome.append(taken_from_it()))
        ending = nullcontext() if busy else pytest.raises(UnavailableError)
        with ending, database.transaction() as db:
            db.lock("ledger")
            rival.start()
            while busy and rival.is_alive():
                sum(range(10_000))
            rival.join()
        assert outcome == [not busy]


def test_health_tells_that_the_synchronous_standby_is_gone(tmp_path):
    with nodes(2) as (primary, standby), Server(tmp_path, DATABASE_URL=primary.url) as server:
        standby.crash()
        eventually(lambda: server.api.get("/health").status_code == 503)
        assert "standby" in refused(server.api.get("/health"), 503)
        standby.control("start")
        eventually(server.healthy)
