"""One transfer counts once, goes to the right debts, and can be taken back."""

from itertools import permutations

import pytest

from commonday.kernel.refusals import ForbiddenError, NotFoundError, RefusalError
from tests.memory import START
from tests.stories import REDIRECT, SET_OFF, row

TWO = ("ab1", 100), ("ab2", 50)


@pytest.mark.parametrize("order", list(permutations(["A", "B", None])))
@pytest.mark.parametrize("as_changes", [(), ("A",), ("B",), ("A", "B"), ("A", "B", None)])
def test_a_transfer_counts_once_whoever_reports_it_by_whichever_route(ledger, order, as_changes):
    books = ledger(("ab", 100))
    for by in order * 2:
        if by in as_changes:
            books.change("ab", "payment", 30, by=by, reference="TX1")
        else:
            books.pay("A", "B", 30, "TX1", "ab", by=by)
        assert books.clearable("ab") == 70
    assert (books.left("ab"), books.troubles()) == (70, [])


@pytest.mark.parametrize(
    ("by", "day", "left", "clearable"), [("A", 1, 100, 40), ("B", 1, 70, 70), ("B", 7, 70, 40)]
)
def test_two_references_are_one_transfer_only_from_two_sources_within_days(
    ledger, by, day, left, clearable
):
    books = ledger(("ab", 100))
    books.pay("A", "B", 30, "TX1", "ab", by="A")
    books.pay("A", "B", 30, "TX2", "ab", by=by, day=START + day)
    assert (books.left("ab"), books.clearable("ab")) == (left, clearable)


def test_money_goes_to_its_references_in_order_and_the_last_takes_the_excess(ledger):
    books = ledger(*TWO)
    books.pay("A", "B", 70, "TX1", "ab2", "ab1")
    assert books.left("ab1", "ab2") == [80, 0]
    books.pay("A", "B", 90, "TX2", "ab2", "ab1")
    assert books.troubles() == [("overpaid", 10)]


def test_a_transfer_adopts_the_part_that_was_sent_as_a_change(ledger):
    books = ledger(*TWO)
    books.change("ab1", "payment", 20, reference="TX1")
    payment = books.pay("A", "B", 70, "TX1", "ab1", "ab2")
    assert books.left("ab1", "ab2") == [80, 0]
    books.reverse(payment)
    assert books.left("ab1", "ab2") == [100, 50]


@pytest.mark.parametrize("name", ["1-1", "ab", "ab (instruction 1-1)"])
def test_a_payer_may_name_an_instruction_as_our_file_does_or_by_its_own_invoice(ledger, name):
    books = ledger(*REDIRECT)
    books.pay("A", "C", 40, "TX1", name)
    assert books.filed() == 60


def test_a_files_transfer_pays_each_of_its_instructions(ledger):
    books = ledger(("ab1", 60), ("ab2", 40), ("bc", 100))
    _, [transfer] = books.file("A")
    books.pay("A", "C", 100, "BANK-7", transfer.end_to_end_id)
    assert [order.paid for order in books.uow.instructions.values()] == [60, 40]


def test_with_no_reference_it_pays_the_one_open_item_of_its_amount(ledger):
    books = ledger(*TWO)
    books.pay("A", "B", 50, "TX1")
    assert (books.left("ab1", "ab2"), books.troubles()) == ([100, 0], [])


@pytest.mark.parametrize("names", [(), ("nothing",), ("xb",)])
def test_cash_that_matches_nothing_holds_that_much_of_the_payers_debts(ledger, names):
    books = ledger(("ab1", 100), ("ab2", 100), ("xb", 100))
    books.pay("A", "B", 100, "TX1", *names)
    assert books.troubles() == [("unapplied_payment", 100)]
    assert [books.clearable(uid) for uid in ("ab1", "ab2", "xb")] == [0, 100, 100]
    books.decide("apply", "B", references=["ab2"])
    assert [books.clearable(uid) for uid in ("ab1", "ab2")] == [100, 0]


def test_unapplied_cash_holds_a_redirect_of_the_payers_debt_too(ledger):
    books = ledger(*REDIRECT)
    books.pay("A", "B", 30, "TX1")
    assert books.filed() == 70


def test_unapplied_cash_does_not_match_the_amount_that_it_has_itself_kept_from_clearing(ledger):
    books = ledger(("ab", 100))
    books.pay("A", "B", 30, "TX1")
    books.send([row("ba", 100)])
    books.run()
    books.pay("A", "B", 30, "TX1", by="B")
    assert (books.left("ab"), books.troubles()) == (30, [("unapplied_payment", 30)])


@pytest.mark.parametrize("names", [(), ("ab",)])
def test_cash_that_comes_before_its_invoice_pays_it_when_it_comes(ledger, names):
    books = ledger()
    books.pay("A", "B", 100, "TX1", *names)
    books.send([row("ab")])
    assert (books.left("ab"), books.troubles()) == (0, [])


def test_unapplied_cash_is_refunded_or_disowned_but_not_by_whoever_would_gain(ledger):
    books = ledger(("ab", 100))
    for reference in ("TX1", "TX2"):
        books.pay("A", "B", 7, reference)
    for resolution, firm in (("apply", "A"), ("refund", "A"), ("not_ours", "B")):
        with pytest.raises(ForbiddenError):
            books.decide(resolution, firm)
    books.decide("refund", "B")
    books.decide("not_ours", "A")
    assert (books.refunds(), books.clearable("ab"), books.troubles()) == ([("B", "A", 7)], 100, [])


def test_another_amount_under_a_known_bank_reference_waits_for_a_person(ledger):
    books = ledger(("ab", 100))
    books.pay("A", "B", 30, "TX1", "ab")
    for _ in range(2):
        books.pay("A", "B", 35, "TX1", "ab", by="B")
    assert (books.left("ab"), books.troubles()) == (70, [("unapplied_payment", 35)])


def test_a_declined_claim_is_not_made_again_but_the_banks_word_still_counts(ledger):
    books = ledger(("ab", 100))
    books.pay("A", "B", 30, "TX1", "ab", by="A")
    books.answer(*books.uow.invoice("ab").correspondence.claims, False, "B")
    books.pay("A", "B", 30, "TX1", "ab", by="A")
    assert (books.clearable("ab"), books.troubles()) == (100, [])
    books.pay("A", "B", 30, "TX1", "ab")
    assert books.left("ab") == 70


def test_a_late_copy_of_a_reversed_payment_changes_nothing_and_a_correction_counts(ledger):
    books = ledger(*TWO)
    payment = books.pay("A", "B", 50, "TX1", "ab1")
    for _ in range(2):
        books.reverse(payment)
    books.pay("A", "B", 50, "TX1", "ab1", by="B")
    books.change("ab1", "payment", 50, by="B", reference="TX1")
    assert books.left("ab1", "ab2") == [100, 50]
    books.pay("A", "B", 50, "TX1", "ab2")
    assert books.left("ab1", "ab2") == [100, 0]


def test_a_payee_reverses_only_what_it_alone_has_said(ledger):
    books = ledger(("ab", 100))
    own, shared = (books.change("ab", "payment", 10, by="B", reference=r) for r in ("T1", "T2"))
    books.change("ab", "payment", 10, by="A", reference="T2")
    books.reverse(own.event, "B")
    with pytest.raises(ForbiddenError, match="enlarges"):
        books.reverse(shared.event, "B")
    with pytest.raises(NotFoundError):
        books.reverse(shared.event, "Z")
    books.reverse(shared.event, "A")
    assert books.left("ab") == 100


def test_reversing_an_overpayment_closes_its_break_or_takes_its_refund_back(ledger):
    books = ledger(*SET_OFF)
    books.reverse(books.pay("A", "B", 100, "TX1", "ab"))
    assert (books.left("ab"), books.troubles()) == (60, [])
    payment = books.pay("A", "B", 100, "TX2", "ab")
    books.decide("refund")
    books.reverse(payment)
    assert (books.left("ab"), books.refunds()) == (60, [("B", "A", 40), ("A", "B", 40)])


@pytest.mark.parametrize(("mode", "final"), [("on_performance", 30), ("instruction_only", 0)])
def test_a_reversed_payment_of_an_instruction_is_no_longer_final(ledger, mode, final):
    books = ledger(*REDIRECT, discharge=mode)
    books.pay("A", "C", 30, "TX1", "1-1")
    books.reverse(books.pay("A", "C", 70, "TX2", "1-1"))
    assert (books.uow.instruction("1-1").final, books.filed()) == (final, 70)


@pytest.mark.parametrize(("payee", "by", "words"), [("A", None, "itself"), ("B", "Z", "no party")])
def test_a_report_that_is_no_transfer_of_the_senders_is_refused(ledger, payee, by, words):
    with pytest.raises(RefusalError, match=words):
        ledger().pay("A", payee, 1, "TX1", by=by)


def test_the_payers_report_of_money_that_confirmed_its_lists_claim_is_not_new_money(ledger):
    books = ledger(("ab", 100))
    books.lists("A")
    books.change("ab", "payment", 100, by="B", reference="TX1")
    books.pay("A", "B", 100, "TX1", "ab", by="A")
    assert books.troubles() == []


def test_with_no_reference_it_may_be_the_whole_of_an_invoice_that_was_partly_set_off(ledger):
    books = ledger(*SET_OFF)
    books.pay("A", "B", 100, "TX1")
    [found] = books.breaks()
    assert (found.difference.kind, found.difference.ledger_cents) == ("overpaid", 60)
