from itertools import pairwise

import pytest

from commonday.kernel import events as ev
from commonday.kernel.ledger import totals
from commonday.kernel.refusals import (
    AmountExceededError,
    ConflictError,
    ForbiddenError,
    NotFoundError,
    RefusalError,
)
from commonday.kernel.settings import Discharge
from commonday.kernel.totals import LedgerTotals
from tests.accounts import (
    CREDITOR,
    OPERATOR,
    PAYEE,
    PAYER,
    TODAY,
    InstructionStory,
    an_instruction,
    an_invoice,
)


def pmr(story):
    """What its events realized, and what they reversed."""
    found = LedgerTotals()
    for effects in story.uow.effects:
        totals.add(found, {}, effects)
    return found.pmr_realized_cents, found.pmr_reversed_cents


def test_an_instruction_is_open_then_part_paid_then_paid():
    story = InstructionStory()
    seen = [story.status]
    for cents in (25, None):
        story.says(PAYEE, "payment", cents)
        seen.append(story.status)
    assert (seen, pmr(story)) == (["open", "part_paid", "paid"], (60, 0))


def test_an_unpaid_instruction_is_overdue_from_the_day_after_its_due_date():
    assert [an_instruction(due=TODAY - n).status(TODAY) for n in (0, 1)] == ["open", "overdue"]


def test_the_payers_word_is_a_claim_that_settles_nothing_until_the_payee_answers():
    story = InstructionStory()
    claim = story.says(PAYER, "payment", 25)
    assert (story.instruction.unpaid, story.instruction.payable, pmr(story)) == (60, 35, (0, 0))
    story.answers(PAYEE, claim, agreed=True)
    assert (story.instruction.unpaid, story.instruction.payable, pmr(story)) == (35, 35, (25, 0))


def test_a_declined_claim_is_payable_again():
    story = InstructionStory()
    story.answers(PAYEE, story.says(PAYER, "payment", 25), agreed=False)
    assert story.instruction.payable == 60


def test_a_payment_that_payer_and_payee_both_report_counts_once():
    story = InstructionStory()
    story.says(PAYER, "payment", 25), story.says(PAYEE, "payment", 25)
    assert (story.instruction.paid, story.instruction.claimed) == (25, 0)


def test_a_payment_sent_again_under_its_reference_counts_once():
    story = InstructionStory()
    results = [story.says(PAYEE, "payment", 25, reference="TX1") for _ in "12"]
    assert ([r.duplicate for r in results], story.instruction.paid) == ([False, True], 25)


def test_no_more_can_be_paid_than_is_neither_paid_nor_claimed():
    story = InstructionStory()
    story.says(PAYEE, "payment", 10), story.says(PAYER, "payment", 20)
    with pytest.raises(AmountExceededError, match=r"Only 0\.30 EUR"):
        story.says(PAYEE, "payment", 31)


@pytest.mark.parametrize("action", ["finalize", "fail"])
def test_the_payer_cannot_call_a_payment_final_or_failed(action):
    with pytest.raises(ForbiddenError, match="Only the payee"):
        InstructionStory("instruction_only").says(PAYER, action)


def test_to_the_intermediary_the_instruction_does_not_exist():
    with pytest.raises(NotFoundError, match="no instruction"):
        InstructionStory().says(CREDITOR, "fail")


def test_a_failure_gives_the_unpaid_part_back_to_the_invoice_on_every_leg():
    story = InstructionStory()
    story.says(PAYEE, "payment", 25)
    assert story.says(PAYEE, "fail").amount_cents == 35
    assert (story.residuals, story.status, pmr(story)) == ([75, 35], "failed", (25, 35))


def test_a_failure_declines_the_payers_open_claims_first():
    story = InstructionStory()
    story.says(PAYER, "payment", 10), story.says(PAYER, "payment", 20)
    story.says(PAYEE, "fail")
    assert [(e.stage, e.amount_cents) for e in story.uow.events[2:4]] == [
        ("declined", 10),
        ("declined", 20),
    ]
    assert (story.instruction.claimed, story.residuals) == (0, [100, 60])


@pytest.mark.parametrize("first", ["payment", "fail"])
def test_an_instruction_with_nothing_unpaid_cannot_fail(first):
    story = InstructionStory()
    story.says(PAYEE, first)
    with pytest.raises(ConflictError, match="Nothing of instruction 1-1 is unpaid"):
        story.says(PAYEE, "fail")


@pytest.mark.parametrize("discharge", ["on_performance", "novation"])
def test_only_a_ledger_that_waits_for_finality_finalizes(discharge):
    with pytest.raises(ConflictError, match="Every payment is final"):
        InstructionStory(discharge).says(PAYEE, "finalize")


def test_where_finality_is_awaited_a_payment_discharges_nothing_until_it_is_final():
    story, mode = InstructionStory("instruction_only"), Discharge.INSTRUCTION_ONLY
    story.says(PAYEE, "payment")
    assert (story.instruction.undischarged(mode), pmr(story)) == (60, (0, 0))
    story.says(PAYEE, "finalize", 45)
    assert (story.instruction.undischarged(mode), pmr(story)) == (15, (45, 0))
    with pytest.raises(AmountExceededError, match="paid and not yet final"):
        story.says(PAYEE, "finalize", 16)


def test_money_that_was_not_final_can_come_back_and_final_money_cannot():
    story = InstructionStory("instruction_only", paid=60, final=45)
    with pytest.raises(ConflictError, match="Return no more"):
        story.says(PAYEE, "fail", returned_cents=16)
    story.says(PAYEE, "fail", returned_cents=15)
    assert (story.instruction.paid, story.residuals) == (45, [55, 15])


def test_under_novation_a_failure_restores_nothing_and_the_payer_still_owes():
    story = InstructionStory("novation", files={7: 60})
    story.says(PAYEE, "fail")
    assert (story.residuals, story.instruction.unpaid, story.status) == ([40, 0], 60, "failed")
    assert story.instruction.unsent == 0  # the file may still be paid
    story.says(PAYEE, "payment")
    assert (story.status, pmr(story)) == ("paid", (0, 0))  # it was realized when it was made


def test_a_chain_realizes_and_reverses_its_pmr_at_every_intermediary():
    legs = [ev.Source(uid=a + b, debtor=a, creditor=b) for a, b in pairwise("AXYZC")]
    behind = [
        an_invoice(uid=x.uid, debtor=x.debtor, creditor=x.creditor, residual=40) for x in legs
    ]
    story = InstructionStory(sources=legs)
    story.uow.admit(behind)
    story.says(OPERATOR, "payment", 10), story.says(OPERATOR, "fail")
    assert pmr(story) == (30, 150)


@pytest.mark.parametrize(
    ("action", "more"), [("fail", {"cents": 5}), ("payment", {"returned_cents": 5})]
)
def test_an_amount_in_the_wrong_field_is_refused(action, more):
    with pytest.raises(RefusalError, match="returned_cents only with fail"):
        InstructionStory().says(PAYEE, action, **more)


def test_to_pay_the_rest_leaves_out_what_is_claimed():
    story = InstructionStory()
    story.says(PAYER, "payment", 10)
    assert story.says(PAYEE, "payment").amount_cents == 50


@pytest.mark.parametrize("agreed", [True, False])
def test_an_answer_is_booked_on_its_own_day_and_without_the_claims_reference(agreed):
    story = InstructionStory()
    claim = story.says(PAYER, "payment", 10, reference="TX1")
    story.uow.today += 1
    story.answers(PAYEE, claim, agreed)
    assert (story.uow.events[-1].day, story.uow.events[-1].reference) == ("2025-01-11", None)
