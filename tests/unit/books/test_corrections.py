"""Firms correct themselves and each other. Each debt still counts once."""

import pytest

from commonday.kernel.refusals import ConflictError
from tests.stories import REDIRECT, SET_OFF, Ledger, open_item, row


def days(books, count):
    for _ in range(count):
        books.run()


def test_a_payee_cannot_make_a_debt_by_refunding_a_payment_and_taking_it_back():
    books = Ledger(("bc", 100))
    payment = books.pay("A", "B", 100, "TX1", by="B")
    books.decide("refund", "B")
    books.reverse(payment, "B")
    [owed] = [invoice for invoice in books.uow.invoices.values() if invoice.debtor == "A"]
    assert (owed.confirmation, books.run(), books.replay()) == ("awaiting", [], {})


@pytest.mark.parametrize("how", ["cancel", "reject", "list", "set off"])
def test_the_credit_note_for_a_cancelled_invoice_counts_once(how):
    books = Ledger(*SET_OFF) if how == "set off" else Ledger(("cd", 5))
    books.send([row("ab")], "B" if how == "reject" else None)
    if how == "list":
        books.lists("B", open_item("ab", 100, cancelled=True))
    else:
        books.change("ab", "reject" if how == "reject" else "cancel", as_fact=True)
    before = books.troubles()
    books.change("ab", "credit_note", 100, "B", as_fact=True, reference="CN1")
    assert books.troubles() == before == [("overpaid", 40)] * (how == "set off")
    assert books.replay() == {}


def test_a_cancellation_owes_back_what_was_paid_though_the_rest_was_written_off():
    books = Ledger(("ab", 100))
    books.pay("A", "B", 40, "TX1", "ab")
    books.change("ab", "write_off")
    books.change("ab", "cancel", as_fact=True)
    assert (books.troubles(), books.replay()) == ([("overpaid", 40)], {})


@pytest.mark.parametrize("debts", [[("ab", 100)], REDIRECT])
def test_an_invoice_issued_again_is_spared_the_old_ones_credit_note(debts):
    books = Ledger(*debts)
    books.change("ab", "cancel", by="B", as_fact=True)
    books.send([row("ab", 90)])
    for _ in range(2):
        books.change("ab", "credit_note", 100, "B", as_fact=True, reference="CN1")
    books.pay("A", "B", 30, "TX1", "ab")
    assert (books.left("ab", "ab~2"), books.troubles(), books.replay()) == ([0, 60], [], {})


def test_an_invoice_that_credit_notes_used_up_keeps_its_number():
    books = Ledger(("ab", 100))
    books.change("ab", "credit_note", 100)
    books.lists("B", open_item("ab", 70, total=70))
    assert list(books.uow.invoices) == ["ab"]


def test_a_change_to_a_replaced_invoice_names_its_successor():
    books = Ledger(("ab", 100))
    books.change("ab", "cancel")
    books.send([row("ab", 90)])
    with pytest.raises(ConflictError, match=r"replaced it is .ab~2"):
        books.change("ab", "dispute")


@pytest.mark.parametrize(
    ("cents", "named", "left"), [(100, ["ab2"], [100, 0]), (200, ["ab1", "ab2"], [0, 0])]
)
def test_the_payees_references_lead_the_payers(cents, named, left):
    books = Ledger(("ab1", 100), ("ab2", 100))
    books.pay("A", "B", cents, "TX1", "ab1", by="A")
    books.pay("A", "B", cents, "TX1", *named, by="B")
    assert books.left("ab1", "ab2") == [books.clearable("ab1"), books.clearable("ab2")] == left
    assert (books.troubles(), books.replay()) == ([], {})


def test_what_arrived_after_a_fee_ends_the_payers_claim():
    books = Ledger(("ab", 100))
    books.pay("A", "B", 100, "TX1", "ab", by="A")
    books.pay("A", "B", 98, "TX1", "ab", by="B")
    assert (books.left("ab"), books.clearable("ab"), books.troubles()) == (2, 2, [])


def test_cash_that_may_be_two_listed_payments_pays_no_third_invoice():
    books = Ledger(("ab1", 100), ("ab2", 50), ("ab3", 150))
    books.lists("B", open_item("ab3", 150, total=150))
    books.pay("A", "B", 150, "TX1")
    assert (books.left("ab1", "ab2", "ab3"), books.troubles()) == ([0, 0, 150], [])


def test_books_lack_their_own_payment_for_a_month_at_most():
    books, found = Ledger(("ab", 100)), []
    books.pay("A", "B", 100, "TX1", "ab", by="B")
    for wait in (11, 20):
        days(books, wait)
        books.lists("B", open_item("ab", 100))
        found.append(books.troubles())
    assert found == [[], [("balance_differs", 100)]]


@pytest.mark.parametrize("route", ["report", "change"])
def test_dismissed_cash_counts_once_a_debt_is_named_for_it(route):
    books = Ledger(("ab", 100))
    books.pay("A", "B", 60, "TX1", "mistyped")
    books.decide("not_ours")
    books.pay("A", "B", 60, "TX1", "mistyped")
    assert books.clearable("ab") == 100
    for _ in range(2):
        if route == "report":
            books.pay("A", "B", 60, "TX1", "ab")
        else:
            books.change("ab", "payment", 60, reference="TX1")
    assert (books.left("ab"), books.troubles(), books.replay()) == (40, [], {})


def test_a_transfer_that_came_back_and_was_sent_again_later_counts():
    books = Ledger(("ab", 100))
    books.reverse(books.pay("A", "B", 100, "TX1", "ab"))
    days(books, 3)
    books.pay("A", "B", 100, "TX1", "ab")
    assert (books.left("ab"), books.replay()) == (0, {})


def test_a_resolved_figure_is_news_again_once_the_firm_has_shown_another():
    books = Ledger(*REDIRECT, redirect_after_failure=False)
    books.lists("B")
    books.decide("ledger_is_right", "B")
    books.settle("1-1", "fail")
    books.lists("B")
    assert books.troubles() == []
    books.lists("B", open_item("ab", 100))
    books.lists("B")
    assert (books.troubles(), books.replay()) == ([("balance_differs", 100)], {})


def test_a_debtors_later_list_ends_the_claim_that_it_no_longer_shows():
    books = Ledger(("ab", 100))
    books.lists("A")
    assert books.clearable("ab") == 0
    books.run()
    books.lists("A", open_item("ab", 70))
    assert (books.left("ab"), books.clearable("ab"), books.replay()) == (100, 70, {})


def test_a_withdrawn_list_gives_back_what_it_cancelled_and_names_what_stays():
    books = Ledger(("ab1", 100), ("ab2", 100))
    rows = open_item("ab1", 100, cancelled=True), open_item("ab2", 100, disputed=True)
    batch = books.lists("B", *rows)
    done = books.withdraw(batch)
    assert (done.reissued, books.clearable("ab1~2")) == (["ab1~2"], 100)
    assert [(kept.uid, kept.reason) for kept in done.kept] == [("ab2", "disputed")]
    assert (books.withdraw(batch).reissued, books.replay()) == ([], {})


def test_a_withdrawn_list_no_longer_outdates_others():
    books = Ledger(("ab", 100))
    today = books.uow.today
    books.lists("B", open_item("ab", 100))
    books.withdraw(books.lists("B", open_item("ab", 100), as_of=today + 300), "B")
    assert books.lists("B", open_item("ab", 10), as_of=today - 1) is None
    books.lists("B", open_item("ab", 40))
    assert (books.left("ab"), books.replay()) == (40, {})
