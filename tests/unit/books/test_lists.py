import pytest

from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.invoice import Details, Invoice
from commonday.kernel.invoicing import batch_rows
from commonday.kernel.ledger.invoice_account import Use
from commonday.kernel.ledger.updates import ConfirmationStatus, PartyRole
from tests.accounts import CREDITOR, DEBTOR, OPERATOR, TODAY, InvoiceStory

NEW = Invoice("ab", DEBTOR, CREDITOR, 100, TODAY - 9, TODAY + 21)


def sends(story, who, **row):
    """What a copy adds, as (action, stage, amount)."""
    before = len(story.uow.events)
    batch_rows.follow_copy(story.uow, "ab", Details(**row), who)
    reconcile(story.uow)
    changes = [e for e in story.uow.events[before:] if e.type_name == "invoice.changed"]
    return [(e.action, e.stage, e.amount_cents) for e in changes]


@pytest.mark.parametrize(("who", "stage"), [(CREDITOR, "done"), (DEBTOR, "requested")])
def test_a_new_invoice_that_is_part_paid_and_disputed_enters_with_both(who, stage):
    row = Details(number="1001", paid_cents=30, disputed=True)
    recorded, payment, dispute = batch_rows.record([NEW], [row], who, TODAY)
    assert (recorded.amount_cents, recorded.number, recorded.by) == (100, "1001", who)
    assert (payment.amount_cents, payment.stage, dispute.action) == (30, stage, "dispute")
    assert payment.unconfirmed == (who == CREDITOR)


def test_the_debtors_copy_confirms_an_invoice_and_the_creditors_second_does_not():
    story = InvoiceStory(
        confirmation=ConfirmationStatus.AWAITING, stated_by=frozenset({PartyRole.CREDITOR})
    )
    assert sends(story, CREDITOR) == []
    assert sends(story, DEBTOR) == [("confirm", "done", 100)]


def test_a_copy_that_confirms_and_says_paid_makes_a_claim_that_counts():
    story = InvoiceStory(
        confirmation=ConfirmationStatus.AWAITING, stated_by=frozenset({PartyRole.CREDITOR})
    )
    assert sends(story, DEBTOR, paid_cents=30)[1:] == [("payment", "requested", 30)]
    assert not story.uow.events[-1].unconfirmed


@pytest.mark.parametrize("who", [CREDITOR, DEBTOR, OPERATOR])
def test_the_same_copy_again_adds_nothing(who):
    story = InvoiceStory()
    assert len(sends(story, who, paid_cents=30, disputed=True)) == 2
    assert sends(story, who, paid_cents=30, disputed=True) == []


def test_what_was_set_off_is_not_paid_again_when_a_list_calls_it_paid():
    story = InvoiceStory(residual=40, uses=(Use(4, 1, 60, False),))
    assert sends(story, CREDITOR, paid_cents=60) == []
    assert sends(story, CREDITOR, paid_cents=100) == [("payment", "done", 40)]


def test_a_debtors_list_does_not_claim_again_what_was_declined():
    story = InvoiceStory()
    story.answers(CREDITOR, story.says(DEBTOR, "payment", 30), agreed=False)
    assert sends(story, DEBTOR, paid_cents=30) == []
    assert sends(story, DEBTOR, paid_cents=50) == [("payment", "requested", 20)]


def test_a_creditors_list_confirms_the_claim_for_the_same_amount():
    story = InvoiceStory()
    story.says(DEBTOR, "payment", 30)
    sends(story, CREDITOR, paid_cents=30)
    assert (story.invoice.residual, story.invoice.held) == (70, 0)


def test_a_payment_goes_before_what_a_proposal_holds_and_the_dispute_beside_it_is_booked():
    events = sends(InvoiceStory(held=30), CREDITOR, paid_cents=100, disputed=True)
    assert events == [("dispute", "done", 0), ("payment", "done", 100)]


def test_a_list_does_not_raise_a_dispute_that_its_sender_has_open():
    story = InvoiceStory()
    story.says(CREDITOR, "dispute")
    assert sends(story, CREDITOR, paid_cents=5, disputed=True) == [("payment", "done", 5)]


def test_a_list_has_no_news_of_a_cancelled_invoice():
    story = InvoiceStory()
    story.says(CREDITOR, "cancel")
    assert not batch_rows.has_news(story.invoice, Details(disputed=True), CREDITOR)


def test_invoices_with_the_same_parties_amount_and_dates_are_twins_of_the_first():
    def copy(uid, cents=100):
        return Invoice(uid, NEW.debtor, NEW.creditor, cents, NEW.issued, NEW.due)

    found = batch_rows.twins([NEW], [copy("x"), copy("y", 7), copy("z", 7)], {})
    assert [(twin.uid, twin.same_as) for twin in found] == [("x", "ab"), ("z", "y")]
