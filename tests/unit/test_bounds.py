import math
from itertools import chain, repeat

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import asdict

from commonday.analysis import ceiling, lp, scope, topology
from commonday.analysis.generated import generate
from commonday.analysis.lp.model import Model
from commonday.analysis.lp.stations import ONE
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice
from tests.books import FIRMS, START, books, for_baseline
from tests.oracle import baseline, textbook
from tests.share import share

MOVES = list(lp.POLICY_OF)


def unhurried():
    return 600


def pmr(book, moves, longest):
    return sum(o.pmr for o in simulate(book, Policy(lp.POLICY_OF[moves], longest)))


@given(books(most=30))
def test_the_ceiling_equals_the_baselines_and_bounds_each_firm(book):
    most = ceiling.by_firm(book)
    assert sum(most.values()) == baseline.ceiling(for_baseline(book))
    made = list(simulate(book, Policy("deadline", max_legs=4)))
    passed = ceiling.passed_on(made)
    assert passed.total() == sum(operation.pmr for operation in made)
    assert all(cents <= most[firm] for firm, cents in passed.items())


@pytest.mark.parametrize("moves", MOVES)
@settings(max_examples=share(20, 60))
@given(books(most=22, days=5, firms=FIRMS[:5], cents=st.integers(1, 99)), st.integers(2, 5))
def test_the_compact_lp_equals_the_textbook_and_lies_between_policy_and_ceiling(
    moves, book, longest
):
    found = lp.bound(book, moves, longest, unhurried)
    assert found == (math.floor(textbook.value(book, moves, longest) + 1e-6), True)
    assert pmr(book, moves, longest) <= found.cents <= ceiling.ceiling(book)


@pytest.mark.parametrize("moves", MOVES)
@settings(max_examples=share(15, 40))
@given(
    books(
        most=20, days=4, firms=FIRMS[:4], cents=st.sampled_from([1, 2, 10**5, 10**11 - 1, 10**11])
    )
)
def test_a_cent_beside_a_billion_is_not_lost(moves, book):
    found = lp.bound(book, moves, 4, unhurried)
    assert found.optimal
    assert pmr(book, moves, 4) <= found.cents <= ceiling.ceiling(book)


@pytest.mark.parametrize("moves", MOVES)
@settings(max_examples=share(15, 40))
@given(books(most=20, days=4, firms=FIRMS[:4]), st.integers(0, 999))
def test_whatever_prices_a_solver_suggests_the_bound_holds(moves, book, seed):
    def wrong(model, seconds, solver):
        return np.random.default_rng(seed).integers(ONE, size=len(book))[: model.invoices], 0

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Model, "solve", wrong)
        found = lp.bound(book, moves, 4, unhurried)
    assert found.cents >= math.floor(textbook.value(book, moves, 4) + 1e-6)


def test_the_small_shape_solves_and_out_of_time_it_still_gives_a_bound():
    book = generate("small")
    assert lp.bound(book, "path", 8, unhurried) == (11_072_764_146, True)
    assert lp.bound(book, "path", 8, lambda: 0) == (ceiling.ceiling(book), False)
    exact = lp.bound(book, "cycle", 8, unhurried)
    clock = chain(repeat(100, 6), repeat(1, 4), repeat(0))  # time ends after two rounds of columns
    hurried = lp.bound(book, "cycle", 8, clock.__next__)
    assert (exact.optimal, hurried.optimal) == (True, False)
    assert exact.cents < hurried.cents < ceiling.ceiling(book)


def test_a_routes_capacity_is_its_best_common_day_and_a_tie_goes_to_the_earliest():
    rows = [("A", "B", 5, 0, 9), ("B", "C", 3, 1, 2), ("B", "C", 4, 3, 3), ("B", "C", 4, 7, 8)]
    book = [
        Invoice(str(n), a, b, c, START + i, START + d) for n, (a, b, c, i, d) in enumerate(rows)
    ]
    assert scope.common_day_capacity(book, "ABC") == (4, START + 3)
    assert scope.common_day_capacity(book, "ABCA") == (0, None)


@given(books(most=30), st.integers(2, 6))
def test_circuits_are_counted_as_networkx_lists_them(book, longest):
    listed = list(nx.simple_cycles(scope.graph(book), longest))
    common = sum(bool(scope.common_day_capacity(book, [*c, c[0]])[0]) for c in listed)
    expected = {"counted_up_to": longest, "circuits": len(listed), "with_common_day": common}
    assert asdict(topology.circuits(book, longest)) == expected


def test_topology_of_a_pair_with_two_tails():
    book = [Invoice(a + b, a, b, 1, START, START) for a, b in ("AB", "BA", "BC", "CD")]
    assert asdict(topology.describe(book)) == {
        "firms": 4,
        "edges": 4,
        "invoices_per_edge": 1,
        "reciprocity_share": 0.5,
        "largest_component_share": 0.5,
        "r_top": 4 / 3,
    }
    assert topology.circuits(generate("small"), 8, max_steps=300).counted_up_to < 8
