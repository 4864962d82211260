"""Change invoices and instructions: load the accounts once, decide in memory, and append once."""

from collections.abc import Mapping, Sequence
from functools import partial

from msgspec import Struct

from commonday.kernel.events import InstructionAction, InvoiceAction
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.invoicing import changes, undoing
from commonday.kernel.invoicing.actions import InstructionChange, InvoiceChange
from commonday.kernel.invoicing.changes import Change, ChangeResult, ChangesReport, RefusedChange
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError, RefusalError
from commonday.service.ledgers import undo
from commonday.service.ledgers.unit_of_work import deciding, reading
from commonday.service.work import Work

MAX_CHANGES = 10_000
_BY_PEOPLE = (
    *(InvoiceAction.CONFIRM, InvoiceAction.REJECT, InvoiceAction.CANCEL),
    *(InvoiceAction.DISPUTE, InvoiceAction.RELEASE, InvoiceAction.WRITE_OFF),
)
_ON_INSTRUCTIONS = InstructionAction.FINALIZE, InstructionAction.FAIL, InstructionAction.RECALL


class NothingChanged(Struct, frozen=True):
    accepted: int
    rejected: list[RefusedChange]


def one(work: Work, ledger_id: str, change: Change, as_fact: bool = False) -> ChangeResult:
    with deciding(work, ledger_id) as uow:
        return changes.apply(uow, change, work.caller.firm, as_fact)


def many(
    work: Work, ledger_id: str, batch: Sequence[Change], strict: bool, as_fact: bool = False
) -> ChangesReport:
    """In order. Those that are refused are reported, and with `strict` they refuse them all."""
    with deciding(work, ledger_id) as uow:
        report = changes.apply_each(uow, batch, work.caller.firm, as_fact)
        if strict and report.rejected:
            raise RefusalError(
                _(
                    "{count:,} changes were refused, so with strict=true none was stored.",
                    count=len(report.rejected),
                ).plainly("Some changes were refused, so none was stored."),
                NothingChanged(0, report.rejected),
            )
        return report


def all_or_none(work: Work, ledger_id: str, batch: Sequence[Change]) -> None:
    with deciding(work, ledger_id) as uow:
        uow.load(change.uid for change in batch if isinstance(change, InvoiceChange))
        for change in batch:
            changes.apply(uow, change, work.caller.firm)


def by_hand(work: Work, ledger_id: str, change: Change, as_fact: bool) -> ChangeResult:
    """A person means a payment or a credit even if one with its reference was reversed before."""
    with deciding(work, ledger_id) as uow:
        result = changes.apply(uow, change, work.caller.firm, as_fact)
        if result.duplicate:
            undoing.record_under(uow, change, work.caller.firm)
        if not uow.events:
            raise ConflictError(
                _("The ledger has this already under that reference, and counts it once.")
            )
        return result


def _open_to(work: Work, ledger_id: str, trials: Mapping[str, Change]) -> list[str]:
    def would_act(change: Change) -> bool:
        as_fact = change.action == InvoiceAction.CANCEL or bool(change.amount_cents)
        decide = partial(changes.apply, change=change, by=work.caller.firm, as_fact=as_fact)
        return undo.would_act(work, ledger_id, decide)

    return [action for action, change in trials.items() if would_act(change)]


def open_to_invoice(work: Work, ledger_id: str, uid: str) -> list[str]:
    """The actions that the caller would not be refused."""
    due = reading(work, ledger_id).invoice(uid, work.caller.firm).due
    trials: dict[str, Change] = {action: InvoiceChange(uid, action) for action in _BY_PEOPLE}
    for action in (InvoiceAction.PAYMENT, InvoiceAction.CREDIT_NOTE):
        trials[action] = InvoiceChange(uid, action, 1)
    move = InvoiceAction.RESCHEDULE
    trials[move] = InvoiceChange(uid, move, due_date=iso(min(due + 1, LAST_DAY)))
    return _open_to(work, ledger_id, trials)


def open_to_instruction(work: Work, ledger_id: str, name: str) -> list[str]:
    order = reading(work, ledger_id).instruction(name, work.caller.firm)
    trials: dict[str, Change] = {a: InstructionChange(name, a) for a in _ON_INSTRUCTIONS}
    if order.payable or order.receivable > order.unpaid:
        trials[InstructionAction.PAYMENT] = InstructionChange(name, InstructionAction.PAYMENT, 1)
    return _open_to(work, ledger_id, trials)
