"""What a firm's balances confirm: its debtor's claims, and that an instruction was paid."""

from collections.abc import Iterator
from itertools import accumulate

from msgspec import Struct

from commonday.kernel.accounts import balances, cash_application
from commonday.kernel.accounts.balances import DAYS_APART, DAYS_BEHIND
from commonday.kernel.accounts.cash_application import FROM_STATUS
from commonday.kernel.events import Actor, ReversalCause
from commonday.kernel.invoice import day_of
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.partners import allocation, entries
from commonday.kernel.partners.comparison import Comparison, books_at_once, is_after
from commonday.kernel.partners.entries import Entry
from commonday.kernel.settings import Discharge


class _Claim(Struct, frozen=True):
    entry: Entry
    old: bool
    """Whether the books have had their time to show it."""
    uid: str | None = None
    """None if it is on account."""
    request: int = 0


def _claims(uow: UnitOfWork, compared: Comparison) -> Iterator[_Claim]:
    for uid in compared.gaps:
        invoice, listed = uow.invoices[uid], compared.report.invoices[uid]
        as_of = day_of(listed.as_of)
        for request, each in entries.claims(uow, invoice).items() if invoice.committed else ():
            no_room = each.cents > invoice.residual and each.day <= as_of + DAYS_APART
            if no_room or not is_after(each, listed, 0):
                yield _Claim(each, each.day <= as_of - DAYS_BEHIND, uid, request)
    for transfer in entries.waiting(uow, compared.pair):
        each, listed = entries.unapplied(uow, transfer, transfer.id), compared.latest
        if not (transfer.confirmed or is_after(each, listed, 0)):
            yield _Claim(each, each.day <= day_of(listed.as_of) - DAYS_BEHIND)


def of_claims(uow: UnitOfWork, compared: Comparison) -> int | None:
    """Confirm those that the creditor's balances have. If there are any, returns what earlier
    balances had shown as paid before them."""
    reading, gaps = compared.reading, dict(compared.gaps)
    if reading.most <= 0:
        return None
    claims = sorted(_claims(uow, compared), key=lambda claim: (claim.entry.day, claim.entry.seq))
    if not claims:
        return None
    parts = [part for uid in gaps for part in entries.implied(uow.invoices[uid], False)]
    floors = [
        entries.shown_before(
            parts, claim.entry.day - DAYS_APART * (not claim.old and not compared.report.as_of)
        )
        for claim in claims
    ]
    totals = list(accumulate(claim.entry.cents for claim in claims))
    standing = sum(part.cents for part in parts)
    # Balances that are explained as they stand show no further payment.
    exact = {each for each in reading.exact if each <= standing or standing not in reading.exact}
    fits = [n for n, cents in enumerate(totals, 1) if {floors[0] + cents, standing + cents} & exact]
    chosen, total = claims[: max(fits, default=0)], 0
    for claim, floor in zip(claims, floors, strict=True) if not chosen else ():
        cents, uid = claim.entry.cents, claim.uid or ""
        if floor + total + cents <= reading.least and (claim.old or cents <= gaps.get(uid, 0)):
            chosen.append(claim)
            gaps[uid], total = gaps.get(uid, 0) - cents, total + cents
    for claim in chosen:
        if claim.uid:
            invoice = uow.invoices[claim.uid]
            cash_application.confirm_claim(uow, invoice, claim.request, compared.report.by)
    allocation.by_the_list(uow, compared, {}, {c.entry.name for c in chosen if not c.uid})
    return floors[claims.index(chosen[0])] if chosen else None


def _open_to(order: InstructionAccount, firm: Actor) -> int:
    """While the firms in the middle are told to wait, what reaches the payee is the payer's. Not
    if they were told only once it had, or have themselves recalled it."""
    if firm != order.payee or not order.reversal_cause:
        return order.unpaid
    anyones = order.listed or order.reversal_cause is ReversalCause.RECALLED
    return order.unpaid + (order.late if anyones else min(order.awaited, order.reversed))


def own_instructions(
    uow: UnitOfWork, invoice: InvoiceAccount, firm: Actor
) -> list[InstructionAccount]:
    """Those that a firm is to pay, or be paid, in place of this invoice of its own."""
    end = 0 if firm == invoice.debtor else -1
    return [
        order
        for order in uow.redirects(invoice)
        if order.sources[end].uid == invoice.uid and firm == order.pair[end]
        if _open_to(order, firm) and order.discharge is not Discharge.NOVATION
    ]


def pay_instruction(uow: UnitOfWork, order: InstructionAccount, cents: int, by: Actor) -> None:
    if by != order.payer and order.claimed == cents:
        for request in order.correspondence.claims:
            cash_application.confirm_claim(uow, uow.instructions[order.id], request, by)
    elif cents := min(cents, order.payable if by == order.payer else _open_to(order, by)):
        cash_application.pay(uow, order, cents, by, FROM_STATUS)


def of_instructions(uow: UnitOfWork, compared: Comparison) -> bool:
    """Long before it is due, a fallen invoice is more likely the redirect itself, booked early."""
    by, before = compared.report.by, uow.seq
    for uid in compared.gaps if by and not books_at_once(uow, [by]) else ():
        listed = compared.report.invoices[uid]
        orders = [
            order
            for order in own_instructions(uow, uow.invoices[uid], by)
            if order.in_transit or order.claimed or order.due - DAYS_BEHIND <= day_of(listed.as_of)
            if order.day < day_of(listed.as_of)
            if not (order.correspondence.declined or order.allocations.bounced)
        ]
        orders.sort(key=lambda order: order.due)
        for order in _shown_paid(uow, compared, uid, orders) if orders else ():
            pay_instruction(uow, order, _open_to(order, by), by)
    return uow.seq > before


def _shown_paid(
    uow: UnitOfWork, compared: Comparison, uid: str, orders: list[InstructionAccount]
) -> list[InstructionAccount]:
    """The first that are due, if the balance fell by just those and no claim fits it too. Any
    others only if it can be read in no other way: the invoice's own part may have been paid too."""
    invoice, gap = uow.invoices[uid], compared.gaps[uid]
    amounts = [_open_to(order, compared.report.by) for order in orders]
    totals, choices = list(accumulate(amounts)), balances.parts(amounts)
    claimed = min(invoice.committed, invoice.residual) * (not compared.debtors)
    if gap in totals and not (claimed and any(gap - claimed == total for total, _ in choices)):
        return orders[: totals.index(gap) + 1]
    if not compared.report.invoices[uid].cents and gap - claimed >= totals[-1]:
        return orders
    shown = sum(part.cents for part in entries.implied(invoice, compared.debtors))
    rest = invoice.residual + shown * (not compared.debtors)
    rest -= totals[-1] - sum(order.unpaid for order in orders)
    falls = gap, *compared.falls.get(uid, ())
    paid = {fall - own for fall in falls for own in (0, rest)}
    # These may be inferred from this very balance, so they only show that it has another reading.
    possible = paid | {fall - own for fall in falls for own in (claimed, shown)}
    found = [(total, places) for total, places in choices if total in possible]
    if not compared.instructions_expire or len(found) != 1 or len(choices) < 2 ** len(orders):
        return []
    return [orders[n] for total, places in found if total in paid for n in places]


def for_outsiders(uow: UnitOfWork, debts: list[DebtAccount]) -> None:
    """A payee that can't answer leaves its payer's word standing."""
    claimed = [debt for debt in debts if debt.correspondence.requests]
    silent = uow.cannot_answer(debt.pair[1] for debt in claimed)
    for debt in (debt for debt in claimed if debt.pair[1] in silent):
        for request in debt.correspondence.claims:
            cash_application.confirm_claim(uow, uow.current(debt), request, None)
