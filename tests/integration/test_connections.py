"""Postgres as operators really run it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from commonday.store.postgres.db import Database, UnavailableError
from tests.clusters import Wire, administer, nodes, pgbouncer, url_of
from tests.processes import command, eventually
from tests.site import TRIANGLE, Site, invoice, new_database, ok, refused
from tests.storm.faults import ODD_DEFAULTS

pytestmark = pytest.mark.full

HASTY = {"keepalives_idle": 1, "keepalives_interval": 1, "tcp_user_timeout": 1500}


def works_under_load(site):
    ledger = site.ledger()
    rows = [[invoice(f'a\\"{n}', "A", "B", 1)] for n in range(40)]
    with ThreadPoolExecutor(8) as pool:
        runs = [pool.submit(ledger.run) for _ in range(4)]  # the worker writes beside them
        assert sum(report["accepted"] for report in pool.map(ledger.send, rows)) == 40
    ledger.send(TRIANGLE)
    assert all(run.result() for run in runs) and ledger.run()["pmr_cents"] == 160
    assert ledger.verified()["invoices"] == 43 and ledger.get("operations/1/receipt")
    assert ledger.invoice('a\\"7')["due_date"] == "2025-01-31"


@pytest.mark.parametrize("isolation", ["serializable", "repeatable read"])
def test_the_servers_own_defaults_change_nothing(postgres, tmp_path, isolation):
    url = new_database(postgres)
    odd = ODD_DEFAULTS | {"default_transaction_isolation": isolation, "transaction_timeout": "2s"}
    odd |= {"statement_timeout": "1s", "idle_in_transaction_session_timeout": "1s"}
    name = conninfo_to_dict(url)["dbname"]
    administer(url, *(f"ALTER DATABASE {name} SET {n} = '{v}'" for n, v in odd.items()))
    with Site(url, tmp_path) as site:
        works_under_load(site)
        with site.service.work() as work:
            limits = ("statement", "lock", "transaction", "idle_in_transaction_session")
            assert {work.db.value(str, f"SHOW {limit}_timeout") for limit in limits} == {"0"}
            assert work.db.value(str, "SHOW synchronous_commit") == "on"


def test_it_works_through_pgbouncer_in_transaction_mode(tmp_path):
    with nodes(1) as [node], pgbouncer(node) as port:
        node.configure(default_transaction_isolation="serializable", datestyle="German")
        with Site(url_of(port), tmp_path) as site:
            works_under_load(site)
        left = "SELECT name FROM pg_settings WHERE setting <> reset_val AND source = 'session'"
        left += " AND name NOT IN ('application_name', 'transaction_isolation')"
        with psycopg.connect(url_of(port), autocommit=True, prepare_threshold=None) as neighbour:
            for _ in range(12):  # whichever of the pooler's connections it gets
                assert not neighbour.execute(left).fetchall()
                assert not neighbour.execute("SELECT pg_listening_channels()").fetchall()


def test_it_follows_a_promoted_standby_while_the_old_primary_still_answers(tmp_path):
    with nodes(2) as (old, new), Site(url_of(old.port, new.port), tmp_path) as site:
        ledger = site.ledger()
        ledger.send(TRIANGLE[:2])
        old.configure(default_transaction_read_only="on")
        eventually(lambda: site.admin.get("/health").status_code == 503)
        refused(ledger.http.post("invoices", json={"invoices": TRIANGLE}), 503)
        new.promote()
        assert ledger.send(TRIANGLE)["accepted"] == 1
        assert ledger.run()["pmr_cents"] == 160 and ledger.verified()
        assert administer(old.url, "SELECT count(*) FROM invoices") == [(2,)]
        old.follow(new)  # now the first address is a standby, and is passed over
        administer(
            new.url,
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE application_name = 'commonday'",
        )
        assert ledger.run()["cleared_through"] == "2025-01-02"


def test_both_ends_give_up_a_connection_that_goes_silent():
    with nodes(1) as [node], closing(Wire(node.port)) as wire:
        with closing(Database(url_of(wire.port))) as usual, usual.transaction() as db:
            assert db.connection.info.get_parameters()["tcp_user_timeout"] == "15000"
            assert db.value(str, "SHOW tcp_keepalives_idle") == "5"
        with closing(Database(url_of(wire.port, **HASTY))) as database:
            with pytest.raises(UnavailableError), database.transaction() as db:
                db.lock("a ledger")
                wire.silence()
                db.run("SELECT 1")
            with database.transaction(patience=60) as db:
                db.lock("a ledger")


def test_a_session_that_postgres_ends_is_an_outage_whatever_its_reason(site):
    with pytest.raises(UnavailableError), site.service.work() as work:
        work.db.run("SET LOCAL idle_in_transaction_session_timeout = 1")
        eventually(lambda: not work.db.run("SELECT 1"))


def test_a_query_past_a_limit_of_postgres_is_a_fault_and_no_outage(site):
    with pytest.raises(psycopg.errors.ProgramLimitExceeded), site.service.work() as work:
        work.db.run("SELECT repeat('x', 2000000000)")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://u:sec%ret@/db?host={}",
        "postgresql://u:%zzsecret@/db?host={}",
        "postgresql://u:%ffsecret@/db?host={}",
        "postgresql+psycopg://u:se%00cret@/db?host={}",
        "postgresql://u:x@%2Fsecret@/db?port=1",
        "postgresql://:secret/x@/db?host={}",
        "postgres:/u:secret@/db?host={}",
        "host={} password=my secret",
    ],
)
def test_no_part_of_a_password_is_printed(tmp_path, url):
    done = command("public-key", "--data", tmp_path, DATABASE_URL=url.format(tmp_path))
    assert done.returncode == 1 and "%25" in done.stderr and done.stderr.count("\n") == 1
    assert not any(part in done.stderr for part in ("sec", "cret"))


def test_a_job_that_is_queued_is_never_denied_by_an_outage_while_it_is_awaited(
    own_site, monkeypatch
):
    from commonday.service.jobs import queue

    get, looks = queue.get, []

    def flaky(*given):
        looks.append(given)
        if len(looks) == 2:
            raise UnavailableError("gone")
        return get(*given)

    ledger = own_site.ledger()
    monkeypatch.setattr(queue, "get", flaky)
    headers = [("Prefer", "respond-async"), ("Prefer", "wait=300")]
    assert ok(ledger.http.post("runs", headers=headers))["status"] == "succeeded" and looks[2]
