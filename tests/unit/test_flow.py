"""What `flow` does that `deadline` doesn't. `test_deadline.py` holds both to what they share."""

from collections import Counter
from random import Random

import pytest
from msgspec import UNSET
from msgspec.structs import replace

from commonday.analysis import diagnostics
from commonday.analysis.generated import generate
from commonday.analysis.measured import Run, measure
from commonday.kernel.clearing import circulation
from commonday.kernel.clearing.days import Clearing, simulate
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.clearing.trade import MEMORY_DAYS
from commonday.kernel.invoice import Invoice
from commonday.kernel.settings import Profile, preset
from tests.books import START, lines

FLOW = Policy("flow", notice_days=0)


def owes(pair, cents, issued, due, **more):
    return Invoice(f"{pair}{issued}", *pair, cents, START + issued, START + due, **more)


REGULAR = [owes("AB", 1, day, day) for day in (-3, -2)]
"""With one more invoice, A is a regular customer of B."""


def done(book, policy=FLOW, mandates=None):
    return [(o.day - START, "".join(o.route), o.cents) for o in simulate(book, policy, mandates)]


def test_firms_that_seldom_trade_are_set_off_at_once_in_a_circle_of_any_length():
    firms = "ABCDEFGHIJKLMNA"
    book = [owes(firms[n : n + 2], 9, 0, 30) for n in range(14)]
    assert done(book) == [(0, firms, 9)]
    assert done([owes("AB", 9, 0, 30), owes("BA", 9, 1, 30)]) == [(1, "ABA", 9)]


def test_a_set_off_between_regulars_waits_until_its_notice():
    book = [*REGULAR, owes("AB", 9, 0, 30), owes("BA", 9, 0, 20)]
    assert done(book) == [(20, "ABA", 9)]
    assert done(book, Policy("flow", notice_days=3)) == [(17, "ABA", 9)]


def test_a_comparison_up_to_a_day_says_what_was_waiting():
    book = [*REGULAR, owes("AB", 9, 0, 30), owes("BA", 7, 0, 20)]
    for day, cleared, waiting in ((10, 0, 14), (20, 14, UNSET)):
        found = diagnostics.policies(book, FLOW, START + day)
        [row] = [row for row in found.policies if row.policy == "flow"]
        assert (row.pmr_cents, found.waiting_cents) == (cleared, waiting)


def test_by_waiting_it_uses_the_invoice_that_falls_due_first_and_passes_on_the_other():
    book = [*REGULAR, owes("AB", 9, 0, 30), owes("BA", 9, 0, 30)]
    book += [owes("AB", 9, 5, 8), owes("BC", 9, 20, 25)]
    assert done(book) == [(8, "ABA", 9), (25, "ABC", 9)]
    assert done(book, Policy("deadline", notice_days=0)) == [(0, "ABA", 9)]


def test_a_redirect_takes_only_what_the_waiting_set_off_leaves():
    book = [*REGULAR, owes("AB", 10, 0, 30), owes("BA", 7, 0, 30), owes("BC", 9, 0, 5)]
    assert done(book) == [(5, "ABC", 3), (30, "ABA", 7)]


def test_an_invoice_is_not_too_small_because_most_of_it_is_reserved():
    book = [*REGULAR, owes("AB", 100, 0, 30), owes("BA", 70, 0, 20), owes("BC", 25, 0, 5)]
    book += [owes("AB", 70, 6, 20), owes("BD", 99, 6, 25)]
    least = Mandates(payability=Payability(min_instruction_cents=10))
    assert done(book, mandates=least) == [(5, "ABC", 25), (20, "ABA", 70), (25, "ABD", 75)]


MUTUAL = [*REGULAR, owes("AB", 9, 0, 300), owes("BA", 9, 0, 300)]


def test_nothing_waits_where_firms_prepare_their_payments_ahead_as_on_a_live_ledger():
    live = replace(preset(Profile.LIVE).payability, min_instruction_cents=0)
    assert done(MUTUAL, mandates=Mandates(payability=live)) == [(0, "ABA", 9)]


def test_what_can_only_be_set_off_does_not_wait():
    assert done(MUTUAL, mandates=Mandates(Mandate(accepts_redirects=False))) == [(0, "ABA", 9)]
    book = [*REGULAR, owes("AB", 9, 0, 30), owes("BA", 9, 0, 30, redirectable=False)]
    assert done(book, mandates=Mandates(payability=Payability("ECB"))) == [(0, "ABA", 9)]


@pytest.mark.parametrize("rounds", ClearingDays)
def test_a_simulation_skips_no_round_in_which_a_set_off_stops_waiting(rounds):
    book = [*(replace(MUTUAL[2], uid=uid, cents=3) for uid in "xyz"), MUTUAL[3]]
    made = []
    measure(book, Run(FLOW, rounds=rounds), made.append)
    assert [o.day for o in made] == [rounds.on_or_after(START + MEMORY_DAYS)]


def test_of_two_circles_it_takes_the_one_whose_invoices_are_worth_less_kept():
    for wanted, other in ("CD", "DC"):
        book = [owes(pair, 9, 0, 30) for pair in ("AB", "BC", "CA", "BD", "DA")]
        book.append(owes(wanted + "X", 900, 0, 30))  # which could take what that firm is owed
        assert done(book)[0] == (0, f"AB{other}A", 9)


def busy(seed):
    """Few firms that trade often, so that most circuits wait."""
    rng = Random(seed)
    return [
        Invoice(f"i{n}", a, b, rng.randint(1, 60), day, day + rng.randint(0, 12))
        for n in range(90)
        for (a, b), day in [(rng.sample("ABCDEF", 2), START + rng.randrange(15))]
    ]


@pytest.mark.parametrize("seed", range(12))
def test_while_circuits_wait_every_rule_is_kept_and_no_cent_leaves_the_book(seed):
    rng, book = Random(seed), busy(seed)
    policy = Policy("flow", notice_days=seed % 3, max_legs=rng.choice([2, 4]))
    rules = Payability(rng.choice([None, "ECB"]), 0, rng.choice([0, 15]), rng.choice([0, 9]))
    rounds = ClearingDays.WEEKLY if seed % 4 == 3 else ClearingDays.DAILY
    run = Run(policy, cap=rng.choice([None, 4]), payability=rules, rounds=rounds)
    assert measure(book, run).totals.pmr_cents

    def nothing_urgent_waits(day_book, *_):
        waited.extend(
            edge.queue[0].due - day_book.today for edge in day_book.reserved if edge.queue
        )

    first, second = POLICIES["flow"]
    clearing = Clearing(
        policy, Mandates(payability=rules), 0, [first, nothing_urgent_waits, second]
    )
    left, waited = Counter({invoice.uid: invoice.cents for invoice in book}), []
    for day, operations in clearing.run(book, range(START, START + 27)):
        for item, cents in (piece for o in operations for leg in o.legs for piece in leg):
            left[item.uid] -= cents
        held = [(item.uid, item.left) for edge in clearing.graph.edges() for item in edge.queue]
        held += [(invoice.uid, invoice.cents) for invoice in clearing.graph.aside or ()]
        active = [(i.uid, left[i.uid]) for i in book if i.issued <= day <= i.due and left[i.uid]]
        assert sorted(held) == sorted(active)
    assert min(waited) > policy.notice_days


def test_another_solver_gives_the_same_operations(monkeypatch):
    expected = lines(simulate(busy(1), FLOW))
    monkeypatch.setattr(circulation, "by_cost_scaling", circulation.by_network_simplex)
    assert lines(simulate(busy(1)[::-1], FLOW)) == expected


def test_no_other_policy_clears_more_of_a_generated_year():
    book = generate("small", 11)
    cleared = {name: sum(o.pmr for o in simulate(book, Policy(name))) for name in POLICIES}
    assert max(cleared, key=cleared.get) == "flow"
