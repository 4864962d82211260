"""Reverse a payment."""

from collections import Counter
from itertools import count

from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.cash.payment_lookup import Payment
from commonday.kernel.cash.payments import dispose, unapplied
from commonday.kernel.events import Actor, Disposal, Origin, labels
from commonday.kernel.ledger.identity_map import debt_key
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.refusals import ForbiddenError


def coming_back(uow: UnitOfWork, key: Identity) -> Transfer:
    """The return of a transfer, as it stands when only the payee has reported it."""
    names = (labels.RETURN + key.reference + f" #{n}" * (n > 1) for n in count(1))
    found = (uow.transfer(Identity(key.payee, key.payer, name)) for name in names)
    return next(t for t in found if not t.reports or t.reports[0].origin is Origin.RETURN)


def may_reverse(payment: Payment, by: Actor) -> bool:
    payee = payment.pair[1]
    return not (
        by == payee and payment.said_by - {payee} and (payment.allocations or not payment.claims)
    )


def reverse(uow: UnitOfWork, payment: Payment, by: Actor, reason: str | None = None) -> None:
    """Reversing it again changes nothing."""
    payer, payee = payment.pair
    if not may_reverse(payment, by):
        raise ForbiddenError(
            _(
                "A payee can take back only a payment that no one else has reported, since that "
                "enlarges the payer's debt. Ask the payer or an operator to reverse it."
            )
        )
    gone, news = Counter[str](), uow.news[payment.pair]
    paid = {debt_key(debt)[1] for debt, _ in payment.allocations}
    news.displaced = [each for each in news.displaced if each[0] not in paid]  # it was this money
    for account, claim, _cents in payment.claims:
        cash_application.withdraw_claim(uow, uow.current(account), claim, by)
    for account, allocation in payment.allocations:
        if allocation.cents:
            reversals.take_back(uow, uow.current(account), allocation, allocation.cents, by)
        if allocation.cents and allocation.identity:
            gone[allocation.identity] += allocation.cents
    if (transfer := payment.transfer) and transfer.reversed < transfer.amount:
        gone = Counter({transfer.identity.reference: transfer.amount - transfer.reversed})
        if transfer.refunded:
            reversals.owe(uow, payer, payee, transfer.refunded, by)
    for name, cents in gone.items():
        dispose(uow, Identity(payer, payee, name), Disposal.REVERSED, cents, by, reason)
    if transfer and transfer.bank_entries:  # the payee may have shown this very return
        back = coming_back(uow, transfer.identity)
        if left := unapplied(uow, back):
            dispose(uow, back.identity, Disposal.REVERSED, left, by, reason)
