from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from commonday.analysis.generated import generate
from tests.books import as_csv, baseline_lines, line
from tests.processes import Process, Server, eventually
from tests.site import TRIANGLE, Ledger, create_ledger, new_database, refused
from tests.storm.faults import OneMachine, Replicated
from tests.storm.storm import Storm

pytestmark = pytest.mark.full


@pytest.mark.parametrize("installation", [OneMachine, Replicated])
def test_nothing_is_lost_or_doubled_when_things_break(installation, tmp_path):
    storm = Storm(installation, tmp_path, seed=0).run(faults=9)
    assert len(storm.done) == 9
    for seen in ("years", "worlds", "payment.recorded", "break.stated", "payment_file.issued"):
        assert storm.counts[seen], storm.counts


def test_without_postgres_the_api_answers_503_and_then_recovers(postgres, tmp_path):
    url = new_database(postgres)
    name = psycopg.conninfo.conninfo_to_dict(url)["dbname"]
    with (
        Server(tmp_path, DATABASE_URL=url) as server,
        psycopg.connect(postgres, autocommit=True) as db,
    ):
        ledger = create_ledger(server.url)
        db.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        db.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s",
            [name],
        )
        assert server.api.get("/health").status_code == 503
        assert "again" in refused(ledger.http.post("invoices", json={"invoices": TRIANGLE}), 503)
        db.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        ledger.send(TRIANGLE)
        assert ledger.run()["pmr_cents"] == 160


def test_two_apis_and_two_workers_share_one_postgres(postgres, tmp_path):
    url, invoices = new_database(postgres), generate("small", seed=9)
    with ExitStack() as stack, ThreadPoolExecutor(8) as pool:
        servers = [Server(tmp_path, "--no-worker", name=name, DATABASE_URL=url) for name in "ab"]
        list(pool.map(stack.enter_context, servers))  # they race to migrate, too
        for name in "cd":
            worker = Process(tmp_path / name, "worker", "--data", servers[0].data, DATABASE_URL=url)
            stack.enter_context(worker)
        start = datetime.now(UTC).date() - timedelta(days=40)
        daily = create_ledger(servers[0].url, clock="daily", start_date=str(start), cutoff="23:59")
        names = [create_ledger(servers[0].url, start_date="2022-01-01").id for _ in "12"]
        sides = [Ledger(server.url, name) for name in names for server in servers]

        sends = [pool.submit(side.send, as_csv(invoices[n::3])) for n in range(3) for side in sides]
        assert sum(send.result()["accepted"] for send in sends) == 2 * len(invoices)
        # While one ledger's writer is held up, the other clears.
        with psycopg.connect(url) as holder:
            holder.execute(
                "SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [f"ledger {names[0]}"]
            )
            held = pool.submit(sides[0].run, "2022-01-31")
            assert sides[2].run("2022-01-31")["cleared_through"] == "2022-01-31"
            assert not held.done()
        runs = [pool.submit(s.run, day) for day in ("2022-12-31", "2022-06-30") for s in sides]
        assert all(run.result() for run in runs)
        for side in sides[1:3]:
            assert list(map(line, side.every("operations"))) == baseline_lines(
                invoices, "cycle-then-path"
            )
            side.verified()

        eventually(lambda: len(daily.every("days")) >= 40)
        days = [day["day"] for day in daily.every("days")]
        assert days == [str(start + timedelta(n)) for n in range(len(days))]
        daily.verified()
