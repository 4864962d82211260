"""Find a payment by its id, and reverse it."""

from collections import Counter
from itertools import count

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.cash.payments import allocations, claims, dispose, unapplied
from commonday.kernel.events import Actor, Disposal, Origin, labels
from commonday.kernel.ledger.allocations import Allocation, AnyChange, identity_of
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.transfer import Identity, Transfer, identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ForbiddenError, NotFoundError


class Payment(Struct, frozen=True, kw_only=True):
    """What a payment's id stands for: a reported transfer, or else one change."""

    id: int
    pair: tuple[str, str]
    amount: int
    date: IsoDate
    reference: str | None
    transfer: Transfer | None
    allocations: list[tuple[DebtAccount, Allocation]]
    claims: list[tuple[DebtAccount, int, int]]

    @property
    def said_by(self) -> set[Actor]:
        reporters = {by for _, allocation in self.allocations for by in allocation.said_by}
        reporters |= self.transfer.said_by if self.transfer else set()
        return reporters | ({self.pair[0]} if self.claims else set())

    @property
    def reversed(self) -> bool:
        return bool(self.transfer.reversed if self.transfer else self.allocations)


def find(uow: UnitOfWork, number: int, by: Actor) -> Payment:
    event = uow.repository.event(number)
    key = identity(event) if isinstance(event, ev.PaymentRecorded) else None
    if key and by in (None, key.payer, key.payee):
        transfer = uow.transfer(key)
        if number < transfer.id:
            raise NotFoundError(f"Payment {number} was reversed, and sent again as {transfer.id}.")
        return of_transfer(uow, key)
    if isinstance(event, AnyChange) and event.action == "payment" and not event.from_excess:
        account = uow.account_of(event)
        if account.is_for(by):
            return _of_change(uow, account, number, event)
    raise NotFoundError(
        f"There is no payment {number}. Its id is in the answer that recorded it, and is the "
        "`event` of a payment in an invoice's history."
    )


def _of_change(uow: UnitOfWork, account: DebtAccount, number: int, event: AnyChange) -> Payment:
    own = [(account, t) for t in account.allocations.each if number in (t.seq, t.request)]
    name = own[0][1].identity if own else identity_of(event)
    reports = uow.transfer(Identity(*account.pair, name)).reports if name else ()
    if name and reports and not (reports[0].anew and own and not own[0][1].cents):
        return of_transfer(uow, Identity(*account.pair, name))
    claims = account.correspondence.claims
    return Payment(
        id=number,
        pair=account.pair,
        amount=event.amount_cents,
        date=event.day,
        reference=name,
        transfer=None,
        allocations=own,
        claims=[(account, number, event.amount_cents)] if number in claims else [],
    )


def of_transfer(uow: UnitOfWork, key: Identity) -> Payment:
    transfer = uow.transfer(key)
    return Payment(
        id=transfer.id,
        pair=(key.payer, key.payee),
        amount=transfer.amount,
        date=transfer.leading.date,
        reference=transfer.leading.bank_reference,
        transfer=transfer,
        allocations=allocations(uow, transfer),
        claims=claims(uow, transfer),
    )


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
            "A payee can take back only a payment that no one else has reported, since that "
            "enlarges the payer's debt. Ask the payer or an operator to reverse it."
        )
    gone, news = Counter[str](), uow.news[payment.pair]
    paid = {debt_key(debt)[1] for debt, _ in payment.allocations}
    news.displaced = [each for each in news.displaced if each[0] not in paid]  # it was this money
    for account, claim, _ in payment.claims:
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
