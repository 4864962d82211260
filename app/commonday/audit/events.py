"""Each type of event, with its shape and its check."""

from collections.abc import Callable
from typing import TypeVar, cast

from commonday.audit import (
    breaks,
    consents,
    firms,
    invoices,
    ledger,
    money,
    operations,
    payable,
    payment_files,
    settlement,
    shapes,
)
from commonday.audit.books import Books

S = TypeVar("S", bound=shapes.Shape)
Check = Callable[[Books, object], None]


def _checked(shape: type[S], check: Callable[[Books, S], None]) -> tuple[type[shapes.Shape], Check]:
    """Pairs an event with its check, so that mypy checks the two against each other."""
    return shape, cast(Check, check)


EVENTS = {
    "ledger.created": _checked(shapes.Created, ledger.created),
    "settings.changed": _checked(shapes.Reconfigured, ledger.reconfigured),
    "calendar.stated": _checked(shapes.Calendar, payable.stated),
    "invoice.recorded": _checked(shapes.Recorded, invoices.recorded),
    "invoice.changed": _checked(shapes.InvoiceChange, invoices.changed),
    "operation.executed": _checked(shapes.Executed, operations.executed),
    "instruction.changed": _checked(shapes.InstructionChange, settlement.changed),
    "instruction.reversed": _checked(shapes.Reversal, settlement.reversed_),
    "payment_file.issued": _checked(shapes.PaymentFile, payment_files.filed),
    "payment_file.voided": _checked(shapes.Voiding, payment_files.voided),
    "payment_file.rejected": _checked(shapes.Rejection, payment_files.rejected),
    "payment_file.carried": _checked(shapes.Carrying, payment_files.carried),
    "payment.seen": _checked(shapes.Sighting, money.seen),
    "instruction.reinstated": _checked(shapes.Reinstatement, settlement.reinstated),
    "instruction.awaited": _checked(shapes.Awaiting, settlement.awaited),
    "payment.recorded": _checked(shapes.Report, money.reported),
    "payment.disposed": _checked(shapes.Disposal, money.disposed),
    "list.received": _checked(shapes.Listed, breaks.listed),
    "break.stated": _checked(shapes.BreakStatement, breaks.stated),
    "break.closed": _checked(shapes.BreakEnding, breaks.closed),
    "break.lapsed": _checked(shapes.Lapse, breaks.lapsed),
    "mandate.stated": _checked(shapes.Mandated, ledger.mandated),
    "chart.stated": _checked(shapes.Chart, ledger.charted),
    "firm.blocked": _checked(shapes.Blocked, ledger.blocked),
    "firm.registered": _checked(shapes.Registered, ledger.registered),
    "invoice.denied": _checked(shapes.Denied, invoices.denied),
    "firm.named": _checked(shapes.Named, firms.named),
    "firm.merged": _checked(shapes.Merger, firms.merged),
    "choice.remembered": _checked(shapes.Remembered, firms.remembered),
    "firm.advertised": _checked(shapes.Advertised, consents.advertised),
    "proposal.offered": _checked(shapes.Offer, consents.offered),
    "proposal.signed": _checked(shapes.Signing, consents.signed),
    "proposal.ended": _checked(shapes.Ending, consents.ended),
    "day.sealed": _checked(shapes.Seal, ledger.sealed),
}
END = "export.end"
