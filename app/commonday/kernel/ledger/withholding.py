"""What an invoice's terms, or a dispute about a part, keep from clearing and from payment files.

It is owed, or may be, and nobody need answer for it, so it is held without a break.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from commonday.kernel.events import InvoiceAction
from commonday.kernel.invoice import LAST_DAY, Day, day_of
from commonday.kernel.ledger import invoice_commands
from commonday.kernel.ledger.allocations import Allocation, Means
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.terms import NO_TERMS, PaymentTerms

_SIDES = PartyRole.DEBTOR, PartyRole.CREDITOR


def outstanding(uow: UnitOfWork, invoice: InvoiceAccount) -> int:
    return invoice.residual + sum(order.unpaid for order in uow.redirects(invoice))


def claimed(invoice: InvoiceAccount) -> int:
    return sum(claim.amount_cents for claim in invoice.correspondence.claims.values())


def forgone(invoice: InvoiceAccount) -> list[Allocation]:
    return invoice.allocations.in_force(Means.CREDIT_NOTE, Means.WRITE_OFF)


def explain(credits: Iterable[Allocation], cents: int) -> bool:
    """Only an exact fit does. Any other credit may be for something else, and come on top."""
    amounts = [credit.cents for credit in credits]
    return cents in (*amounts, *accumulate(amounts), *accumulate(reversed(amounts)))


def disputed(invoice: InvoiceAccount) -> int:
    """The part in dispute, until it is released or credited."""
    credits = forgone(invoice)
    return max(
        (
            part.amount_cents
            for part in invoice.disputed_parts.values()
            if not explain((t for t in credits if t.seq > part.event), part.amount_cents)
        ),
        default=0,
    )


def _terms(invoice: InvoiceAccount, role: PartyRole) -> PaymentTerms:
    """A firm's own copy goes before what an operator said for both."""
    copy = invoice.copies.get(role) or invoice.copies.get(PartyRole.OPERATOR)
    return (copy and copy.terms) or NO_TERMS


def deferred(invoice: InvoiceAccount) -> Sequence[tuple[Day, int]]:
    """The parts that fall due after the invoice does, each with its day."""
    sides = _terms(invoice, PartyRole.DEBTOR), _terms(invoice, PartyRole.CREDITOR)
    parts = [(day_of(part.date), part.amount_cents) for part in sides[0].instalments or ()]
    kept = max(sides, key=lambda terms: terms.retention_cents or 0)
    if kept.retention_cents and kept.retention_cents not in (cents for _, cents in parts):
        until = day_of(kept.retention_due) if kept.retention_due else LAST_DAY + 1
        parts.append((until, kept.retention_cents))
    return sorted(part for part in parts if part[0] > invoice.due)


def withheld(uow: UnitOfWork, invoice: InvoiceAccount, day: Day, discount: int = 0) -> int:
    """`discount` is what the debtor has deducted, on no word but its own."""
    if invoice.void or not (invoice.copies or invoice.disputed_parts or discount):
        return 0
    differs = held_as_differing(uow, invoice)
    left = max(0, outstanding(uow, invoice) - claimed(invoice) - invoice.in_transit - differs)
    if is_assigned(invoice) or any(_terms(invoice, role).blocked for role in _SIDES):
        return left
    return min(left, discount + _kept_back(invoice, day, differs) - differs)


def held_as_differing(uow: UnitOfWork, invoice: InvoiceAccount) -> int:
    stated = uow.copies_differ(invoice)
    return sum(stated.difference.holds.invoices.values()) if stated else 0


def _kept_back(invoice: InvoiceAccount, day: Day, differs: int) -> int:
    later = sum(cents for due, cents in deferred(invoice) if due > day)
    return later + max(disputed(invoice), differs)


def kept_back(uow: UnitOfWork, invoice: InvoiceAccount) -> int:
    """The part that its debtor doesn't mean to pay yet."""
    if not (invoice.copies or invoice.disputed_parts):
        return 0
    return _kept_back(invoice, uow.today, held_as_differing(uow, invoice))


def is_assigned(invoice: InvoiceAccount) -> bool:
    return any(_terms(invoice, role).assignee for role in _SIDES)


def withhold(uow: UnitOfWork, invoice: InvoiceAccount, cents: int) -> None:
    if cents != invoice.withheld:
        action = InvoiceAction.WITHHOLD
        uow.post(invoice_commands.change(invoice, action, None, uow.today, None, cents))


def falling_due(uow: UnitOfWork, invoice: InvoiceAccount, last: Day) -> list[tuple[Day, int]]:
    """What comes free of that which is withheld, on each day up to the last."""
    found, held = [], invoice.withheld
    for day in sorted({due for due, _ in deferred(invoice) if due <= last}) if held else ():
        if (free := held - withheld(uow, invoice, day)) > 0:
            found.append((day, free))
            held -= free
    return found
