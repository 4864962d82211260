"""`max-set-off` cancels the largest circulation, and always in the same operations."""

from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from commonday.analysis.measured import Run, measure
from commonday.kernel.clearing import circulation
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice, day_of
from commonday.kernel.money import MAX_CENTS

POLICY, DAY = Policy("max-set-off"), day_of("2025-01-01")


def snapshot(seed, firms=30, count=120, most=1000):
    rng = Random(seed)
    return [
        Invoice(f"i{n}", f"F{a}", f"F{b}", rng.randint(1, most), DAY, DAY + rng.randint(0, 3))
        for n in range(count)
        for a, b in [rng.sample(range(firms), 2)]
    ]


def made(invoices, mandates=None):
    return [(o.route, o.cents) for o in simulate(invoices, POLICY, mandates)]


def optimum(invoices):
    """As a plain LP, with a variable for each invoice. Its matrix makes the optimum whole."""
    firms = sorted({firm for i in invoices for firm in (i.debtor, i.creditor)})
    balance = [[(i.debtor == firm) - (i.creditor == firm) for i in invoices] for firm in firms]
    bounds = [(0, invoice.cents) for invoice in invoices]
    return round(
        -linprog([-1] * len(invoices), A_eq=balance, b_eq=[0] * len(firms), bounds=bounds).fun
    )


@pytest.mark.parametrize("most", [1, 3, 1000])
@pytest.mark.parametrize("seed", range(6))
def test_it_reaches_the_optimum_in_circuits_that_replay_with_the_short_ones_first(seed, most):
    invoices, operations = snapshot(seed, most=most), []
    found = measure(invoices, Run(POLICY), operations.append).totals
    assert (found.pmr_cents, found.instruction_cents) == (optimum(invoices), 0)
    lengths = [len(operation.legs) for operation in operations]
    assert lengths == sorted(lengths)
    longer = nx.DiGraph(
        [leg for o in operations if len(o.legs) > 4 for leg in nx.utils.pairwise(o.route)]
    )
    assert list(nx.simple_cycles(longer, length_bound=4)) == []


def test_it_passes_over_a_reciprocal_that_would_break_a_larger_circle():
    invoices = [Invoice(a + b, a, b, 5, DAY, DAY) for a, b in ("AB", "BA", "BC", "CD", "DA")]
    assert made(invoices) == [(tuple("ABCDA"), 5)]


def shuffled(seed):
    """The same solver on a network in another order, which makes it break ties in another way."""

    def solve(network, costs, surplus):
        order = np.random.default_rng(seed).permutation(len(costs))
        flows = np.empty_like(network.capacities)
        flows[order] = solver(network.among(order), costs[order], surplus)
        answers.append(flows.tolist())
        return flows

    solver, answers = (
        circulation.by_network_simplex if seed % 2 else circulation.by_cost_scaling,
        [],
    )
    return solve, answers


@pytest.mark.parametrize("spread_bits", [14, 1])
@pytest.mark.parametrize("most", [1, 1000])
def test_solvers_that_break_ties_differently_end_with_the_same_operations(
    monkeypatch, most, spread_bits
):
    monkeypatch.setattr(circulation, "_SPREAD_BITS", spread_bits)  # with one, ties outlast a turn
    invoices, firsts = snapshot(7, 60, 300, most), set()
    expected = made(invoices)
    for seed in range(4):
        solve, answers = shuffled(seed)
        with monkeypatch.context() as patch:
            patch.setattr(circulation, "by_cost_scaling", solve)
            assert made(Random(seed).sample(invoices, len(invoices))) == expected
        firsts.add(tuple(answers[0]))
    assert len(firsts) > 1


@pytest.mark.parametrize(
    ("wrong", "fault"), [(np.zeros_like, "not the cheapest"), (lambda most: most, "doesn't fit")]
)
def test_a_solvers_wrong_answer_clears_nothing(monkeypatch, wrong, fault):
    monkeypatch.setattr(circulation, "by_cost_scaling", lambda net, *_: wrong(net.capacities))
    with pytest.raises(ArithmeticError, match=fault):
        made(snapshot(1))


def test_of_two_equal_circles_it_takes_the_one_that_falls_due_sooner():
    for soon, late in ("CD", "DC"):
        legs = [
            ("A", "B", 9),
            *((a, b, d) for x, d in ((soon, 0), (late, 9)) for a, b in (("B", x), (x, "A"))),
        ]
        invoices = [Invoice(a + b, a, b, 5, DAY, DAY + days) for a, b, days in legs]
        assert made(invoices) == [(("A", "B", soon, "A"), 5)]


def test_amounts_past_64_bits_are_exact():
    legs = [("A", "B", 10_000), ("B", "C", 9_999), ("C", "A", 10_001), ("B", "A", 2)]
    invoices = [
        Invoice(f"{a}{b}{n}", a, b, MAX_CENTS - 1, DAY, DAY)
        for a, b, count in legs
        for n in range(count)
    ]
    assert made(invoices) == [
        (tuple("ABA"), MAX_CENTS - 1),
        (tuple("ABCA"), 9_999 * (MAX_CENTS - 1)),
    ]


def test_a_firm_that_takes_no_part_is_in_no_circuit():
    invoices = snapshot(3)
    operations = made(invoices, Mandates(by_firm={"F1": Mandate(takes_part=False)}))
    others = [i for i in invoices if "F1" not in (i.debtor, i.creditor)]
    assert sum((len(route) - 1) * cents for route, cents in operations) == optimum(others)
    assert optimum(others) < optimum(invoices)
