"""How an invoice stands."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.events import (
    Actor,
    AnnouncementEnded,
    Basis,
    Event,
    InstructionSetOff,
    InvoiceAction,
    InvoiceChanged,
    InvoiceCopy,
    InvoiceRecorded,
    OperationAnnounced,
    OperationExecuted,
    Origin,
    PaymentFileCarried,
    PaymentFileIssued,
    PaymentFileRejected,
    PaymentFileVoided,
    Share,
    Stage,
)
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.allocations import (
    Allocations,
    in_transit_after,
)
from commonday.kernel.ledger.correspondence import Correspondence
from commonday.kernel.ledger.postings import Document, Item
from commonday.kernel.ledger.updates import (
    ConfirmationStatus,
    InvoiceUpdate,
    PartyRole,
    first_confirmation,
    party_role,
)

InvoiceFiling = PaymentFileIssued | PaymentFileVoided | PaymentFileRejected | PaymentFileCarried
_RESTATING = InvoiceAction.ACKNOWLEDGE, InvoiceAction.COPY
_ENDED = ConfirmationStatus.CANCELLED, ConfirmationStatus.REJECTED


class InvoiceState(StrEnum):
    OPEN = "open"
    PAST_DUE = "past_due"
    DISPUTED = "disputed"
    CLOSED = "closed"
    AWAITING_CONFIRMATION = "awaiting_confirmation"
    REJECTED = "rejected"
    CANCELLED = "cancelled"


def filed(event: InvoiceFiling, uid: str) -> int:
    """By how much it changes what a file holds of an invoice."""
    if isinstance(event, PaymentFileCarried):
        return event.to.get(uid, -sum(event.to.values()))
    return event.invoices[uid] if isinstance(event, PaymentFileIssued) else -event.invoices[uid]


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
    """What claims, proposals and announcements hold. A fact may leave less than that."""
    review_held: int
    """What breaks, files and payments that may still come hold. It too may pass the residual."""
    stated_by: frozenset[PartyRole]
    failed: bool
    """Whether an instruction that took a part of it has failed."""
    origin: Origin | None

    @property
    def committed(self) -> int:
        """What of `held` a change must respect. Only an account can leave announcements out."""
        return self.held

    @property
    def free(self) -> int:
        return max(0, self.residual - self.committed)

    @property
    def available(self) -> int:
        """What nothing at all holds, so that it may clear or be paid. It may be below zero."""
        return self.residual - self.held - self.review_held

    @property
    def overhang(self) -> int:
        """What is held beyond the residual, and so holds the instructions that took the rest."""
        return max(0, self.committed + self.review_held - self.residual)

    @property
    def pair(self) -> tuple[str, str]:
        return self.debtor, self.creditor

    @property
    def one_sided(self) -> bool:
        return self.stated_by == {PartyRole.DEBTOR}

    def was_stated_by(self, by: Actor) -> bool:
        return PartyRole.OPERATOR in self.stated_by or party_role(by, self.debtor) in self.stated_by

    def firm_in(self, role: PartyRole) -> Actor:
        return {PartyRole.DEBTOR: self.debtor, PartyRole.CREDITOR: self.creditor}.get(role)

    @property
    def ended(self) -> bool:
        return self.confirmation in _ENDED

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

    def updated(self, entry: InvoiceUpdate) -> Self:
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
    day: Day = 0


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
    copies: Mapping[PartyRole, InvoiceCopy] = {}
    """Each side's latest, where it has said more than the invoice was recorded with."""
    every_copy: tuple[tuple[int, PartyRole, InvoiceCopy], ...] = ()
    """Those and the ones before them, each with its place in the log."""
    restated_at: int = 0
    """The last event that changed the amount of one of those."""
    disputed_parts: Mapping[PartyRole, Share] = {}
    withheld: int = 0
    announced: Mapping[int, int] = {}
    """What each open announcement holds of it."""
    changed_at: int = 0
    """The last event that changed it while one was open, but for the next."""
    paid_at: int = 0
    """The last payment, or claim of one, while one was open."""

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
            stated_by=frozenset({party_role(event.by, event.debtor)}),
            failed=False,
            origin=event.origin,
            currency=currency,
        )

    @property
    def operations(self) -> list[int]:
        return [use.operation for use in self.uses]

    @property
    def void(self) -> bool:
        """Whether another invoice may take its number."""
        return self.confirmation in _ENDED or self.credited_as_cancelled

    @property
    def allocations(self) -> Allocations:
        return self.correspondence.allocations

    @property
    def in_transit(self) -> int:
        return sum(self.files.values())

    @property
    def committed(self) -> int:
        """An announcement gives way to any change."""
        return self.held - sum(self.announced.values()) if self.announced else self.held

    @property
    def in_proposal(self) -> bool:
        claims = self.correspondence.claims.values()
        return self.committed > sum(claim.amount_cents for claim in claims)

    @property
    def item(self) -> Item:
        return Item(Document.INVOICE, self.uid, self.debtor, self.creditor)

    def remember(self, seq: int, event: Event) -> Self:
        """Note an event of its history. Its balance is not this method's to change."""
        if isinstance(event, InvoiceChanged):
            moved = event.stage is Stage.DONE and event.due_date and day_of(event.due_date)
            due = moved or self.due
            return replace(
                self._with_terms(seq, event)._changed_by(seq, event.action),
                correspondence=self.correspondence.after(seq, event),
                files=in_transit_after(self.files, event),
                due=due,
                earlier_dues=self.earlier_dues + (self.due,) * (due != self.due),
                withdrawn=self.withdrawn or bool(event.batch) or event.misread,
                copy=self.copy or bool(event.same_as),
                credited_as_cancelled=self.credited_as_cancelled
                or event.inferred is Basis.CANCELLED,
            )
        if isinstance(event, OperationExecuted):
            own = (f for leg in event.legs for f in leg.fragments if f.uid == self.uid)
            use = Use(
                seq, event.id, next(own).amount_cents, bool(event.instructions), day_of(event.day)
            )
            return replace(self, uses=(*self.uses, use))
        match event:
            case OperationAnnounced():
                return replace(self, announced={**self.announced, seq: event.holds[self.uid]})
            case AnnouncementEnded():
                others = {n: cents for n, cents in self.announced.items() if n != event.id}
                return replace(self, announced=others)
            case InstructionSetOff():
                made = int(event.id.partition("-")[0])
                use = Use(seq, made, event.amount_cents, False, day_of(event.day))
                return replace(self, uses=tuple(sorted((*self.uses, use), key=lambda u: u.seq)))
        return self._in_files(seq, event) if isinstance(event, InvoiceFiling) else self

    def _changed_by(self, seq: int, action: InvoiceAction) -> Self:
        if not self.announced or action in _RESTATING:
            return self
        paid = action is InvoiceAction.PAYMENT
        return replace(self, paid_at=seq) if paid else replace(self, changed_at=seq)

    def _with_terms(self, seq: int, event: InvoiceChanged) -> Self:
        role, parts = party_role(event.by, self.debtor), self.disputed_parts
        if event.copy:
            was = self.copies[role].amount_cents if role in self.copies else self.amount
            at = self.restated_at if was == event.copy.amount_cents else seq
            copies, every_copy = (
                {**self.copies, role: event.copy},
                (*self.every_copy, (seq, role, event.copy)),
            )
            return replace(self, copies=copies, every_copy=every_copy, restated_at=at)
        if event.action is InvoiceAction.WITHHOLD:
            return replace(self, withheld=event.amount_cents)
        if event.action is InvoiceAction.DISPUTE and event.amount_cents:
            part = Share(event=seq, amount_cents=event.amount_cents)
            return replace(self, disputed_parts={**parts, role: part})
        if event.action is InvoiceAction.RELEASE:
            others = {r: part for r, part in parts.items() if event.by and r is not role}
            return replace(self, disputed_parts=others)
        return self

    def _in_files(self, seq: int, event: InvoiceFiling) -> Self:
        number = seq if isinstance(event, PaymentFileIssued) else event.file
        files = {**self.files, number: self.files.get(number, 0) + filed(event, self.uid)}
        carried = self.carried
        if isinstance(event, PaymentFileCarried) and event.uid == self.uid:
            carried = {**carried, number: event.to}
        if isinstance(event, PaymentFileVoided) or carried is not self.carried:
            del files[number]
        return replace(self, files=files, carried=carried)
