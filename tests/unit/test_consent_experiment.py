from random import Random

import pytest

from commonday.analysis.exposure import Exposure
from commonday.analysis.generated import generate
from commonday.analysis.market import Market
from commonday.analysis.market.conditions import DAY, HOUR, Conditions
from commonday.analysis.market.frictions import UPTIME_DAYS, Outages
from commonday.analysis.measured import Run, measure
from commonday.analysis.replayed import ReplayError
from commonday.analysis.study import losses, treatments, trials
from commonday.analysis.study.outcomes import AGENTS, Outcomes, varied
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.consent.bargaining import Limits
from commonday.kernel.invoice import LAST_DAY, Invoice, day_of

START = day_of("2025-01-01")
FEW = generate("small")[:200]


def owes(pair, cents, issued=0, due=30):
    return Invoice(f"{pair}{issued}", *pair, cents, START + issued, START + due)


def market(book, kinds="path", **conditions):
    limits = {firm: Limits() for i in book for firm in (i.debtor, i.creditor)}
    return Market(book, limits, kinds, Conditions(**{"refusal": 0} | conditions), Random(1)).run()


def dated(made):
    return [(operation.day - START, operation.cents) for operation in made]


@pytest.mark.parametrize(("kinds", "pmr"), [("path", 100), ("cycle", 300), ("either", 300)])
def test_agents_in_virtual_time_agree_on_a_triangle(kinds, pmr):
    book = [owes(pair, 100) for pair in ("AB", "BC", "CA")]
    calm = market(book, kinds)
    assert [operation.pmr for operation in calm.made] == [pmr]
    assert not +calm.holdings.held
    for hostile in ({"refusal": 1}, {"lifetime_hours": 0.001}):
        assert market(book, kinds, **hostile).made == []


def test_the_experiment_is_repeatable_and_fewer_firms_clear_less():
    half = varied("participation", 0.5)
    for kinds in trials.MOVES:
        found, again = (trials.trials(FEW, "1", kinds, (trials.USUAL, half)) for _ in range(2))
        assert found == again
        for ran in (found.agents, found.central):
            assert ran[half].pmr < ran[trials.USUAL].pmr <= found.bound.cents <= ran[half].ceiling
    assert (trials.gini([5, 5]), trials.gini([0, 0, 0, 8])) == (0, 0.75)


def test_a_limit_on_exposure_gives_room_again_once_an_instruction_is_paid():
    book = [owes("AB", 200), owes("BC", 50, due=5), owes("BC", 50, issued=1)]
    assert dated(market(book, exposure_percent=30).made) == [(0, 30), (6, 30)]
    measure(book, Run(Policy("path"), max_exposure_cents=30), (made := []).append)
    assert dated(made) == [(0, 30), (6, 30)]


def test_no_figure_comes_from_a_run_that_passes_a_limit_on_exposure():
    exposure = Exposure(Mandates(Mandate(max_exposure_cents=30)))
    exposure.add("A", "C", 30, START)
    with pytest.raises(ReplayError, match="limit on exposure"):
        exposure.add("A", "C", 1, START)


def test_a_firm_that_withholds_discloses_what_it_owes_on_the_due_day_or_after_a_year():
    cast = trials.Cast([owes("AB", 9), owes("BC", 9, due=LAST_DAY - START)], "1")
    everyone = varied("withholding", 1)
    assert [invoice.issued - START for invoice in cast.book(everyone)] == [30, 365]
    assert (cast.central("path", trials.USUAL).pmr, cast.central("path", everyone).pmr) == (9, 0)


def test_strangers_check_each_other_once_and_the_path_waits_for_it():
    book = [owes(pair, 100, issued) for pair in ("AB", "BC") for issued in (0, 10)]
    found = market(book, check_hours=6, delay_hours=0)
    assert set(found.identities.checks) == {("A", "C"), ("C", "A")}
    assert (len(found.made), found.seconds_to_finality) == (2, 6 * HOUR)


def test_a_check_that_outlasts_its_proposal_serves_the_next_one():
    book = [owes("AB", 100), owes("BC", 50), owes("BC", 50, issued=10)]
    assert dated(market(book, check_hours=24).made) == [(10, 100)]


def test_firms_that_have_traded_or_only_set_off_check_nobody():
    known = [owes("CA", 1, due=0), owes("AB", 100, issued=2), owes("BC", 100, issued=2)]
    circuit = [owes(pair, 100) for pair in ("AB", "BC", "CD", "DA")]
    for found in (market(known, check_hours=24), market(circuit, "cycle", check_hours=24)):
        assert found.made and not found.identities.checks


def test_a_path_too_small_to_be_worth_a_check_is_not_made():
    book = [owes(pair, 1000) for pair in ("AB", "BC")] + [owes(p, 19_000) for p in ("DE", "EF")]
    found = market(book, check_cost_bp=100)
    assert [operation.route for operation in found.made] == [("D", "E", "F")]
    assert (len(found.identities.checks), found.identities.cents) == (2, 100)


@pytest.mark.parametrize(
    ("firm", "hours", "made"), [("C", 5, [(0, 100)]), ("C", 30, []), ("B", 30, [(1, 100)])]
)
def test_an_agent_that_recovers_does_what_is_still_open(monkeypatch, firm, hours, made):
    back = START * DAY + hours * HOUR
    monkeypatch.setattr(Outages, "up_from", lambda _, who, now: max(now, back * (who == firm)))
    found = market([owes("AB", 100), owes("BC", 100)])
    assert (dated(found.made), found.stale) == (made, not made)
    assert not +found.holdings.held


def test_an_agent_is_down_for_its_share_of_the_time_whenever_it_is_asked():
    often, seldom = Outages(48, "1", 0), Outages(48, "1", 0)
    ups = {now: often.up_from("A", now) for now in range(0, 20_000 * DAY, DAY)}
    down = sum(up > now for now, up in ups.items()) / len(ups)
    assert down == pytest.approx(2 / (UPTIME_DAYS + 2), rel=0.1)
    assert all(seldom.up_from("A", now) == ups[now] for now in list(ups)[::50])


def test_the_loss_is_foresight_where_greed_spends_an_invoice_and_coordination_where_firms_refuse():
    # With hindsight, A's debt is kept for the reciprocal, which is worth twice the path.
    book = [owes("AB", 100), owes("BC", 100, due=2), owes("BA", 100, issued=5)]
    refusing, absent = varied("refusal", 1), varied("participation", 0)
    stream = trials.trials(book, "1", "path", (trials.USUAL, refusing, absent))
    assert list(losses.split([stream], trials.USUAL).values()) == [200, 100, 100, 0.5, 0, 0]
    assert list(losses.split([stream], refusing).values()) == [200, 100, 0, 0.5, 0.5, 0]
    assert list(losses.split([stream], absent).values()) == [200, 100, 0, 0.5, 0.5, 0.5]


def test_withholders_never_pay_early_and_every_mechanism_loses():
    levels, under = {"withholding": (0.5,)}, (trials.USUAL, varied("withholding", 0.5))
    found = Outcomes({name: [trials.trials(FEW, "1", k, under)] for name, k in AGENTS.items()})
    effects, _, groups = treatments.tables(found, levels, 2)
    assert all(row["pmr_lost_share"] > 0 for row in effects.rows)
    early = {r["firms"]: r["paid_early_share"] for r in groups.rows if "path" in r["mechanism"]}
    assert early["that withhold"] == 0 < early["the others"]
