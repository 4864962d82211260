import pytest
from msgspec.structs import replace

from commonday.analysis import reclearing
from commonday.analysis.ceiling import ceiling
from commonday.analysis.generated import generate
from commonday.analysis.replayed import ReplayError
from commonday.analysis.study import reclearing as part
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice, day_of

START, PATH = day_of("2025-01-01"), Policy("path")
FEW = generate("small")[:400]


def owes(pair, issued=0, due=30, cents=100):
    return Invoice(pair, *pair, cents, START + issued, START + due)


LINE = [owes("AB"), owes("BC"), owes("CD", 3, 20), owes("DE", 6, 10)]


@pytest.mark.parametrize(
    ("times", "pmr", "links", "early"),
    [
        (0, 200, {2: 200}, {0: 100, 10: 100}),
        (1, 200, {3: 100}, {10: 100}),
        (None, 300, {4: 100}, {20: 100}),
    ],
)
def test_an_instruction_meets_later_invoices_and_its_chain_grows(times, pmr, links, early):
    found = part.outcome(LINE, PATH, times)
    assert (found.pmr, found.by_links, found.by_acceleration) == (pmr, links, early)


def test_instructions_clear_each_other_on_the_day_that_they_are_made():
    found = part.outcome([owes(pair) for pair in ("AB", "BC", "CD", "DA")], PATH, None)
    assert (found.pmr, found.instructions) == (400, 0)


@pytest.mark.parametrize(("issued", "pmr"), [(5, 200), (6, 100)])
def test_an_instruction_is_live_through_its_own_due_date_and_no_longer(issued, pmr):
    assert part.outcome([owes("AB", due=5), owes("BC"), owes("CD", issued)], PATH, None).pmr == pmr


def test_each_piece_of_a_path_keeps_its_own_chain():
    direct = replace(owes("AC", 1, 40, 50), uid="~" * 12)
    found = part.outcome([owes("AB"), owes("BC"), direct, owes("CD", 2, 50, 150)], PATH, None)
    assert found.by_links == {3: 100, 2: 50}


@pytest.mark.parametrize("policy", [PATH, Policy("deadline"), Policy("deadline", max_legs=8)])
def test_never_is_the_released_policy_and_the_ceiling_still_holds(policy):
    never = [operation for operation, _ in reclearing.steps(FEW, policy, 0)]
    assert never == list(simulate(FEW, policy))
    assert sum(o.pmr for o in never) < part.outcome(FEW, policy, None).pmr <= ceiling(FEW)


@pytest.mark.parametrize(
    ("step", "change", "complaint"),
    [
        (0, {"due": START + 2}, "runs from"),
        (-1, {"cents": 99}, "PMR is not the fall"),
        (-1, {"creditor": "B"}, "net position"),
        (-1, {"due": START + 11}, "other days"),
    ],
)
def test_no_figure_comes_from_a_run_with_a_false_instruction(step, change, complaint):
    made = reclearing.steps(LINE, PATH, None)
    [liability] = new = made[step][1]
    new[0] = replace(liability, debt=replace(liability.debt, **change))
    with pytest.raises(ReplayError, match=complaint):
        reclearing.unpaid(LINE, PATH, made)


def test_an_instruction_cannot_clear_earlier_in_the_day_than_it_is_made():
    book = [owes(pair) for pair in ("AB", "BC", "CD")]
    with pytest.raises(ReplayError, match="before it was made"):
        reclearing.unpaid(book, PATH, reclearing.steps(book, PATH, None)[::-1])


def test_of_many_invoices_the_busiest_quarter_is_taken_and_named(monkeypatch):
    book = [owes("AB", 89, 99), owes("BC", 90, 99), owes("CD", 91, 99)]
    assert part.chosen(book) == ("all 3 invoices", book)
    monkeypatch.setattr(part, "WHOLE_UP_TO", 2)
    assert part.chosen(book) == ("the 2 invoices of quarter 2 of 2025, the busiest", book[1:])


def test_the_tables_give_what_is_added_and_how_much_is_in_long_chains():
    book = [*LINE, owes("XY", cents=300), owes("YZ", cents=300)]
    found = {("path", times): part.outcome(book, PATH, times) for times in (0, None)}
    gains, chains, lengths = part.tables("all", book, found)
    assert [row["added_share"] for row in gains.rows] == [0, 0.1]
    assert list(chains.rows[1].values())[2:] == [2.5, 0.25, 0, 4, 3]
    assert [(r["links"], r["this_long_or_longer_share"]) for r in lengths.rows] == [
        (2, 1),
        (4, 0.25),
    ]
