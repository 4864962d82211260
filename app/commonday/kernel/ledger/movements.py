"""The lines in the history of an invoice or an instruction."""

from enum import StrEnum

from msgspec import Struct

from commonday.kernel.events import InstructionChanged, InvoiceChanged, Stage
from commonday.kernel.ledger.allocations import basis_of
from commonday.kernel.moments import IsoDate


class MovementKind(StrEnum):
    CYCLE = "cycle"
    RECIPROCAL = "reciprocal"
    PATH = "path"
    CHAIN = "chain"
    REVERSAL = "reversal"
    RECORDED = "recorded"
    CONFIRM = "confirm"
    REJECT = "reject"
    PAYMENT = "payment"
    CREDIT_NOTE = "credit_note"
    CANCEL = "cancel"
    DISPUTE = "dispute"
    RELEASE = "release"
    RESCHEDULE = "reschedule"
    FINALIZE = "finalize"
    FAIL = "fail"
    REQUESTED = "requested"
    DECLINED = "declined"
    WRITE_OFF = "write_off"
    ACKNOWLEDGE = "acknowledge"
    PAYMENT_REVERSAL = "payment_reversal"
    CREDIT_REVERSAL = "credit_reversal"
    REFUND = "refund"
    COPY = "copy"
    WITHHOLD = "withhold"
    WRITE_BACK = "write_back"
    WRITE_BACK_REVERSAL = "write_back_reversal"
    REINSTATED = "reinstated"
    INFERRED = "inferred"
    """A payment that a list implied."""
    FILING = "filing"
    """It entered or left a payment file, or is awaited from one."""
    ANNOUNCED = "announced"
    ANNOUNCEMENT_ENDED = "announcement_ended"
    SET_OFF = "set_off"
    """Against an overdue instruction, under novation."""


_KINDS: dict[str, MovementKind] = {kind.value: kind for kind in MovementKind}


class Movement(Struct, frozen=True, array_like=True, gc=False):
    seq: int
    day: IsoDate
    kind: MovementKind
    taken: int
    """Off what is owed. A reversal takes a negative amount."""


def kind_of(event: InvoiceChanged | InstructionChanged) -> MovementKind:
    paid = isinstance(event, InvoiceChanged) and event.action == "payment"
    if paid and event.stage is Stage.DONE and basis_of(event):
        return MovementKind.INFERRED
    return _KINDS[event.action if event.stage is Stage.DONE else event.stage]
