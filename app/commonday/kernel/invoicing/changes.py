"""Changes as a caller states them, one at a time or in a batch, and what came of each."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import asdict, replace

from commonday.kernel.accounts import cash_application
from commonday.kernel.accounts.balances import DAYS_APART
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.cash import payments, statement_entries, sums
from commonday.kernel.events import (
    Actor,
    Basis,
    InstructionAction,
    InstructionChanged,
    InstructionReversed,
    InvoiceAction,
    InvoiceChanged,
    Stage,
)
from commonday.kernel.invoice import day_of
from commonday.kernel.invoicing.actions import (
    WITH_AMOUNT,
    InstructionChange,
    InvoiceChange,
    change_instruction,
    change_invoice,
)
from commonday.kernel.ledger import instruction_commands, invoice_commands
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.network import late_money, unpaid
from commonday.kernel.refusals import (
    AmountExceededError,
    Code,
    ConflictError,
    RefusalError,
    Room,
)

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


def apply(uow: UnitOfWork, change: Change, by: Actor, as_fact: bool = False) -> ChangeResult:
    """A refusal changes nothing. `as_fact` records money and credit that don't fit."""
    account: DebtAccount
    if isinstance(change, InstructionChange) and change.action is InstructionAction.RECALL:
        if change.amount_cents or change.returned_cents:
            raise RefusalError(_("A recall takes no amount: it is for all that is unpaid."))
        unpaid.recall(uow, change.id, by, change.reference)
        recalled = _last(uow)
        late_money.await_late_money(uow, uow.instructions[change.id], just_reversed=True)
        return recalled
    if isinstance(change, InvoiceChange):
        account = uow.invoice(change.uid, by)
        if as_fact and account.void and change.action in WITH_AMOUNT:
            account = uow.invoice(_meant(uow, change, by).uid, by)
    else:
        account = uow.instruction(change.id, by)
    if change.reference and change.action == InvoiceAction.PAYMENT and uow.has_statements:
        cents = change.amount_cents or account.amount
        change = replace(
            change, reference=statement_entries.called(uow, account.pair, change.reference, cents)
        )
    counts = (
        change.reference and change.action != InvoiceAction.DISPUTE
    )  # its reference is a reason
    if counts and (repeated := _counted_before(uow, account, change, by)):
        return repeated
    if change.action == InvoiceAction.PAYMENT and (repeated := _reported(uow, account, change, by)):
        return repeated
    before = uow.seq
    if isinstance(change, InvoiceChange):
        change_invoice(uow, uow.invoices[debt_key(account)[1]], change, by, as_fact)
    else:
        change_instruction(uow, uow.instructions[change.id], change, by, as_fact)
    if uow.seq == before:
        raise ConflictError(_("The ledger has all of this already, so there is nothing to record."))
    return _last(uow)


def _meant(uow: UnitOfWork, change: InvoiceChange, by: Actor) -> InvoiceAccount:
    """The last invoice under a number, unless this repeats a change or credits a cancellation."""
    *earlier, last = uow.generations(change.uid)
    cents, credit = change.amount_cents, change.action is InvoiceAction.CREDIT_NOTE
    for old in earlier:
        ending = [t.cents for t in old.allocations.each if t.inferred is Basis.CANCELLED]
        if change.reference and old.correspondence.repeat(
            change.action, cents, change.reference, by
        ):
            return old
        if credit and cents in ending and cents != last.amount:
            return old
    return last


def apply_each(
    uow: UnitOfWork, batch: Sequence[Change], by: Actor, as_fact: bool = False
) -> ChangesReport:
    _load(uow, batch, as_fact)
    results, rejected = [], []
    for row, change in enumerate(batch, 1):
        try:
            results.append(RowResult(row=row, **asdict(apply(uow, change, by, as_fact))))
        except RefusalError as refusal:
            open_amount = asdict(refusal.room) if isinstance(refusal, AmountExceededError) else {}
            rejected.append(
                RefusedChange(row=row, reason=refusal.code, message=str(refusal), **open_amount)
            )
    repeats = sum(result.duplicate for result in results)
    return ChangesReport(
        accepted=len(results) - repeats, duplicates=repeats, rejected=rejected, results=results
    )


def _load(uow: UnitOfWork, batch: Sequence[Change], as_fact: bool) -> None:
    uids = [change.uid for change in batch if isinstance(change, InvoiceChange)]
    uow.load(uids, [change.id for change in batch if isinstance(change, InstructionChange)])
    if as_fact or any(change.action is InstructionAction.FAIL for change in batch):
        uow.load_redirects(list(uow.invoices.values()))
        uow.load_legs(list(uow.instructions.values()))
    if uow.has_reports:
        uow.load_transfers(
            Identity(*account.pair, change.reference)
            for change in batch
            if change.reference and (account := _loaded(uow, change))
        )


def _loaded(uow: UnitOfWork, change: Change) -> DebtAccount | None:
    if isinstance(change, InvoiceChange):
        return uow.invoices.get(change.uid)
    return uow.instructions.get(change.id)


def answer(
    uow: UnitOfWork,
    request: int,
    asked: InvoiceChanged | InstructionChanged,
    agreed: bool,
    by: Actor,
) -> ChangeResult:
    account = uow.account_of(asked, by)
    if agreed and asked.amount_cents:
        cash_application.confirm_claim(uow, account, request, by)
    elif isinstance(account, InvoiceAccount):
        uow.post(*invoice_commands.answer(account, request, agreed, by, uow.today))
    else:
        uow.post(*instruction_commands.answer(account, request, agreed, by, uow.today))
    return _last(uow)


def _last(uow: UnitOfWork) -> ChangeResult:
    event = uow.events[-1]
    assert isinstance(event, InvoiceChanged | InstructionChanged | InstructionReversed)
    stage = Stage.DONE if isinstance(event, InstructionReversed) else event.stage
    return ChangeResult(
        event=uow.seq, stage=stage, amount_cents=event.amount_cents, duplicate=False
    )


def _repeat(seq: int, stage: Stage, cents: int) -> ChangeResult:
    return ChangeResult(event=seq, stage=stage, amount_cents=cents, duplicate=True)


def _counted_before(
    uow: UnitOfWork, account: DebtAccount, change: Change, by: Actor
) -> ChangeResult | None:
    """One transfer counts once, whichever party names it and by whichever route."""
    cents, reference = change.amount_cents, change.reference or ""
    if earlier := account.correspondence.repeat(change.action, cents, reference, by):
        return _repeat(earlier[0], earlier[1].stage, earlier[1].amount_cents)
    if change.action != InvoiceAction.PAYMENT:
        return None
    for allocation in account.allocations.under(reference):
        if cents in (None, allocation.amount):
            if by not in allocation.said_by:
                uow.post(_acknowledgement(uow, account, allocation.seq, by))
            return _repeat(allocation.seq, Stage.DONE, allocation.amount)
    if not uow.has_reports:
        return None
    transfer = uow.transfer(Identity(*account.pair, reference))
    claims = account.correspondence.claims_under(reference).values()
    if not transfer.reports or (by != account.pair[0] and any(claims)):
        return None
    left = payments.unapplied(uow, transfer)
    if left and (cents or 0) <= left:  # this says what the unapplied money was for
        evidence = Evidence(reference, transfer.leading.date)
        word = transfer.speaker if by == account.pair[0] else by
        cash_application.pay(uow, account, cents or left, word, evidence)
        return _last(uow)
    if transfer.dismissed and by != account.pair[0]:  # it does belong here after all
        return None
    came_back = transfer.reversed and any(seen.returned for seen in transfer.bank_entries)
    if (transfer.confirmed or came_back) and (cents or 0) <= transfer.amount:
        return _repeat(transfer.id, Stage.DONE, cents or transfer.amount)
    return None


def _reported(
    uow: UnitOfWork, account: DebtAccount, change: Change, by: Actor
) -> ChangeResult | None:
    """A payment that is typed in may be one that another source has reported these last days."""
    for each in account.allocations.in_force(Means.PAYMENT) if uow.has_reports else ():
        if each.cents != change.amount_cents or not each.identity:
            continue
        transfer = uow.transfer(Identity(*account.pair, each.identity))
        again = account.correspondence.said(InvoiceAction.ACKNOWLEDGE, change.reference, by)
        if any(said.of == each.seq for said in again.values()):
            return _repeat(each.seq, Stage.DONE, each.cents)
        near = transfer.reports and abs(uow.today - day_of(transfer.value_date)) <= DAYS_APART
        if near and by not in each.acknowledged_by and ("clerk", by) not in sums.sources(transfer):
            uow.post(
                replace(_acknowledgement(uow, account, each.seq, by), reference=change.reference)
            )
            return _repeat(each.seq, Stage.DONE, each.cents)
    return None


def _acknowledgement(
    uow: UnitOfWork, account: DebtAccount, payment: int, by: Actor
) -> InvoiceChanged | InstructionChanged:
    if isinstance(account, InvoiceAccount):
        return replace(invoice_commands.acknowledge(account, by, uow.today)[0], of=payment)
    said = instruction_commands.change(account, InstructionAction.ACKNOWLEDGE, by, uow.today)
    return replace(said, of=payment)
