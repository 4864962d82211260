"""The opposite of what a person has recorded. It is a new entry, and erases nothing.

It is allowed only where it leaves things just as they were, and takes back nobody else's word.
"""

from collections.abc import Collection, Sequence

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.cash import payment_lookup, payment_reversals, payments
from commonday.kernel.cash.payment_lookup import Payment
from commonday.kernel.events import Actor, InvoiceAction, Stage
from commonday.kernel.invoice import iso
from commonday.kernel.invoicing.actions import InstructionChange, InvoiceChange
from commonday.kernel.ledger import invoice_commands
from commonday.kernel.ledger.allocations import AnyChange
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import party_role
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, ForbiddenError, NotFoundError

_CREDITS = InvoiceAction.CREDIT_NOTE, InvoiceAction.WRITE_OFF
_DISPUTES = InvoiceAction.DISPUTE, InvoiceAction.RELEASE
_WITH_AN_OPPOSITE = *_CREDITS, InvoiceAction.DISPUTE, InvoiceAction.RESCHEDULE
_TOO_LATE = _("That is undone already, or the invoice has changed since. Nothing was changed.")


def _has_an_opposite(event: ev.Event) -> bool:
    if not isinstance(event, AnyChange):
        return isinstance(event, ev.PaymentRecorded)
    if event.stage is Stage.DECLINED or event.from_excess:
        return False
    return event.action == "payment" or (event.action in _WITH_AN_OPPOSITE and not event.origin)


def way_back(written: Sequence[tuple[int, ev.Event]]) -> list[int]:
    """Those of an action's events that undo it. Nothing brings back a redirect that it unwound, or
    an earlier report whose place it took."""
    for _seq, event in written:
        if isinstance(event, ev.InstructionReversed) or (
            isinstance(event, AnyChange) and event.replaces
        ):
            return []
    return [seq for seq, event in written if _has_an_opposite(event)]


def _is_all_of(payment: Payment, numbers: Collection[int]) -> bool:
    """A reversal takes every report under the payment's reference with it."""
    standing = [part[1] for part in payment.allocations if part[1].cents]
    made = [n for each in standing for n in (each.seq, each.request) if n]
    made += [claim[1] for claim in payment.claims]
    reports = payment.transfer.reports if payment.transfer else ()
    alone = len(reports) < 2 and len(payment.said_by) < 2
    return alone and {*made, *[payment.id] * bool(reports)} <= set(numbers)


def undo(uow: UnitOfWork, numbers: Sequence[int], by: Actor) -> None:
    """By their places in the log. All of them, the newest first, or none."""
    before = uow.seq
    for number in sorted(set(numbers), reverse=True):
        event = uow.repository.event(number)
        if isinstance(event, ev.InvoiceChanged) and event.action is not InvoiceAction.PAYMENT:
            _undo_change(uow, number, event, by)
        elif _is_all_of(payment := payment_lookup.find(uow, number, by), numbers):
            payment_reversals.reverse(uow, payment, by)
        else:
            raise ConflictError(_TOO_LATE)
    if uow.seq == before:
        raise ConflictError(_TOO_LATE)


def _undo_change(uow: UnitOfWork, number: int, event: ev.InvoiceChanged, by: Actor) -> None:
    invoice = uow.invoice(event.uid)
    if by not in (None, event.by) or not _has_an_opposite(event):
        raise NotFoundError(_("There is no such entry that could be undone."))
    invoice_commands.check_alive(invoice)
    everything = uow.repository.history(invoice.uid)
    history = [(seq, each) for seq, each in everything if isinstance(each, ev.InvoiceChanged)]
    later = [each for seq, each in history if seq > number]
    if event.action in _CREDITS:
        # Its debtor may have relied on it, so a creditor can only take back a slip.
        others = sum(seq > number for seq, _event in everything) - sum(e.by == by for e in later)
        if by and (others or event.day < iso(uow.today)):
            raise ForbiddenError(_("By now, only the operator can take that credit back."))
        _take_back_credit(uow, invoice, number, by)
    elif event.action is InvoiceAction.DISPUTE:
        # A release ends all that its sender has raised, and an operator's ends every dispute.
        own = [seq for seq, each in history if each.action in _DISPUTES]
        earlier = (each.action for seq, each in history if seq in own[-2:-1])
        alone = invoice.disputed_by.union(invoice.disputed_parts) == {
            party_role(event.by, invoice.debtor)
        }
        if own[-1] != number or InvoiceAction.DISPUTE in earlier or not alone:
            raise ConflictError(_TOO_LATE)
        uow.post(*invoice_commands.release(invoice, by, uow.today))
    elif number in invoice.correspondence.requests:
        uow.post(*invoice_commands.answer(invoice, number, False, by, uow.today))
    elif event.stage is Stage.DONE and invoice.earlier_dues and not any(e.due_date for e in later):
        uow.post(*invoice_commands.reschedule(invoice, invoice.earlier_dues[-1], by, uow.today))
    else:
        raise ConflictError(_TOO_LATE)


def _take_back_credit(uow: UnitOfWork, invoice: InvoiceAccount, number: int, by: Actor) -> None:
    credit = next((each for each in invoice.allocations.each if each.seq == number), None)
    if not credit or not credit.cents or (by and credit.said_by != {by}):
        raise ConflictError(_TOO_LATE)
    if credit.excess or credit.inferred is ev.Basis.CANCELLED or invoice.allocations.overcredited:
        raise ConflictError(
            _("That credit was for more than was left, or ended the invoice. Send a new invoice.")
        )
    reversals.take_back(uow, invoice, credit, credit.cents, by)


def _is_reversed(uow: UnitOfWork, known: Transfer) -> bool:
    stands = payments.allocations(uow, known) or payments.claims(uow, known)
    return bool(known.reversed) and not stands


def _report_again(
    uow: UnitOfWork, key: Identity, cents: int, date: IsoDate, names: list[str], by: Actor
) -> None:
    again = ev.PaymentRecorded(
        payer=key.payer,
        payee=key.payee,
        bank_reference=key.reference,
        amount_cents=cents,
        date=date,
        references=names,
        by=by,
    )
    payments.report_each(uow, [again], by_hand=True)


def record_again(uow: UnitOfWork, number: int, by: Actor) -> None:
    """A payment that was reversed by mistake. Only its reference keeps it from counting twice."""
    payment = payment_lookup.find(uow, number, by)
    known = payment.transfer or uow.transfer(Identity(*payment.pair, payment.reference or ""))
    if not (payment.reference and _is_reversed(uow, known)) or (
        known.reports and not payment.transfer
    ):
        raise ConflictError(_("This payment is not reversed, so it needs no recording again."))
    names = [debt_key(part[0])[1] for part in payment.allocations]
    names = payment.transfer.leading.references if payment.transfer else names
    key = Identity(*payment.pair, payment.reference)
    _report_again(uow, key, payment.amount, payment.date, names, by)


def record_under(uow: UnitOfWork, change: InvoiceChange | InstructionChange, by: Actor) -> None:
    """A payment or a credit whose reference the ledger knows. It counts if that one was undone."""
    debt: DebtAccount
    debt = (
        uow.invoice(change.uid) if isinstance(change, InvoiceChange) else uow.instruction(change.id)
    )
    reference = change.reference or ""
    had = [
        e
        for e in debt.allocations.each
        if e.identity == reference and e.means.value == change.action.value
    ]
    if any(each.cents for each in had) or debt.correspondence.claims_under(reference):
        return
    cents = change.amount_cents or (debt.free if isinstance(debt, InvoiceAccount) else debt.payable)
    known = uow.transfer(Identity(*debt.pair, reference))
    if not cents:
        return
    if isinstance(debt, InvoiceAccount) and change.action is InvoiceAction.CREDIT_NOTE and had:
        cash_application.credit(uow, debt, cents, by, Evidence(reference))
    elif change.action == InvoiceAction.PAYMENT and _is_reversed(uow, known):
        _report_again(uow, known.identity, cents, iso(uow.today), [debt_key(debt)[1]], by)
    elif change.action == InvoiceAction.PAYMENT and known.reversed and not known.reports:
        cash_application.pay(uow, debt, cents, by, Evidence(reference))
