"""The searches that skip work choose what trying everything would."""

from itertools import product
from random import Random

import pytest

from commonday.kernel.clearing import price_list, routes
from commonday.kernel.clearing.days import Clearing, lifetime, simulate
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policies import deadline, path
from commonday.kernel.clearing.policy import Policy, WorkLimitError
from commonday.kernel.invoice import Invoice
from tests.books import START, baseline_lines, lines


def hubs(seed):
    """Two hubs and their partners, with a random mix of every kind of mandate."""
    rng = Random(seed)
    firms = [f"F{n}" for n in range(rng.choice((6, 40)))]
    most, days, invoices = rng.choice((1, 4, 1000)), rng.choice((1, 10)), []
    for n in range(rng.choice((40, 120))):
        hub, other = rng.choice(firms[:2]), rng.randrange(2, len(firms))
        buys = other % 2 if rng.random() < 0.9 else rng.random() < 0.5
        ends = (firms[other], hub) if buys else (hub, firms[other])
        day, cents = START + rng.randrange(days), rng.randint(1, most) * rng.choice((10, 30))
        invoices.append(Invoice(f"i{n}", *ends, cents, day, day + rng.randrange(12)))

    def some():
        return frozenset(rng.sample(firms, rng.randrange(len(firms) // 2)))

    limits = {
        "accepts_redirects": lambda: rng.random() < 0.5,
        "max_acceleration_days": lambda: rng.choice((0, 2)),
        "max_exposure_cents": lambda: rng.choice((0, 5, 5, 12)) * most,
        **dict.fromkeys(("pay_only", "paid_only_by", "never_pay", "never_paid_by"), some),
    }
    shares = {name: rng.choice((0, 0, 0, 0.4, 1)) for name in limits}
    by_firm = {
        firm: Mandate(**{name: limits[name]() for name in limits if rng.random() < shares[name]})
        for firm in firms
    }
    calendar, least = rng.choice((None, "weekdays")), rng.choice((0, 0, 4 * most))
    terms = Payability(calendar, 0, least, rng.choice((0, 1, 3 * most)))
    return invoices, lambda: Mandates(by_firm=by_firm, payability=terms)


def cleared(invoices, policy, mandates, steps=None):
    days = lifetime(invoices, policy, mandates.payability)
    made = Clearing(policy, mandates, steps=steps).run(invoices, days)
    return lines(operation for _, operations in made for operation in operations)


def try_every_pair(book, policy, mandates):
    def rank(route):
        into, out = route
        cents = min(into.capacity, out.capacity)
        if into.debtor is out.creditor:
            return -2 * cents, 1, cents, into.debtor.rank
        cents = mandates.allowance(route, cents)
        return -cents, 0, cents, -into.capacity, into.debtor.rank, -out.capacity, out.creditor.rank

    for via in path.intermediaries(book):
        while via.owed and via.owes:
            route = min(product(via.owed.values(), via.owes.values()), key=rank)
            _, mutual, cents, *_ = rank(route)
            if mutual:
                book.execute("reciprocal", route, cents)
            elif cents:
                mandates.redirect(book, route, cents)
            else:
                break


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_under_mandates_path_takes_the_best_of_all_pairs(first):
    for seed in range(first, first + 50):
        invoices, mandates = hubs(seed)
        if mandates().limit_redirects:
            expected = cleared(invoices, Policy("path"), mandates(), [try_every_pair])
            assert cleared(invoices, Policy("path"), mandates()) == expected, seed


@pytest.mark.parametrize("legs", [2, 4])
def test_deadline_chooses_the_same_with_an_index_as_by_asking_every_firm(legs, monkeypatch):
    policy = Policy("deadline", max_legs=legs)
    for seed in range(100):
        invoices, mandates = hubs(seed)
        found = []
        for many in (1, 10**6):
            monkeypatch.setattr(routes, "MANY", many)
            monkeypatch.setattr(price_list, "MANY", many)
            found.append(cleared(invoices, policy, mandates()))
        assert found[0] == found[1], seed


def first_day(firms, count, most, seed=1):
    rng = Random(seed)
    return [
        Invoice(f"i{n}", f"F{a}", f"F{b}", rng.randint(1, most), START, START + rng.randrange(9))
        for n in range(count)
        for a, b in [rng.sample(range(firms), 2)]
    ]


@pytest.mark.parametrize("most", [1, 6, 10**6])
def test_a_first_day_between_random_pairs_equals_the_baseline(most):
    invoices = first_day(150, 450, most)
    assert lines(simulate(invoices, Policy())) == baseline_lines(invoices, "cycle-then-path")


@pytest.mark.parametrize("most", [1, 100, 10**6])
def test_a_first_day_takes_a_few_steps_for_each_invoice(most):
    invoices = first_day(2000, 8000, most)
    assert list(simulate(invoices, Policy("cycle", work_limit=30 * len(invoices))))


def list_every_short_circuit(book, policy, mandates):
    deadline.cancel_reciprocals(book, policy, mandates)
    for legs in range(3, deadline.SHORT + 1):
        walks = [(edge,) for edge in book.edges()]
        for _ in range(legs - 1):
            walks = [(*w, edge) for w in walks for edge in w[-1].creditor.owes.values()]
        closed = {routes.from_first_firm(w) for w in walks if w[0].debtor is w[-1].creditor}
        for circuit in sorted(
            closed, key=lambda c: (min(e.queue[0].due for e in c), [e.debtor.rank for e in c])
        ):
            if cents := min(edge.capacity for edge in circuit):
                book.execute("cycle", circuit, cents)


@pytest.mark.parametrize("seed", range(3))
def test_deadline_cancels_the_short_circuits_that_listing_them_all_would(seed):
    invoices, policy = first_day(60, 300, 1000, seed), Policy("deadline")
    expected = cleared(invoices, policy, Mandates(), [list_every_short_circuit])
    assert cleared(invoices, policy, Mandates(), [deadline.cancel_short_circuits]) == expected


def test_the_work_limit_counts_each_circuit_that_deadline_lists():
    """Five tiers of eight firms have 32,768 circuits, and take few steps to search."""
    tiers = [
        Invoice(f"{tier}-{a}-{b}", f"{tier}-{a}", f"{(tier + 1) % 5}-{b}", 100, 739000, 739030)
        for tier in range(5)
        for a in range(8)
        for b in range(8)
    ]
    with pytest.raises(WorkLimitError):
        list(simulate(tiers, Policy("deadline", work_limit=30_000)))
    assert len(list(simulate(tiers, Policy("deadline", work_limit=100_000)))) == 64
