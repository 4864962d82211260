"""How an invoice stands, and what each change posts to it.

The store's tables and a batch's working copy both follow these postings, so they can't part.
"""

from collections.abc import Mapping
from enum import StrEnum
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.events import (
    Actor,
    Basis,
    InvoiceAction,
    InvoiceChanged,
    InvoiceRecorded,
    PaymentFileCarried,
    PaymentFileIssued,
    PaymentFileRejected,
    PaymentFileVoided,
    Stage,
)
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.allocations import (
    Allocations,
    back_in_transit,
    in_transit_after,
    moved,
)
from commonday.kernel.ledger.correspondence import Correspondence, hold

InvoiceFiling = PaymentFileIssued | PaymentFileVoided | PaymentFileRejected | PaymentFileCarried


class ConfirmationStatus(StrEnum):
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


class PartyRole(StrEnum):
    """Each can state an invoice, and raise a dispute of its own."""

    DEBTOR = "debtor"
    CREDITOR = "creditor"
    OPERATOR = "operator"


def party_role(by: Actor, debtor: str) -> PartyRole:
    return (
        PartyRole.OPERATOR
        if by is None
        else PartyRole.DEBTOR
        if by == debtor
        else PartyRole.CREDITOR
    )


def first_confirmation(by: Actor, creditor: str) -> ConfirmationStatus:
    """No firm can create another's debt."""
    return ConfirmationStatus.AWAITING if by == creditor else ConfirmationStatus.CONFIRMED


class InvoicePosting(Struct, frozen=True, kw_only=True, gc=False):
    taken: int = 0
    """Off the residual."""
    held: int = 0
    review_held: int = 0
    stated: frozenset[PartyRole] = frozenset()
    failed: bool = False
    confirmation: ConfirmationStatus | None = None
    booked: Day | None = None
    due: Day | None = None
    raised: frozenset[PartyRole] = frozenset()
    released: frozenset[PartyRole] = frozenset()
    invoiced: int = 0
    """This and the next two move the ledger's totals and the firms' net positions."""
    paid: int = 0
    credited: int = 0


def filed(event: InvoiceFiling) -> dict[str, int]:
    """By how much it changes what a file holds of each invoice."""
    if isinstance(event, PaymentFileCarried):
        return {event.uid: -sum(event.to.values()), **event.to}
    sign = 1 if isinstance(event, PaymentFileIssued) else -1
    return {uid: sign * cents for uid, cents in event.invoices.items()}


def posting(event: InvoiceChanged) -> InvoicePosting:
    if not event.files:
        return _posting(event)
    shares = sum(share.amount_cents for share in event.files)
    return replace(_posting(event), review_held=back_in_transit(event) * shares)


def _posting(event: InvoiceChanged) -> InvoicePosting:
    held = hold(event)
    if event.stage is not Stage.DONE:
        return InvoicePosting(held=held)
    cents = moved(event)
    counted = 0 if event.unconfirmed else cents
    match event.action:
        case InvoiceAction.PAYMENT:
            return InvoicePosting(taken=cents, held=held, paid=counted)
        case InvoiceAction.CREDIT_NOTE | InvoiceAction.WRITE_OFF:
            return InvoicePosting(taken=cents, credited=counted)
        case InvoiceAction.PAYMENT_REVERSAL:
            return InvoicePosting(taken=-cents, paid=-counted)
        case InvoiceAction.CREDIT_REVERSAL:
            return InvoicePosting(taken=-cents, credited=-counted)
        case InvoiceAction.REFUND:
            return InvoicePosting()
        case InvoiceAction.ACKNOWLEDGE:
            return InvoicePosting(stated=frozenset() if event.of else _own(event))
        case InvoiceAction.CANCEL:
            return InvoicePosting(
                taken=cents, credited=counted, confirmation=ConfirmationStatus.CANCELLED
            )
        case InvoiceAction.CONFIRM:
            return InvoicePosting(
                invoiced=cents,
                confirmation=ConfirmationStatus.CONFIRMED,
                booked=day_of(event.day),
                stated=_own(event),
            )
        case InvoiceAction.REJECT:
            return InvoicePosting(
                taken=cents, confirmation=ConfirmationStatus.REJECTED, booked=day_of(event.day)
            )
        case InvoiceAction.DISPUTE:
            return InvoicePosting(raised=_own(event))
        case InvoiceAction.RELEASE:  # an operator ends every dispute, and a firm only its own
            return InvoicePosting(released=_own(event) if event.by else frozenset(PartyRole))
        case InvoiceAction.RESCHEDULE:
            return InvoicePosting(due=day_of(event.due_date) if event.due_date else None)


def _own(event: InvoiceChanged | InvoiceRecorded) -> frozenset[PartyRole]:
    return frozenset({party_role(event.by, event.debtor)})


class InvoiceBalance(Struct, frozen=True, gc=False):
    uid: str
    seq: int
    """Where the log recorded it."""
    debtor: str
    creditor: str
    amount: int
    issued: Day
    due: Day
    validated: bool
    confirmation: ConfirmationStatus
    disputed_by: frozenset[PartyRole]
    residual: int
    """What is left after operations, payments and credit notes."""
    held: int
    """What claims and proposals hold. A fact may leave less than that."""
    review_held: int
    """What breaks, files and payments that may still come hold. It too may pass the residual."""
    stated_by: frozenset[PartyRole]
    failed: bool
    """Whether an instruction that took a part of it has failed."""

    @property
    def free(self) -> int:
        return max(0, self.residual - self.held)

    @property
    def overhang(self) -> int:
        """What is held beyond the residual, and so holds the instructions that took the rest."""
        return max(0, self.held + self.review_held - self.residual)

    @property
    def pair(self) -> tuple[str, str]:
        return self.debtor, self.creditor

    @property
    def one_sided(self) -> bool:
        return self.stated_by == {PartyRole.DEBTOR}

    def was_stated_by(self, by: Actor) -> bool:
        return PartyRole.OPERATOR in self.stated_by or party_role(by, self.debtor) in self.stated_by

    @property
    def ended(self) -> bool:
        return self.confirmation in (ConfirmationStatus.CANCELLED, ConfirmationStatus.REJECTED)

    def is_for(self, by: Actor) -> bool:
        return by in (None, self.debtor, self.creditor)

    def state(self, today: Day, grace_days: int) -> InvoiceState:
        if self.confirmation is ConfirmationStatus.AWAITING:
            return InvoiceState.AWAITING_CONFIRMATION
        if self.ended:
            return InvoiceState(self.confirmation)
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
            review_held=self.review_held + entry.review_held,
            stated_by=self.stated_by | entry.stated if entry.stated else self.stated_by,
            failed=self.failed or entry.failed,
            confirmation=entry.confirmation or self.confirmation,
            due=entry.due or self.due,
            disputed_by=self.disputed_by - entry.released | entry.raised,
        )


class Use(Struct, frozen=True, array_like=True, gc=False):
    """What one operation took of an invoice."""

    seq: int
    operation: int
    cents: int
    redirected: bool


class InvoiceAccount(InvoiceBalance, frozen=True, kw_only=True):
    """A balance, with all else that a decision about the invoice needs."""

    currency: str
    uses: tuple[Use, ...] = ()
    correspondence: Correspondence[InvoiceChanged] = Correspondence()
    earlier_dues: tuple[Day, ...] = ()
    withdrawn: bool = False
    """Whether it ended with its batch, or as misread, so that the same row may be sent again."""
    credited_as_cancelled: bool = False
    copy: bool = False
    """Whether it ended as a second copy of its successor."""
    files: Mapping[int, int] = {}
    """Each payment file that has it and is not void, with what the bank may still pay by it."""
    carried: Mapping[int, Mapping[str, int]] = {}
    """By file, the invoices that took its place there."""

    @classmethod
    def new(cls, seq: int, event: InvoiceRecorded, currency: str) -> Self:
        return cls(
            uid=event.uid,
            seq=seq,
            debtor=event.debtor,
            creditor=event.creditor,
            amount=event.amount_cents,
            issued=day_of(event.issue_date),
            due=day_of(event.due_date),
            validated=event.validated,
            confirmation=first_confirmation(event.by, event.creditor),
            disputed_by=frozenset(),
            residual=event.amount_cents,
            held=0,
            review_held=0,
            stated_by=_own(event),
            failed=False,
            currency=currency,
        )

    @property
    def operations(self) -> list[int]:
        return [use.operation for use in self.uses]

    @property
    def void(self) -> bool:
        """Whether another invoice may take its number."""
        return self.ended or self.credited_as_cancelled

    @property
    def allocations(self) -> Allocations:
        return self.correspondence.allocations

    @property
    def in_transit(self) -> int:
        return sum(self.files.values())

    def in_files(self, seq: int, event: InvoiceChanged | InvoiceFiling, cents: int = 0) -> Self:
        """Follows the files alone. `cents` is the invoice's own entry in `filed`."""
        if isinstance(event, InvoiceChanged):
            return replace(self, files=in_transit_after(self.files, event)) if event.files else self
        number = seq if isinstance(event, PaymentFileIssued) else event.file
        files, carried = {**self.files, number: self.files.get(number, 0) + cents}, self.carried
        if isinstance(event, PaymentFileCarried) and event.uid == self.uid:
            carried = {**carried, number: event.to}
        if isinstance(event, PaymentFileVoided) or carried is not self.carried:
            del files[number]
        return replace(self, files=files, carried=carried)

    def after(self, seq: int, event: InvoiceChanged) -> Self:
        after = self.posted(posting(event)).in_files(seq, event)
        return replace(
            after,
            correspondence=self.correspondence.after(seq, event),
            earlier_dues=self.earlier_dues + (self.due,) * (after.due != self.due),
            withdrawn=self.withdrawn or bool(event.batch) or event.misread,
            copy=self.copy or bool(event.same_as),
            credited_as_cancelled=self.credited_as_cancelled or event.inferred is Basis.CANCELLED,
        )
