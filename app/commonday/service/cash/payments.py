"""Report transfers, look them up, and take one back."""

from collections.abc import Sequence
from enum import StrEnum

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.cash import payment_lookup, payment_reversals, payments
from commonday.kernel.cash.payment_lookup import Payment
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.lists import ListFilter
from commonday.kernel.moments import IsoDate
from commonday.service.firms import lists, names
from commonday.service.ledgers.unit_of_work import deciding, reading
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.queries import breaks, transfers
from commonday.store.queries import lists as queries


class NewPayment(Struct, frozen=True):
    payer: str
    payee: str
    amount_cents: int
    date: IsoDate
    bank_reference: str
    references: list[str] = []


class PaymentStatus(StrEnum):
    APPLIED = "applied"
    CLAIMED = "claimed"
    UNAPPLIED = "unapplied"
    REVERSED = "reversed"
    SET_ASIDE = "set_aside"


class PaidItem(Struct, frozen=True, kw_only=True):
    """An invoice or an instruction, and the other is null."""

    invoice: str | None
    instruction: str | None
    amount_cents: int
    request: int | None
    """If it is still only claimed, the request that waits for the payee."""


class PaymentView(Struct, frozen=True, kw_only=True):
    id: int
    payer: str
    payee: str
    amount_cents: int
    date: IsoDate
    bank_reference: str | None
    status: PaymentStatus
    """`set_aside` if it pays nothing: it was declined, refunded, or is not this ledger's."""
    paid: list[PaidItem]
    unapplied_cents: int
    duplicate: bool = False
    """Whether this report was of a transfer that the ledger had already."""


class PaymentsReport(Struct, frozen=True):
    items: list[PaymentView]
    open_breaks: int


def _item(account: DebtAccount, cents: int, request: int | None = None) -> PaidItem:
    uid, name = (account.uid, None) if isinstance(account, InvoiceAccount) else (None, account.id)
    return PaidItem(invoice=uid, instruction=name, amount_cents=cents, request=request)


def describe(uow: UnitOfWork, payment: Payment, duplicate: bool = False) -> PaymentView:
    paid = [
        _item(account, allocation.cents)
        for account, allocation in payment.allocations
        if allocation.cents
    ]
    paid += [_item(account, cents, claim) for account, claim, cents in payment.claims]
    left = payments.unapplied(uow, payment.transfer) if payment.transfer else 0
    if left or paid:
        status = PaymentStatus.CLAIMED if payment.claims else PaymentStatus.APPLIED
    else:
        status = PaymentStatus.REVERSED if payment.reversed else PaymentStatus.SET_ASIDE
    return PaymentView(
        id=payment.id,
        payer=payment.pair[0],
        payee=payment.pair[1],
        amount_cents=payment.amount,
        date=payment.date,
        bank_reference=payment.reference,
        status=PaymentStatus.UNAPPLIED if left else status,
        paid=paid,
        unapplied_cents=left,
        duplicate=duplicate,
    )


def report(
    work: Work, ledger_id: str, new: Sequence[NewPayment], by_hand: bool = False
) -> PaymentsReport:
    """`by_hand` if a person means each, even one that was reversed before."""
    ledger, me = work.writer(ledger_id, May.ACT).ledger, work.caller.firm
    firms = names.resolve_all(work, ledger, {firm for p in new for firm in (p.payer, p.payee)})
    reports = [
        ev.PaymentRecorded(
            payer=firms[payment.payer],
            payee=firms[payment.payee],
            bank_reference=payment.bank_reference.strip(),
            amount_cents=payment.amount_cents,
            date=payment.date,
            references=[name.strip() for name in payment.references if name.strip()],
            by=me,
        )
        for payment in new
    ]
    with deciding(work, ledger_id) as uow:
        results = payments.report_each(uow, reports, by_hand)
    items = [
        describe(uow, payment_lookup.of_transfer(uow, r.identity), r.duplicate) for r in results
    ]
    return PaymentsReport(items, breaks.count_open(work.db, ledger, me))


def get(work: Work, ledger_id: str, number: int) -> PaymentView:
    uow = reading(work, ledger_id)
    return describe(uow, payment_lookup.find(uow, number, work.caller.firm))


def listed(
    work: Work,
    ledger_id: str,
    firm: str | None,
    place: Place,
    by: ListFilter[PaymentStatus] | None = None,
    uid: str | None = None,
) -> Page[PaymentView]:
    """Without a filter or an invoice, it has only the transfers that were reported. A further
    report of one is not listed again, so such a page may be short."""
    if by or uid:
        return rows(work, ledger_id, firm, by or ListFilter(), uid).page(place)
    ledger, uow = work.ledger(ledger_id, May.READ), reading(work, ledger_id)
    found = transfers.reports(work.db, ledger, names.own_or_all(work, ledger, firm), place)
    keys = {entry.seq: key for entry in found[: place.limit] if (key := identity(entry.event))}
    uow.load_transfers(keys.values())
    first = [key for seq, key in keys.items() if uow.transfer(key).id == seq]
    cursor = paged(found, [entry.seq for entry in found], place.limit).next_cursor
    return Page([describe(uow, payment_lookup.of_transfer(uow, key)) for key in first], cursor)


def rows(
    work: Work,
    ledger_id: str,
    firm: str | None,
    by: ListFilter[PaymentStatus],
    uid: str | None = None,
) -> lists.Rows[PaymentStatus, PaymentView]:
    """With those that were recorded on an invoice or an instruction. `uid` leaves one invoice's."""
    ledger, among = work.ledger(ledger_id, May.READ), None
    wanted = lists.wanted(work, ledger, firm, by)
    if uid:
        uow = reading(work, ledger_id)
        among = payment_lookup.ids_on(uow, uow.invoice(uid, work.caller.firm))

    def show(seqs: list[int]) -> dict[int, PaymentView]:
        uow = reading(work, ledger_id)
        found = payment_lookup.recorded_at(uow, log.events(work.db, ledger, ev.Event, seqs))
        views = (describe(uow, payment) for payment in found)
        return {view.id: view for view in views if not by.states or view.status in by.states}

    query = queries.of_payments(wanted, among, by.states == {PaymentStatus.CLAIMED})
    return lists.Rows(work, ledger, wanted, query, show)


def reverse(work: Work, ledger_id: str, number: int, reason: str | None = None) -> PaymentView:
    me = work.caller.firm
    with deciding(work, ledger_id) as uow:
        payment_reversals.reverse(uow, payment_lookup.find(uow, number, me), me, reason)
    return describe(uow, payment_lookup.find(uow, number, me))
