"""How an instruction stands."""

from collections.abc import Collection, Iterable, Mapping
from enum import StrEnum
from itertools import accumulate
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.events import Actor, InstructionAction, Stage
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.allocations import Allocations, in_transit_after, moved
from commonday.kernel.ledger.correspondence import Correspondence
from commonday.kernel.ledger.invoice_account import InvoiceBalance
from commonday.kernel.ledger.postings import Document, Item
from commonday.kernel.ledger.updates import (
    InstructionUpdate,
)
from commonday.kernel.settings import Discharge

Settling = ev.InstructionChanged | ev.InstructionReversed | ev.InstructionReinstated


class InstructionStatus(StrEnum):
    OPEN = "open"
    PART_PAID = "part_paid"
    PAID = "paid"
    OVERDUE = "overdue"
    FAILED = "failed"
    UNWOUND = "unwound"


def made_final(event: ev.InstructionChanged, discharge: Discharge) -> int:
    """How much of the instruction it discharges for good. A reversal gives less than nothing."""
    if event.stage is not Stage.DONE:
        return 0
    if event.action is InstructionAction.PAYMENT and discharge is not Discharge.INSTRUCTION_ONLY:
        return moved(event)
    return event.amount_cents if event.action is InstructionAction.FINALIZE else -event.final_cents


class InstructionBalance(Struct, frozen=True, kw_only=True, gc=False):
    id: str
    seq: int
    """Where the log has its operation."""
    day: Day
    payer: str
    payee: str
    amount: int
    due: Day
    paid: int = 0
    final: int = 0
    reversed: int = 0
    claimed: int = 0
    """What the payer says that it paid, and the payee has not answered."""
    review_held: int = 0
    """What breaks hold of it."""
    failed: bool = False

    @property
    def operation(self) -> int:
        return int(self.id.partition("-")[0])

    @property
    def pair(self) -> tuple[str, str]:
        return self.payer, self.payee

    @property
    def unpaid(self) -> int:
        return self.amount - self.paid - self.reversed

    @property
    def payable(self) -> int:
        return max(0, self.unpaid - self.claimed)

    @property
    def provisional(self) -> int:
        """Paid, but not yet final."""
        return self.paid - self.final

    def undischarged(self, discharge: Discharge) -> int:
        """What could still come back to each source invoice."""
        return 0 if discharge is Discharge.NOVATION else self.unpaid + self.provisional

    def is_for(self, by: Actor) -> bool:
        return by in (None, self.payer, self.payee)

    def status(self, today: Day) -> InstructionStatus:
        if self.failed and (self.reversed or self.unpaid):
            return InstructionStatus.FAILED
        if not self.unpaid:
            return InstructionStatus.PAID if self.paid else InstructionStatus.UNWOUND
        if self.due < today:
            return InstructionStatus.OVERDUE
        return InstructionStatus.PART_PAID if self.paid else InstructionStatus.OPEN

    def updated(self, entry: InstructionUpdate) -> Self:
        return replace(
            self,
            claimed=self.claimed + entry.claimed,
            paid=self.paid + entry.paid,
            final=self.final + entry.final,
            reversed=self.reversed + entry.reversed,
            review_held=self.review_held + entry.review_held,
            failed=self.failed or entry.failed,
        )


class Compensation(Struct, frozen=True):
    """The invoice that rewards an operation's payer for paying its instructions early."""

    uid: str
    instructions: list[str]


class InstructionAccount(InstructionBalance, frozen=True, kw_only=True):
    """A balance, with all else that a decision about the instruction needs."""

    currency: str
    discharge: Discharge
    sources: list[ev.Source]
    former_payees: tuple[str, ...] = ()
    """The ids that its payee had before any merge, the oldest first."""
    compensation: Compensation | None = None
    correspondence: Correspondence[ev.InstructionChanged] = Correspondence()
    files: Mapping[int, int] = {}
    """Each payment file that has it and is not void, with what the bank may still pay by it."""
    awaited: int = 0
    """What is held on the source invoices, in case money comes after a reversal."""
    listed: bool = False
    """Whether that is held because a list or a bank entry suggests that it is paid."""
    discharges: tuple[tuple[int, int], ...] = ()
    """Where in the log each amount became final."""
    set_off: int = 0
    """The part of `paid` that was set off."""
    reversal_cause: ev.ReversalCause | None = None
    reversed_on: Day = 0
    """The last day on which it had such a cause."""

    @property
    def allocations(self) -> Allocations:
        return self.correspondence.allocations

    @property
    def receivable(self) -> int:
        """What money may still pay: late money also pays what failed."""
        return self.unpaid + self.reversed * self.failed

    @property
    def in_transit(self) -> int:
        return sum(self.files.values())

    @property
    def unsent(self) -> int:
        """Unpaid, unclaimed and in no payment file."""
        return max(0, self.unpaid - self.claimed - self.in_transit)

    @property
    def outstanding(self) -> int:
        """Unsent, and held for no money between its firms: nothing says that it may be paid."""
        return max(0, self.unsent - self.review_held)

    @property
    def route(self) -> list[str]:
        return [self.payer, *(source.creditor for source in self.sources)]

    @property
    def unwindable(self) -> int:
        return 0 if self.discharge is Discharge.NOVATION else self.unsent

    @property
    def late(self) -> int:
        """The part of what was reversed that a payment file or a claim may still pay."""
        return min(self.reversed, max(0, self.in_transit + self.claimed - self.unpaid))

    def withheld(self, legs: Iterable[InvoiceBalance], blocked: Collection[str]) -> int:
        """How much must stay out of payment files."""
        overhang = 0
        for leg in legs:
            if leg.disputed_by or leg.debtor in blocked or leg.creditor in blocked:
                return self.unpaid
            overhang = max(overhang, leg.overhang)
        return min(self.unpaid, self.review_held + overhang)

    @property
    def item(self) -> Item:
        return Item(Document.INSTRUCTION, self.id, self.payer, self.payee)

    def remember(self, seq: int, event: ev.Event) -> Self:
        """Note an event of its history. Its balance is not this method's to change."""
        match event:
            case ev.PaymentFileIssued():
                return replace(self, files={**self.files, seq: event.amounts[self.id]})
            case ev.PaymentFileVoided():
                return replace(self, files={n: c for n, c in self.files.items() if n != event.file})
            case ev.PaymentFileRejected():
                left = self.files[event.file] - event.amounts[self.id]
                return replace(self, files={**self.files, event.file: left})
            case ev.InstructionAwaited():
                return replace(self, awaited=event.amount_cents, listed=event.listed)
            case ev.InstructionReversed() if event.cause:
                return replace(self, reversal_cause=event.cause, reversed_on=day_of(event.day))
            case ev.InstructionSetOff():
                return replace(self, set_off=self.set_off + event.amount_cents)
            case ev.InstructionChanged():
                steps, final = self.discharges, made_final(event, self.discharge)
                if final < 0:  # once a payment is reversed, no earlier figure is a true one
                    steps, final = (), sum(cents for _, cents in self.discharges) + final
                return replace(
                    self,
                    correspondence=self.correspondence.after(seq, event),
                    files=in_transit_after(self.files, event),
                    discharges=(*steps, (seq, final)) if final else steps,
                )
        return self


def issued(
    seq: int, operation: ev.OperationExecuted, currency: str, discharge: Discharge
) -> list[InstructionAccount]:
    """An operation's instructions, before anything has happened to them."""
    behind, day = sources(operation), day_of(operation.day)
    return [
        InstructionAccount(
            id=made.id,
            seq=seq,
            day=day,
            payer=made.payer,
            payee=made.payee,
            amount=made.amount_cents,
            due=day_of(made.due_date),
            currency=currency,
            discharge=discharge,
            sources=behind[made.id],
        )
        for made in operation.instructions
    ]


def sources(operation: ev.OperationExecuted) -> dict[str, list[ev.Source]]:
    """For each instruction, the invoice behind it on every leg."""
    found: dict[str, list[ev.Source]] = {made.id: [] for made in operation.instructions}
    for leg in operation.legs:
        ends = list(accumulate(fragment.amount_cents for fragment in leg.fragments))
        at = covered = 0
        for instruction in operation.instructions:
            source = ev.Source(uid=leg.fragments[at].uid, debtor=leg.debtor, creditor=leg.creditor)
            found[instruction.id].append(source)
            covered += instruction.amount_cents
            at += covered == ends[at]
    return found
