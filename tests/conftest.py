import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from commonday.store.embedded import EmbeddedPostgres
from tests import conformance, processes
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
processes.ON_ANSWER.append(conformance.check)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI may skip no test: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def postgres():
    with tempfile.TemporaryDirectory() as folder:
        server = EmbeddedPostgres(Path(folder))
        server.start()
        yield server.url
        server.stop()


@pytest.fixture(scope="session")
def site(postgres, tmp_path_factory):
    """One installation that most tests share, each with ledgers of its own."""
    with Site(new_database(postgres), tmp_path_factory.mktemp("site")) as running:
        yield running


@pytest.fixture
def own_site(postgres, tmp_path):
    """An installation for a test that moves the clock or changes what all ledgers share."""
    with Site(new_database(postgres), tmp_path) as running:
        yield running


@pytest.fixture
def ledger(site):
    return site.ledger()
