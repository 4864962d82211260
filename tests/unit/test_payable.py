"""Instructions that a firm can really pay: business days, lead days, a least amount, new payees."""

import random
from collections import Counter
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from commonday.analysis.generated import generate
from commonday.analysis.measured import Run, measure
from commonday.kernel.clearing import business_days
from commonday.kernel.clearing.business_days import calendar_named
from commonday.kernel.clearing.days import Clearing, simulate
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.clearing.policy import PRICED, Policy
from commonday.kernel.invoice import Invoice, day_of, iso
from commonday.kernel.refusals import RefusalError
from tests.books import books, lines
from tests.share import share, some

REDIRECTING = ["path", "cycle-then-path", "deadline"]
MONDAY = "2025-04-14"  # Good Friday is the 18th, and Easter Monday the 21st


def bill(uid, cents, due, issued=MONDAY):
    return Invoice(uid, uid[0].upper(), uid[1].upper(), cents, day_of(issued), day_of(due))


def made(book, policy="path", mandate=None, **rules):
    policy = Policy(policy) if isinstance(policy, str) else policy
    return list(
        simulate(book, policy, Mandates(mandate or Mandate(), payability=Payability(**rules)))
    )


def paid(operations):
    return [
        (o.route[0] + o.route[-1], i.cents, iso(i.due))
        for o in operations
        for i in o.instructions()
    ]


@pytest.mark.parametrize("policy", REDIRECTING)
@pytest.mark.parametrize(
    ("calendar", "due", "pay_day"),
    [
        ("weekdays", "2025-04-20", "2025-04-18"),
        ("ECB", "2025-04-21", "2025-04-17"),
        ("ECB", "2025-04-22", "2025-04-22"),
        ("RO", "2025-12-01", "2025-11-28"),
        ("DE-BY", "2025-06-19", "2025-06-18"),
        ("SA", "2025-05-10", "2025-05-08"),  # its weekend is Friday and Saturday
        ("ECB", "2026-01-01", "2025-12-31"),
    ],
)
def test_an_instruction_is_due_on_the_last_business_day_of_its_invoices(
    policy, calendar, due, pay_day
):
    book = [bill("ab", 100, "2026-03-01"), bill("bc", 100, due)]
    assert paid(made(book, policy, calendar=calendar, lead_days=2)) == [("AC", 100, pay_day)]


@pytest.mark.parametrize("policy", REDIRECTING)
@pytest.mark.parametrize(
    ("rules", "issued", "too_close", "in_time"),
    [
        (dict(lead_days=2), "2025-04-18", "2025-04-19", "2025-04-20"),
        (dict(calendar="weekdays"), "2025-04-19", "2025-04-20", "2025-04-21"),
        (dict(calendar="weekdays", lead_days=2), "2025-04-17", "2025-04-20", "2025-04-21"),
        (dict(calendar="ECB", lead_days=2), "2025-04-17", "2025-04-22", "2025-04-23"),
    ],
)
def test_an_invoice_too_close_to_its_due_date_is_not_redirected(
    policy, rules, issued, too_close, in_time
):
    for due, expected in ((too_close, []), (in_time, [("AC", 100, in_time)])):
        book = [bill("ab", 100, "2025-05-30", issued), bill("bc", 100, due, issued)]
        assert paid(made(book, policy, **rules)) == expected


@pytest.mark.parametrize("policy", POLICIES)
def test_but_it_still_cancels_and_so_does_one_too_small(policy):
    book = [bill("ab", 7, MONDAY), bill("ba", 9, MONDAY)]
    book += [bill(uid, 5, MONDAY) for uid in ("cd", "de", "ec")]
    found = made(book, policy, calendar="ECB", lead_days=2, min_instruction_cents=50)
    assert sum(o.pmr for o in found) == (14 if policy == "path" else 29)


@pytest.mark.parametrize("policy", REDIRECTING)
def test_an_invoice_too_close_or_too_small_does_not_stop_those_behind_it(policy):
    book = [bill("ab1", 100, MONDAY), bill("ab2", 9, "2025-04-24"), bill("ab3", 70, "2025-04-25")]
    book += [bill("bc", 500, "2025-04-25")]
    [path] = made(book, policy, lead_days=2, min_instruction_cents=10)
    assert [(item.uid, cents) for item, cents in path.legs[0]] == [("ab3", 70)]


@pytest.mark.parametrize("policy", REDIRECTING)
def test_no_instruction_is_made_for_a_small_remainder(policy):
    book = [bill("ab1", 105, "2025-04-24"), bill("ab2", 50, "2025-04-25")]
    book += [bill("bc1", 100, "2025-04-24"), bill("bc2", 80, "2025-04-25")]
    assert [cents for _, cents, _ in paid(made(book, policy))] == [100, 5, 50]
    assert [c for _, c, _ in paid(made(book, policy, min_instruction_cents=10))] == [100, 50]


def test_a_cap_on_exposure_leaves_no_small_instruction_either():
    book = [bill("ab", 100, "2025-04-24"), bill("bc", 100, "2025-04-24")]
    for cap, expected in ((9, []), (10, [10])):
        for policy in REDIRECTING:
            found = made(book, policy, Mandate(max_exposure_cents=cap), min_instruction_cents=10)
            assert [o.cents for o in found] == expected


def test_days_that_a_calendar_brings_a_payment_forward_count_against_the_payers_cap():
    book = [bill("ab", 100, "2025-04-27"), bill("bc", 100, "2025-04-27")]
    for cap, count in ((1, 0), (2, 1)):
        assert len(made(book, "path", Mandate(max_acceleration_days=cap), calendar="ECB")) == count


def test_days_of_grace_make_no_instruction_that_is_overdue_at_birth():
    book = [bill("ab", 100, "2025-04-15"), bill("bc", 100, "2025-05-01", "2025-04-17")]
    for rules, count in ((Payability(), 1), (Payability("weekdays"), 0)):
        clearing = Clearing(Policy("path"), Mandates(payability=rules), grace_days=5)
        days = clearing.run(book, range(day_of(MONDAY), day_of("2025-05-01")))
        assert sum(len(operations) for _, operations in days) == count


def test_deadline_acts_at_the_last_chance_though_its_notice_is_shorter():
    book = [bill("ab", 100, "2025-04-23"), bill("bc", 100, "2025-04-23")]
    [path] = made(book, Policy("deadline", notice_days=0), calendar="ECB", lead_days=2)
    assert iso(path.day) == "2025-04-21"


def test_a_new_payee_must_earn_its_cost_and_is_then_known():
    book = [bill(uid, 500, "2025-04-16") for uid in ("ab1", "bc1")]
    book += [bill(uid, 3, "2025-05-16", "2025-05-01") for uid in ("ab2", "bc2")]
    assert [o.cents for o in made(book, "deadline", new_payee_cost_cents=500)] == [500, 3]
    assert not made(book, "deadline", new_payee_cost_cents=501)
    assert len(made(book, "path", new_payee_cost_cents=501)) == 2


def test_a_supplier_of_long_ago_costs_nothing_and_is_preferred():
    book = [bill("ad", 1, "2023-01-02", "2023-01-01")]
    book += [bill(uid, 100, "2025-04-16") for uid in ("ab", "bc", "bd")]
    assert paid(made(book, "deadline"))[0][0] == "AC"
    for cost in (1, 10**6):
        assert paid(made(book, "deadline", new_payee_cost_cents=cost)) == [
            ("AD", 100, "2025-04-16")
        ]


def test_a_customer_is_not_yet_a_payee():
    book = [bill("ca", 1, "2023-01-02", "2023-01-01")]
    book += [bill(uid, 100, "2025-04-16") for uid in ("ab", "bc")]
    assert not made(book, "deadline", new_payee_cost_cents=101)


def test_a_calendar_has_one_spelling_and_an_unknown_one_is_refused():
    assert list(map(calendar_named, ["Weekdays", "ecb", "ro", "de-by"])) == [
        *("weekdays", "ECB", "RO", "DE-BY")
    ]
    for name in ("", "XX", "DE-", "DE-XX", "Germany", "NYSE", "utils"):
        with pytest.raises(RefusalError, match="is unknown"):
            calendar_named(name)


ANY_POLICY = st.sampled_from(
    [*map(Policy, POLICIES)]
    + [Policy(name, **own) for name in PRICED for own in ({"notice_days": 0}, {"max_legs": 7})]
)
RULES = st.builds(
    Payability,
    st.sampled_from([None, "weekdays", "ECB"]),
    st.integers(0, 3),
    st.integers(0, 3),
    st.integers(0, 4),
)


@settings(max_examples=share(60, 300))
@given(books(most=30, days=10), ANY_POLICY, RULES, st.sampled_from([None, 2]))
def test_every_policy_keeps_to_the_rules_and_passes_replay(book, policy, rules, cap):
    def is_open(day):
        holiday = rules.calendar == "ECB" and iso(day) == "2026-01-01"
        return not rules.calendar or (date.fromordinal(day).weekday() < 5 and not holiday)

    operations, known = [], set()
    measure(book, Run(policy, cap=cap, payability=rules), operations.append)
    for operation in (operation for operation in operations if operation.redirects):
        for instruction in operation.instructions():
            assert is_open(instruction.due) and instruction.due >= operation.day
            ahead = range(operation.day + 1, instruction.due + 1)
            assert sum(map(is_open, ahead)) >= rules.lead_days
            assert instruction.cents >= rules.min_instruction_cents
        known |= {(i.debtor, i.creditor) for i in book if i.issued <= operation.day}
        if policy.learns and (pair := (operation.route[0], operation.route[-1])) not in known:
            assert operation.pmr >= rules.new_payee_cost_cents
            known.add(pair)


def restarting_daily(book, policy, rules):
    used, pairs = Counter(), []
    for day in range(min(i.issued for i in book), max(i.due for i in book) + 1):
        known = [invoice for invoice in book if invoice.issued <= day]
        random.Random(day).shuffle(known)
        left = [replace(i, cents=i.cents - used[i.uid]) for i in known if used[i.uid] < i.cents]
        clearing = Clearing(policy, Mandates(payability=rules))
        clearing.graph.trade.introduce(pairs)
        for operation in clearing.clear_day(day, left, known):
            used.update({item.uid: cents for leg in operation.legs for item, cents in leg})
            pairs += [(operation.route[0], operation.route[-1])] * operation.redirects
            yield operation


@settings(max_examples=share(60, 300))
@given(books(most=30, days=10), ANY_POLICY, RULES)
def test_a_restart_between_any_two_days_changes_nothing(book, policy, rules):
    straight = simulate(book, policy, Mandates(payability=rules))
    assert lines(restarting_daily(book, policy, rules)) == lines(straight)


@pytest.mark.parametrize(
    ("name", "legs"), some([("deadline", 2), ("deadline", 8), ("flow", 8)], ("flow", 8))
)
def test_nor_does_it_on_a_generated_quarter_which_passes_replay(name, legs):
    book, policy = generate("dense", 4)[: share(1000, 5000)], Policy(name, max_legs=legs)
    rules, straight = Payability("ECB", 2, 50_000, 500_000), []
    measure(book, Run(policy, payability=rules), straight.append)
    assert lines(restarting_daily(book, policy, rules)) == lines(straight)


@pytest.mark.full
@pytest.mark.parametrize(
    ("shape", "share", "pairs"), [("2022", 0.657, 4761), ("dense", 0.545, 5050)]
)
def test_a_year_keeps_its_pmr_with_few_new_payees(shape, share, pairs):
    run = Run(Policy("deadline"), payability=Payability("weekdays", 2, 0, 500_000))
    found = measure(generate(shape, 1), run)
    assert found.pmr_share > share + 0.001
    assert found.new_payees < pairs


@pytest.mark.parametrize(
    ("calendar", "day", "is_open"),
    [
        ("SE", "2027-12-31", False),
        ("SE", "2027-01-05", True),
        ("GB", "2027-03-29", False),
        ("GB-SCT", "2027-01-04", False),
        ("CH", "2027-03-26", False),
        ("DE-BY", "2027-12-24", False),
        ("JP", "2027-12-31", False),
        ("ECB", "2027-12-31", True),
    ],
)
def test_a_calendar_has_the_days_on_which_banks_close(calendar, day, is_open):
    assert business_days.is_open(day_of(day), calendar) is is_open
