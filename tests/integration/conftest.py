import pytest

from commonday.service.audit import recovery


@pytest.fixture
def replayed(site, ledger):
    """Whatever a test does to the ledger must replay, and rebuild to the same."""
    yield
    before = ledger.verified(), ledger.every("invoices"), ledger.every("breaks")
    list(recovery.rebuild(site.service, ledger.id))
    assert (ledger.verified(), ledger.every("invoices"), ledger.every("breaks")) == before
