"""Postings. They follow from events, are never written to the log, and alone move a balance.

A posting stands between one debtor and one creditor, and reads as in the creditor's books: an
invoice is a debit, and what settles it is a credit. The debtor's books are the mirror image.
"""

from enum import StrEnum

from msgspec import Struct

from commonday.kernel.events import Origin
from commonday.kernel.invoice import Day


class Account(StrEnum):
    # What one firm owes another.
    INVOICES = "invoices"
    INSTRUCTIONS = "instructions"
    ON_ACCOUNT = "on_account"
    """Cash that arrived, and is not yet put to any debt."""
    OVERPAID = "overpaid"
    """What a debt was paid or credited beyond its amount."""
    UNCONFIRMED = "unconfirmed"
    """Invoices that wait for their debtor. The next is their other side, so they count for
    nothing."""
    NOT_YET_INVOICED = "not_yet_invoiced"
    # Nominal accounts: why it is owed, or is no longer.
    INVOICED = "invoiced"
    CASH = "cash"
    CREDIT_NOTES = "credit_notes"
    CANCELLATIONS = "cancellations"
    WRITE_OFFS = "write_offs"
    DISCOUNTS = "discounts"
    SMALL_DIFFERENCES = "small_differences"
    CLEARING = "clearing"
    REFUNDS = "refunds"
    FEES = "fees"
    COMPENSATION = "compensation"
    """For cash days."""

    @property
    def heading(self) -> "Account":
        """What it is summed under."""
        return Account.UNCONFIRMED if self is Account.NOT_YET_INVOICED else self


NOT_TRADE: dict[Origin | None, Account] = {
    Origin.REFUND: Account.REFUNDS,
    Origin.FEE: Account.FEES,
    Origin.CASH_DAYS: Account.COMPENSATION,
}
"""Debts that no firm invoiced, and the account that each comes from in place of `INVOICED`."""
ON_ACCOUNT = (Account.ON_ACCOUNT, Account.OVERPAID, Account.UNCONFIRMED, Account.NOT_YET_INVOICED)
"""What was paid or credited, and has settled no debt that is in the books."""
DEBTS = (Account.INVOICES, Account.UNCONFIRMED, Account.INSTRUCTIONS)
"""A posting to one of these changes what is left of its item."""


class PostingKind(StrEnum):
    INVOICE = "invoice"
    CONFIRMATION = "confirmation"
    """It moves what was noted on an unconfirmed invoice into the books."""
    REJECTION = "rejection"
    SET_OFF = "set_off"
    REDIRECT = "redirect"
    INSTRUCTION = "instruction"
    FAILURE = "failure"
    UNWINDING = "unwinding"
    REINSTATEMENT = "reinstatement"
    PAYMENT = "payment"
    PAYMENT_REVERSAL = "payment_reversal"
    RETURN = "return"
    SUPERSEDED = "superseded"
    """A payment that was only inferred gives way to better evidence."""
    DISMISSAL = "dismissal"
    """Cash that was found not to belong in the ledger."""
    CREDIT_NOTE = "credit_note"
    CARRIED = "carried"
    """What was settled on the invoice that this one corrects."""
    NETTING = "netting"
    """Another invoice's excess."""
    CREDIT_REVERSAL = "credit_reversal"
    CANCELLATION = "cancellation"
    WRITE_OFF = "write_off"
    WRITE_OFF_REVERSAL = "write_off_reversal"
    DISCOUNT = "discount"
    SMALL_DIFFERENCE = "small_difference"
    REFUND = "refund"


CASH_KINDS = (
    PostingKind.PAYMENT,
    PostingKind.PAYMENT_REVERSAL,
    PostingKind.RETURN,
    PostingKind.SUPERSEDED,
    PostingKind.DISMISSAL,
)
REDIRECT_CHANGES = (PostingKind.FAILURE, PostingKind.UNWINDING, PostingKind.REINSTATEMENT)


class Document(StrEnum):
    INVOICE = "invoice"
    INSTRUCTION = "instruction"
    PAYMENT = "payment"
    CREDIT_NOTE = "credit_note"


class Item(Struct, frozen=True, gc=False):
    """What a posting is about."""

    document: Document
    name: str
    """A uid, an instruction's id or a transfer's identity."""
    debtor: str
    creditor: str


class Posting(Struct, frozen=True, gc=False):
    kind: PostingKind
    item: Item
    debit: Account
    credit: Account
    cents: int
    currency: str
    value_date: Day
    """The document's or the bank's own date. Its event has the day on which it was booked."""
    reference: str | None = None
    """The transfer's identity, the credit note's number, or the reversed instruction's id."""

    def on(self, *accounts: Account) -> int:
        """What it adds to the debit balance of these accounts."""
        return self.cents * ((self.debit in accounts) - (self.credit in accounts))
