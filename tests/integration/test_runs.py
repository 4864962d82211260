from datetime import UTC, datetime
from itertools import groupby

import pytest

from commonday.analysis.generated import generate
from commonday.kernel.clearing import calendar
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.refusals import TooManyError
from commonday.kernel.settings import Clock, Settings
from commonday.service.clearing import runs
from commonday.service.jobs import queue, scheduler
from tests.books import as_csv, baseline_lines, line
from tests.processes import eventually
from tests.site import CHAIN, TRIANGLE, WAIT, invoice, ok, refused

YEAR = generate("small", seed=5)


@pytest.fixture(scope="module")
def year(site):
    ledger = site.ledger(start_date="2022-01-01")
    ledger.send(as_csv(YEAR))
    ledger.run("2022-12-31")
    return ledger


@pytest.mark.full
def test_a_year_over_http_clears_to_the_baselines_operations(year):
    assert list(map(line, year.every("operations"))) == baseline_lines(YEAR, "cycle-then-path")
    assert year.verified()["cleared_through"] == "2022-12-31"


@pytest.mark.full
def test_batches_between_days_give_the_same_as_one_batch_first(site, year):
    ledger = site.ledger(start_date="2022-01-01")
    for _, batch in groupby(YEAR, key=lambda invoice: invoice.issued // 9):
        batch = list(batch)
        ledger.send(as_csv(reversed(batch)))
        ledger.run(iso(batch[-1].issued))
    assert ledger.every("operations") == year.every("operations")


def test_operations_are_found_by_day_firm_invoice_and_kind(year):
    everything = year.every("operations")
    chosen = everything[700]
    leg = chosen["legs"][1]
    firm, uid = leg["debtor"], leg["fragments"][0]["uid"]
    tests = {
        "day": (chosen["day"], lambda o: o["day"] == chosen["day"]),
        "kind": (chosen["kind"], lambda o: o["kind"] == chosen["kind"]),
        "firm": (firm, lambda o: firm in line(o)),
        "invoice": (uid, lambda o: uid in line(o)),
    }
    for names in (*([name] for name in tests), ["day", "firm", "kind"], list(tests)):
        found = year.every("operations", limit=37, **{name: tests[name][0] for name in names})
        assert found == [o for o in everything if all(tests[name][1](o) for name in names)]
    for day in ("2021-12-31", "2022-01-01", "2023-01-01", "2030-01-01"):
        assert year.every("operations", day=day) == [o for o in everything if o["day"] == day]
    expected = [i["id"] for operation in everything for i in operation["instructions"]]
    assert [i["id"] for i in year.every("instructions", limit=333)] == expected


def test_a_preview_writes_nothing_and_is_what_the_day_then_does(ledger):
    ledger.send(TRIANGLE)
    before, preview = ledger.log(), ledger.get("preview")
    assert (preview["day"], preview["pmr_cents"], ledger.log()) == ("2025-01-01", 160, before)
    ledger.run()
    assert ledger.every("operations") == preview["items"]
    history = [(step["kind"], step["residual_cents"]) for step in ledger.invoice("ab")["history"]]
    assert history == [("recorded", 100), ("cycle", 50), ("path", 40)]


def test_a_run_is_a_job_to_poll_and_a_closed_day_is_final(site, ledger):
    answer = ledger.http.post("runs", json={"through": "2025-01-05"})
    assert answer.status_code == 202
    eventually(lambda: ok(site.admin.get(answer.headers["location"]))["status"] == "succeeded")
    assert ok(site.admin.get(answer.headers["location"]))["progress"] == 1
    before = ledger.log()
    assert ledger.http.post("runs", json={"through": "2025-01-03"}, headers=WAIT).status_code == 200
    assert ledger.log() == before


def test_an_invoice_acknowledged_in_the_middle_of_a_run_is_seen_by_the_next_day(site):
    ledger, sent = site.ledger(), []
    ledger.send([invoice("ab", "A", "B", 9, due="2025-12-31")])

    def between_transactions(share):
        if not sent:
            ledger.send([invoice("ba", "B", "A", 9, due="2025-12-31")])
            sent.append(ledger.get("summary")["cleared_through"])

    runs.advance(
        site.service,
        ledger.id,
        runs.Period("2025-01-01", "2025-06-30"),
        between_transactions,
    )
    assert [o["day"] for o in ledger.every("operations")] == [iso(day_of(sent[0]) + 1)]


def test_a_day_past_the_work_limit_writes_nothing_until_the_setting_is_raised(site):
    ledger = site.ledger({"name": "cycle", "work_limit": 100})
    firms = "ABCDEFGH"
    ledger.send([invoice(a + b, a, b, 5, "2025-01-03") for a in firms for b in firms if a != b])
    job = ledger.post("runs", {"through": "2025-01-09"})
    assert job["status"] == "failed"
    assert "2025-01-03" in job["error"] and "work_limit" in job["error"]
    summary = ledger.verified()
    assert (summary["cleared_through"], summary["operations"]) == ("2025-01-02", 0)
    assert "work_limit" in refused(ledger.http.get("preview"), 409)
    assert ledger.configure(policy={"work_limit": 10**6})["policy"]["name"] == "cycle"
    assert ledger.run()["pmr_cents"] == 280


def test_a_new_policy_holds_from_the_next_open_day(site):
    ledger = site.ledger({"name": "deadline", "max_legs": 4})
    ledger.send(CHAIN)
    assert ledger.run()["operations"] == 0
    ledger.configure(policy={"name": "path"})
    ledger.run()
    assert [(o["day"], o["kind"]) for o in ledger.every("operations")] == [("2025-01-02", "path")]
    ledger.verified()


def test_the_queue_is_limited_and_analysis_cannot_crowd_out_clearing(site, ledger):
    with pytest.raises(TooManyError, match="100 such jobs"), site.service.work() as work:
        for _ in range(queue.MAX_PENDING):
            queue.verification(work, ledger.id)
        assert queue.run(work, ledger.id, None).status == "queued"
        queue.verification(work, ledger.id)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def test_a_daily_ledger_closes_itself_after_its_local_cutoff_and_catches_up(own_site):
    own_site.now = utc("2025-03-29T15:59")
    ledger = own_site.ledger(clock="daily", timezone="Europe/Bucharest", start_date="2025-03-29")
    manual = own_site.ledger()

    def stays_open(moment, through):
        own_site.now = utc(moment)
        scheduler.tick(own_site.service)
        eventually(lambda: all(job["finished_at"] for job in ledger.get("jobs")["items"]))
        assert ledger.get("summary")["cleared_through"] == through

    def closes(moment, through):
        own_site.now = utc(moment)
        eventually(lambda: ledger.get("summary")["cleared_through"] == through)

    stays_open("2025-03-29T15:59", None)
    assert "future" in refused(ledger.http.post("runs", json={"through": "2025-03-30"}), 409)
    closes("2025-03-29T16:00", "2025-03-29")
    assert "future" in refused(ledger.http.post("runs"), 409)
    stays_open("2025-03-30T14:59", "2025-03-29")
    closes("2025-03-30T15:00", "2025-03-30")  # summer time: an hour earlier in UTC
    closes("2025-05-02T03:00", "2025-05-01")
    assert len(ledger.every("days")) == 34
    assert manual.get("summary")["cleared_through"] is None
    ledger.verified()


def test_metrics_say_how_far_a_daily_ledger_lags(own_site):
    own_site.stop_worker()
    own_site.ledger(id="late", clock="daily", start_date="2026-05-29")
    metrics = own_site.admin.get("/metrics").text
    assert 'commonday_ledger_lag_days{ledger="late"} 3.0' in metrics
    assert 'commonday_http_seconds_count{method="POST",route="/v1/ledgers",status="201"}' in metrics


@pytest.mark.parametrize(
    ("moment", "last"),
    [
        ("2025-03-30T01:29", "2025-03-29"),  # 02:30 is skipped that night
        ("2025-03-30T01:30", "2025-03-30"),
        ("2025-10-26T00:29", "2025-10-25"),  # and comes twice on this one
        ("2025-10-26T00:30", "2025-10-26"),
        ("2025-10-26T01:10", "2025-10-26"),
    ],
)
def test_a_cutoff_that_the_clocks_skip_or_repeat_comes_once(moment, last):
    settings = Settings(Clock.DAILY, "02:30", "Europe/Berlin")
    assert iso(calendar.last_due(settings, utc(moment))) == last
