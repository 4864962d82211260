import pytest

from tests.stories import Ledger


@pytest.fixture
def ledger():
    """Makes ledgers in memory. Whatever a test does to them must then pass replay."""
    made = []

    def make(*debts, **settings):
        made.append(Ledger(*debts, **settings))
        return made[-1]

    yield make
    assert [each.replay() for each in made] == [{}] * len(made)
