"""A few seeds of the quarter of clerks' reports, and proof that it notices faults."""

from collections import Counter

import pytest

from commonday.kernel.accounts import balances
from commonday.kernel.accounts.balances import Paid, paid
from commonday.kernel.cash import statement_entries
from tests.share import share
from tests.world.quarter import Quarter


def test_the_truth_lies_between_the_two_figures_after_every_step():
    counts = sum((Quarter(seed).live() for seed in range(share(8, 60))), Counter())
    assert all(counts[kind] for kind in ("transfer", "set-off", "redirect", "credit note"))
    assert counts["outside"] * 100 < counts["steps"]


def doubt_is_taken_as_paid(patch):
    patch(balances, "paid", lambda *a: Paid(most := paid(*a).perhaps, most))


def doubt_is_taken_as_unpaid(patch):
    patch(balances, "paid", lambda *a: Paid(least := paid(*a).surely, least))


def two_banks_are_two_transfers(patch):
    patch(statement_entries.Candidates, "known_as", lambda *_: (None, 0))


@pytest.mark.parametrize(
    "fault", [doubt_is_taken_as_paid, doubt_is_taken_as_unpaid, two_banks_are_two_transfers]
)
def test_it_catches_a_fault_that_is_put_in(fault, monkeypatch):
    fault(monkeypatch.setattr)
    with pytest.raises(AssertionError, match="on day"):
        for seed in range(60):
            Quarter(seed).live()
