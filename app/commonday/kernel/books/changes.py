"""Changes as a caller states them, one at a time or in a batch, and what came of each."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel.books import instruction, invoice
from commonday.kernel.books.daybook import Daybook, Posted
from commonday.kernel.books.instruction_account import InstructionAccount
from commonday.kernel.books.invoice_account import InvoiceAccount
from commonday.kernel.events import (
    Actor,
    InstructionAction,
    InstructionChanged,
    InstructionReversed,
    InvoiceAction,
    InvoiceChanged,
    Stage,
)
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import Code, NoRoomError, RefusalError, Room


class InvoiceChange(Struct, frozen=True, gc=False):
    uid: str
    action: InvoiceAction
    amount_cents: int | None = None
    due_date: IsoDate | None = None
    reference: str | None = None


class InstructionChange(Struct, frozen=True, gc=False):
    id: str
    action: InstructionAction
    amount_cents: int | None = None
    returned_cents: int | None = None
    reference: str | None = None


Change = InvoiceChange | InstructionChange


class ChangeResult(Struct, frozen=True, kw_only=True, gc=False):
    event: int
    """Its place in the log. For a request, this is the request's id."""
    stage: Stage
    amount_cents: int
    duplicate: bool
    """Whether it was recorded before, under the same reference, and counted only then."""


class RowResult(ChangeResult, frozen=True, kw_only=True):
    row: int


class RefusedChange(Room, frozen=True, kw_only=True):
    row: int
    reason: Code
    message: str


class ChangesReport(Struct, frozen=True, kw_only=True):
    """Rows count from 1."""

    accepted: int
    duplicates: int
    rejected: list[RefusedChange]
    results: list[RowResult]


def apply(book: Daybook, change: Change, by: Actor) -> ChangeResult:
    """A refusal leaves the book as it was."""
    account: InvoiceAccount | InstructionAccount
    events: Sequence[Posted]
    said = change.action, change.amount_cents, change.reference, by
    if isinstance(change, InvoiceChange):
        account = book.invoice(change.uid, by)
        if earlier := account.correspondence.repeat(*said):
            return _result(*earlier, duplicate=True)
        events = _change_invoice(account, change, by, book.today)
    else:
        account = book.instruction(change.id, by)
        if repeated := account.correspondence.repeat(*said):
            return _result(*repeated, duplicate=True)
        events = _change_instruction(account, change, by, book.today)
    book.post(events)
    return _result(book.seq, events[-1])


def apply_each(book: Daybook, batch: Sequence[Change], by: Actor) -> ChangesReport:
    results, rejected = [], []
    for row, change in enumerate(batch, 1):
        try:
            results.append(RowResult(row=row, **asdict(apply(book, change, by))))
        except RefusalError as refusal:
            room = asdict(refusal.room) if isinstance(refusal, NoRoomError) else {}
            rejected.append(
                RefusedChange(row=row, reason=refusal.code, message=str(refusal), **room)
            )
    repeats = sum(result.duplicate for result in results)
    return ChangesReport(
        accepted=len(results) - repeats, duplicates=repeats, rejected=rejected, results=results
    )


def answer(
    book: Daybook, request: int, asked: InvoiceChanged | InstructionChanged, agreed: bool, by: Actor
) -> ChangeResult:
    if isinstance(asked, InvoiceChanged):
        book.post(invoice.answer(book.invoice(asked.uid, by), request, agreed, by, book.today))
    else:
        account = book.instruction(asked.id, by)
        book.post(instruction.answer(account, request, agreed, by, book.today))
    return _result(book.seq, book.events[-1])


def _result(seq: int, event: Posted, duplicate: bool = False) -> ChangeResult:
    stage = Stage.DONE if isinstance(event, InstructionReversed) else event.stage
    return ChangeResult(
        event=seq, stage=stage, amount_cents=event.amount_cents, duplicate=duplicate
    )


_WITH_AMOUNT = {InvoiceAction.PAYMENT: invoice.pay, InvoiceAction.CREDIT_NOTE: invoice.credit}
_FOR_THE_WHOLE = {
    InvoiceAction.CONFIRM: invoice.confirm,
    InvoiceAction.REJECT: invoice.reject,
    InvoiceAction.CANCEL: invoice.cancel,
    InvoiceAction.DISPUTE: invoice.dispute,
    InvoiceAction.RELEASE: invoice.release,
}


def _change_invoice(
    account: InvoiceAccount, change: InvoiceChange, by: Actor, today: Day
) -> invoice.Events:
    action, cents, reference = change.action, change.amount_cents, change.reference
    if cents and action not in _WITH_AMOUNT:
        raise RefusalError(f"A {action} takes no amount_cents: it is for the whole invoice.")
    if bool(change.due_date) != (action is InvoiceAction.RESCHEDULE):
        raise RefusalError("Give due_date with the action reschedule, and with no other.")
    if change.due_date:
        return invoice.reschedule(account, day_of(change.due_date), by, today, reference)
    if action in _WITH_AMOUNT:
        return _WITH_AMOUNT[action](account, cents, by, today, reference)
    return _FOR_THE_WHOLE[action](account, by, today, reference)


def _change_instruction(
    account: InstructionAccount, change: InstructionChange, by: Actor, today: Day
) -> instruction.Events:
    action, cents, reference = change.action, change.amount_cents, change.reference
    if action is not InstructionAction.PAYMENT:
        instruction.check_not_payer(account, by)
    if cents if action is InstructionAction.FAIL else change.returned_cents:
        raise RefusalError("Give returned_cents only with fail, and amount_cents only without it.")
    match action:
        case InstructionAction.PAYMENT:
            return instruction.pay(account, cents, by, today, reference)
        case InstructionAction.FINALIZE:
            return instruction.finalize(account, cents, by, today, reference)
        case InstructionAction.FAIL:
            return instruction.fail(account, change.returned_cents or 0, by, today, reference)
