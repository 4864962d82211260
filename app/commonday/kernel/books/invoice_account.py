"""How an invoice stands, and what each change posts to it.

The store's tables and a batch's working copy both follow these postings, so they can't part.
"""

from enum import StrEnum
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.books.correspondence import Correspondence, hold
from commonday.kernel.events import Actor, InvoiceAction, InvoiceChanged, Stage
from commonday.kernel.invoice import Day, day_of


class Standing(StrEnum):
    AWAITING = "awaiting"
    """Only the creditor has stated it, so it counts for nothing yet."""
    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    CANCELLED = "cancelled"


class InvoiceState(StrEnum):
    OPEN = "open"
    PAST_DUE = "past_due"
    DISPUTED = "disputed"
    CLOSED = "closed"
    AWAITING_CONFIRMATION = "awaiting_confirmation"
    REJECTED = "rejected"
    CANCELLED = "cancelled"


class Voice(StrEnum):
    """Each can raise a dispute of its own."""

    DEBTOR = "debtor"
    CREDITOR = "creditor"
    OPERATOR = "operator"


def voice(by: Actor, debtor: str) -> Voice:
    return Voice.OPERATOR if by is None else Voice.DEBTOR if by == debtor else Voice.CREDITOR


def first_standing(by: Actor, creditor: str) -> Standing:
    """No firm can create another's debt."""
    return Standing.AWAITING if by == creditor else Standing.CONFIRMED


class InvoicePosting(Struct, frozen=True, kw_only=True, gc=False):
    taken: int = 0
    """Off the residual."""
    held: int = 0
    standing: Standing | None = None
    booked: Day | None = None
    due: Day | None = None
    raised: frozenset[Voice] = frozenset()
    released: frozenset[Voice] = frozenset()
    invoiced: int = 0
    """This and the next two move the ledger's totals and the firms' net positions."""
    paid: int = 0
    credited: int = 0


def posting(event: InvoiceChanged) -> InvoicePosting:
    cents, held = event.amount_cents, hold(event)
    if event.stage is not Stage.DONE:
        return InvoicePosting(held=held)
    counted = 0 if event.unconfirmed else cents
    match event.action:
        case InvoiceAction.PAYMENT:
            return InvoicePosting(taken=cents, held=held, paid=counted)
        case InvoiceAction.CREDIT_NOTE:
            return InvoicePosting(taken=cents, credited=counted)
        case InvoiceAction.CANCEL:
            return InvoicePosting(taken=cents, credited=counted, standing=Standing.CANCELLED)
        case InvoiceAction.CONFIRM:
            day = day_of(event.day)
            return InvoicePosting(invoiced=cents, standing=Standing.CONFIRMED, booked=day)
        case InvoiceAction.REJECT:
            return InvoicePosting(taken=cents, standing=Standing.REJECTED, booked=day_of(event.day))
        case InvoiceAction.DISPUTE:
            return InvoicePosting(raised=frozenset({voice(event.by, event.debtor)}))
        case InvoiceAction.RELEASE:  # an operator ends every dispute, and a firm only its own
            own = frozenset({voice(event.by, event.debtor)})
            return InvoicePosting(released=own if event.by else frozenset(Voice))
        case InvoiceAction.RESCHEDULE:
            return InvoicePosting(due=day_of(event.due_date) if event.due_date else None)


class InvoiceBalance(Struct, frozen=True, kw_only=True, gc=False):
    uid: str
    seq: int
    """Where the log recorded it."""
    debtor: str
    creditor: str
    amount: int
    issued: Day
    due: Day
    validated: bool
    standing: Standing
    disputed_by: frozenset[Voice]
    residual: int
    """What is left after operations, payments and credit notes."""
    held: int
    """The part of that which a claim or a proposal holds."""

    @property
    def free(self) -> int:
        return self.residual - self.held

    @property
    def settled(self) -> int:
        return self.amount - self.residual

    @property
    def ended(self) -> bool:
        return self.standing in (Standing.CANCELLED, Standing.REJECTED)

    def is_for(self, by: Actor) -> bool:
        return by in (None, self.debtor, self.creditor)

    def state(self, today: Day, grace_days: int) -> InvoiceState:
        if self.standing is Standing.AWAITING:
            return InvoiceState.AWAITING_CONFIRMATION
        if self.ended:
            return InvoiceState(self.standing)
        if not self.residual:
            return InvoiceState.CLOSED
        if self.disputed_by:
            return InvoiceState.DISPUTED
        return InvoiceState.PAST_DUE if self.due + grace_days < today else InvoiceState.OPEN

    def posted(self, entry: InvoicePosting) -> Self:
        return replace(
            self,
            residual=self.residual - entry.taken,
            held=self.held + entry.held,
            standing=entry.standing or self.standing,
            due=entry.due or self.due,
            disputed_by=self.disputed_by - entry.released | entry.raised,
        )


class InvoiceAccount(InvoiceBalance, frozen=True, kw_only=True):
    """A balance, with all else that a decision about the invoice needs."""

    currency: str
    operations: tuple[int, ...]
    """Those that used a part of it."""
    correspondence: Correspondence[InvoiceChanged]

    def after(self, seq: int, event: InvoiceChanged) -> Self:
        correspondence = self.correspondence.after(seq, event)
        return replace(self.posted(posting(event)), correspondence=correspondence)
