"""The effects of each event on the books. The unit of work and the projections both follow them."""

from collections.abc import Collection, Mapping
from typing import assert_never

from commonday.kernel import events as ev
from commonday.kernel.events import InstructionAction, InvoiceAction, Origin, Stage
from commonday.kernel.invoice import day_of
from commonday.kernel.ledger import settlements
from commonday.kernel.ledger.allocations import Means, back_in_transit
from commonday.kernel.ledger.correspondence import hold
from commonday.kernel.ledger.identity_map import IdentityMap, pair_of
from commonday.kernel.ledger.instruction_account import made_final
from commonday.kernel.ledger.invoice_account import InvoiceAccount, InvoiceFiling, filed
from commonday.kernel.ledger.movements import MovementKind, kind_of
from commonday.kernel.ledger.postings import NOT_TRADE, Account, Document, Item
from commonday.kernel.ledger.postings import PostingKind as Kind
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.updates import (
    ConfirmationStatus,
    Effects,
    PartyRole,
    first_confirmation,
    party_role,
)
from commonday.kernel.settings import Discharge

Debts = tuple[Collection[str], Collection[str]]
"""Uids, and instructions' ids."""
CONFIRMATIONS = {
    InvoiceAction.CONFIRM: ConfirmationStatus.CONFIRMED,
    InvoiceAction.REJECT: ConfirmationStatus.REJECTED,
    InvoiceAction.CANCEL: ConfirmationStatus.CANCELLED,
}


def debts_of(event: ev.Event) -> Debts | None:
    """The only debts that an event may change. None if it has no effects at all."""
    match event:
        case ev.InvoiceChanged():
            return [event.uid], ()
        case ev.PaymentSeen():
            return None
        case ev.PaymentRecorded() | ev.InvoiceRecorded() | ev.PaymentDisposed():
            return (), ()
        case ev.OperationExecuted():
            return [fragment.uid for leg in event.legs for fragment in leg.fragments], ()
        case ev.InstructionChanged():
            return (), [event.id]
        case ev.InstructionReversed(restored=legs) | ev.InstructionReinstated(sources=legs):
            return [leg.uid for leg in legs], [event.id]
        case ev.InstructionAwaited():
            return event.invoices, [event.id]
        case ev.InstructionSetOff():
            return event.debts
        case ev.PaymentFileIssued() | ev.PaymentFileVoided() | ev.PaymentFileRejected():
            return event.invoices, event.amounts
        case ev.PaymentFileCarried():
            return [event.uid, *event.to], ()
        case ev.BreakStated():
            was, now = event.releases or ev.Holds(), event.difference.holds
            return was.invoices | now.invoices, was.instructions | now.instructions
        case ev.BreakClosed():
            return event.releases.invoices, event.releases.instructions
        case (
            ev.ProposalSigned(holds=uids)
            | ev.OperationAnnounced(holds=uids)
            | ev.AnnouncementEnded(releases=uids)
            | ev.ProposalOffered(releases=uids)
            | ev.ProposalEnded(releases=uids)
        ):
            return uids, ()
    return None


def effects(event: ev.Event, books: IdentityMap) -> Effects | None:
    """`books` are as they stand before the event, and are only read."""
    if not (debts := debts_of(event)):
        return None
    out = Effects(books.today, books.currency, *debts)
    match event:
        case ev.InvoiceChanged():
            _invoice_changed(out, event, books)
        case ev.PaymentRecorded():
            settlements.redate(out, event, books)
        case ev.InvoiceRecorded():
            _invoice_recorded(out, event)
        case ev.OperationExecuted():
            _operation(out, event, books.settings.discharge)
        case ev.InstructionChanged():
            _instruction_changed(out, event, books)
        case ev.InstructionReversed():
            _instruction_reversed(out, event)
        case ev.InstructionReinstated():
            _instruction_reinstated(out, event)
        case ev.InstructionAwaited():
            out.instructions[event.id].movement = MovementKind.FILING
            for update in out.invoices.values():
                update.review_held = event.amount_cents - event.released_cents
        case ev.PaymentDisposed():
            settlements.dispose(out, event, books)
        case ev.BreakStated():
            _hold(out, event.releases or ev.Holds(), -1)
            _hold(out, event.difference.holds, 1)
            _unapplied(out, event.difference, event.difference.amount_cents, books)
        case ev.BreakClosed():
            _hold(out, event.releases, -1)
            about = books.open_break(pair_of(event.firms), event.id)
            if not event.resolution:  # or else the resolution's own events follow
                _unapplied(out, about, 0, books)
            elif (about.kind, event.resolution) == (
                ev.BreakKind.UNAPPLIED_CREDIT,
                ev.Resolution.REFUND,
            ):
                settlements.refund_credit_note(out, about)
        case ev.InstructionSetOff():
            _instruction_set_off(out, event, books)
        case ev.ProposalSigned():
            _hold_for_operation(out, event.holds, 1)
        case ev.ProposalOffered() | ev.ProposalEnded():
            _hold_for_operation(out, event.releases, -1)
        case ev.OperationAnnounced():
            _hold_for_operation(out, event.holds, 1, MovementKind.ANNOUNCED)
        case ev.AnnouncementEnded():
            _hold_for_operation(out, event.releases, -1, MovementKind.ANNOUNCEMENT_ENDED)
        case _:
            assert isinstance(event, InvoiceFiling), f"{event.type_name} has debts, and no effects"
            _filing(out, event)
    return out


def _source(origin: Origin | None) -> Account:
    return NOT_TRADE.get(origin, Account.INVOICED)


def _invoice_recorded(out: Effects, event: ev.InvoiceRecorded) -> None:
    accounts = Account.INVOICES, _source(event.origin)
    if first_confirmation(event.by, event.creditor) is ConfirmationStatus.AWAITING:
        accounts = Account.UNCONFIRMED, Account.NOT_YET_INVOICED
    item = Item(Document.INVOICE, event.uid, event.debtor, event.creditor)
    out.day = max(out.day, issued := day_of(event.issue_date))
    out.note(Kind.INVOICE, item, *accounts, event.amount_cents, issued)


def _invoice_changed(out: Effects, event: ev.InvoiceChanged, books: IdentityMap) -> None:
    invoice, update = books.invoice(event.uid), out.invoices[event.uid]
    out.day, out.firms = day_of(event.day), invoice.pair
    update.movement, update.held = kind_of(event), hold(event)
    if event.files:
        update.review_held = back_in_transit(event) * sum(s.amount_cents for s in event.files)
    if event.stage is not Stage.DONE:
        return
    update.confirmation = CONFIRMATIONS.get(event.action)
    own = frozenset({party_role(event.by, event.debtor)})
    match event.action:
        case InvoiceAction.PAYMENT:
            settlements.pay(out, event, invoice, books)
        case InvoiceAction.PAYMENT_REVERSAL:
            settlements.reverse_payment(out, event, invoice, books)
        case InvoiceAction.CREDIT_NOTE | InvoiceAction.WRITE_OFF | InvoiceAction.CANCEL:
            settlements.credit(out, event, invoice)
        case InvoiceAction.CREDIT_REVERSAL:
            settlements.reverse_credit(out, event, invoice)
        case InvoiceAction.REFUND:
            settlements.refund(out, event, invoice)
        case InvoiceAction.CONFIRM:
            update.booked, update.stated = out.day, own
            _confirm(out, invoice)
        case InvoiceAction.REJECT:
            update.booked = out.day
            _reject(out, event, invoice)
        case InvoiceAction.ACKNOWLEDGE:
            update.stated = frozenset() if event.of else own
        case InvoiceAction.DISPUTE:
            update.raised = frozenset() if event.amount_cents else own
        case InvoiceAction.COPY:
            pass
        case InvoiceAction.WITHHOLD:
            update.review_held = event.amount_cents - invoice.withheld
        case InvoiceAction.WRITE_BACK | InvoiceAction.WRITE_BACK_REVERSAL:
            settlements.write_back(out, event, invoice)
        case InvoiceAction.RELEASE:  # an operator ends every dispute, and a firm only its own
            update.released = own if event.by else frozenset(PartyRole)
        case InvoiceAction.RESCHEDULE:
            update.due = day_of(event.due_date) if event.due_date else None
        case _:
            assert_never(event.action)


def _confirm(out: Effects, invoice: InvoiceAccount) -> None:
    """The invoice enters the books whole, with all that was noted on it meanwhile."""
    item, face, source = invoice.item, invoice.amount, _source(invoice.origin)
    out.post(Kind.INVOICE, item, Account.INVOICES, source, face, invoice.issued)
    moves = [
        (Account.NOT_YET_INVOICED, Account.UNCONFIRMED, face),
        (Account.UNCONFIRMED, Account.INVOICES, face - invoice.residual),
    ]
    for noted in invoice.allocations.in_force(Means.CREDIT_NOTE, Means.WRITE_OFF):
        moves.append(
            (settlements.nominal(noted.account, invoice), Account.NOT_YET_INVOICED, noted.cents)
        )
    for debit, credit, cents in moves:
        out.post(Kind.CONFIRMATION, item, debit, credit, cents)


def _reject(out: Effects, event: ev.InvoiceChanged, invoice: InvoiceAccount) -> None:
    """Its cash is overpaid, unless it stays settled, as it does when a correction takes over."""
    for credit, cents in (
        (Account.UNCONFIRMED, event.amount_cents),
        (Account.OVERPAID, event.excess_cents),
        (Account.INVOICED, invoice.allocations.applied - event.excess_cents),
    ):
        out.post(Kind.REJECTION, invoice.item, Account.NOT_YET_INVOICED, credit, cents)


def _operation(out: Effects, event: ev.OperationExecuted, discharge: Discharge) -> None:
    kind = Kind.REDIRECT if event.instructions else Kind.SET_OFF
    for leg in event.legs:
        for fragment in leg.fragments:
            item = Item(Document.INVOICE, fragment.uid, leg.debtor, leg.creditor)
            out.post(kind, item, Account.CLEARING, Account.INVOICES, fragment.amount_cents)
            out.invoices[fragment.uid].movement = MovementKind(event.kind)
    for made in event.instructions:
        item = Item(Document.INSTRUCTION, made.id, made.payer, made.payee)
        accounts = Account.INSTRUCTIONS, Account.CLEARING
        out.note(Kind.INSTRUCTION, item, *accounts, made.amount_cents, out.day)
    if not event.instructions or discharge is Discharge.NOVATION:
        out.realized = event.pmr_cents


def _instruction_changed(out: Effects, event: ev.InstructionChanged, books: IdentityMap) -> None:
    order, update = books.instruction(event.id), out.instructions[event.id]
    out.firms, update.movement, update.claimed = order.pair, kind_of(event), hold(event)
    update.final = made_final(event, order.discharge)
    if order.discharge is not Discharge.NOVATION:
        out.realized = update.final * (event.legs - 1)
    if event.stage is not Stage.DONE:
        return
    match event.action:
        case InstructionAction.PAYMENT:
            settlements.pay(out, event, order, books)
        case InstructionAction.PAYMENT_REVERSAL:
            settlements.reverse_payment(out, event, order, books)
        case InstructionAction.REFUND:
            settlements.refund(out, event, order)
        case InstructionAction.FAIL:  # under novation, where it is still owed
            update.failed = True
        case InstructionAction.FINALIZE | InstructionAction.ACKNOWLEDGE | InstructionAction.RECALL:
            pass
        case _:
            assert_never(event.action)


def _redirected(
    out: Effects, name: str, legs: list[ev.Source], movement: MovementKind
) -> tuple[Item, list[Item]]:
    """An instruction and the invoices behind it, each of which gets a line in its history."""
    out.firms = legs[0].debtor, *(leg.creditor for leg in legs)
    out.instructions[name].movement = movement
    for update in out.invoices.values():
        update.movement = movement
    order = Item(Document.INSTRUCTION, name, legs[0].debtor, legs[-1].creditor)
    return order, [Item(Document.INVOICE, leg.uid, leg.debtor, leg.creditor) for leg in legs]


def _instruction_reversed(out: Effects, event: ev.InstructionReversed) -> None:
    order, invoices = _redirected(out, event.id, event.restored, MovementKind.REVERSAL)
    kind, cents = Kind.UNWINDING if event.unwound else Kind.FAILURE, event.amount_cents
    out.post(kind, order, Account.INSTRUCTIONS, Account.CASH, event.returned_cents)
    out.post(kind, order, Account.CLEARING, Account.INSTRUCTIONS, cents)
    out.instructions[event.id].failed = not event.unwound
    for invoice in invoices:
        out.post(kind, invoice, Account.INVOICES, Account.CLEARING, cents, None, event.id)
        out.invoices[invoice.name].failed = not event.unwound


def _instruction_reinstated(out: Effects, event: ev.InstructionReinstated) -> None:
    order, invoices = _redirected(out, event.id, event.sources, MovementKind.REINSTATED)
    kind, cents = Kind.REINSTATEMENT, event.amount_cents
    out.post(kind, order, Account.INSTRUCTIONS, Account.CLEARING, cents)
    for invoice in invoices:
        out.post(kind, invoice, Account.CLEARING, Account.INVOICES, cents, None, event.id)


def _instruction_set_off(out: Effects, event: ev.InstructionSetOff, books: IdentityMap) -> None:
    out.firms, cents = (event.payer, event.payee), event.amount_cents
    out.realized = 2 * cents
    for uid, invoice in out.invoices.items():
        out.post(Kind.SET_OFF, books.invoice(uid).item, Account.CLEARING, Account.INVOICES, cents)
        invoice.movement = MovementKind.SET_OFF
    for name, order in out.instructions.items():
        item = books.instruction(name).item
        out.post(Kind.SET_OFF, item, Account.CLEARING, Account.INSTRUCTIONS, cents)
        order.movement, order.final = MovementKind.SET_OFF, cents


def _hold_for_operation(
    out: Effects, amounts: Mapping[str, int], sign: int, movement: MovementKind | None = None
) -> None:
    for uid, cents in amounts.items():
        out.invoices[uid].held, out.invoices[uid].movement = sign * cents, movement


def _filing(out: Effects, event: InvoiceFiling) -> None:
    out.firms = (event.firm,)
    for order in out.instructions.values():
        order.movement = MovementKind.FILING
    for uid, invoice in out.invoices.items():
        invoice.movement, invoice.review_held = MovementKind.FILING, filed(event, uid)


def _hold(out: Effects, holds: ev.Holds, sign: int) -> None:
    for uid, cents in holds.invoices.items():
        out.invoices[uid].review_held += sign * cents
    for name, cents in holds.instructions.items():
        out.instructions[name].review_held += sign * cents


def _unapplied(out: Effects, about: ev.Difference, cents: int, books: IdentityMap) -> None:
    if about.kind is ev.BreakKind.UNAPPLIED_PAYMENT:
        transfer = books.transfer(Identity(*pair_of(about.firms), about.subject))
        settlements.keep_on_account(out, transfer, cents)
