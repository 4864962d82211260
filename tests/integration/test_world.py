from functools import partial

import pytest

from tests.world.ports import Http
from tests.world.world import World


@pytest.mark.parametrize(
    "seed", [12, *(pytest.param(n, marks=pytest.mark.full) for n in (7, 10, 17))]
)
def test_books_agree_on_a_real_server(site, seed):
    assert World(seed, partial(Http, site.url)).live()["payment.recorded"]
