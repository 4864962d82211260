"""Changes as a caller states them, one at a time or in a batch, and what came of each."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import asdict, replace

from commonday.kernel.accounts import cash_application, invoice_matching, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.cash import payments, statement_entries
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
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.invoicing import open_item_reports
from commonday.kernel.ledger import instruction_commands, invoice_commands
from commonday.kernel.ledger.allocations import basis_of
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import (
    AS_A_FACT,
    AmountExceededError,
    Code,
    ConflictError,
    RefusalError,
    Room,
    quoted,
)
from commonday.kernel.settings import Confirmation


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


def apply(uow: UnitOfWork, change: Change, by: Actor, as_fact: bool = False) -> ChangeResult:
    """A refusal changes nothing. `as_fact` records money and credit that don't fit."""
    account: DebtAccount
    if isinstance(change, InvoiceChange):
        account = uow.invoice(change.uid, by)
        if as_fact and account.void and change.action in _WITH_AMOUNT:
            account = uow.invoice(_meant(uow, change, by).uid, by)
    else:
        account = uow.instruction(change.id, by)
    if change.reference and change.action == InvoiceAction.PAYMENT and uow.has_statements:
        cents = change.amount_cents or account.amount
        change = replace(
            change, reference=statement_entries.called(uow, account.pair, change.reference, cents)
        )
    if change.reference and (repeated := _counted_before(uow, account, change, by)):
        return repeated
    before = uow.seq
    if isinstance(change, InvoiceChange):
        _change_invoice(uow, uow.invoices[debt_key(account)[1]], change, by, as_fact)
    else:
        _change_instruction(uow, uow.instructions[change.id], change, by, as_fact)
    if uow.seq == before:
        raise ConflictError("The ledger has all of this already, so there is nothing to record.")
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


def _replaced_by(uow: UnitOfWork, uid: str, by: Actor) -> str:
    last = uow.generations(uid)[-1]
    if last.uid == uid or not last.is_for(by):
        return ""
    return f" The invoice that replaced it is {quoted(last.uid)}."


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


def _acknowledgement(
    uow: UnitOfWork, account: DebtAccount, payment: int, by: Actor
) -> InvoiceChanged | InstructionChanged:
    if isinstance(account, InvoiceAccount):
        return replace(invoice_commands.acknowledge(account, by, uow.today)[0], of=payment)
    said = instruction_commands.change(account, InstructionAction.ACKNOWLEDGE, by, uow.today)
    return replace(said, of=payment)


_FACTS = (InvoiceAction.PAYMENT, InvoiceAction.CREDIT_NOTE)
_WITH_AMOUNT = (*_FACTS, InvoiceAction.WRITE_OFF)
_FOR_THE_WHOLE = {
    InvoiceAction.CONFIRM: invoice_commands.confirm,
    InvoiceAction.REJECT: invoice_commands.reject,
    InvoiceAction.CANCEL: invoice_commands.cancel,
    InvoiceAction.DISPUTE: invoice_commands.dispute,
    InvoiceAction.RELEASE: invoice_commands.release,
}


def _change_invoice(
    uow: UnitOfWork, account: InvoiceAccount, change: InvoiceChange, by: Actor, as_fact: bool
) -> None:
    action, cents, reference, today = (
        change.action,
        change.amount_cents,
        change.reference,
        uow.today,
    )
    if cents and action not in _WITH_AMOUNT:
        raise RefusalError(f"A {action} takes no amount_cents: it is for the whole invoice.")
    if bool(change.due_date) != (action is InvoiceAction.RESCHEDULE):
        raise RefusalError("Give due_date with the action reschedule, and with no other.")
    if account.ended and not (as_fact and action in _FACTS):
        way_on = AS_A_FACT * (action in _FACTS) + _replaced_by(uow, account.uid, by)
        invoice_commands.check_alive(account, way_on)
    if action is InvoiceAction.PAYMENT:
        _pay_invoice(uow, account, cents, by, Evidence(reference), as_fact)
    elif action is InvoiceAction.CREDIT_NOTE:
        _credit(uow, account, cents, by, Evidence(reference), as_fact)
    elif action is InvoiceAction.WRITE_OFF:
        uow.post(*invoice_commands.write_off(account, cents, by, today, reference))
    elif change.due_date:
        uow.post(
            *invoice_commands.reschedule(account, day_of(change.due_date), by, today, reference)
        )
    elif action is InvoiceAction.CANCEL and as_fact:
        invoice_commands.check_may_reduce(account, by)
        open_item_reports.cancel(uow, account, by, reference)
    elif action is InvoiceAction.CONFIRM and _wants_second_word(uow, account, by):
        uow.post(*invoice_commands.acknowledge(account, by, today))
    else:
        decide = _FOR_THE_WHOLE[action]
        if any(e.action is InvoiceAction.REJECT for e in decide(account, by, today, reference)):
            account = reversals.drop_implied(uow, account.uid, by)
        uow.post(*decide(account, by, today, reference))


def _wants_second_word(uow: UnitOfWork, account: InvoiceAccount, by: Actor) -> bool:
    both = uow.settings.confirmation is Confirmation.BOTH
    return (
        both
        and account.confirmation is ConfirmationStatus.CONFIRMED
        and account.one_sided
        and by != account.debtor
    )


def _confirmed_claim(account: DebtAccount, cents: int | None, by: Actor, evidence: Evidence) -> int:
    said = account.correspondence
    return (
        said.confirmed_by(InvoiceAction.PAYMENT, cents, None, evidence.reference, by)
        if said.requests
        else 0
    )


def _pay_invoice(
    uow: UnitOfWork,
    account: InvoiceAccount,
    cents: int | None,
    by: Actor,
    evidence: Evidence,
    as_fact: bool,
) -> None:
    """Without an amount, all that is left."""
    if as_fact and not cents:
        cents = max(0, invoice_matching.outstanding(uow, account) - account.held)
    cents = cents or account.free
    if claim := _confirmed_claim(account, cents, by, evidence):
        asked = account.correspondence.requests[claim]
        return cash_application.pay(uow, account, asked.amount_cents, by, evidence, claim)
    if not cents or (cents > account.free and not as_fact):
        same = cash_application.total(
            cash_application.same_money(account, cents, evidence, iso(uow.today))
        )
        listed = account.correspondence.claims_under(None).values() if evidence.reference else ()
        same += sum(claim.amount_cents for claim in listed if basis_of(claim))
        if not 0 < cents <= account.free + same:
            invoice_commands.check_open_amount(
                account, cents, "Send no more.", AS_A_FACT * (not as_fact)
            )
    cash_application.pay(uow, account, cents, by, evidence)


def _credit(
    uow: UnitOfWork,
    account: InvoiceAccount,
    cents: int | None,
    by: Actor,
    evidence: Evidence,
    as_fact: bool,
) -> None:
    """Without an amount, all that is left."""
    invoice_commands.check_not_debtor(account, by)
    cents = cents or (invoice_matching.outstanding(uow, account) if as_fact else account.free)
    if not (as_fact and cents):
        invoice_commands.check_open_amount(
            account, cents, "Send no more.", AS_A_FACT * (not as_fact)
        )
    cash_application.credit(uow, account, cents, by, evidence)


def _change_instruction(
    uow: UnitOfWork,
    account: InstructionAccount,
    change: InstructionChange,
    by: Actor,
    as_fact: bool,
) -> None:
    action, cents, reference, today = (
        change.action,
        change.amount_cents,
        change.reference,
        uow.today,
    )
    if action is not InstructionAction.PAYMENT:
        instruction_commands.check_not_payer(account, by)
    if cents if action is InstructionAction.FAIL else change.returned_cents:
        raise RefusalError("Give returned_cents only with fail, and amount_cents only without it.")
    if action is InstructionAction.PAYMENT:
        _pay_instruction(uow, account, cents, by, Evidence(reference), as_fact)
    elif action is InstructionAction.FINALIZE:
        uow.post(*instruction_commands.finalize(account, cents, by, today, reference))
    else:
        uow.post(
            *instruction_commands.fail(account, change.returned_cents or 0, by, today, reference)
        )


def _pay_instruction(
    uow: UnitOfWork,
    account: InstructionAccount,
    cents: int | None,
    by: Actor,
    evidence: Evidence,
    as_fact: bool,
) -> None:
    """Without an amount, all that is left. A file that is still at the bank may pay it late."""
    open_amount = account.payable
    if account.reversed:
        open_amount = max(
            open_amount,
            min(account.in_transit, account.unpaid + account.reversed) - account.claimed,
        )
    if claim := _confirmed_claim(account, cents or open_amount, by, evidence):
        asked = account.correspondence.requests[claim]
        return cash_application.pay(uow, account, asked.amount_cents, by, evidence, claim)
    cents = cents or open_amount or account.reversed * as_fact
    if not (as_fact and cents):
        instruction_commands.check_open_amount(
            account, cents, open_amount, "left to pay", AS_A_FACT * (not as_fact)
        )
    cash_application.pay(uow, account, cents, by, evidence)
