import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from commonday.analysis.ceiling import ceiling
from commonday.analysis.generated import generate
from commonday.analysis.measured import Run, measure
from commonday.kernel.clearing.days import Clearing, lifetime, simulate
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.policy import PRICED, Policy
from commonday.kernel.invoice import Invoice
from tests.books import START, books, lines
from tests.share import share, some

SETTINGS = st.builds(
    Policy,
    st.sampled_from(PRICED),
    st.integers(2, 8),
    notice_days=st.integers(0, 4),
    max_legs=st.integers(2, 5),
)


def owes(debtor, creditor, cents, term, issued=0):
    return Invoice(
        debtor + creditor, debtor, creditor, cents, START + issued, START + issued + term
    )


def done(book, mandates=None, **settings):
    made = simulate(book, Policy("deadline", **settings), mandates)
    return [(o.day - START, o.kind, "".join(o.route), o.pmr) for o in made]


def test_a_path_waits_until_notice_days_before_the_first_due_date():
    book = [owes("A", "B", 9, 10), owes("B", "C", 9, 30)]
    assert done(book) == [(7, "path", "ABC", 9)]
    assert done(book, notice_days=0) == [(10, "path", "ABC", 9)]
    assert done([*book, owes("C", "A", 9, 30, issued=5)]) == [(5, "cycle", "ABCA", 27)]


def test_it_pairs_with_the_invoice_that_is_least_worth_keeping_and_that_mandates_allow():
    book = [owes("A", "B", 9, 5), owes("B", "C", 99, 60), owes("B", "D", 9, 8)]
    assert done(book) == [(2, "path", "ABD", 9)]
    assert done(book, Mandates(by_firm={"A": Mandate(never_pay=frozenset("D"))})) == [
        (2, "path", "ABC", 9)
    ]


def test_a_chain_is_opt_in_and_its_instruction_is_due_on_its_earliest_fragment():
    book = [owes("A", "B", 9, 20), owes("B", "C", 9, 5), owes("C", "D", 9, 9)]
    assert [kind for _, kind, _, _ in done(book)] == ["path"]
    [chain] = simulate(book, Policy("deadline", max_legs=3))
    assert (chain.kind, chain.route, chain.pmr) == ("chain", tuple("ABCD"), 18)
    assert [(i.due - START, i.acceleration) for i in chain.instructions()] == [(5, 15)]


@given(books(most=30), SETTINGS, st.sampled_from([None, 0, 2]))
def test_every_run_passes_replay_and_stays_under_the_ceiling(book, policy, cap):
    made = []
    assert measure(book, Run(policy, cap=cap), made.append).totals.pmr_cents <= ceiling(book)
    for operation in made:
        longest = policy.max_cycle if policy.name == "deadline" else len(book)
        assert len(operation.legs) <= (policy.max_legs if operation.redirects else longest)
        soonest = min(item.due for leg in operation.legs for item, _ in leg)
        assert not operation.redirects or soonest - operation.day <= policy.notice_days


@settings(max_examples=share(50, 200))
@given(books(most=30), books(most=30), st.integers(0, 8), SETTINGS)
def test_invoices_issued_after_a_day_change_no_operation_up_to_it(book, other, day, policy):
    past = [invoice for invoice in book if invoice.issued <= START + day]
    future = [replace(i, uid=f"x{i.uid}") for i in other if i.issued > START + day]

    def up_to_the_day(invoices):
        return lines(o for o in simulate(invoices, policy) if o.day <= START + day)

    assert up_to_the_day(book) == up_to_the_day(past + future)


def restarting_daily(book, policy):
    used = Counter()
    for day in range(min(i.issued for i in book), max(i.due for i in book) + 1):
        known = [invoice for invoice in book if invoice.issued <= day]
        random.Random(day).shuffle(known)
        left = [replace(i, cents=i.cents - used[i.uid]) for i in known if used[i.uid] < i.cents]
        for operation in Clearing(policy).clear_day(day, left, known):
            used.update({item.uid: cents for leg in operation.legs for item, cents in leg})
            yield operation


@settings(max_examples=share(50, 200))
@given(books(most=30), SETTINGS)
def test_a_restart_between_any_two_days_changes_nothing(book, policy):
    assert lines(restarting_daily(book, policy)) == lines(simulate(book, policy))


@pytest.mark.parametrize(
    ("name", "legs"), some([("deadline", 2), ("deadline", 8), ("flow", 2)], ("deadline", 8))
)
def test_nor_does_it_on_a_generated_half_year(name, legs):
    book, policy = generate("small", 4)[:2000], Policy(name, max_legs=legs)
    assert len(lifetime(book, policy)) > 150
    assert lines(restarting_daily(book, policy)) == lines(simulate(book, policy))


@pytest.mark.full
def test_it_closes_most_of_the_gap_to_the_ceiling():
    book = generate("2022", seed=11)
    low, high = sum(o.pmr for o in simulate(book, Policy("path"))), ceiling(book)
    reached = sum(o.pmr for o in simulate(book, Policy("deadline")))
    assert (reached - low) / (high - low) > 0.61
