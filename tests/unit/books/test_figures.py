"""What a firm's list means, beside what the ledger knows."""

import pytest

from commonday.kernel.invoicing import open_item_reports
from commonday.kernel.refusals import ConflictError, ForbiddenError
from tests.memory import START
from tests.stories import REDIRECT, SET_OFF, open_item, row

DIFFERS = "balance_differs"


@pytest.mark.parametrize("by", ["A", "B", None])
def test_paid_after_a_redirect_holds_the_instruction_until_someone_says_why(ledger, by):
    books = ledger(*REDIRECT)
    for _ in range(2):
        books.says_paid("ab", by=by)
    assert (books.troubles(), books.filed()) == ([(DIFFERS, 100)], 0)
    books.decide("payment", "B")
    assert (books.left("ab", "bc"), books.filed()) == ([0, 100], 0)


def test_a_debtor_cannot_resolve_a_break_by_calling_its_own_debt_paid(ledger):
    books = ledger(*REDIRECT)
    books.says_paid("ab", by="A")
    for resolution in ("payment", "credit_note"):
        with pytest.raises(ForbiddenError):
            books.decide(resolution, "A")


def test_a_resolved_figure_opens_no_break_again_unless_the_other_firm_shows_it(ledger):
    books = ledger(*REDIRECT)
    books.says_paid("ab", by="A")
    books.decide("ledger_is_right", "B")
    books.says_paid("ab", by="A")
    assert books.troubles() == []
    books.says_paid("ab", by="B")
    assert books.troubles() == [(DIFFERS, 100)]


@pytest.mark.parametrize("fact", [("A", "B", "ab"), ("A", "C", "1-1")])
def test_a_break_closes_by_itself_when_cash_explains_it(ledger, fact):
    books = ledger(*REDIRECT)
    books.says_paid("ab", by="B")
    books.pay(*fact[:2], 100, "TX1", fact[2])
    assert (books.troubles(), books.filed(), books.left("ab")) == ([], 0, 0)


def test_cleared_after_a_failure_books_no_payment(ledger):
    books = ledger(*REDIRECT)
    books.settle("1-1", "fail")
    books.says_paid("ab")
    assert (books.left("ab"), books.clearable("ab")) == (100, 0)


def test_a_firm_that_books_redirects_at_once_is_not_asked_about_them(ledger):
    books = ledger(*REDIRECT)
    books.books_at_once("B")
    books.lists("B")
    assert (books.troubles(), books.filed()) == ([], 100)


def test_a_list_may_have_a_paid_redirect_off_before_it_is_final(ledger):
    books = ledger(*REDIRECT, discharge="instruction_only")
    books.settle("1-1", "payment")
    books.lists("B")
    assert (books.differences(), books.uow.instruction("1-1").paid) == ([], 100)


@pytest.mark.parametrize("balance", [100, 60, 75, 35])
def test_books_may_run_behind_on_set_offs_and_on_cash(ledger, balance):
    books = ledger(*SET_OFF)
    books.pay("A", "B", 25, "TX1", "ab")
    books.lists("B", open_item("ab", balance))
    assert (books.troubles(), books.left("ab")) == ([], 35)


@pytest.mark.parametrize(
    ("figure", "most", "least"),
    [
        (row("ab", paid_cents=35), 60, 25),
        (open_item("ab", 25), 25, 0),
        (open_item("ab", 65), 60, 25),
    ],
)
def test_a_part_payment_beside_a_set_off_is_asked_about(ledger, figure, most, least):
    books = ledger(*SET_OFF)
    books.lists("B", figure) if figure[1].balance_cents else books.send([figure], "B")
    assert (books.left("ab"), books.clearable("ab")) == (most, least)
    assert books.troubles() == [(DIFFERS, most - least)]
    books.pay("A", "B", 35, "TX1", "ab")
    assert (books.clearable("ab"), books.differences()) == (25, [])


def test_nothing_left_after_a_settled_set_off_pays_the_rest(ledger):
    books = ledger(*SET_OFF)
    books.says_paid("ab", by="B")
    assert (books.left("ab"), books.troubles()) == (0, [])


@pytest.mark.parametrize(
    ("paid", "left", "held"), [(80, 20, True), (20, 80, True), (100, 0, False)]
)
def test_an_amount_paid_may_or_may_not_count_a_credit(ledger, paid, left, held):
    books = ledger(("ab", 100))
    books.change("ab", "credit_note", 20)
    books.says_paid("ab", paid)
    assert (books.left("ab"), bool(books.troubles())) == (left, held)


def test_paid_confirms_the_claim_that_holds_a_part_and_pays_the_rest(ledger):
    books = ledger(("ab", 100))
    books.change("ab", "payment", 30, by="A")
    books.says_paid("ab", by="B")
    assert (books.left("ab"), books.uow.invoice("ab").held) == (0, 0)


@pytest.mark.parametrize("lister", "AB")
@pytest.mark.parametrize("reporter", ["A", "B", None])
@pytest.mark.parametrize(
    ("cash", "age", "clearable"),
    [((60,), 0, 40), ((20, 40), 0, 40), ((100,), 0, 0), ((20,), 0, None), ((20,), 10, 40)],
)
def test_cash_takes_the_place_of_what_a_list_implied(
    ledger, lister, reporter, cash, age, clearable
):
    books = ledger(("ab", 100))
    books.lists(lister, open_item("ab", 40))
    for number, cents in enumerate(cash):
        books.pay("A", "B", cents, f"TX{number}", "ab", by=reporter, day=books.uow.today - age)
    if clearable is None:  # a payer's books have its own transfer, and a payee's may not yet
        clearable = 40 if lister == "A" else 20
    assert (books.clearable("ab"), books.troubles()) == (clearable, [])


def test_cash_that_moved_after_a_creditors_list_is_further_money(ledger):
    books = ledger(("ab", 100))
    books.lists("B", open_item("ab", 70))
    books.run()
    books.pay("A", "B", 20, "TX1", "ab")
    assert books.left("ab") == 50


def test_a_change_that_pays_exactly_what_is_left_pays_the_rest(ledger):
    books = ledger(("ab", 100))
    books.says_paid("ab", 30)
    books.change("ab", "payment", 70, reference="TX1")
    assert books.left("ab") == 0


@pytest.mark.parametrize(("balance", "credit", "left"), [(80, 20, 80), (80, 5, 75), (0, 30, 0)])
def test_a_credit_note_that_explains_a_lower_balance_counts_once(ledger, balance, credit, left):
    books = ledger(("ab", 100))
    books.lists("B", open_item("ab", balance))
    books.change("ab", "credit_note", credit, as_fact=True)
    assert (books.left("ab"), books.troubles()) == (left, [])


def test_a_list_does_not_book_again_a_payment_that_was_reversed(ledger):
    books = ledger(("ab", 100))
    books.reverse(books.pay("A", "B", 100, "TX1"))
    books.says_paid("ab", by="B")
    assert (books.left("ab"), books.troubles()) == (100, [(DIFFERS, 100)])


@pytest.mark.parametrize(("resolution", "left"), [("not_paid", 100), ("ledger_is_right", 0)])
def test_a_later_list_that_takes_back_the_firms_own_word_is_asked_about(ledger, resolution, left):
    books = ledger(("ab", 100))
    books.lists("B")
    books.run()
    books.lists("B", open_item("ab", 100))
    assert (books.left("ab"), books.clearable("ab"), books.troubles()) == (100, 0, [(DIFFERS, 100)])
    books.decide(resolution, "B")
    books.lists("B", open_item("ab", 100))
    assert (books.left("ab"), books.clearable("ab"), books.differences()) == (left, left, [])


def test_a_later_list_that_agrees_closes_the_break_of_an_earlier_one(ledger):
    books = ledger(*SET_OFF)
    books.lists("B", open_item("ab", 65))
    books.lists("B", open_item("ab", 60))
    assert (books.troubles(), books.clearable("ab")) == ([], 60)


def test_what_a_debtor_has_not_stated_or_is_issued_later_is_not_missing(ledger):
    books = ledger(("ab1", 100))
    books.send([row("ab2")], by="B")
    books.lists("A", as_of=START - 1)
    assert books.clearable("ab1") == 100
    books.lists("A")
    assert [books.uow.invoice(uid).held for uid in ("ab1", "ab2")] == [100, 0]


def test_a_refund_is_not_missing_from_books_that_never_had_it(ledger):
    books = ledger(*SET_OFF)
    books.pay("A", "B", 100, "TX1", "ab")
    books.decide("refund")
    books.open_items("A", "receivable", [], by="A")
    assert [i.residual for i in books.uow.invoices.values()] == [0, 0, 40]


def test_a_new_due_date_takes_both_firms_lists_and_an_old_one_is_ignored(ledger):
    books = ledger(("ab", 100))
    for firm, due, expected in (("B", 50, 30), ("B", 50, 30), ("A", 50, 50), ("B", 30, 50)):
        books.lists(firm, open_item("ab", 100, due=due))
        assert books.uow.invoice("ab").due == START + expected
    assert not books.uow.invoice("ab").correspondence.requests


def test_a_cancellation_is_the_creditors_to_make_and_from_the_debtor_a_dispute(ledger):
    books = ledger(*REDIRECT)
    books.lists("A", open_item("ab", 100, cancelled=True))
    assert (books.filed(), books.left("bc")) == (0, 0)
    for _ in range(2):
        books.lists("B", open_item("ab", 100, cancelled=True))
    assert (books.left("ab", "bc"), books.troubles()) == ([0, 100], [])


def test_disputed_a_second_time_after_a_release_is_a_new_dispute(ledger):
    books = ledger(("ab", 100))
    for _ in range(2):
        books.send([row("ab", disputed=True)], "A")
        assert books.clearable("ab") == 0
        books.change("ab", "release", by="A")


@pytest.mark.parametrize(("left_out", "listed"), [(9, 0), (10, 10)])
def test_only_most_of_a_long_list_needs_confirming(left_out, listed):
    open_item_reports.check_not_cut_short(left_out, listed)
    with pytest.raises(ConflictError, match="confirm=true"):
        open_item_reports.check_not_cut_short(left_out + 1, listed)


@pytest.mark.parametrize(("by", "ending"), [(None, "cancel"), ("B", "reject")])
def test_a_different_invoice_replaces_an_ended_one_and_the_old_copy_stays_ended(ledger, by, ending):
    books = ledger()
    books.send([row("ab", 1000)], by)
    books.change("ab", ending)
    for cents in (1000, 100, 1000, 100):
        books.send([row("ab", cents)])
    books.pay("A", "B", 30, "TX1", "ab")
    assert {uid: i.residual for uid, i in books.uow.invoices.items()} == {"ab": 0, "ab~2": 70}


def test_withdrawing_a_batch_ends_what_nothing_has_used_and_lists_the_rest(ledger):
    books = ledger(*SET_OFF, ("xy", 100), ("yz1", 100, 0), policy={"name": "cycle"})
    books.pay("X", "Y", 1, "TX1", "xy")
    done = books.withdraw(books.batch)
    kept = {invoice.uid: invoice.reason for invoice in done.kept}
    assert kept == {"ab": "cleared", "ba": "cleared", "xy": "paid_or_credited"}
    assert (done.withdrawn, books.left("yz1"), books.withdraw(books.batch).withdrawn) == (1, 0, 0)
    books.send([row("yz1", 100, 0)])
    assert books.left("yz1~2") == 100


def test_withdrawing_a_list_takes_back_the_payments_that_it_implied(ledger):
    books = ledger(("ab1", 100), ("ab2", 100))
    batch = books.lists("B", open_item("ab2", 40), open_item("ab3", 10))
    assert books.withdraw(batch, "B").payments_reversed == 2
    assert books.left("ab1", "ab2", "ab3") == [100, 100, 0]


def test_a_debtor_withdraws_only_what_it_alone_has_stated(ledger):
    books = ledger()
    batch = books.send([row("ab1"), row("ab2")], "A")
    books.send([row("ab2")], "B")
    done = books.withdraw(batch, "A")
    assert (done.withdrawn, [invoice.uid for invoice in done.kept]) == (1, ["ab2"])
