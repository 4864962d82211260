from hypothesis import given
from hypothesis import strategies as st

from commonday.analysis import scope
from commonday.analysis.ceiling import ceiling
from commonday.analysis.prospects import ProspectOrder, rank
from commonday.kernel.invoice import Invoice
from tests.books import FIRMS, books


def owes(debtor, creditor, cents, issued=1, due=30):
    return Invoice(f"{debtor}-{creditor}-{issued}", debtor, creditor, cents, issued, due)


def figures(book, joined, order=ProspectOrder.ADDS):
    return [(p.firm, p.adds_cents, p.if_all_join_cents) for p in rank(book, set(joined), order)]


def rise(book, joined, firm):
    return ceiling(scope.among(book, joined | {firm})) - ceiling(scope.among(book, joined))


def test_a_newcomer_adds_what_passes_through_it_and_through_its_partners():
    book = [owes("A", "x", 100), owes("x", "B", 60), owes("B", "C", 50)]
    assert figures(book, "ABC") == [("x", 60 + 50, 110)]


def test_a_mutual_debt_counts_at_both_firms():
    assert figures([owes("A", "x", 100), owes("x", "A", 70)], "A") == [("x", 140, 140)]


def test_a_member_has_only_what_its_present_partners_leave_and_each_newcomer_may_take_it():
    book = [owes("A", "B", 80), owes("B", "C", 100), owes("x", "B", 50), owes("y", "B", 15)]
    assert [(p.firm, p.adds_cents) for p in rank(book, set("ABC"))] == [("x", 20), ("y", 15)]


def test_invoices_that_are_never_live_on_one_day_add_nothing():
    for issued, due, cents in ((1, 9, 0), (1, 10, 5), (20, 30, 5), (21, 30, 0)):
        book = [owes("A", "B", 5, 10, 20), owes("x", "A", 5, issued, due)]
        assert figures(book, "AB") == [("x", cents, cents)]


def test_where_nobody_has_joined_the_second_figure_ranks_them():
    book = [owes("a", "hub", 30), owes("b", "hub", 20), owes("hub", "c", 45), owes("d", "e", 999)]
    assert figures(book, "") == [
        ("hub", 0, 45),
        ("c", 0, 45),
        ("a", 0, 30),
        ("b", 0, 15),
        ("d", 0, 0),
        ("e", 0, 0),
    ]


def test_either_figure_can_rank():
    book = [owes("A", "B", 1), owes("B", "x", 1), owes("y", "z", 9), owes("z", "y", 9)]
    assert [firm for firm, *_ in figures(book, "AB")] == ["x", "y", "z"]
    assert [firm for firm, *_ in figures(book, "AB", ProspectOrder.IF_ALL_JOIN)] == ["y", "z", "x"]


@given(books(most=30), st.sets(st.sampled_from(FIRMS)))
def test_no_figure_passes_what_the_firm_could_change_of_the_ceiling(book, joined):
    found = rank(book, joined)
    assert {p.firm for p in found} == {f for i in book for f in (i.debtor, i.creditor)} - joined
    for each in found:
        assert 0 <= each.adds_cents <= rise(book, joined, each.firm)
        without = ceiling(scope.among(book, set(FIRMS) - {each.firm}))
        assert ceiling(book) - without <= each.if_all_join_cents <= ceiling(book)


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 6), st.integers(1, 9), st.integers(0, 4))))
def test_against_a_member_with_nothing_matched_the_figure_is_the_ceilings_whole_rise(rows):
    book = [
        Invoice(str(n), *(("x", "A") if theirs else ("A", "B")), cents, issued, issued + term)
        for n, (theirs, cents, issued, term) in enumerate(rows)
    ]
    assert sum(p.adds_cents for p in rank(book, {"A", "B"})) == rise(book, {"A", "B"}, "x")
