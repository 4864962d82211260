from fractions import Fraction
from random import Random

import networkx as nx
import pytest

from commonday.analysis import STUDY_PARTS, scope
from commonday.analysis.cohorts import Attribution
from commonday.analysis.generated import generate
from commonday.analysis.measured import Run, measure
from commonday.analysis.questions import Design
from commonday.analysis.replayed import ReplayError
from commonday.analysis.study import PARTS, cores, policies, study
from commonday.analysis.study.plan import Material
from commonday.kernel.clearing.obligation_graph import ObligationGraph
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice, day_of

SMALL = generate("small")


def owes(debtor, creditor, cents, issued, due):
    return Invoice(debtor + creditor, debtor, creditor, cents, day_of(issued), day_of(due))


def tables(invoices, *parts, **design):
    def do_all(tasks):
        return [task.do(invoices) for task in tasks]

    found = study(Material(invoices, "EUR", 2), Design(parts, **design), do_all)
    return {table.name: table.rows for part in found.values() for table in part}


def test_a_path_across_a_years_end_credits_half_to_each_and_half_cents_stay_exact():
    book = [
        owes("A", "B", 1001, "2025-12-20", "2026-01-31"),
        owes("B", "C", 1500, "2026-01-05", "2026-01-31"),
    ]
    found = measure(book, Run(Policy("path"), rolling=True))
    assert found.credit[2025, "year_end"] == (0, 0, 0)
    assert (
        found.credit[2025, "bridge_end"]
        == found.credit[2026, "end"]
        == (Fraction(1001, 2), 0, 1001)
    )
    assert found.bridges[0] == (2025, 1500, 1001, 499)


def test_a_chains_pmr_is_shared_equally_among_its_legs():
    book = [owes(a, b, 100, "2026-01-01", "2026-01-03") for a, b in ("BC", "CD")]
    found = measure(
        [owes("A", "B", 100, "2025-12-20", "2026-01-31"), *book],
        Run(Policy("deadline", max_legs=3)),
    )
    assert [found.credit[year, "end"].symmetric for year in (2025, 2026)] == [
        Fraction(200, 3),
        Fraction(400, 3),
    ]


@pytest.mark.parametrize(
    ("rolling", "months", "pmr"), [(True, 2, 0), (True, 3, 18), (False, 2, 18)]
)
def test_a_rolling_cohort_is_closed_after_its_bridge_whatever_its_due_dates(rolling, months, pmr):
    book = [
        owes("A", "B", 9, "2025-12-20", "2026-06-30"),
        owes("B", "A", 9, "2026-03-01", "2026-06-30"),
    ]
    assert measure(book, Run(Policy(), rolling, months)).totals.pmr_cents == pmr


def test_no_figure_comes_from_a_run_that_fails_replay(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ReplayError, match="runs from"):
        patch.setattr(ObligationGraph, "_lapse", lambda *_: None)
        measure(SMALL, Run(Policy("path")))
    monkeypatch.setattr(Attribution, "add", lambda *_: None)
    with pytest.raises(ReplayError, match="PMR by year"):
        measure(SMALL, Run(Policy("path")))


def test_ten_wins_of_twelve():
    assert round(cores.sign_test(10, 2), 4) == 0.0193


def test_acceleration_is_weighted_by_amount_and_striking_out_drops_whole_operations():
    book = [
        owes("A", "B", 100, "2025-01-01", "2025-01-21"),
        owes("B", "C", 100, "2025-01-01", "2025-01-11"),
    ]
    book += [
        owes("D", "E", 300, "2025-01-01", "2025-01-11"),
        owes("E", "F", 300, "2025-01-01", "2025-01-31"),
    ]
    found = measure(book, Run(Policy("path")))
    assert list(policies.timing(found).values()) == [2.5, 10, 1, 10]
    assert found.struck_out == {0: 100, 5: 100}


@pytest.mark.full
def test_choosing_within_a_cap_keeps_more_than_striking_out():
    kept = {
        (r["method"], r["cap_days"]): r["pmr_cents"]
        for r in tables(SMALL, "acceleration")["acceleration_caps"]
    }
    for cap in (0, 5, 10, 30):
        assert kept["path, chosen within the cap", cap] > kept["path, struck out afterwards", cap]


def test_near_greedy_runs_differ_by_seed_only_among_the_nearly_best():
    book = [owes("A", "B", 100, "2025-01-01", "2025-01-01")]
    book += [
        owes("B", c, cents, "2025-01-01", "2025-01-01")
        for c, cents in (("C", 100), ("D", 95), ("E", 94))
    ]
    firsts = set()
    for seed in range(20):
        measure(book, Run(Policy("path"), near_greedy_seed=seed), (made := []).append)
        firsts.add(made[0].route[-1])
    assert firsts == {"C", "D"}


def test_samples_are_strongly_connected_and_follow_the_seed():
    assert all(
        nx.is_strongly_connected(scope.graph(cores.sample(SMALL, Random(n)))) for n in range(9)
    )
    first, again, other = (tables(SMALL, "samples", samples=3, seeds=2, seed=n) for n in (1, 1, 2))
    assert first == again != other
    assert all(
        row["optimal"] and row["policy_cents"] <= row["lp_cents"] for row in first["lp_gaps"]
    )


def test_every_part_is_named_and_copes_with_one_invoice():
    assert tuple(PARTS) == STUDY_PARTS
    found = tables([owes("A", "B", 1, "2025-01-01", "2025-01-01")], samples=1, seeds=1)
    assert {row["pmr_cents"] for row in found["policies"]} == {0}
    assert found["regression"] == found["regression_fit"] == found["liability_lengths"] == []
    assert {row["foresight_share"] for row in found["losses"]} == {None}
