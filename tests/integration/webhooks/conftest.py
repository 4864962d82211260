from contextlib import ExitStack
from datetime import UTC, datetime

import pytest

from tests.receivers import Receiver
from tests.site import Site, new_database


@pytest.fixture(scope="module")
def shared(postgres, tmp_path_factory):
    with Site(new_database(postgres), tmp_path_factory.mktemp("hooks"), tick=59) as running:
        yield running


@pytest.fixture
def site(shared, monkeypatch):
    monkeypatch.setattr("commonday.service.notices.sender._POLL", 0.08)
    shared.now, shared.service.private_addresses = datetime.now(UTC), False
    yield shared
    shared.sql("DELETE FROM webhooks")
    shared.hosts.clear()


@pytest.fixture
def listen(site):
    with ExitStack() as stack:
        yield lambda *answer: stack.enter_context(Receiver(*answer)).known_to(site)
