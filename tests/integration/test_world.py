from datetime import UTC, datetime
from functools import partial

import pytest

from tests.world.month import Month
from tests.world.ports import Http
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
