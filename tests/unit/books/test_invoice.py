import pytest

from commonday.kernel.events import InvoiceAction
from commonday.kernel.invoice import day_of
from commonday.kernel.invoicing import changes
from commonday.kernel.invoicing.actions import InvoiceChange
from commonday.kernel.ledger import totals
from commonday.kernel.ledger.updates import ConfirmationStatus, first_confirmation
from commonday.kernel.refusals import (
    AmountExceededError,
    ConflictError,
    ForbiddenError,
    NotFoundError,
    RefusalError,
)
from commonday.kernel.totals import LedgerTotals
from tests.accounts import (
    ACTIONS,
    CREDITOR,
    DEBTOR,
    OPERATOR,
    STRANGER,
    TODAY,
    InvoiceStory,
    an_invoice,
)

MOVED = {"due_date": "2025-03-01"}


def added(story):
    """What each event adds to the ledger's totals."""
    found = [LedgerTotals() for _ in story.uow.effects]
    for each, effects in zip(found, story.uow.effects, strict=True):
        totals.add(each, {}, effects)
    return found


def unconfirmed():
    return InvoiceStory(confirmation=ConfirmationStatus.AWAITING)


def test_a_creditors_word_alone_makes_no_debt():
    assert first_confirmation(CREDITOR, CREDITOR) is ConfirmationStatus.AWAITING
    assert {first_confirmation(who, CREDITOR) for who in (DEBTOR, OPERATOR)} == {
        ConfirmationStatus.CONFIRMED
    }


@pytest.mark.parametrize("who", [DEBTOR, OPERATOR])
def test_the_debtor_or_an_operator_confirms_an_invoice_and_it_then_counts(who):
    story = unconfirmed()
    assert story.state == "awaiting_confirmation"
    story.says(who, "confirm")
    assert (story.state, added(story)[-1].mass_cents) == ("open", 100)


def test_a_creditor_cannot_confirm_its_own_invoice():
    with pytest.raises(ForbiddenError, match="Only the debtor"):
        unconfirmed().says(CREDITOR, "confirm")


@pytest.mark.parametrize("action", ["confirm", "reject"])
def test_a_confirmed_invoice_is_disputed_rather_than_confirmed_or_rejected(action):
    with pytest.raises(ConflictError, match="dispute it"):
        InvoiceStory().says(DEBTOR, action)


def test_what_was_paid_before_confirmation_never_counts_as_owed_or_as_paid():
    story = unconfirmed()
    story.says(CREDITOR, "payment", 30)
    story.says(DEBTOR, "confirm")
    assert [(t.paid_cents, t.mass_cents) for t in added(story)] == [(0, 0), (0, 70)]


def test_cancelling_an_invoice_that_never_counted_rejects_it():
    story = unconfirmed()
    story.says(CREDITOR, "cancel")
    assert (story.state, story.invoice.residual) == ("rejected", 0)


def test_an_invoice_is_not_rejected_while_a_claim_to_have_paid_it_is_open():
    story = unconfirmed()
    story.says(DEBTOR, "payment", 30)
    with pytest.raises(AmountExceededError, match="held for a claim"):
        story.says(DEBTOR, "reject")


@pytest.mark.parametrize("who", [CREDITOR, OPERATOR])
def test_a_payment_that_the_creditor_reports_is_booked_at_once(who):
    story = InvoiceStory()
    assert story.says(who, "payment", 30).stage == "done"
    assert (story.invoice.residual, story.state) == (70, "open")


def test_a_payment_with_no_amount_is_for_all_that_is_left():
    story = InvoiceStory(residual=45)
    assert (story.says(CREDITOR, "payment").amount_cents, story.state) == (45, "closed")


def test_a_debtors_payment_is_a_claim_that_holds_its_amount():
    story = InvoiceStory()
    assert story.says(DEBTOR, "payment", 30).stage == "requested"
    assert (story.invoice.residual, story.invoice.held, story.invoice.free) == (100, 30, 70)


@pytest.mark.parametrize(("agreed", "left"), [(True, 70), (False, 100)])
def test_the_creditors_answer_books_a_claim_or_frees_its_amount(agreed, left):
    story = InvoiceStory()
    story.answers(CREDITOR, story.says(DEBTOR, "payment", 30), agreed)
    assert (story.invoice.residual, story.invoice.held) == (left, 0)


def test_a_debtor_can_withdraw_its_claim_but_not_confirm_it():
    story = InvoiceStory()
    claim = story.says(DEBTOR, "payment", 30)
    with pytest.raises(ForbiddenError, match="its own request"):
        story.answers(DEBTOR, claim, agreed=True)
    assert story.answers(DEBTOR, claim, agreed=False).stage == "declined"


def test_a_claim_is_answered_once():
    story = InvoiceStory()
    story.answers(CREDITOR, claim := story.says(DEBTOR, "payment", 30), agreed=True)
    with pytest.raises(NotFoundError, match="may have been answered"):
        story.answers(CREDITOR, claim, agreed=True)


def test_a_payment_that_both_firms_report_counts_once():
    story = InvoiceStory()
    story.says(DEBTOR, "payment", 30), story.says(CREDITOR, "payment", 30)
    assert (story.invoice.residual, story.invoice.held) == (70, 0)


def test_a_creditors_payment_of_another_amount_leaves_the_claim_open():
    story = InvoiceStory()
    story.says(DEBTOR, "payment", 30), story.says(CREDITOR, "payment", 25)
    assert (story.invoice.residual, story.invoice.held) == (75, 30)


def test_paid_in_full_confirms_a_claim_that_holds_all_that_is_left():
    story = InvoiceStory()
    story.says(DEBTOR, "payment")
    assert (story.says(CREDITOR, "payment").amount_cents, story.state) == (100, "closed")


@pytest.mark.parametrize("action", ["payment", "credit_note"])
def test_the_same_reference_and_amount_from_the_same_party_counts_once(action):
    story = InvoiceStory()
    first, again = (story.says(CREDITOR, action, 30, reference="TX1") for _ in "12")
    assert (again.duplicate, again.event, story.invoice.residual) == (True, first.event, 70)


@pytest.mark.parametrize(("cents", "reference"), [(31, "TX1"), (30, "TX2"), (30, None)])
def test_another_amount_or_reference_is_another_payment(cents, reference):
    story = InvoiceStory()
    story.says(CREDITOR, "payment", 30, reference="TX1")
    assert not story.says(CREDITOR, "payment", cents, reference=reference).duplicate


@pytest.mark.parametrize("action", ["payment", "credit_note"])
def test_nothing_takes_more_than_is_left_and_the_refusal_names_the_operations(action):
    story = InvoiceStory(residual=40, operations=(3, 7))
    with pytest.raises(AmountExceededError, match=r"Only 0\.40 EUR .* Operations 3, 7") as refusal:
        story.says(CREDITOR, action, 41)
    assert (refusal.value.room.available_cents, story.uow.events) == (40, [])


def test_what_a_proposal_holds_cannot_be_paid_or_credited():
    with pytest.raises(AmountExceededError, match=r"0\.60 EUR is held"):
        InvoiceStory(held=60).says(CREDITOR, "credit_note", 41)


def test_an_invoice_with_nothing_left_takes_no_payment():
    with pytest.raises(AmountExceededError, match="with a new invoice"):
        InvoiceStory(residual=0).says(CREDITOR, "payment")


@pytest.mark.parametrize("action", ["credit_note", "cancel"])
def test_a_debtor_cannot_reduce_its_own_debt(action):
    with pytest.raises(ForbiddenError, match="its own debt"):
        InvoiceStory().says(DEBTOR, action)


def test_a_credit_note_and_a_cancellation_count_as_credited_and_not_as_paid():
    for action in ("credit_note", "cancel"):
        (story := InvoiceStory()).says(CREDITOR, action)
        assert [(t.credited_cents, t.paid_cents) for t in added(story)] == [(100, 0)]


def test_an_invoice_that_is_partly_used_gets_a_credit_note_rather_than_a_cancellation():
    with pytest.raises(AmountExceededError, match="Send a credit note"):
        InvoiceStory(residual=99).says(CREDITOR, "cancel")


@pytest.mark.parametrize("action", ACTIONS)
def test_a_cancelled_invoice_never_changes_again(action):
    story = InvoiceStory()
    story.says(CREDITOR, "cancel")
    with pytest.raises(ConflictError, match="is cancelled"):
        story.says(OPERATOR, action, **MOVED if action == "reschedule" else {})


def test_a_request_on_a_cancelled_invoice_can_only_be_declined():
    story = InvoiceStory()
    request = story.says(DEBTOR, "reschedule", **MOVED)
    story.says(CREDITOR, "cancel")
    with pytest.raises(ConflictError, match="is cancelled"):
        story.answers(CREDITOR, request, agreed=True)
    assert story.answers(CREDITOR, request, agreed=False).stage == "declined"


def test_an_invoice_stays_disputed_until_each_firm_has_released_its_own_dispute():
    story = InvoiceStory()
    story.says(DEBTOR, "dispute"), story.says(CREDITOR, "dispute")
    story.says(DEBTOR, "release")
    assert story.state == "disputed"
    story.says(CREDITOR, "release")
    assert story.state == "open"


def test_a_firm_cannot_release_anothers_dispute_but_an_operator_releases_them_all():
    story = InvoiceStory()
    story.says(DEBTOR, "dispute"), story.says(OPERATOR, "dispute")
    with pytest.raises(ForbiddenError, match="whoever raised"):
        story.says(CREDITOR, "release")
    story.says(OPERATOR, "release")
    assert story.state == "open"


def test_a_dispute_is_raised_once_and_only_a_dispute_is_released():
    story = InvoiceStory()
    with pytest.raises(ConflictError, match="nothing to release"):
        story.says(DEBTOR, "release")
    story.says(DEBTOR, "dispute")
    with pytest.raises(ConflictError, match="disputed already"):
        story.says(DEBTOR, "dispute")


def test_a_due_date_moves_only_when_both_firms_name_the_same_one():
    story = InvoiceStory()
    story.says(DEBTOR, "reschedule", **MOVED), story.says(DEBTOR, "reschedule", **MOVED)
    story.says(CREDITOR, "reschedule", due_date="2025-02-15")
    assert story.invoice.due == day_of("2025-01-31")
    story.says(CREDITOR, "reschedule", **MOVED)
    assert story.invoice.due == day_of("2025-03-01")


def test_an_operator_moves_a_due_date_alone_but_never_before_the_issue():
    story = InvoiceStory()
    assert story.says(OPERATOR, "reschedule", due_date="2025-01-01").stage == "done"
    with pytest.raises(RefusalError, match="before the issue date"):
        story.says(OPERATOR, "reschedule", due_date="2024-12-31")


def test_an_invoice_is_past_due_once_its_grace_days_are_over():
    invoice = an_invoice(due=TODAY - 3)
    assert [invoice.state(TODAY, grace) for grace in (2, 3)] == ["past_due", "open"]


def test_a_change_is_booked_on_the_open_day_or_on_a_later_day_of_issue():
    for issued, booked in ((TODAY - 1, "2025-01-10"), (TODAY + 5, "2025-01-15")):
        (story := InvoiceStory(issued=issued)).says(CREDITOR, "payment")
        assert story.uow.events[0].day == booked


def test_to_a_stranger_the_invoice_does_not_exist():
    with pytest.raises(NotFoundError, match="no invoice 'ab'"):
        InvoiceStory().says(STRANGER, "dispute")


@pytest.mark.parametrize(
    ("action", "more", "words"),
    [
        ("cancel", {"cents": 5}, "takes no amount"),
        ("payment", MOVED, "with no other"),
        ("reschedule", {}, "Give due_date"),
    ],
)
def test_a_change_with_the_wrong_terms_is_refused(action, more, words):
    with pytest.raises(RefusalError, match=words):
        InvoiceStory().says(OPERATOR, action, **more)


def test_in_a_batch_each_change_sees_those_before_it_and_a_refusal_stops_no_other():
    story, pay = InvoiceStory(), InvoiceAction.PAYMENT
    batch = [
        InvoiceChange("ab", pay, 60, reference="TX1"),
        InvoiceChange("ab", pay, 60, reference="TX1"),
        InvoiceChange("ab", pay, 60),
        InvoiceChange("unknown", pay, 1),
        InvoiceChange("ab", pay),
    ]
    report = changes.apply_each(story.uow, batch, CREDITOR)
    assert [(r.row, r.event, r.amount_cents) for r in report.results] == [
        (1, 11, 60),
        (2, 11, 60),
        (5, 12, 40),
    ]
    assert [(r.row, r.reason) for r in report.rejected] == [(3, "conflict"), (4, "not_found")]
    assert (report.accepted, report.duplicates, len(story.uow.events)) == (2, 1, 2)


def test_a_credit_for_all_that_is_left_leaves_out_what_is_claimed():
    story = InvoiceStory()
    story.says(DEBTOR, "payment", 30)
    assert story.says(CREDITOR, "credit_note").amount_cents == 70


def test_a_second_dispute_under_the_same_reference_is_no_repeat():
    story = InvoiceStory()
    for action in ("dispute", "release", "dispute"):
        assert not story.says(DEBTOR, action, reference="damaged").duplicate
    assert story.state == "disputed"


@pytest.mark.parametrize("agreed", [True, False])
def test_an_answer_is_booked_on_its_own_day_and_without_the_claims_reference(agreed):
    story = InvoiceStory()
    claim = story.says(DEBTOR, "payment", 10, reference="TX1")
    story.uow.today += 1
    story.answers(CREDITOR, claim, agreed)
    assert (story.uow.events[-1].day, story.uow.events[-1].reference) == ("2025-01-11", None)
