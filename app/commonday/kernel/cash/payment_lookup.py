"""A payment as its id stands for it, with the debts that it was put to."""

from collections.abc import Iterator, Mapping

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.cash.payments import allocations, claims
from commonday.kernel.events import Actor
from commonday.kernel.ledger.allocations import Allocation, AnyChange, Means, identity_of
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.transfer import Identity, Transfer, identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import NotFoundError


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
            raise NotFoundError(
                _(
                    "Payment {number} was reversed, and sent again as {id}.",
                    number=number,
                    id=transfer.id,
                )
            )
        return of_transfer(uow, key)
    if isinstance(event, AnyChange) and event.action == "payment" and not event.from_excess:
        account = uow.account_of(event)
        if account.is_for(by):
            return _of_change(uow, account, number, event)
    raise NotFoundError(
        _(
            "There is no payment {number}. Its id is in the answer that recorded it, and is the "
            "`event` of a payment in an invoice's history.",
            number=number,
        ).plainly("There is no such payment. Open the invoice again.")
    )


def recorded_at(uow: UnitOfWork, events: Mapping[int, ev.Event]) -> Iterator[Payment]:
    """The payments that have these places as their ids. One that a list only implied is left out
    once better evidence has taken its place."""
    uow.load_transfers(filter(None, map(identity, events.values())))
    uow.load(
        (e.uid for e in events.values() if isinstance(e, ev.InvoiceChanged)),
        (e.id for e in events.values() if isinstance(e, ev.InstructionChanged)),
    )
    for number, event in events.items():
        if isinstance(event, AnyChange):
            payment = _of_change(uow, uow.account_of(event), number, event)
            gone = any(each.inferred and not each.cents for _debt, each in payment.allocations)
            if payment.id == number and not gone:
                yield payment
        elif (key := identity(event)) and uow.transfer(key).id == number:
            yield of_transfer(uow, key)


def ids_on(uow: UnitOfWork, debt: DebtAccount) -> set[int]:
    """Of the payments that were put to it, or are claimed for it."""
    said = [(t.seq, t.identity) for t in debt.allocations.each if t.means is Means.PAYMENT]
    said += [(seq, identity_of(claim)) for seq, claim in debt.correspondence.claims.items()]
    uow.load_transfers(Identity(*debt.pair, name) for _seq, name in said if name)
    return {(name and uow.transfer(Identity(*debt.pair, name)).id) or seq for seq, name in said}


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
