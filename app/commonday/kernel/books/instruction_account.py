"""How an instruction stands, and what each event posts to it.

The store's tables and a batch's working copy both follow these postings, so they can't part.
"""

from enum import StrEnum
from itertools import accumulate
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.books.correspondence import Correspondence, hold
from commonday.kernel.events import Actor, InstructionAction, Stage
from commonday.kernel.invoice import Day
from commonday.kernel.settings import Discharge

Settling = ev.InstructionChanged | ev.InstructionReversed
NOT_FILED = 0


class InstructionStatus(StrEnum):
    OPEN = "open"
    PART_PAID = "part_paid"
    PAID = "paid"
    OVERDUE = "overdue"
    FAILED = "failed"


class InstructionPosting(Struct, frozen=True, kw_only=True, gc=False):
    claimed: int = 0
    paid: int = 0
    final: int = 0
    reversed: int = 0
    failed: bool = False
    payment_file: int | None = None
    realized_pmr: int = 0
    """This and the next move the ledger's totals."""
    reversed_pmr: int = 0


def posting(event: Settling, discharge: Discharge) -> InstructionPosting:
    cents = event.amount_cents
    if isinstance(event, ev.InstructionReversed):
        lost = cents * (len(event.restored) - 1)
        paid = -event.returned_cents
        return InstructionPosting(paid=paid, reversed=cents, failed=True, reversed_pmr=lost)
    if event.stage is not Stage.DONE:
        return InstructionPosting(claimed=hold(event))
    if event.action is InstructionAction.FAIL:  # it is still owed, and may go into a new file
        return InstructionPosting(failed=True, payment_file=NOT_FILED)
    paid = cents if event.action is InstructionAction.PAYMENT else 0
    final = 0 if paid and discharge is Discharge.INSTRUCTION_ONLY else cents
    realized = 0 if discharge is Discharge.NOVATION else final * (event.legs - 1)
    return InstructionPosting(claimed=hold(event), paid=paid, final=final, realized_pmr=realized)


class InstructionBalance(Struct, frozen=True, kw_only=True, gc=False):
    id: str
    seq: int
    """Where the log has its operation."""
    day: Day
    payer: str
    payee: str
    amount: int
    due: Day
    paid: int
    final: int
    reversed: int
    claimed: int
    """What the payer says that it paid, and the payee has not answered."""
    failed: bool
    payment_file: int

    @property
    def operation(self) -> int:
        return int(self.id.partition("-")[0])

    @property
    def unpaid(self) -> int:
        return self.amount - self.paid - self.reversed

    @property
    def payable(self) -> int:
        return self.unpaid - self.claimed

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
            return InstructionStatus.PAID
        if self.due < today:
            return InstructionStatus.OVERDUE
        return InstructionStatus.PART_PAID if self.paid else InstructionStatus.OPEN

    def posted(self, entry: InstructionPosting) -> Self:
        return replace(
            self,
            claimed=self.claimed + entry.claimed,
            paid=self.paid + entry.paid,
            final=self.final + entry.final,
            reversed=self.reversed + entry.reversed,
            failed=self.failed or entry.failed,
            payment_file=self.payment_file if entry.payment_file is None else entry.payment_file,
        )


class InstructionAccount(InstructionBalance, frozen=True, kw_only=True):
    """A balance, with all else that a decision about the instruction needs."""

    currency: str
    discharge: Discharge
    sources: list[ev.Source]
    correspondence: Correspondence[ev.InstructionChanged]

    def after(self, seq: int, event: Settling) -> Self:
        after = self.posted(posting(event, self.discharge))
        if isinstance(event, ev.InstructionReversed):
            return after
        return replace(after, correspondence=self.correspondence.after(seq, event))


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
