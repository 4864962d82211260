from datetime import UTC, datetime
from functools import partial

import pytest

from tests.world.month import Month
from tests.world.network import results
from tests.world.ports import Http, Pure
from tests.world.world import World


@pytest.mark.parametrize("seed", [pytest.param(n, marks=pytest.mark.full) for n in (3, 7, 10, 12)])
def test_books_agree_on_a_real_server(site, seed):
    assert World(seed, partial(Http, site.url)).live()["payment.recorded"]


@pytest.mark.full
def test_a_month_runs_from_invoices_to_paid_through_files_and_statements(own_site):
    own_site.now = datetime(2025, 1, 1, tzinfo=UTC)
    assert Month(1, partial(Http, own_site.url)).live()["statements"]


@pytest.mark.full
def test_every_page_and_tool_has_one_answer_after_every_step(own_site):
    own_site.now = datetime(2025, 1, 1, tzinfo=UTC)
    connect = partial(Http, own_site.url, site=own_site)
    assert World(13, connect, watched=True).live()["undone"]


@pytest.mark.full
def test_a_network_of_late_payers_holds_on_a_real_server_and_saves_as_much(site):
    """The store compares a list with fewer closed invoices, so a doubt may be held otherwise."""
    run = partial(results.run, "network", 0, size=30, days=40)
    served = run(partial(Http, site.url), {"account_codes": "shared"})
    pure = run(partial(Pure, remembers=True))
    assert served["expired though paid"] and served["objections"] and served["compensation"]
    assert abs(served["saved"] - pure["saved"]) < pure["face"] / 100
    same = "invoices paid twice", "unpaid past expiry", "firms that the ledger has otherwise"
    assert [served[name] for name in same] == [pure[name] for name in same]
