"""A ledger only slows itself. Nothing here is timed: what must not wait would wait for ever."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta
from itertools import groupby
from types import SimpleNamespace

import pytest

from commonday.cli import send
from commonday.service.clearing import runs
from commonday.service.jobs import runner, worker
from commonday.store.postgres import db, queue
from commonday.web import limiter
from tests.parties import Party
from tests.processes import ADMIN_KEY, client, command, eventually
from tests.site import TRIANGLE, Site, invoice, new_database, ok, refused

pytestmark = pytest.mark.full


@pytest.fixture
def patient(own_site):
    own_site.service.wait_seconds = 3000
    return own_site


def post(ledger, n):
    body = {"invoices": [invoice(f"i{n}", "A", "B", 10)]}
    return ledger.http.post("invoices", json=body, headers={"Idempotency-Key": f"{ledger.id}{n}"})


def test_writes_that_wait_for_one_ledger_take_one_connection_and_stop_nothing_else(patient):
    busy, other = patient.ledger(), patient.ledger()
    with ThreadPoolExecutor(60) as pool:
        with patient.holding(busy):
            writes = [pool.submit(post, busy, n) for n in range(60)]
            eventually(lambda: patient.app.state.limiters.writes.present(busy.id) == 60)
            assert ok(patient.admin.get("/health")) and busy.get("summary")["invoices"] == 0
            refused(patient.admin.post("/v1/ledgers", json={"id": busy.id}), 409)
            other.send(TRIANGLE)
            assert other.run()["pmr_cents"] == 160
            assert patient.waiting_for_locks() == 1 and not any(w.done() for w in writes)
        assert all(write.result().is_success for write in writes)
    assert busy.verified()["invoices"] == 60


def test_many_busy_ledgers_leave_room_for_a_free_one(patient):
    busy, free = [patient.ledger() for _ in range(24)], patient.ledger()
    with ThreadPoolExecutor(24) as pool, patient.holding(*busy):
        writes = [pool.submit(post, ledger, 0) for ledger in busy]
        eventually(lambda: sum(w.done() for w in writes) == 24 - db.MAX_LOCK_WAITERS)
        assert {w.result().status_code for w in writes if w.done()} == {503}
        assert free.send(TRIANGLE)["accepted"] == 3


def test_a_write_that_waits_too_long_is_told_when_to_come_back(own_site):
    own_site.service.wait_seconds, ledger = 0.3, own_site.ledger()
    with own_site.holding(ledger), ThreadPoolExecutor(5) as pool:
        for answer in pool.map(lambda n: post(ledger, n), range(5)):
            assert "busy" in refused(answer, 503) and answer.headers["retry-after"] == "2"
        with client(own_site.url, None) as browser:
            browser.post("/console/sign-in", data={"key": ADMIN_KEY})
            page = f"/console/ledgers/{ledger.id}"
            csrf = browser.get(page).text.partition('name="csrf" value="')[2][:64]
            answer = browser.post(f"{page}/mandate?firm=A", data={"csrf": csrf, "once": "1"})
        assert answer.status_code == 503 and "busy" in answer.text and answer.headers["retry-after"]
    assert ledger.get("summary")["invoices"] == 0
    assert ok(post(ledger, 0))["accepted"] == 1  # the refusal didn't use up its key


def test_import_waits_as_it_is_told_and_then_names_the_cause(own_site, tmp_path, monkeypatch):
    own_site.service.wait_seconds, ledger, pauses = 0.1, own_site.ledger(), []
    (file := tmp_path / "in.json").write_text(json.dumps({"invoices": TRIANGLE}))
    monkeypatch.setattr(send, "time", SimpleNamespace(sleep=pauses.append))
    with own_site.holding(ledger):
        done = command(
            "import", file, "--ledger", ledger.id, "--url", ledger.url, "--key", ledger.key
        )
    assert done.returncode == 1 and "busy" in done.stdout and pauses == [0, 2, 2, 2, 2]


def test_only_so_many_requests_wait(patient, monkeypatch):
    monkeypatch.setattr(limiter, "MAX_WAITING", 2)
    ledger = patient.ledger()
    with ThreadPoolExecutor(5) as pool:
        with patient.holding(ledger):
            writes = [pool.submit(post, ledger, n) for n in range(5)]
            eventually(lambda: sum(write.done() for write in writes) == 2)
        wait(writes)
    assert sorted(write.result().status_code for write in writes) == [200, 200, 200, 503, 503]


def test_slow_reads_of_several_ledgers_leave_room_for_another(patient, monkeypatch):
    slow, other, released = (
        [patient.ledger() for _ in range(5)],
        patient.ledger(),
        threading.Event(),
    )
    preview, limiter = runs.preview, patient.app.state.limiters.reads
    monkeypatch.setattr(runs, "preview", lambda *given: released.wait() and preview(*given))
    with ThreadPoolExecutor(50) as pool:
        reads = [pool.submit(ledger.get, "preview") for ledger in slow for _ in range(10)]
        try:
            eventually(lambda: sum(limiter.present(ledger.id) for ledger in slow) == 50)
            assert other.run() and ok(patient.admin.get("/health"))
            assert patient.admin.get("/metrics").is_success and other.firm("A").get("firm")
        finally:
            released.set()
        assert all(read.result()["day"] for read in reads)
    assert not any(limiter.present(ledger.id) for ledger in slow)


def test_a_run_lets_a_whole_burst_of_writes_in_before_it_goes_on(patient, monkeypatch):
    monkeypatch.setattr(runs, "_MOMENT", 2)  # however slow the machine is
    ledger, close_some, writes = patient.ledger(), runs.Run.close_some, []

    def amid_a_burst(run, work, ledger_id):
        close_some(run, work, ledger_id)
        if not writes:
            writes.extend(pool.submit(post, ledger, n) for n in range(12))
            eventually(lambda: patient.app.state.limiters.writes.present(ledger.id) == 12)
            eventually(patient.waiting_for_locks)

    monkeypatch.setattr(runs.Run, "close_some", amid_a_burst)
    with ThreadPoolExecutor(12) as pool:
        ledger.run("2025-12-31")
    kinds = [kind for kind, _ in groupby(event["type"] for event in ledger.events())]
    assert kinds == ["ledger.created", "day.sealed", "invoice.recorded", "day.sealed"]
    assert all(write.result().is_success for write in writes)


def test_runs_that_fill_every_slot_make_way_for_the_schedule(own_site, monkeypatch):
    monkeypatch.setattr(runner, "LEASE_SECONDS", 0.3)
    monkeypatch.setattr(runs, "_MOMENT", 0)
    stuck = [own_site.ledger() for _ in range(2 * worker.SLOTS[queue.CLEARING])]
    daily = own_site.ledger(clock="daily", start_date="2026-06-01")
    with own_site.holding(*stuck):
        jobs = [ok(ledger.http.post("runs")) for ledger in stuck for _ in "12"]
        eventually(lambda: own_site.waiting_for_locks() == worker.SLOTS[queue.CLEARING])
        own_site.now += timedelta(days=1)
        eventually(lambda: daily.every("days"))
    for job in jobs:
        path = f"/v1/ledgers/{job['ledger']}/jobs/{job['id']}"
        done = eventually(lambda path=path: ok(own_site.admin.get(path))["result"])
        assert done["cleared_through"] == job["params"]["through"]  # they kept their order


def test_a_busy_ledgers_lapsed_proposal_does_not_stop_the_scheduler(own_site):
    agreed = own_site.ledger(clearing="consent")
    agreed.send(TRIANGLE)
    for firm in "ABC":
        Party(agreed, firm)
    agreed.post("proposals", {"route": ["A", "B", "C"], "amount_cents": 10})
    with own_site.holding(agreed):
        own_site.now += timedelta(days=30)
        for _ in "12":  # a tick that hung would still have queued the first
            daily = own_site.ledger(clock="daily", start_date="2026-06-30")
            eventually(lambda daily=daily: daily.every("days"))
    eventually(lambda: agreed.events()[-1]["type"] == "proposal.ended")


def test_a_worker_that_lost_postgres_takes_new_jobs_beside_the_one_in_hand(own_site, monkeypatch):
    long, other, released = own_site.ledger(), own_site.ledger(), threading.Event()
    advance, beat = (
        runner.runs.advance,
        "SELECT max(last_heartbeat) FROM procrastinate_workers",
    )
    starts = []

    def slowly(service, ledger_id, *more):
        if ledger_id == long.id:
            starts.append(ledger_id)
            released.wait()
        return advance(service, ledger_id, *more)

    monkeypatch.setattr(runner.runs, "advance", slowly)
    job = ok(long.http.post("runs"))
    try:
        eventually(lambda: starts)
        own_site.sql(
            """SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
               WHERE datname = current_database() AND application_name = 'commonday'"""
        )
        assert other.run()["cleared_through"] == "2025-01-01"
        before = own_site.sql(beat)
        eventually(lambda: own_site.sql(beat) > before)
    finally:
        released.set()
    eventually(lambda: long.get(f"jobs/{job['id']}")["status"] == "succeeded")
    assert len(starts) == 1


def test_one_ledgers_analyses_leave_a_slot_for_anothers_replay(own_site, monkeypatch):
    from commonday.service.analysis import bounds

    eager, other, released = own_site.ledger(), own_site.ledger(), threading.Event()
    monkeypatch.setattr(bounds, "compare", lambda *given: released.wait())
    try:
        for _ in range(5):
            ok(eager.http.post("diagnostics/comparison"))
        assert other.verified() and eager.verified()
    finally:
        released.set()


def test_a_turn_whose_taking_went_unheard_is_taken_again(postgres, tmp_path):
    with Site(new_database(postgres), tmp_path) as site:
        ledger = site.ledger()
        ledger.run()
        # As an earlier release's periodic task, and as a commit whose answer was lost.
        site.sql(
            "INSERT INTO procrastinate_jobs (queue_name, task_name) VALUES ('clearing', 'tick')"
        )
        site.sql(
            """INSERT INTO procrastinate_jobs (queue_name, task_name, lock, args, status, worker_id)
               SELECT 'clearing', 'perform', %s, '{"job_id": "gone"}', 'doing', id
               FROM procrastinate_workers""",
            f"run {ledger.id}",
        )
        assert ledger.run()["cleared_through"] == "2025-01-02"
        eventually(lambda: not site.sql("SELECT id FROM procrastinate_jobs"))
