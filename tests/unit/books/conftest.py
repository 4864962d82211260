import pytest

from tests.stories import REDIRECT, Ledger
from tests.unit.books.hearing import OWED
from tests.unit.books.trading import ROUTINE, TWO


@pytest.fixture
def ledger():
    """Makes ledgers in memory. Whatever a test does to them must then pass replay."""
    made = []

    def make(*debts, **settings):
        made.append(Ledger(*debts, **settings))
        return made[-1]

    yield make
    assert [each.replay() for each in made] == [{}] * len(made)


@pytest.fixture
def books():
    made = Ledger(*OWED)
    yield made
    assert not made.replay()


@pytest.fixture
def filed():
    made = Ledger(*REDIRECT, ("ad", 30))
    made.filed(include_invoices=True)
    yield made
    assert not made.replay()


@pytest.fixture
def routine(ledger):
    return lambda *debts, **settings: ledger(*debts or TWO, **ROUTINE | settings)
