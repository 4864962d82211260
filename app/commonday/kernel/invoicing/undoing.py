"""The opposite of what a person has recorded. It is a new entry, and erases nothing."""

from collections.abc import Sequence

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.cash import payment_lookup, payment_reversals, payments
from commonday.kernel.events import Actor, InvoiceAction, Stage
from commonday.kernel.invoice import iso
from commonday.kernel.invoicing.actions import InstructionChange, InvoiceChange
from commonday.kernel.ledger import invoice_commands
from commonday.kernel.ledger.allocations import AnyChange
from commonday.kernel.ledger.identity_map import debt_key
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError, ForbiddenError, NotFoundError

_CREDITS = InvoiceAction.CREDIT_NOTE, InvoiceAction.WRITE_OFF
_WITH_AN_OPPOSITE = (
    *_CREDITS,
    InvoiceAction.DISPUTE,
    InvoiceAction.RELEASE,
    InvoiceAction.RESCHEDULE,
)
_TOO_LATE = _("That is undone already, or the invoice has changed since. Nothing was changed.")


def has_an_opposite(event: ev.Event) -> bool:
    if not isinstance(event, AnyChange):
        return isinstance(event, ev.PaymentRecorded)
    if event.stage is Stage.DECLINED or event.from_excess:
        return False
    return event.action == "payment" or (event.action in _WITH_AN_OPPOSITE and not event.origin)


def undo(uow: UnitOfWork, numbers: Sequence[int], by: Actor) -> None:
    """By their places in the log. All of them, the newest first, or none."""
    before = uow.seq
    for number in sorted(set(numbers), reverse=True):
        event = uow.repository.event(number)
        if isinstance(event, ev.InvoiceChanged) and event.action is not InvoiceAction.PAYMENT:
            _undo_change(uow, number, event, by)
        else:
            payment_reversals.reverse(uow, payment_lookup.find(uow, number, by), by)
    if uow.seq == before:
        raise ConflictError(_TOO_LATE)


def _undo_change(uow: UnitOfWork, number: int, event: ev.InvoiceChanged, by: Actor) -> None:
    invoice = uow.account_of(event)
    if not (isinstance(invoice, InvoiceAccount) and invoice.is_for(by) and has_an_opposite(event)):
        raise NotFoundError(_("There is no such entry that could be undone."))
    invoice_commands.check_alive(invoice)
    if event.action in _CREDITS:
        _take_back_credit(uow, invoice, number, by)
    elif event.action is InvoiceAction.DISPUTE:
        uow.post(*invoice_commands.release(invoice, by, uow.today))
    elif event.action is InvoiceAction.RELEASE:
        uow.post(*invoice_commands.dispute(invoice, by, uow.today))
    elif number in invoice.correspondence.requests:
        uow.post(*invoice_commands.answer(invoice, number, False, by, uow.today))
    elif event.stage is Stage.DONE and invoice.earlier_dues:
        uow.post(*invoice_commands.reschedule(invoice, invoice.earlier_dues[-1], by, uow.today))
    else:
        raise ConflictError(_TOO_LATE)


def _take_back_credit(uow: UnitOfWork, invoice: InvoiceAccount, number: int, by: Actor) -> None:
    credit = next((each for each in invoice.allocations.each if each.seq == number), None)
    if not credit or not credit.cents:
        raise ConflictError(_TOO_LATE)
    if credit.excess or credit.inferred is ev.Basis.CANCELLED or invoice.allocations.overcredited:
        raise ConflictError(
            _("That credit was for more than was left, or ended the invoice. Send a new invoice.")
        )
    if by == invoice.creditor and credit.said_by != {by}:
        raise ForbiddenError(
            _("You can take back only a credit that you alone gave. Ask the operator.")
        )
    reversals.take_back(uow, invoice, credit, credit.cents, by)


def record_again(uow: UnitOfWork, number: int, by: Actor) -> None:
    """A payment that was reversed by mistake."""
    payment, event = payment_lookup.find(uow, number, by), uow.repository.event(number)
    stands = payment.claims or any(part[1].cents for part in payment.allocations)
    if stands or (payment.transfer and not payment.reversed):
        raise ConflictError(_("This payment is not reversed, so it needs no recording again."))
    debt = uow.account_of(event) if isinstance(event, AnyChange) else None
    if payment.reference:
        names = [debt_key(debt)[1]] if debt else []
        again = ev.PaymentRecorded(
            payer=payment.pair[0],
            payee=payment.pair[1],
            bank_reference=payment.reference,
            amount_cents=payment.amount,
            date=payment.date,
            references=payment.transfer.leading.references if payment.transfer else names,
            by=by,
            anew=True,
        )
        payments.report_each(uow, [again])
    elif debt:
        cash_application.pay(uow, debt, payment.amount, by, cash_application.NO_EVIDENCE)


def record_under(uow: UnitOfWork, change: InvoiceChange | InstructionChange, by: Actor) -> None:
    """A payment whose reference the ledger knows. It counts only if that one was reversed."""
    name = change.uid if isinstance(change, InvoiceChange) else change.id
    debt = uow.invoice(name) if isinstance(change, InvoiceChange) else uow.instruction(name)
    known = uow.transfer(Identity(*debt.pair, change.reference or ""))
    if known.reversed and not (payments.allocations(uow, known) or payments.claims(uow, known)):
        again = ev.PaymentRecorded(
            payer=debt.pair[0],
            payee=debt.pair[1],
            bank_reference=known.identity.reference,
            amount_cents=change.amount_cents or known.reversed,
            date=iso(uow.today),
            references=[name],
            by=by,
            anew=True,
        )
        payments.report_each(uow, [again])
