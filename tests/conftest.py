import gc
import os
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import psycopg
import pytest
from hypothesis import HealthCheck, settings
from psycopg.conninfo import conninfo_to_dict

from commonday.store.postgres import embedded
from tests import conformance, processes, share
from tests.post import with_mail
from tests.site import Site, new_database

# Derandomized, so that a failure comes back the same on every machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(500_000, 10, 10)  # as the command does
processes.ON_ANSWER.append(conformance.check)
# Or each worker, and each process that the service starts, would compile the source anew.
sys.dont_write_bytecode = False
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_addoption(parser):
    parser.addoption(
        "--full",
        action="store_true",
        help="add the browser, fault and packaging tests, and the whole of each fuzz and sweep",
    )


def pytest_configure(config):
    share.FULL = config.getoption("--full")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--full"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("full")])
        items[:] = [item for item in items if not item.get_closest_marker("full")]


def pytest_collection_finish():
    gc.freeze()  # what is imported by now stays for good


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI may skip no test: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def postgres():
    with tempfile.TemporaryDirectory() as folder:
        server = embedded.EmbeddedPostgres(Path(folder))
        # Nothing cuts this server's power, and most of its databases are used for a second.
        with patch.dict(embedded._SETTINGS, fsync="off", full_page_writes="off", autovacuum="off"):
            server.start()
        with psycopg.connect(server.url) as connection:  # spare each connection 4,096 rounds
            password = conninfo_to_dict(server.url)["password"]
            connection.execute(
                f"SET scram_iterations = 1; ALTER USER commonday PASSWORD '{password}'"
            )
        yield server.url
        server.stop()


@pytest.fixture(scope="session")
def template(postgres, tmp_path_factory):
    """The name of a database that is migrated and empty. A copy of it needs no migrations."""
    site = Site(new_database(postgres), tmp_path_factory.mktemp("template"))
    site.migrate()
    site.service.database.close()
    return conninfo_to_dict(site.database_url)["dbname"]


@pytest.fixture(scope="session")
def site(postgres, tmp_path_factory):
    """One installation that most tests share, each with ledgers of its own."""
    # Each tick looks at every ledger, and tests that wait for one have a site of their own.
    with Site(new_database(postgres), tmp_path_factory.mktemp("site"), tick=59) as running:
        yield running


@pytest.fixture
def own_database(postgres, template):
    """Dropped before it reaches the disk, which is quicker than removing them all at the end."""
    yield (url := new_database(postgres, template))
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute(f"DROP DATABASE {conninfo_to_dict(url)['dbname']} WITH (FORCE)")


@pytest.fixture
def own_site(own_database, tmp_path):
    """An installation for a test that moves the clock or changes what all ledgers share."""
    with Site(own_database, tmp_path) as running:
        yield running


@pytest.fixture
def ledger(site):
    return site.ledger()


@pytest.fixture
def mailed(own_database, tmp_path):
    """The same, with a mail server."""
    with Site(own_database, tmp_path) as running, with_mail(running):
        yield running
        running.server.should_exit = True  # meanwhile
        running.stop_worker()  # or it would wait for the mail server that is gone
