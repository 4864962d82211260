from itertools import chain, repeat
from random import Random

import pytest
from msgspec.structs import replace

from commonday.analysis import lp, optimum
from commonday.analysis.ceiling import ceiling
from commonday.analysis.optimum import candidates, schedules
from commonday.analysis.questions import OptimumQuestion
from commonday.analysis.replayed import ReplayError
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import LAST_DAY, Invoice, day_of
from tests.oracle.every_schedule import best_value

MONDAY = day_of("2025-12-29")
NETWORKS = (
    *("AB BC", "AB BA BC", "AB BC CA", "AB BC CD", "AB BC AC"),
    *("AB BC BD DB", "AB BC CD DA CA", "AB BA BC CB", "AB BC AD DC"),
)


def book(rows):
    """Each row is an edge, an amount, and the days of issue and due, counted from a Monday."""
    return [
        Invoice(f"u{n}", *edge, int(cents), MONDAY + int(issued), MONDAY + int(due))
        for n, (edge, cents, issued, due) in enumerate(map(str.split, rows.split(",")))
    ]


def question(operation=0, instruction=0, each=0, payee=0, **more):
    """The least operation and instruction, and the costs of each instruction and new payee."""
    rules = Payability(None, 0, instruction, payee)
    return OptimumQuestion(
        payability=rules, min_operation_cents=operation, instruction_cost_cents=each, **more
    )


def solve(invoices, asked):
    return optimum.solve(invoices, asked, clock=lambda: 0.0)


def drawn(seed):
    rng, invoices = Random(seed), []
    edges, span = (pick := rng.choice)(NETWORKS).split(), pick([0, 2, 5])
    for n in range(rng.randint(4, 7)):
        edge, day = edges[n] if n < len(edges) else pick(edges), MONDAY + rng.randint(0, span)
        invoices.append(Invoice(f"u{n}", *edge, rng.randint(1, 7), day, day + rng.randint(0, 5)))
    return invoices, OptimumQuestion(
        policy=Policy("deadline", pick([2, 3, 8]), max_legs=pick([2, 2, 3])),
        payability=Payability(
            pick([None, "weekdays"]), pick([0, 0, 1, 2]), pick([0, 0, 2, 3]), pick([0, 0, 1, 3])
        ),
        min_operation_cents=pick([0, 2, 3, 4, 6]),
        instruction_cost_cents=pick([0, 1, 2]),
    )


def scaled(invoices, factor):
    return [replace(invoice, cents=invoice.cents * factor) for invoice in invoices]


# Each of the named seeds needs a constraint that the first twenty don't.
@pytest.mark.parametrize("seed", [*range(20), 47, 50, 59, 99, 211, 318])
def test_it_equals_trying_every_schedule(seed):
    invoices, asked = drawn(seed)
    found = solve(invoices, asked)
    assert found.best.value_cents == found.bound_cents == best_value(invoices, asked)
    assert found.optimal and found.best.keeps_rules
    assert found.by_policy.gap_cents >= 0 or not found.by_policy.keeps_rules


@pytest.mark.parametrize(
    ("rows", "asked", "value"),
    [
        # The small invoice is in the way, so there are two instructions, unless it falls due first.
        ("AB 1 0 3, AB 9 0 4, BC 9 0 2", question(each=2), 5),
        ("AB 1 0 1, AB 9 0 4, BC 9 0 2", question(each=2), 7),
        # Several invoices reach the least operation together, and pair up only in their order.
        ("AB 2 0 1, AB 3 0 2, BC 5 0 2", question(operation=5), 5),
        ("AB 5 0 0, BC 4 0 0, AB 4 0 1, BC 5 0 1", question(operation=5, instruction=2), 0),
        # A set-off leaves too little of the first to redirect, and a later one takes that.
        ("AB 7 0 2, AB 9 0 2, BA 3 0 0, BC 9 0 0, BA 4 1 1", question(instruction=5), 23),
        # A payee is paid for once, and not at all from the day of its own first invoice.
        ("AB 4 0 0, BC 4 0 0, AD 4 2 2, DC 4 2 2", question(payee=5), 3),
        ("AB 4 0 2, BC 4 0 2, AC 1 2 2", question(payee=5), 4),
        ("AB 4 0 2, BC 4 0 2, AC 1 3 3", question(payee=5), 0),
    ],
)
def test_the_order_the_pairing_and_the_payees_count_as_in_replay(rows, asked, value):
    found = solve(book(rows), asked)
    assert found.best.value_cents == found.bound_cents == value == best_value(book(rows), asked)


@pytest.mark.parametrize("seed", range(8))
def test_with_no_costs_and_no_least_amount_it_reaches_the_lp(seed):
    invoices = scaled(drawn(seed)[0], 720_720)  # so that the LP needs no part of a cent
    found = solve(invoices, OptimumQuestion())
    assert (found.best.value_cents, found.optimal) == lp.bound(invoices, "mixed", 8, lambda: 60)


def test_it_knows_that_a_cent_cannot_be_halved():
    invoices, asked = book("AB 1 0 0, BC 1 0 0, CA 1 0 0"), question(policy=Policy("path", 2))
    assert solve(invoices, asked).bound_cents == 1
    assert solve(scaled(invoices, 10**13 + 1), asked).bound_cents == 15 * 10**12 + 1


def test_one_cent_decides_beside_the_largest_amounts_and_costs():
    invoices = scaled(book("AB 1 0 0, BC 1 0 0"), most := candidates.MAX_MASS // 2)
    assert solve(invoices, question(each=most - 8, payee=7)).bound_cents == 1
    assert solve(invoices, question(each=10**15, payee=10**15)).bound_cents == 0
    assert solve(invoices, question(operation=most + 1)).bound_cents == 0


def test_an_invoice_may_fall_due_on_the_last_date():
    invoices = [replace(i, due=LAST_DAY) for i in book("AB 5 0 0, AB 3 1 1, BC 7 0 0")]
    found = solve(invoices, OptimumQuestion(payability=Payability("weekdays", 2, 2, 1)))
    assert (found.best.value_cents, found.optimal) == (6, True)


def test_with_no_time_it_gives_the_policys_schedule_and_a_bound_that_holds():
    invoices = book("AB 9 0 9, BA 2 0 0, BC 9 0 0, BA 9 5 5")
    asked = question(each=1, policy=Policy("path"))
    late = optimum.solve(invoices, asked, chain([0], repeat(301)).__next__)
    assert not late.optimal and late.best == late.by_policy
    assert late.best.value_cents < solve(invoices, asked).bound_cents <= late.bound_cents
    assert late.best.gap_cents == ceiling(invoices) - late.best.value_cents


def test_a_policy_that_makes_too_small_an_operation_is_marked_and_may_pass_the_bound():
    found = solve(book("AB 3 0 0, BA 3 0 0, CD 5 0 0, DC 5 0 0"), question(operation=4))
    assert [operation.amount_cents for operation in found.schedule] == [5]
    assert (found.by_policy.keeps_rules, found.by_policy.gap_cents) == (False, -6)


def test_a_schedule_that_fails_replay_is_not_reported(monkeypatch):
    queues = schedules.queues
    monkeypatch.setattr(
        schedules, "queues", lambda book: {e: q[::-1] for e, q in queues(book).items()}
    )
    with pytest.raises(ReplayError, match="'u0' was passed over"):
        solve(book("AB 5 0 3, AB 5 0 4, BA 5 0 3"), question())


@pytest.mark.parametrize(
    ("invoices", "limit"),
    [
        (book(",".join(["AB 1 0 0"] * 2001)), "2,001 invoices, and the limit is 2,000"),
        (book(f"AB {10**14} 0 0, BC 1 0 0"), "the limit is 100,000,000,000,000"),
        (book(",".join(["AB 1 0 0, BC 1 0 0"] * 30)), "more than 20,000 choices"),
        (book(",".join(["AB 1 0 0, BC 1 0 0, CD 1 1 1"] * 200)), "more than 2,000,000 steps"),
    ],
)
def test_too_large_a_scope_is_told_the_limit_and_what_to_change(invoices, limit):
    with pytest.raises(candidates.TooLargeError, match=f"{limit}.*Narrow it to fewer days"):
        solve(invoices, question())
