"""Cash discounts and small differences: what a payment may leave over, and still close an invoice.

Each is the ledger's own entry, and stands only while its payment does.
"""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from commonday.kernel.accounts import reversals
from commonday.kernel.events import InvoiceAction, Origin
from commonday.kernel.ledger import invoice_commands, withholding
from commonday.kernel.ledger.allocations import Allocation, Means, basis_of, identity_of
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.moments import IsoDate

ORIGINS = (Origin.DISCOUNT, Origin.SMALL_DIFFERENCE)
_SIDES = PartyRole.CREDITOR, PartyRole.DEBTOR
_ROUNDING, _ROUND = 1, 1000
Cash = tuple[str | None, IsoDate]
"""A payment's identity, and its date as far as the invoice knows."""


def review_each(uow: UnitOfWork, uids: Iterable[str]) -> None:
    touched = [i for uid in uids if (i := uow.invoices.get(uid)) and not i.void]
    paid = [i for i in touched if i.allocations.each]
    paid = [i for i in paid if i.residual or i.allocations.overpaid or on(i)]
    uow.recorded([i for i in touched if i.residual and (i.committed or i.allocations.each)])
    for invoice in paid:
        _undo(uow, invoice)
        _deduct(uow, uow.invoices[invoice.uid])


def claimed(uow: UnitOfWork, invoice: InvoiceAccount) -> int:
    """What would be deducted if the creditor confirmed the debtor's payments, and its terms."""
    if (left := _short(uow, invoice, invoice.residual - withholding.claimed(invoice))) <= 0:
        return 0
    return left if _origin(uow, invoice, left, _cash(invoice, True), *_SIDES) else 0


def explains(uow: UnitOfWork, invoice: InvoiceAccount, left: int) -> bool:
    """Whether its payments would close it, if they left this much."""
    return bool(_origin(uow, invoice, left, _cash(invoice), _SIDES[invoice.one_sided]))


def _cash(invoice: InvoiceAccount, with_claims: bool = False) -> list[Cash]:
    """What a list only implied has no date, and may be rounded."""
    paid = invoice.allocations.in_force(Means.PAYMENT)
    claims = invoice.correspondence.claims.values() if with_claims else ()
    return [(t.identity, t.value_date) for t in paid if not t.inferred] + [
        (identity_of(claim), claim.day) for claim in claims if not basis_of(claim)
    ]


def on(invoice: InvoiceAccount) -> list[Allocation]:
    return [t for t in invoice.allocations.in_force(Means.WRITE_OFF) if t.origin in ORIGINS]


def _short(uow: UnitOfWork, invoice: InvoiceAccount, left: int) -> int:
    """Of what payments leave, the part that is not retained or in dispute. A debtor that has paid
    that too may still have taken the invoice's own discount."""
    if left <= 0 or not (kept := withholding.kept_back(uow, invoice)):
        return left
    terms = uow.copy_of(invoice, _SIDES[invoice.one_sided]).terms
    offers = [offer.amount_cents for offer in (terms and terms.discounts) or ()]
    return left if left in offers and left != kept else left - kept


def _undo(uow: UnitOfWork, invoice: InvoiceAccount) -> None:
    """If a payment was reversed, or the creditor turns out not to offer the debtor's discount."""
    reversed_ = any(
        t.cents < t.amount and t.means is Means.PAYMENT for t in invoice.allocations.each
    )
    for each in on(invoice):
        reopened = reversed_ and invoice.residual > withholding.kept_back(uow, invoice)
        its_own = each.origin is Origin.DISCOUNT and uow.recorded([invoice])[invoice.uid].by
        if reopened or (its_own == invoice.debtor and not explains(uow, invoice, each.cents)):
            reversals.take_back(uow, uow.invoices[invoice.uid], each, each.cents, None, True)


def _deduct(uow: UnitOfWork, invoice: InvoiceAccount) -> None:
    cash, over = _cash(invoice), invoice.allocations.overpaid
    # What a list has left open is not what a payment was short.
    settled = on(invoice) or invoice.allocations.implied
    left = 0 if settled else _short(uow, invoice, invoice.residual)
    if not cash or invoice.committed:
        return
    if left > 0:
        # A discount is the creditor's to offer. The debtor's word counts while it alone has one.
        origin = _origin(uow, invoice, left, cash, _SIDES[invoice.one_sided])
        if origin and not (invoice.in_transit or over):
            end = invoice_commands.change(invoice, InvoiceAction.WRITE_OFF, None, uow.today)
            uow.post(replace(end, amount_cents=left, origin=origin))
    elif (
        over
        and not invoice.residual
        and over + invoice.allocations.written_back <= uow.settings.tolerance_cents
    ):
        action = InvoiceAction.WRITE_BACK
        uow.post(invoice_commands.change(invoice, action, None, uow.today, None, over))


def _origin(
    uow: UnitOfWork, invoice: InvoiceAccount, left: int, cash: Sequence[Cash], *whose: PartyRole
) -> Origin | None:
    if not cash:
        return None
    transfers = [_transfer(uow, invoice, name) for name, _ in cash]
    # One transfer for several invoices pays the first in full, and leaves their discounts over.
    uids = {uid for transfer in transfers if transfer for uid in transfer.invoices} - {invoice.uid}
    tolerance = uow.settings.tolerance_cents
    if left > tolerance and not (uids or uow.may_have_terms(invoice)):
        return None
    paid_on = max(t.value_date if t else day for t, (_, day) in zip(transfers, cash, strict=True))
    others = [i for i in map(uow.invoice, uids) if not (i.residual or on(i))]
    uow.recorded(others)
    for role in whose:
        own = _discount(uow, invoice, paid_on, role)
        offered = [cents for i in others if (cents := _discount(uow, i, paid_on, role))]
        # The others' count only if they add up to it, all of them or all but one.
        sums = {0, *offered, *(sum(offered) - cents for cents in (0, *offered))}
        near = max(tolerance, _ROUNDING * (len(offered) + 1))
        fits = any(abs(left - cents - each) <= near for cents in sums - {0} for each in (0, own))
        if fits or (own and left <= own + near):
            return Origin.DISCOUNT
    return Origin.SMALL_DIFFERENCE if left <= tolerance and _meant_to_close(uow, invoice) else None


def _meant_to_close(uow: UnitOfWork, invoice: InvoiceAccount) -> bool:
    """What a lump sum, or one of several round sums, leaves of it is left by chance."""
    paid = [(t.cents, t.unnamed, t.identity) for t in invoice.allocations.in_force(Means.PAYMENT)]
    paid += [
        (c.amount_cents, c.unnamed, c.reference) for c in invoice.correspondence.claims.values()
    ]
    cents, unnamed, name = paid[-1]
    transfer = _transfer(uow, invoice, name)
    spread = unnamed and (len(paid) > 1 or (transfer and transfer.amount != cents))
    return not (spread or (len(paid) > 1 and not cents % _ROUND))


def _transfer(uow: UnitOfWork, invoice: InvoiceAccount, name: str | None) -> Transfer | None:
    found = uow.transfer(Identity(*invoice.pair, name)) if name and uow.has_reports else None
    return found if found and found.reports else None


def _discount(uow: UnitOfWork, invoice: InvoiceAccount, paid_on: IsoDate, whose: PartyRole) -> int:
    terms = uow.copy_of(invoice, whose).terms
    offers = (terms and terms.discounts) or ()
    return max((offer.amount_cents for offer in offers if paid_on <= offer.date), default=0)
