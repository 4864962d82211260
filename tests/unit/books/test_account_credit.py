"""Credit, excess and refunds on a partner account. A owes B."""

import pytest

from tests.forgery import find
from tests.stories import row
from tests.unit.books.trading import bank, credit, listing, owed, wait


def test_an_excess_is_netted_against_the_next_invoice(routine):
    books = routine(("ab1001", 400))
    bank(books, 400, "ab1001")
    credit(books, 150, "ab1001")
    books.send([row("ab1002", 1000)])
    assert (books.left("ab1002"), books.differences()) == (850, [])
    find(log := books.log(), "invoice.changed", uid="ab1002")["amount_cents"] = 151
    assert "changes" in books.replay(log)


def paid_twice(books):
    bank(books, 400, "ab1001")
    wait(books, 8)
    bank(books, 400, "ab1001")
    return 400, 1000


def credited_when_paid(books):
    bank(books, 400, "ab1001")
    credit(books, 150, "ab1001")
    return 150, 1000


def given_a_bonus(books):
    credit(books, 150)
    return 150, 1400


def paid_for_nothing(books):
    bank(books, 150, "Invoice 7777")
    return 150, 1400


@pytest.mark.parametrize("allocation", ["named", "oldest_first"])
@pytest.mark.parametrize("story", [paid_twice, credited_when_paid, given_a_bonus, paid_for_nothing])
def test_money_that_is_sent_back_uses_up_the_credit(routine, story, allocation):
    books = routine(allocation=allocation)
    cents, whole = story(books)
    bank(books, -cents, "Refund", "B")
    assert owed(books)[0] == whole - cents  # so far it is B's word in its own favour
    bank(books, -cents, "Refund", "A")
    assert (owed(books), books.differences()) == ((whole, whole), [])


def test_a_payment_of_its_own_debts_is_no_refund(routine):
    books = routine()
    given_a_bonus(books)
    books.send([row("ba1", 900)])
    bank(books, -150, "on account")
    assert (owed(books), books.left("ba1")) == ((1250, 1250), 750)


def test_an_excess_that_a_list_still_lacks_after_30_days_is_a_difference(routine):
    books = routine()
    paid_twice(books)
    listing(books, "B", ab1002=1000)
    assert (owed(books), books.differences()) == ((600, 600), [])
    wait(books, 31)
    listing(books, ab1002=1000)
    assert (owed(books), len(books.differences())) == ((600, 1000), 2)


def test_two_firms_that_both_pay_what_was_set_off_are_even(routine):
    books = routine(("ab1001", 400), ("ba2001", 150))
    bank(books, 400, "ab1001")
    bank(books, -150, "ba2001")
    books.send([row("ab1002", 1000)])
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_credit_note_answers_the_debtors_debit_note(routine):
    books = routine()
    credit(books, 80, "ab1001", number="BA-12", by="A")
    assert owed(books) == (1320, 1400)
    credit(books, 80, "ab1001")
    assert (owed(books), books.differences()) == ((1320, 1320), [])


def test_a_credit_note_that_may_repeat_another_lowers_one_figure(routine):
    books = routine()
    books.change("ab1001", "credit_note", 80, "B", reference="damaged pallet")
    credit(books, 80, "ab1001")
    assert owed(books) == (1240, 1320)


@pytest.mark.parametrize(
    ("back", "text", "left"),
    [(500, "Too much", 2000), (200, "ab1002", 1700), (200, "Refund", 1700)],
)
def test_what_is_left_on_account_can_be_sent_back(routine, back, text, left):
    books = routine()
    bank(books, 1900, "ab1002")
    bank(books, -back, text)
    books.send([row("ab1003", 2000)])
    assert (owed(books), books.differences()) == ((left, left), [])


def test_a_payment_for_an_invoice_that_is_yet_to_come_is_no_refund(routine):
    books = routine()
    given_a_bonus(books)
    bank(books, -150, "Invoice AR-7777")
    assert owed(books) == (1250, 1250)
