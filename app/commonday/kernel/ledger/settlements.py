"""The postings of cash and credit, which invoices and instructions share."""

from commonday.kernel import events as ev
from commonday.kernel.invoice import day_of
from commonday.kernel.ledger.allocations import (
    AnyChange,
    Means,
    identity_of,
    moved,
    nominal_account,
)
from commonday.kernel.ledger.identity_map import DebtAccount, IdentityMap, pair_of
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.postings import NOT_TRADE, Account, Document, Item
from commonday.kernel.ledger.postings import PostingKind as Kind
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.updates import ConfirmationStatus, Effects

_NEVER_OWED = (ev.Origin.CORRECTION, ev.Origin.NOT_A_DEBT)


def _account(event: AnyChange) -> Account:
    if isinstance(event, ev.InstructionChanged):
        return Account.INSTRUCTIONS
    return Account.UNCONFIRMED if event.unconfirmed else Account.INVOICES


def _reported(books: IdentityMap, debt: DebtAccount, name: str | None) -> Transfer | None:
    transfer = books.transfer(Identity(*debt.pair, name)) if name and books.has_reports else None
    return transfer if transfer and transfer.reports else None


def pay(out: Effects, event: AnyChange, debt: DebtAccount, books: IdentityMap) -> None:
    """It comes off its transfer's money on account first, and the rest is new cash."""
    item, own, cents = debt.item, _account(event), event.amount_cents
    if event.from_excess:
        return out.post(Kind.PAYMENT, item, Account.OVERPAID, own, cents)
    claim = debt.correspondence.requests.get(event.request)
    name = identity_of(event) or (identity_of(claim) if claim else None)
    transfer = _reported(books, debt, name)
    paid_on = day_of(transfer.value_date if transfer else (claim or event).day)
    waiting = transfer.on_account if transfer else 0
    for target, part in ((own, cents - event.excess_cents), (Account.OVERPAID, event.excess_cents)):
        if part:
            waiting -= (drawn := min(waiting, part))
            out.post(Kind.PAYMENT, item, Account.ON_ACCOUNT, target, drawn, paid_on, name)
            out.post(Kind.PAYMENT, item, Account.CASH, target, part - drawn, paid_on, name)
    for share in event.replaces:
        counted_on = day_of(debt.allocations.at(share.event).value_date)
        out.post(Kind.SUPERSEDED, item, own, Account.CASH, share.amount_cents, counted_on)
    return None


def reverse_payment(out: Effects, event: AnyChange, debt: DebtAccount, books: IdentityMap) -> None:
    """What the debt doesn't get back comes out of its overpayment, then out of its refund."""
    was = debt.allocations.at(event.of)
    transfer = _reported(books, debt, was.identity)
    kind, day = _going_back(out, transfer)
    if event.superseded:  # it never happened, so it leaves the day on which it was counted
        kind, day = Kind.SUPERSEDED, day_of(was.value_date)
    overpaid = min(event.excess_cents, debt.allocations.overpaid)
    refunded = min(event.excess_cents - overpaid, debt.allocations.refunded)
    for account, cents in (
        (_account(event), moved(event)),
        (Account.OVERPAID, overpaid),
        (Account.REFUNDS, refunded),
        (Account.INVOICED, event.excess_cents - overpaid - refunded),  # it was rejected
    ):
        out.post(kind, debt.item, account, Account.CASH, cents, day, was.identity)


def _going_back(out: Effects, transfer: Transfer | None) -> tuple[Kind, int]:
    """A return has the bank's date. Any other reversal has its own, but never comes first."""
    if not (transfer and transfer.reports):
        return Kind.PAYMENT_REVERSAL, out.day
    if transfer.returned_on:
        return Kind.RETURN, day_of(max(transfer.returned_on, transfer.value_date))
    return Kind.PAYMENT_REVERSAL, max(out.day, day_of(transfer.value_date))


def nominal(account: Account, invoice: InvoiceAccount) -> Account:
    """A refund or a fee is not in the face value, so to cancel one is to write it off."""
    forgone = account is Account.CANCELLATIONS and invoice.origin in NOT_TRADE
    return Account.WRITE_OFFS if forgone else account


def credit(out: Effects, event: ev.InvoiceChanged, invoice: InvoiceAccount) -> None:
    """A credit note, a write-off or a cancellation."""
    kind, item, own = _credit_kind(event), invoice.item, _account(event)
    if event.from_excess:
        return out.post(kind, item, Account.OVERPAID, own, event.amount_cents)
    source = nominal(nominal_account(event), invoice)
    source = Account.NOT_YET_INVOICED if event.unconfirmed else source
    day, number = day_of(event.value_date or event.day), None if event.origin else event.reference
    if event.batch or event.misread or event.same_as or event.origin in _NEVER_OWED:
        day = invoice.issued  # it was a mistake, so it leaves the day on which it was counted
    out.post(kind, item, source, own, moved(event), day, number)
    return out.post(kind, item, source, Account.OVERPAID, event.excess_cents, day, number)


def _credit_kind(event: ev.InvoiceChanged) -> Kind:
    if event.origin is ev.Origin.CORRECTION:
        return Kind.CARRIED
    return {
        Account.CANCELLATIONS: Kind.CANCELLATION,
        Account.REFUNDS: Kind.NETTING,
        Account.WRITE_OFFS: Kind.WRITE_OFF,
        Account.DISCOUNTS: Kind.DISCOUNT,
        Account.SMALL_DIFFERENCES: Kind.SMALL_DIFFERENCE,
        Account.CREDIT_NOTES: Kind.CREDIT_NOTE,
    }[nominal_account(event)]


def reverse_credit(out: Effects, event: ev.InvoiceChanged, invoice: InvoiceAccount) -> None:
    was = invoice.allocations.at(event.of)
    kind = Kind.WRITE_OFF_REVERSAL if was.means is Means.WRITE_OFF else Kind.CREDIT_REVERSAL
    source = Account.NOT_YET_INVOICED if event.unconfirmed else nominal(was.account, invoice)
    # Only a mistaken credit note is taken back. A write-off gives way to money that came since.
    day = day_of(was.value_date) if kind is Kind.CREDIT_REVERSAL else out.day
    out.post(kind, invoice.item, _account(event), source, moved(event), day, was.identity)


def write_back(out: Effects, event: ev.InvoiceChanged, invoice: InvoiceAccount) -> None:
    """Or its reversal."""
    accounts = Account.OVERPAID, Account.SMALL_DIFFERENCES
    debit, credit = accounts if event.action is ev.InvoiceAction.WRITE_BACK else accounts[::-1]
    out.post(Kind.SMALL_DIFFERENCE, invoice.item, debit, credit, event.amount_cents)


def refund(out: Effects, event: AnyChange, debt: DebtAccount) -> None:
    """The next event is the invoice the other way, or the credit on another invoice."""
    out.post(Kind.REFUND, debt.item, Account.OVERPAID, Account.REFUNDS, event.amount_cents)


def _item(transfer: Transfer) -> Item:
    payer, payee, name = transfer.identity
    return Item(Document.PAYMENT, name, payer, payee)


def keep_on_account(out: Effects, transfer: Transfer, unapplied: int) -> None:
    """The payer's word alone is a claim, and puts nothing on account."""
    more, item = unapplied * transfer.confirmed - transfer.on_account, _item(transfer)
    day = day_of(transfer.value_date)
    out.post(Kind.PAYMENT, item, Account.CASH, Account.ON_ACCOUNT, max(0, more), day, item.name)
    out.post(Kind.SUPERSEDED, item, Account.ON_ACCOUNT, Account.CASH, max(0, -more), day, item.name)


def dispose(out: Effects, event: ev.PaymentDisposed, books: IdentityMap) -> None:
    transfer = books.transfer(Identity(event.payer, event.payee, event.identity))
    item, waiting = _item(transfer), min(transfer.on_account, event.amount_cents)
    if event.disposal is ev.Disposal.REFUNDED:  # to refund a claim is to confirm it
        claimed, day = event.amount_cents - waiting, day_of(transfer.value_date)
        out.post(Kind.PAYMENT, item, Account.CASH, Account.ON_ACCOUNT, claimed, day, item.name)
        out.post(
            Kind.REFUND,
            item,
            Account.ON_ACCOUNT,
            Account.REFUNDS,
            event.amount_cents,
            None,
            item.name,
        )
        return
    kind, day = _going_back(out, transfer)
    if event.disposal is ev.Disposal.NOT_OURS:
        kind, day = Kind.DISMISSAL, day_of(transfer.value_date)
    out.post(kind, item, Account.ON_ACCOUNT, Account.CASH, waiting, day, item.name)
    if event.disposal is ev.Disposal.REVERSED and not transfer.reversed:
        out.post(kind, item, Account.REFUNDS, Account.CASH, transfer.refunded, day, item.name)


def redate(out: Effects, event: ev.PaymentRecorded, books: IdentityMap) -> None:
    """A payment that is on its invoice already moves to the date that a report now gives it."""
    name = event.identity or event.bank_reference
    transfer = books.transfer(Identity(event.payer, event.payee, name))
    for invoice in map(books.invoice, () if event.anew else transfer.invoices):
        counts = invoice.confirmation is ConfirmationStatus.CONFIRMED
        debt = Account.INVOICES if counts else Account.UNCONFIRMED
        now = day_of(transfer.after(0, event).value_date)
        for each in invoice.allocations.under(name):
            was = day_of(transfer.value_date if transfer.reports else each.value_date)
            over = min(each.excess, each.cents)
            for account, cents in ((debt, each.cents - over), (Account.OVERPAID, over)):
                if cents and was != now:
                    out.note(Kind.SUPERSEDED, invoice.item, account, Account.CASH, cents, was, name)
                    out.note(Kind.PAYMENT, invoice.item, Account.CASH, account, cents, now, name)


def refund_credit_note(out: Effects, about: ev.Difference) -> None:
    """One that lowered no invoice. The invoice the other way is the next event."""
    item, cents = (
        Item(Document.CREDIT_NOTE, about.subject, *pair_of(about.firms)),
        about.amount_cents,
    )
    day = day_of(about.credit.issue_date) if about.credit else None
    out.post(Kind.CREDIT_NOTE, item, Account.CREDIT_NOTES, Account.OVERPAID, cents, day, item.name)
    out.post(Kind.REFUND, item, Account.OVERPAID, Account.REFUNDS, cents)
