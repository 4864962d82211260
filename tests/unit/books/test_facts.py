"""Cash and credit that meet a redirect, a payment file, a claim or a failure."""

import pytest

from commonday.kernel.refusals import AmountExceededError, ConflictError, ForbiddenError
from tests.stories import MODES, REDIRECT, SET_OFF, row

UNWINDS = MODES[:2]
CHAIN = (*REDIRECT, ("cd", 100))
IN_ONE_STEP = {"name": "deadline", "max_legs": 3, "notice_days": 99}


@pytest.mark.parametrize("mode", UNWINDS)
@pytest.mark.parametrize("cents", [100, 30])
def test_paying_the_original_invoice_takes_back_that_much_of_its_redirect(ledger, mode, cents):
    books = ledger(*REDIRECT, discharge=mode)
    books.pay("A", "B", cents, "TX1", "ab", by="B")
    assert (books.left("ab", "bc"), books.filed(), books.troubles()) == (
        [0, cents],
        100 - cents,
        [],
    )


def test_a_chain_is_unwound_on_every_leg_whichever_is_credited(ledger):
    books = ledger(*CHAIN, policy=IN_ONE_STEP)
    books.change("bc", "credit_note", 30, by="C", as_fact=True)
    assert (books.left("ab", "bc", "cd"), books.filed()) == ([30, 0, 30], 70)


def test_an_instruction_that_is_wholly_taken_back_has_not_failed(ledger):
    books = ledger(*REDIRECT)
    books.change("ab", "cancel", by="B", as_fact=True)
    assert books.uow.instruction("1-1").status(books.uow.today) == "unwound"
    assert not books.uow.invoice("bc").failed


def test_a_change_that_does_not_fit_is_refused_with_the_way_on(ledger):
    books = ledger(*REDIRECT)
    for action, cents in (("payment", 5), ("credit_note", 5), ("cancel", None)):
        with pytest.raises(AmountExceededError, match="on_conflict=record"):
            books.change("ab", action, cents)


def test_even_as_a_fact_a_debtor_cannot_credit_itself(ledger):
    with pytest.raises(ForbiddenError):
        ledger(*REDIRECT).change("ab", "credit_note", 5, by="A", as_fact=True)


def test_what_is_novated_is_not_unwound_but_held_until_it_is_refunded(ledger):
    books = ledger(*REDIRECT, discharge="novation")
    books.pay("A", "B", 30, "TX1", "ab")
    assert (books.troubles(), books.filed()) == ([("overpaid", 30)], 0)
    books.decide("refund", "B")
    assert (books.refunds(), books.filed()) == ([("B", "A", 30)], 100)


def test_voiding_the_file_lets_an_overpayment_unwind_and_closes_its_break(ledger):
    books = ledger(*REDIRECT)
    books.filed()
    books.pay("A", "B", 100, "TX1", "ab")
    assert books.troubles() == [("overpaid", 100)]
    books.void(books.last_file)
    assert (books.troubles(), books.left("ab", "bc"), books.filed()) == ([], [0, 100], 0)


def test_the_payer_cannot_award_itself_a_refund(ledger):
    books = ledger(*SET_OFF)
    books.pay("A", "B", 100, "TX1", "ab")
    with pytest.raises(ForbiddenError, match="enlarge"):
        books.decide("refund", "A")


@pytest.mark.parametrize("mode", MODES)
def test_the_payers_word_unwinds_nothing_but_keeps_that_much_out_of_the_file(ledger, mode):
    books = ledger(*REDIRECT, discharge=mode)
    books.pay("A", "B", 30, "TX1", "ab", by="A")
    assert (books.left("ab", "bc"), books.filed()) == ([0, 0], 70)
    [claim] = books.uow.invoice("ab").correspondence.claims
    books.answer(claim, False, "B")
    assert books.filed() == 30


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("leg", ["ab", "bc", "cd"])
def test_a_dispute_on_any_leg_holds_the_instruction(ledger, mode, leg):
    books = ledger(*CHAIN, policy=IN_ONE_STEP, discharge=mode)
    books.change(leg, "dispute")
    assert books.filed() == 0
    books.change(leg, "release")
    assert books.filed() == 100


@pytest.mark.parametrize("firm", "ABCD")
def test_a_block_on_any_firm_of_the_route_holds_the_instruction(ledger, firm):
    books = ledger(*CHAIN, policy=IN_ONE_STEP)
    books.block(firm)
    assert books.filed() == 0
    books.block(firm, False)
    assert books.filed() == 100


@pytest.mark.parametrize("mode", MODES)
def test_what_failed_in_a_file_goes_into_no_other_until_the_file_is_void(ledger, mode):
    books = ledger(*REDIRECT, discharge=mode)
    assert books.filed() == 100
    first = books.last_file
    books.settle("1-1", "fail", by="C")
    assert (books.run(), books.filed()) == ([], 0)
    books.void(first)
    books.run()
    assert books.filed() == 100


@pytest.mark.parametrize("mode", MODES)
def test_money_that_comes_late_pays_the_instruction_after_all(ledger, mode):
    books = ledger(*REDIRECT, discharge=mode)
    books.filed()
    books.settle("1-1", "fail")
    books.settle("1-1", "payment", by="C")
    assert (books.left("ab", "bc"), books.troubles()) == ([0, 0], [])
    assert books.uow.instruction("1-1").status(books.uow.today) == "paid"


def test_late_money_also_takes_back_the_redirect_that_was_made_in_its_place(ledger):
    books = ledger(*REDIRECT)
    books.settle("1-1", "fail")
    assert len(books.run()) == 1
    books.pay("A", "C", 60, "TX1", "1-1")
    assert (books.left("ab", "bc"), books.filed()) == ([0, 0], 40)


def test_late_money_whose_invoices_are_settled_by_now_is_owed_back(ledger):
    books = ledger(*REDIRECT)
    books.settle("1-1", "fail")
    books.pay("B", "C", 100, "TX1", "bc")
    books.pay("A", "C", 100, "TX2", "1-1")
    assert (books.troubles(), books.clearable("ab")) == ([("overpaid", 100)], 0)
    books.decide("refund")
    assert (books.refunds(), books.clearable("ab")) == ([("C", "A", 100)], 100)


def test_a_claim_to_have_paid_a_failed_instruction_holds_its_invoices(ledger):
    books = ledger(*REDIRECT)
    books.settle("1-1", "fail")
    books.pay("A", "C", 100, "TX1", "1-1", by="A")
    assert books.run() == []


def test_a_claim_that_is_confirmed_does_not_free_what_is_in_the_file(ledger):
    books = ledger(*REDIRECT)
    claim = books.settle("1-1", "payment", 50, by="A")
    assert books.filed() == 50
    books.answer(claim.event, True, "C")
    assert books.filed() == 0


def test_a_payment_by_hand_that_comes_back_leaves_the_file_at_the_bank(ledger):
    books = ledger(*REDIRECT)
    books.filed()
    books.reverse(books.pay("A", "C", 100, "TX1", "1-1"))
    assert books.filed() == 0


def test_a_files_own_transfer_that_comes_back_may_go_into_another_file(ledger):
    books = ledger(*REDIRECT)
    number, [transfer] = books.file("A")
    payment = books.pay("A", "C", 100, transfer.end_to_end_id)
    with pytest.raises(ConflictError, match="is paid"):
        books.void(number)
    books.reverse(payment)
    assert books.filed() == 100


def test_cash_goes_before_a_claim_that_holds_the_same_amount_and_the_claim_is_then_excess(ledger):
    books = ledger(("ab", 100))
    claim = books.change("ab", "payment", 30, by="A", reference="TX1")
    books.pay("A", "B", 100, "TX2", "ab", by="B")
    assert books.left("ab") == 0
    books.answer(claim.event, True, "B")
    assert books.troubles() == [("overpaid", 30)]


def test_money_that_comes_after_a_write_off_recovers_it(ledger):
    books = ledger(("ab", 100))
    books.change("ab", "write_off", by="B")
    books.pay("A", "B", 60, "TX1", "ab")
    standing = [(t.means, t.cents) for t in books.uow.invoice("ab").allocations.each]
    assert (standing, books.troubles()) == ([("write_off", 40), ("payment", 60)], [])


def test_a_debtor_cannot_write_off_its_own_debt(ledger):
    with pytest.raises(ForbiddenError):
        ledger(("ab", 100)).change("ab", "write_off", by="A")


def test_money_for_a_cancelled_invoice_is_owed_back(ledger):
    books = ledger(("ab", 100))
    books.change("ab", "cancel")
    books.pay("A", "B", 100, "TX1", "ab")
    assert books.troubles() == [("overpaid", 100)]


def test_one_firms_word_is_set_off_but_not_redirected_where_both_are_needed(ledger):
    books = ledger(("bc", 100), confirmation="both")
    books.send([row("ab")], by="A")
    books.send([row("ba", 10)])
    assert [operation.kind for operation in books.run()] == ["cycle"]
    books.change("ab", "confirm", by="B")
    assert [(operation.kind, operation.cents) for operation in books.run()] == [("path", 90)]


def test_what_came_back_from_a_failure_is_only_set_off_where_the_ledger_says_so(ledger):
    books = ledger(*REDIRECT, redirect_after_failure=False)
    books.settle("1-1", "fail")
    assert books.run() == []
    books.send([row("ca", 70)])
    assert [(operation.kind, operation.cents) for operation in books.run()] == [("cycle", 70)]
