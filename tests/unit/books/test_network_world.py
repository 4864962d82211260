"""A small network of firms that pay late, and proof that it notices faults."""

from functools import partial

import pytest

from commonday.kernel.gain import month_end
from commonday.kernel.network import late_money
from tests.world.network import results
from tests.world.ports import Pure

run = partial(results.run, seed=0, connect=partial(Pure, remembers=True), size=50, days=40)


def test_the_network_rules_leave_nothing_standing_and_repay_every_cash_day():
    live, network = run("live"), run("network")
    assert network["objections"] and network["expired though paid"] and network["compensation"]
    assert live["unpaid past expiry"] > network["unpaid past expiry, and not claimed or held"] == 0
    assert network["of those, with nothing to check"] == 0


@pytest.mark.full
def test_firms_that_sync_daily_have_no_break_and_nothing_paid_twice():
    daily = run("network, daily")
    assert daily["expired"] and daily["saved"] > run("live")["saved"]
    assert not (daily["firms with a break at the end"] or daily["invoices paid twice"])
    assert not daily["firms that the ledger has otherwise"]


@pytest.mark.full
def test_without_the_wait_after_an_expiry_invoices_are_paid_twice(monkeypatch):
    twice = run("network")["invoices paid twice"]
    monkeypatch.setattr(late_money, "_may_have_been_paid", lambda *_: False)
    assert run("network")["invoices paid twice"] > twice


@pytest.mark.full
def test_the_worlds_own_arithmetic_notices_compensation_that_is_a_cent_short(monkeypatch):
    exact = month_end.compensation
    short = lambda month: {firm: c - (c > 0) + (c < 0) for firm, c in exact(month).items()}  # noqa: E731
    monkeypatch.setattr(month_end, "compensation", short)
    monkeypatch.setattr("tests.memory.MemoryLedger.replay", lambda _: {})
    with pytest.raises(AssertionError, match=r"not repaid|doesn't cancel"):
        run("network")
