import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonday.analysis.generated import generate
from commonday.kernel.clearing.days import Clearing, lifetime, simulate
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.policy import Policy, WorkLimitError
from commonday.kernel.invoice import LAST_DAY, Invoice, firm_rank
from tests.books import START, baseline_lines, books, lines
from tests.oracle import brute_force
from tests.share import share, some

PUBLISHED = ["path", "cycle", "cycle-then-path"]


def owes(debtor, creditor, cents, term=30, uid=None):
    return Invoice(uid or debtor + creditor, debtor, creditor, cents, START, START + term)


def treasury(size, cents):
    firms = [f"F{n:02}" for n in range(size)]
    return [owes(a, b, cents()) for a in firms for b in firms if a != b]


@pytest.mark.parametrize("policy", PUBLISHED)
@settings(max_examples=share(50, 150))
@given(books(most=24, days=4), st.integers(2, 6))
def test_a_policy_equals_a_literal_reading_of_the_rules(policy, book, longest):
    found = lines(simulate(book, Policy(policy, longest)))
    assert found == brute_force.clear(book, policy, longest)


@pytest.mark.parametrize("policy", PUBLISHED)
@pytest.mark.parametrize(
    ("shape", "seed"), some([("small", 1), ("small", 2), ("dense", 3), ("2022", 4)], ("small", 1))
)
def test_a_policy_equals_the_baseline_whatever_the_row_order(policy, shape, seed):
    invoices = generate(shape, seed)[: share(2500, 9000)]
    expected = baseline_lines(invoices, policy)
    random.Random(seed).shuffle(invoices)
    assert lines(simulate(invoices, Policy(policy))) == expected


@pytest.mark.parametrize("spread", [1, 3, 10**6])
@pytest.mark.parametrize("longest", [3, 5, 8])
def test_the_bounded_search_picks_what_listing_every_circuit_would(spread, longest):
    rng = random.Random(spread + longest)
    book = treasury(8, lambda: rng.randint(1, spread))
    assert lines(simulate(book, Policy("cycle", longest))) == baseline_lines(book, "cycle", longest)


def test_thirty_firms_that_all_owe_each_other_are_cleared_best_first():
    rng = random.Random(1)
    book = treasury(30, lambda: rng.randint(1, 10**8))
    scores = [operation.pmr for operation in simulate(book, Policy("cycle"))]
    assert len(scores) > 300
    assert scores == sorted(scores, reverse=True)


def test_past_the_work_limit_the_day_fails_and_names_the_settings():
    with pytest.raises(WorkLimitError, match=r"2025-12-27.*max_cycle.*work_limit"):
        list(simulate(treasury(12, lambda: 5), Policy("cycle", work_limit=500)))


def test_firms_go_by_the_number_after_the_colon_then_by_code_points():
    expected = ["B", "a", "z:0", "z:x", "b:09", "company:9", "company:10", "a:" + "9" * 30]
    assert sorted(reversed(expected), key=firm_rank) == expected


def test_a_path_pairs_fragments_and_each_pair_is_due_on_its_earlier_date():
    book = [owes("A", "B", 30, 5, "1"), owes("A", "B", 70, 20, "2")]
    book += [owes("B", "C", 50, 10, "3"), owes("B", "C", 90, 40, "4")]
    [path] = simulate(book, Policy("path"))
    found = [(i.cents, i.due - START, i.acceleration) for i in path.instructions()]
    assert found == [(30, 5, 0), (20, 10, 10), (50, 20, 0)]


def test_an_invoice_due_in_the_year_9999_costs_only_the_days_near_it():
    book = [owes("A", "B", 5, LAST_DAY - START), owes("B", "A", 3)]
    assert len(lifetime(book, Policy())) < 20
    assert [operation.pmr for operation in simulate(book, Policy())] == [6]


def test_grace_days_keep_an_overdue_invoice_clearable():
    book = [owes("A", "B", 5, 0), Invoice("late", "B", "A", 5, START + 2, START + 9)]
    for grace, expected in ((1, 0), (2, 10)):
        days = Clearing(Policy(), grace_days=grace).run(book, range(START, START + 9))
        assert sum(operation.pmr for _, made in days for operation in made) == expected


@given(books(most=24))
def test_mandates_that_never_bite_change_no_operation(book):
    loose = Mandates(Mandate(max_acceleration_days=999))
    assert lines(simulate(book, Policy("path"), loose)) == lines(simulate(book, Policy("path")))


@pytest.mark.parametrize(
    ("by_firm", "expected"),
    [
        ({}, [("C", 100)]),
        ({"A": Mandate(never_pay=frozenset("C"))}, [("D", 40)]),
        ({"A": Mandate(pay_only=frozenset("D"))}, [("D", 40)]),
        ({"C": Mandate(never_paid_by=frozenset("A"))}, [("D", 40)]),
        ({"C": Mandate(paid_only_by=frozenset())}, [("D", 40)]),
        ({"C": Mandate(accepts_redirects=False)}, [("D", 40)]),
        ({"C": Mandate(takes_part=False)}, [("D", 40)]),
        ({"A": Mandate(max_acceleration_days=19)}, [("D", 40)]),
        ({"A": Mandate(max_acceleration_days=20)}, [("C", 100)]),
        ({"C": Mandate(max_exposure_cents=70)}, [("C", 70), ("D", 30)]),
        ({"B": Mandate(takes_part=False)}, []),
    ],
)
def test_a_policy_goes_on_to_the_next_best_that_the_mandates_allow(by_firm, expected):
    book = [owes("A", "B", 100), owes("B", "C", 100, 10), owes("B", "D", 40)]
    made = simulate(book, Policy("path"), Mandates(by_firm=by_firm))
    assert [(operation.route[-1], operation.cents) for operation in made] == expected
