"""Firms' balances against their partner account. A owes B."""

import pytest

from commonday.kernel.breaks import reconciling_items
from tests.stories import row
from tests.unit.books.trading import TWO, bank, credit, listing, owed, wait


@pytest.mark.parametrize(
    ("cents", "ago", "expected"),
    [(400, 7, (600, 600)), (250, 20, (600, 600)), (250, 7, (350, 600)), (250, 0, (350, 350))],
)
def test_the_manuals_example(routine, cents, ago, expected):
    books = routine(("ab", 1000))
    wait(books, 18)
    listing(books, "B", ab=600)
    wait(books, 5)
    bank(books, cents, "ab", "B", ago)
    assert owed(books) == expected


def test_a_payment_file_that_is_made_after_a_list_is_not_in_it(routine):
    books = routine(("ab", 1000))
    listing(books, ab=500)
    assert books.filed(include_invoices=True) == 500
    books.pay("A", "B", 500, "TX1", books.ids[0])
    assert (owed(books), books.filed(include_invoices=True)) == ((0, 0), 0)


def test_a_claim_that_an_earlier_list_has_shown_is_confirmed_by_it(routine):
    books = routine()
    listing(books, "B", ab1001=400, ab1002=700)
    bank(books, 300, "ab1002", "A", ago=1)
    assert (owed(books), books.uow.invoice("ab1002").held) == ((1100, 1100), 0)


def test_cash_for_an_invoice_that_a_list_has_just_closed_is_in_doubt_until_the_next(routine):
    books = routine()
    listing(books, "B", ab1002=1000)
    wait(books, 8)
    bank(books, 400, "ab1001")
    assert owed(books) == (600, 1000)
    wait(books, 3)
    listing(books, "B", ab1002=1000)
    assert (owed(books), books.differences()) == ((1000, 1000), [])


@pytest.mark.parametrize("names", [(), ("ab1001",)])
def test_a_credit_that_the_firms_take_off_another_invoice_counts_once(routine, names):
    books = routine()
    credit(books, 180, *names)
    bank(books, 820, "ab1002 less GS-1")
    wait(books, 12)
    listing(books, ab1001=400)
    assert (owed(books), books.differences()) == ((400, 400), [])


def test_and_so_does_a_set_off(routine):
    books = routine(*TWO, ("ba", 150))
    assert books.left("ab1001", "ab1002") == [250, 1000]
    listing(books, ab1001=400, ab1002=850)
    assert (owed(books), books.differences()) == ((1250, 1250), [])


def test_a_list_that_spreads_cash_over_other_invoices_says_nothing_new(routine):
    books = routine()
    bank(books, 1000, "ab1002")
    listing(books, "B", ab1002=400)
    assert (owed(books), books.differences()) == ((400, 400), [])


def test_a_small_difference_explains_a_list_that_came_first(routine):
    books = routine(tolerance_cents=5)
    wait(books, 3)
    listing(books, "B", ab1002=1000)
    bank(books, 397, "ab1001", ago=1)
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_firms_word_in_its_own_favour_moves_one_figure(routine):
    books = routine(("ab", 1000))
    listing(books, "A", ab=700)
    assert owed(books) == (700, 1000)
    listing(books, "B", ab=700)
    assert owed(books) == (700, 700)
    books.run()
    listing(books, "B", ab=1000)
    assert owed(books) == (700, 1000)


@pytest.mark.parametrize("by_file", [False, True])
def test_a_payees_list_shows_that_an_instruction_was_paid(routine, by_file):
    books = routine(("ab", 100, 5), ("bc", 100, 5))
    assert not by_file or books.filed() == 100
    books.run()
    books.lists("C")
    assert (books.uow.instruction("1-1").unpaid, books.filed()) == (0, 0)


def test_unless_its_payment_has_come_back(routine):
    books = routine(("ab", 100, 5), ("bc", 100, 5))
    books.reverse(books.pay("A", "C", 100, "TX1", "1-1"))
    books.run()
    books.lists("C")
    assert (books.uow.instruction("1-1").unpaid, books.filed()) == (100, 0)


def test_timing_differences_become_one_break_after_their_time(routine):
    books = routine()
    for number in range(3):
        books.pay("A", "B", 10 + number, f"TX{number}", "unknown")
    wait(books, 13)
    assert (len(books.differences()), books.troubles()) == (3, [])
    books.run()
    assert (len(books.differences()), books.troubles()) == (3, [("unapplied_payment", 10)])
    assert owed(books) == (1367, 1367)


def test_withdrawing_a_list_undoes_what_it_has_implied_since(routine):
    books = routine(*TWO, ("ab1003", 300))
    batch = listing(books, "B", ab1003=300)
    wait(books, 12)
    bank(books, 400, "ab1001")
    assert owed(books) == (0, 0)
    books.withdraw(batch, "B")
    assert (owed(books), books.differences()) == ((1300, 1300), [])


def test_withdrawing_a_list_that_a_later_one_has_replaced_reopens_nothing(routine):
    books = routine()
    batch = listing(books, "B", ab1002=1000)
    books.run()
    listing(books, "B", ab1002=1000)
    assert (books.withdraw(batch, "B").payments_reversed, owed(books)) == (0, (1000, 1000))


def test_a_debtor_that_still_lists_what_its_creditor_calls_paid_is_heard(routine):
    books = routine()
    listing(books, "B", ab1002=1000)
    listing(books, "A", ab1001=400, ab1002=1000)
    assert owed(books) == (1000, 1000)
    wait(books, 10)
    listing(books, "A", ab1001=400, ab1002=1000)
    assert owed(books) == (1000, 1400)
    books.resolve(books.differences()[0], "not_paid", "A")
    assert (owed(books), books.differences()) == ((1400, 1400), [])


def test_an_invoice_that_its_creditors_list_has_never_had_is_held(routine):
    books = routine()
    books.send([row("ab1003", 300)], "A")
    listing(books, "B", ab1001=400, ab1002=1000)
    assert owed(books) == (1700, 1700)
    wait(books, 10)
    listing(books, "B", ab1001=400, ab1002=1000)
    assert owed(books) == (1400, 1700)
    books.resolve(books.differences()[0], "payment", "B")
    assert (owed(books), books.differences()) == ((1400, 1400), [])


@pytest.mark.parametrize("list_first", [False, True])
def test_a_short_payment_that_closed_its_invoice_holds_no_other(routine, list_first):
    books = routine()
    wait(books, 3)
    steps = [lambda: bank(books, 380, "ab1001", ago=2), lambda: listing(books, "B", ab1002=1000)]
    for step in steps[:: -1 if list_first else 1]:
        step()
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_payer_may_call_an_invoice_paid_from_the_day_of_its_payment_file(routine):
    books = routine(("ab1001", 400))
    books.filed(include_invoices=True)
    books.send([row("ab1002", 1000)])
    listing(books, "A", ab1002=1000)
    wait(books, 14)
    books.pay("A", "B", 400, "TX1", books.ids[0])
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_an_invoice_that_its_debtor_ticked_as_paid_is_paid_a_week_later(routine):
    books = routine(("ab1001", 400), ("ab1002", 400))
    books.change("ab1001", "payment", by="A")
    wait(books, 8)
    bank(books, 400, "ab1001")
    assert (owed(books), books.differences()) == ((400, 400), [])


def test_rules_that_undo_each_other_fail_the_request_and_do_not_hang(routine, monkeypatch):
    books = routine()
    monkeypatch.setattr(reconciling_items, "review", lambda uow, pair, _: uow.touch("ab1001", pair))
    with pytest.raises(AssertionError, match="undoing each other"):
        books.change("ab1001", "dispute")
