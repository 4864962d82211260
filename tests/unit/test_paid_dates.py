"""Simulations in which debtors pay by themselves."""

import json
from datetime import date

import pytest

from commonday.analysis import diagnostics, habits, paying
from commonday.analysis.generated import csv_lines, generate
from commonday.analysis.measured import Run, measure
from commonday.analysis.overdue import NEVER, Overdue
from commonday.analysis.recommending import Choice
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.payments import Payment
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.invoice import Invoice, iso
from tests.share import commonday

DAY = date(2025, 1, 6).toordinal()
MUTUAL = [
    Invoice("1", "A", "B", 1000, DAY, DAY + 30),
    Invoice("2", "B", "A", 800, DAY + 10, DAY + 30),
]
BOOK = generate("small", 1)[:600]


@pytest.mark.parametrize(
    ("paid", "pmr"),
    [
        ([(10, 1000)], 1600),
        ([(9, 1000)], 0),
        ([(-5, 1000)], 0),
        ([(3, 300), (9, 200), (10, 500)], 1000),
        ([(3, 5000)], 0),
    ],
)
def test_a_payment_counts_after_its_days_run_and_lowers_the_ceiling_too(paid, pmr):
    payments = [Payment("1", DAY + day, cents) for day, cents in paid]
    found = diagnostics.policies(MUTUAL, Policy(), payments=payments)
    assert (found.policies[0].pmr_cents, found.ceiling_cents) == (pmr, pmr)


def test_a_part_payment_comes_off_what_clearing_has_left():
    book = [*MUTUAL, Invoice("3", "B", "A", 900, DAY + 20, DAY + 30)]
    found = measure(book, Run(Policy()), payments=[Payment("1", DAY + 15, 150)])
    assert found.totals.pmr_cents == 1600 + 100


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("rounds", [ClearingDays.DAILY, ClearingDays.WEEKLY])
def test_every_policy_passes_replay_and_keeps_under_the_ceiling(name, rounds):
    payments = paying.in_full(BOOK, habits.paid_days(BOOK, habits.MIXES["sample"], 2))
    payments += [Payment(i.uid, i.issued + 2, i.cents // 3) for i in BOOK[::2]]
    overdue, rules = Overdue(0, True), Payability("weekdays", 2, 1000)
    run = Run(Policy(name), payability=rules, rounds=rounds, overdue=overdue)
    ceiling = diagnostics.ceilings.ceiling(paying.while_open(BOOK, payments, overdue))
    assert 0 < measure(BOOK, run, payments=payments).totals.pmr_cents <= ceiling


def test_a_reversed_payment_was_never_made_and_what_cleared_would_have_been_paid():
    entries = [Payment("1", DAY + n, cents) for n, cents in ((1, 300), (2, 100), (3, -350))]
    assert paying.had_nothing_cleared(MUTUAL, entries, {}) == [Payment("1", DAY + 1, 50)]
    cleared = {uid: Payment(uid, DAY + 10, 800) for uid in "12"}
    assert paying.had_nothing_cleared(MUTUAL, [rest := Payment("1", DAY + 12, 200)], cleared) == [
        rest,
        Payment("1", DAY + 12, 800),
        Payment("2", DAY + 30, 800),
    ]
    assert paying.while_open(MUTUAL, [], NEVER) == MUTUAL


def test_a_recommendation_asks_nothing_new_of_the_firms():
    payments = [Payment(i.uid, max(i.issued, i.due - 10), i.cents) for i in BOOK]
    rules = Payability("weekdays", 2)

    def best(policy, redirects):
        choice = Choice(redirects, in_force=True)
        found = diagnostics.policies(BOOK, policy, None, rules, payments=payments, choice=choice)
        return found.recommendation

    longer = best(Policy("flow"), True)
    assert (longer.policy.notice_days, longer.policy.max_legs) == (14, 2) and longer.gain_cents > 0
    assert best(longer.policy, True).gain_cents == 0
    assert best(Policy("cycle"), False).policy.name in ("cycle", "max-set-off")


def simulated(tmp_path, text, *flags):
    (file := tmp_path / "paid.csv").write_text(text)
    return commonday("simulate", file, "--json", *flags)


def test_habits_are_the_same_as_a_column_of_their_days(tmp_path):
    days = [iso(day) for _, day in habits.paid_days(BOOK, habits.MIXES["late"], 1)]
    assert days[:3] == ["2022-01-24", "2022-01-20", "2022-01-01"]
    lines = "".join(csv_lines(BOOK)).splitlines()
    text = "".join(f"{line},{day}\n" for line, day in zip(lines, ["paid_date", *days], strict=True))
    by_column = simulated(tmp_path, text, "--paid-on", "paid_date").stdout
    assert by_column == simulated(tmp_path, "\n".join(lines), "--habits", "late").stdout
    assert by_column != simulated(tmp_path, "\n".join(lines)).stdout


def history(titles, first, second):
    return (
        f"Invoice no,Buyer,Supplier,Total,Invoice date,Due date,{titles}\n"
        f"1,A,B,10.00,2025-01-06,2025-02-05,{first}\n2,B,A,8.00,2025-01-16,2025-02-05,{second}\n"
    )


@pytest.mark.parametrize(("day", "pmr"), [("2025-01-16", 1600), ("15.01.2025", 0)])
@pytest.mark.parametrize(
    ("titles", "first", "second"),
    [
        ("Paid", "", ""),
        ("Paid on", "", ""),
        ("Payment date", "", ""),
        ("Settled,Status", ",Paid", ",Open"),
        ("Paid on,Amount paid", ",10.00", ",0.00"),
        ("Paid on,Amount due", ",0.00", ",8.00"),
        ("Paid on,Balance", ",0.00", ",8.00"),
        ("Paid on,Payments", ",10.00", ","),
        ("Clearing date,Clearing doc", ",4711", ","),
    ],
)
def test_a_paid_row_clears_until_its_day(tmp_path, titles, first, second, day, pmr):
    text = history(titles, day + first, second)
    found = json.loads(simulated(tmp_path, text, "--paid-on", titles.split(",")[0]).stdout)
    assert (found["mass_cents"], found["pmr_cents"], found["rejected"]) == (1800, pmr, [])


@pytest.mark.parametrize(
    ("titles", "cell", "words"),
    [
        ("Paid", "soon", "Row 2: Under"),
        ("Paid", "01/02/2025", "day or the month first"),
        ("Paid", "1900-01-01", "years before the invoice"),
        ("Settled", "", "has no such columns"),
    ],
)
def test_a_bad_cell_or_a_missing_column_stops_the_file(tmp_path, titles, cell, words):
    done = simulated(tmp_path, history(titles, cell, ""), "--paid-on", "Paid")
    assert (done.returncode, done.stdout, words in done.stderr) == (1, "", True)


def test_compare_ends_with_its_recommendation(tmp_path):
    (file := tmp_path / "paid.csv").write_text(history("Paid", "2025-01-20", ""))
    last = commonday("compare", file, "--paid-on", "Paid").stdout.splitlines()[-1]
    assert last.startswith("Recommendation: --policy") and "88.89% of face value" in last


def test_compare_recommends_nothing_if_nothing_clears(tmp_path):
    (file := tmp_path / "paid.csv").write_text(history("Paid", "2024-12-20", "2024-12-20"))
    assert "none is recommended" in commonday("compare", file, "--paid-on", "Paid").stdout
