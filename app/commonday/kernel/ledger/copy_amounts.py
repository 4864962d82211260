"""How the amount of one side's copy stands to the ledger's invoice."""

from commonday.kernel.events import Actor, Origin
from commonday.kernel.ledger import withholding
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import party_role


def face(invoice: InvoiceAccount) -> int:
    """Its amount, less what the two sides have found was never invoiced."""
    mistaken = (t.cents for t in withholding.forgone(invoice) if t.origin is Origin.NOT_A_DEBT)
    return invoice.amount - sum(mistaken)


def above(invoice: InvoiceAccount, cents: int) -> int:
    """By how much the ledger's invoice passes a copy's amount, unless credit notes explain it."""
    credits = [t for t in withholding.forgone(invoice) if t.origin is not Origin.NOT_A_DEBT]
    gap = face(invoice) - cents
    return 0 if withholding.explain(credits, gap) else gap


def as_in_ledger(uow: UnitOfWork, uid: str, by: Actor, balance: int) -> int:
    """A side's balance, as it would be if its copy had the ledger's amount."""
    invoice = uow.invoices[uid]
    if not invoice.copies:
        return balance
    own = uow.copy_of(invoice, party_role(by, invoice.debtor)).amount_cents
    gap = above(invoice, own)
    if gap < 0 and not uow.copies_differ(invoice):  # it has conceded, and may have booked that
        return min(balance, face(invoice))
    return max(0, balance + gap)
