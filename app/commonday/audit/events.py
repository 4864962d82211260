"""Each type of event, with its shape and its check."""

from collections.abc import Callable
from typing import TypeVar, cast

from commonday.audit import (
    breaks,
    consents,
    firms,
    invoices,
    joining,
    ledger,
    money,
    operations,
    payable,
    payment_files,
    settlement,
)
from commonday.audit.books import Books
from commonday.audit.shapes.breaks import BreakEnding, BreakStatement, Lapse, Listed
from commonday.audit.shapes.common import Shape
from commonday.audit.shapes.consents import Advertised, Ending, Offer, Signing
from commonday.audit.shapes.debts import (
    Awaiting,
    InstructionChange,
    InvoiceChange,
    Recorded,
    Reinstatement,
    Reversal,
)
from commonday.audit.shapes.firms import (
    Blocked,
    Chart,
    Denied,
    Mandated,
    Merger,
    Named,
    Registered,
    Remembered,
)
from commonday.audit.shapes.joining import (
    Acceptance,
    Declined,
    Departure,
    NewAccount,
    Submitted,
    Terms,
)
from commonday.audit.shapes.ledger import Calendar, Closing, Created, Reconfigured, Seal
from commonday.audit.shapes.operations import Executed
from commonday.audit.shapes.payments import (
    Carrying,
    Disposal,
    PaymentFile,
    Rejection,
    Report,
    StatementEntry,
    Voiding,
)

S = TypeVar("S", bound=Shape)
Check = Callable[[Books, object], None]


def _checked(shape: type[S], check: Callable[[Books, S], None]) -> tuple[type[Shape], Check]:
    """Pairs an event with its check, so that mypy checks the two against each other."""
    return shape, cast(Check, check)


EVENTS = {
    "ledger.created": _checked(Created, ledger.created),
    "settings.changed": _checked(Reconfigured, ledger.reconfigured),
    "calendar.stated": _checked(Calendar, payable.stated),
    "invoice.recorded": _checked(Recorded, invoices.recorded),
    "invoice.changed": _checked(InvoiceChange, invoices.changed),
    "operation.executed": _checked(Executed, operations.executed),
    "instruction.changed": _checked(InstructionChange, settlement.changed),
    "instruction.reversed": _checked(Reversal, settlement.reversed_),
    "payment_file.issued": _checked(PaymentFile, payment_files.filed),
    "payment_file.voided": _checked(Voiding, payment_files.voided),
    "payment_file.rejected": _checked(Rejection, payment_files.rejected),
    "payment_file.carried": _checked(Carrying, payment_files.carried),
    "payment.seen": _checked(StatementEntry, money.seen),
    "instruction.reinstated": _checked(Reinstatement, settlement.reinstated),
    "instruction.awaited": _checked(Awaiting, settlement.awaited),
    "payment.recorded": _checked(Report, money.reported),
    "payment.disposed": _checked(Disposal, money.disposed),
    "list.received": _checked(Listed, breaks.listed),
    "break.stated": _checked(BreakStatement, breaks.stated),
    "break.closed": _checked(BreakEnding, breaks.closed),
    "break.lapsed": _checked(Lapse, breaks.lapsed),
    "mandate.stated": _checked(Mandated, ledger.mandated),
    "chart.stated": _checked(Chart, ledger.charted),
    "firm.blocked": _checked(Blocked, ledger.blocked),
    "firm.registered": _checked(Registered, ledger.registered),
    "invoice.denied": _checked(Denied, invoices.denied),
    "firm.named": _checked(Named, firms.named),
    "firm.merged": _checked(Merger, firms.merged),
    "choice.remembered": _checked(Remembered, firms.remembered),
    "firm.advertised": _checked(Advertised, consents.advertised),
    "proposal.offered": _checked(Offer, consents.offered),
    "proposal.signed": _checked(Signing, consents.signed),
    "proposal.ended": _checked(Ending, consents.ended),
    "terms.stated": _checked(Terms, joining.terms),
    "terms.accepted": _checked(Acceptance, joining.accepted),
    "firm.left": _checked(Departure, joining.left),
    "account.submitted": _checked(Submitted, joining.submitted),
    "account.declined": _checked(Declined, joining.declined),
    "account.changed": _checked(NewAccount, joining.changed),
    "ledger.closed": _checked(Closing, ledger.closed),
    "day.sealed": _checked(Seal, ledger.sealed),
}
END = "export.end"
