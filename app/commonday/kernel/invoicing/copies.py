"""Each side's own copy of an invoice. The lower amount is agreed, and a break holds the rest."""

from collections.abc import Iterable

from msgspec.structs import replace

from commonday.kernel.accounts import cash_application, deductions
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.events import (
    Actor,
    BreakKind,
    Difference,
    Holds,
    InvoiceCopy,
    Origin,
    Resolution,
)
from commonday.kernel.hold_reasons import Sender
from commonday.kernel.invoicing import corrections
from commonday.kernel.ledger import invoice_commands, open_breaks, withholding
from commonday.kernel.ledger.copy_amounts import above, face
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole, party_role
from commonday.kernel.terms import NO_TERMS


def keep(uow: UnitOfWork, uid: str, copy: InvoiceCopy, by: Actor) -> None:
    invoice = uow.invoices[uid]
    if copy != uow.copy_of(invoice, party_role(by, invoice.debtor)):
        uow.post(invoice_commands.state_copy(invoice, copy, by, uow.today))


def stated(invoice: InvoiceAccount, role: PartyRole) -> int:
    """An operator's lower figure counts as the debtor's, so that the creditor has its say."""
    own, operators = invoice.copies.get(role), invoice.copies.get(PartyRole.OPERATOR)
    cents = own.amount_cents if own else invoice.amount
    if role is PartyRole.DEBTOR and operators and operators.amount_cents < invoice.amount:
        return min(cents, operators.amount_cents)
    return cents


def review_each(uow: UnitOfWork, uids: Iterable[str]) -> None:
    """Bring the break, and what is withheld, into line with the copies and with what is left."""
    touched = [invoice for uid in uids if (invoice := uow.invoices.get(uid))]
    uow.load_answers(invoice.uid for invoice in touched if invoice.copies)
    for uid in (
        i.uid for i in touched if i.copies or i.disputed_parts or i.withheld or _part_paid(i)
    ):
        if uow.invoices[uid].copies:
            _compare(uow, uow.invoices[uid])
        invoice = uow.invoices[uid]
        discount = deductions.claimed(uow, invoice)
        withholding.withhold(uow, invoice, withholding.withheld(uow, invoice, uow.today, discount))


def _part_paid(invoice: InvoiceAccount) -> bool:
    return bool(invoice.residual and (invoice.committed or invoice.allocations.each))


def _figures(uow: UnitOfWork, invoice: InvoiceAccount) -> tuple[int, int]:
    """The lower and the higher. They are one once a firm has conceded."""
    low, high = sorted(stated(invoice, role) for role in (PartyRole.DEBTOR, PartyRole.CREDITOR))
    for was, how in uow.answers(invoice.uid):
        if was.kind is BreakKind.COPIES_DIFFER and was.copy == invoice.restated_at:
            return (low, low) if was.choices[how] == [invoice.creditor] else (high, high)
    # Once the debtor has paid its own higher copy, the creditor's word leaves it overpaid.
    if low == stated(invoice, PartyRole.CREDITOR) and invoice.allocations.applied >= high:
        return low, low
    silent = low == stated(invoice, PartyRole.DEBTOR) and uow.cannot_answer([invoice.creditor])
    return low, low if silent or high - low <= uow.settings.tolerance_cents else high


def _compare(uow: UnitOfWork, invoice: InvoiceAccount) -> None:
    was, (low, high) = uow.copies_differ(invoice), _figures(uow, invoice)
    gap = above(invoice, low)
    credited = not gap and face(invoice) >= high
    if not (invoice.void or low == high or credited or invoice.allocations.applied >= high):
        return open_breaks.state(uow, _difference(uow, invoice, low, high), was)
    if was:
        open_breaks.close(uow, was)
    if invoice.void or low != high:
        return None
    if gap > 0:
        cash_application.credit(uow, invoice, gap, None, Evidence(origin=Origin.NOT_A_DEBT))
    elif gap < 0:
        corrections.reissue_for(uow, invoice, low)
    return None


def concede_if_paid(uow: UnitOfWork, debt: DebtAccount, over: int) -> None:
    """A debtor that pays just as much over as the creditor's copy is higher has accepted that."""
    if isinstance(debt, InvoiceAccount) and debt.copies and not (debt.void or debt.free):
        high = stated(debt, PartyRole.CREDITOR)
        if over == high - face(debt):
            corrections.reissue_for(uow, debt, high)


def _difference(uow: UnitOfWork, invoice: InvoiceAccount, low: int, high: int) -> Difference:
    debtor, creditor = invoice.pair
    booked = face(invoice)
    ours, theirs = (high, low) if booked >= high else (low, high)
    held = min(above(invoice, low), withholding.outstanding(uow, invoice))
    return Difference(
        kind=BreakKind.COPIES_DIFFER,
        firms=[debtor, creditor],
        subject=invoice.uid,
        amount_cents=high - low,
        ledger_cents=ours,
        stated_cents=theirs,
        choices={
            Resolution.CREDIT_NOTE if booked > low else Resolution.LEDGER_IS_RIGHT: [creditor],
            Resolution.IS_DEBT if booked < high else Resolution.LEDGER_IS_RIGHT: [debtor],
        },
        holds=Holds(invoices={invoice.uid: held} if held > 0 else {}),
        invoices=[invoice.uid],
        copy=invoice.restated_at,
        sender=Sender(debtor if stated(invoice, PartyRole.DEBTOR) == theirs else creditor),
    )


def release(uow: UnitOfWork, invoice: InvoiceAccount, by: Actor) -> bool:
    """End a firm's own block, assignment, retention or payment plan, or as an operator any.

    A debtor also gives up a discount that only its copy has.
    """
    own = party_role(by, invoice.debtor)
    held = [
        (role, replace(copy, terms=copy.terms.without_holds.or_none()))
        for role, copy in invoice.copies.items()
        if copy.terms and copy.terms.holds and own in (role, PartyRole.OPERATOR)
    ]
    if own is not PartyRole.CREDITOR and not invoice.committed and deductions.claimed(uow, invoice):
        copy = uow.copy_of(invoice, PartyRole.DEBTOR)
        terms = replace((copy.terms or NO_TERMS).without_holds, discounts=None)
        held.append((PartyRole.DEBTOR, replace(copy, terms=terms.or_none())))
    for role, copy in held:
        uow.post(invoice_commands.state_copy(invoice, copy, invoice.firm_in(role), uow.today))
    return bool(held)
