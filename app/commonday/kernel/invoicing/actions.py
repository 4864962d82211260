"""What each action that a caller may ask for does to an invoice or an instruction."""

from msgspec import Struct

from commonday.kernel.accounts import cash_application, invoice_matching, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.events import (
    Actor,
    Basis,
    InstructionAction,
    InvoiceAction,
)
from commonday.kernel.invoice import day_of
from commonday.kernel.invoicing import copies, open_item_reports
from commonday.kernel.ledger import instruction_commands, invoice_commands
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, party_role
from commonday.kernel.messages import Joined, _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import (
    AS_A_FACT,
    ConflictError,
    RefusalError,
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


_FACTS = (InvoiceAction.PAYMENT, InvoiceAction.CREDIT_NOTE)
WITH_AMOUNT = (*_FACTS, InvoiceAction.WRITE_OFF)
_FOR_THE_WHOLE = {
    InvoiceAction.CONFIRM: invoice_commands.confirm,
    InvoiceAction.REJECT: invoice_commands.reject,
    InvoiceAction.CANCEL: invoice_commands.cancel,
    InvoiceAction.DISPUTE: invoice_commands.dispute,
}


def change_invoice(
    uow: UnitOfWork, account: InvoiceAccount, change: InvoiceChange, by: Actor, as_fact: bool
) -> None:
    action, cents, reference, today = (
        change.action,
        change.amount_cents,
        change.reference,
        uow.today,
    )
    if cents and action not in (*WITH_AMOUNT, InvoiceAction.DISPUTE):
        raise RefusalError(
            _(
                "A {action} takes no amount_cents: it is for the whole invoice.", action=action
            ).plainly("This is for the whole invoice. Leave the amount empty.")
        )
    if bool(change.due_date) != (action is InvoiceAction.RESCHEDULE):
        raise RefusalError(
            _("Give due_date with the action reschedule, and with no other.").plainly(
                "Give a date only for a new due date, which needs one."
            )
        )
    if account.ended and not (as_fact and action in _FACTS):
        way_on = Joined([AS_A_FACT if action in _FACTS else "", _replaced_by(uow, account.uid, by)])
        invoice_commands.check_alive(account, way_on)
    if action is InvoiceAction.PAYMENT:
        _pay_invoice(uow, account, cents, by, Evidence(reference), as_fact)
    elif action is InvoiceAction.CREDIT_NOTE:
        _credit(uow, account, cents, by, Evidence(reference), as_fact)
    elif action is InvoiceAction.WRITE_OFF:
        uow.post(*invoice_commands.write_off(account, cents, by, today, reference))
    elif cents:
        uow.post(*invoice_commands.dispute_part(account, cents, by, today, reference))
    elif action is InvoiceAction.RELEASE:
        _release(uow, account, by, reference)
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
            if by == account.debtor and by in uow.insolvent:
                raise ConflictError(
                    _(
                        "Your firm is insolvent, and this invoice is its creditor's claim. "
                        "Dispute it instead."
                    )
                )
            account = reversals.drop_implied(uow, account.uid, by)
        uow.post(*decide(account, by, today, reference))


def _release(uow: UnitOfWork, account: InvoiceAccount, by: Actor, reference: str | None) -> None:
    """A dispute goes first, so that ending one lifts no payment block."""
    raised = account.disputed_by.union(account.disputed_parts)
    own = party_role(by, account.debtor) in raised if by else raised
    if own or not copies.release(uow, account, by):
        uow.post(*invoice_commands.release(account, by, uow.today, reference))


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
    ticked = not (cents or evidence.reference)
    if as_fact and not cents:
        cents = max(0, invoice_matching.outstanding(uow, account) - account.committed)
    cents = cents or account.free
    if claim := _confirmed_claim(account, cents, by, evidence):
        asked = account.correspondence.requests[claim]
        return cash_application.pay(uow, account, asked.amount_cents, by, evidence, claim)
    if not cents or (cents > account.free and not as_fact):
        room = account.residual - account.committed + _implied(account) * bool(evidence.reference)
        if not 0 < cents <= room:
            invoice_commands.check_open_amount(
                account,
                cents,
                _("Send no more.").plainly("Enter no more."),
                "" if as_fact else AS_A_FACT,
            )
    if ticked and cents <= account.free:  # it says no more than that nothing is left
        evidence = Evidence(inferred=Basis.PAID)
    return cash_application.pay(uow, account, cents, by, evidence)


def _implied(invoice: InvoiceAccount) -> int:
    claimed = sum(claim.amount_cents for claim in invoice.correspondence.implied.values())
    return claimed + sum(each.cents for each in invoice.allocations.implied)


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
            account,
            cents,
            _("Send no more.").plainly("Enter no more."),
            "" if as_fact else AS_A_FACT,
        )
    cash_application.credit(uow, account, cents, by, evidence)


def change_instruction(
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
        raise RefusalError(
            _("Give returned_cents only with fail, and amount_cents only without it.").plainly(
                "Give either the amount that came back or the amount that was paid."
            )
        )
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
            account, cents, open_amount, _("left to pay"), "" if as_fact else AS_A_FACT
        )
    cash_application.pay(uow, account, cents, by, evidence)


def _replaced_by(uow: UnitOfWork, uid: str, by: Actor) -> str:
    last = uow.generations(uid)[-1]
    if last.uid == uid or not last.is_for(by):
        return ""
    return _("The invoice that replaced it is {number}.", number=by_number(last.uid, last.creditor))
