"""Read what a firm's list shows for an invoice, against what that firm's books could show.

A list is not cash. Wherever its figure could be an echo of an operation, it books no payment.
"""

from collections.abc import Sequence
from itertools import accumulate

from msgspec import Struct

from commonday.kernel.events import Actor, BreakKind, Difference, Holds, ReportedBalance, Resolution
from commonday.kernel.invoice import day_of
from commonday.kernel.ledger.allocations import Allocation, Means
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.settings import Discharge

_ANY_ORDER = 10
"""Payments reach the ledger in any order. Up to this many, each choice of them is tried."""
DAYS_BEHIND = 30
"""How long a firm's books may lack a payment or a credit that the firm itself reported."""


class Paid(Struct, frozen=True):
    cents: int


class Differs(Struct, frozen=True):
    cents: int
    """The payment or the credit that would explain it. Below zero if the list shows more."""
    in_ledger: int
    """What the firm's books should show."""


def shown(invoice: InvoiceAccount, figure: ReportedBalance) -> int:
    """The balance that the figure comes to."""
    if figure.balance_cents is not None:
        return figure.balance_cents
    return max(0, invoice.amount - (figure.paid_cents or 0))


def read(
    uow: UnitOfWork, invoice: InvoiceAccount, figure: ReportedBalance
) -> Paid | Differs | None:
    """None if the ledger knows all that the figure says."""
    face, balance, redirects = invoice.amount, shown(invoice, figure), uow.redirects(invoice)
    payments = invoice.allocations.in_force(Means.PAYMENT)
    credits = invoice.allocations.in_force(Means.CREDIT_NOTE, Means.WRITE_OFF)
    claimed = _claimed(invoice, payments) if figure.by == invoice.debtor else []
    set_offs = _set_offs(uow, invoice, redirects, figure)
    cash, credited = sum(t.cents for t in payments) + sum(claimed), sum(t.cents for t in credits)
    left = max(0, face - cash - credited - max(set_offs))

    # An amount paid may or may not count credits, unless they can't both fit in the invoice.
    in_doubt = bool(credited and figure.paid_cents and figure.paid_cents + credited <= face)
    cents = invoice.residual - sum(claimed) - balance
    sure = not (in_doubt or invoice.allocations.bounced or figure.total_cents is not None)
    if sure and balance < left and cents > 0:  # below every figure that its books could show
        discharged = not any(i.reversed or i.undischarged(i.discharge) for i in redirects)
        if not invoice.uses or (not balance and discharged):
            return Paid(cents)

    counted = payments if in_doubt else payments + credits
    known = _bookings(counted, claimed, certain := _own_word(figure, payments + credits))
    if (not balance and not left) or any(face - balance - part in set_offs for part in known):
        return None
    if certain and any(face - balance - p in set_offs for p in _bookings(counted, claimed, [])):
        return Differs(left - balance, left)
    if figure.paid_cents and balance and figure.paid_cents > cash and not certain:
        return Differs(figure.paid_cents - cash, left)
    above = [face - part - set_off for part in known for set_off in set_offs]
    nearest = min((could for could in above if could > balance), default=None)
    return Differs(left - balance if nearest is None else nearest - balance, left)


def _bookings(
    allocations: list[Allocation], claimed: list[int], certain: list[Allocation]
) -> set[int]:
    """Each sum of payments and credits that the firm may have booked by now."""
    booked = sum(allocation.cents for allocation in allocations if allocation in certain)
    maybe = [allocation for allocation in allocations if allocation not in certain]
    paid = _sums(
        [allocation.cents for allocation in maybe if allocation.means is Means.PAYMENT] + claimed
    )
    noted = _prefixes(
        [allocation.cents for allocation in maybe if allocation.means is not Means.PAYMENT]
    )
    return {booked + cash + credit for cash in paid for credit in noted}


def _claimed(invoice: InvoiceAccount, payments: list[Allocation]) -> list[int]:
    """A debtor's books go on showing what it has claimed, whatever the answer was."""
    said, arrived = invoice.correspondence, {allocation.amount for allocation in payments}
    declined = [claim.amount_cents for claim in said.declined if claim.amount_cents not in arrived]
    return declined + [claim.amount_cents for claim in said.claims.values()]


def _own_word(figure: ReportedBalance, allocations: list[Allocation]) -> list[Allocation]:
    """Books run behind the ledger, but not behind their own earlier list, nor for ever."""
    if not (as_of := figure.as_of):
        return []
    own = [t for t in allocations if figure.by in t.said_by and t.day < as_of]
    if any(allocation.inferred for allocation in own):
        return own
    return [
        allocation for allocation in own if day_of(as_of) - day_of(allocation.day) > DAYS_BEHIND
    ]


def _set_offs(
    uow: UnitOfWork,
    invoice: InvoiceAccount,
    redirects: list[InstructionAccount],
    figure: ReportedBalance,
) -> set[int]:
    """Each sum of operations that the firm may have booked by now."""
    if not invoice.uses:
        return {0}
    circles = [(use.seq, use.cents) for use in invoice.uses if not use.redirected]
    at_once = circles + [(order.seq, order.amount - order.reversed) for order in redirects]
    ways = [circles + [step for order in redirects for step in order.discharges]]
    firms = [figure.by] if figure.by else invoice.pair
    if uow.settings.discharge is Discharge.NOVATION or (
        redirects and any(firm in uow.booking_at_once for firm in firms)
    ):
        ways.append(at_once)
    return {part for steps in ways for part in _prefixes([cents for _, cents in sorted(steps)])}


def _prefixes(amounts: Sequence[int]) -> set[int]:
    return set(accumulate(amounts, initial=0))


def _sums(amounts: Sequence[int]) -> set[int]:
    if len(amounts) > _ANY_ORDER:
        return _prefixes(amounts)
    sums = {0}
    for cents in amounts:
        sums |= {part + cents for part in sums}
    return sums


def difference(
    uow: UnitOfWork,
    invoice: InvoiceAccount,
    figure: ReportedBalance,
    found: Differs,
) -> Difference:
    debtor, creditor = invoice.pair
    choices = {Resolution.LEDGER_IS_RIGHT: [debtor, creditor]}
    if found.cents > 0:
        choices |= {Resolution.PAYMENT: [creditor], Resolution.CREDIT_NOTE: [creditor]}
    more = shown(invoice, figure) > found.in_ledger
    if more and (guessed := inferred_from(invoice, figure.by)):
        alone = all(allocation.said_by == {creditor} for allocation in guessed)
        choices[Resolution.NOT_PAID] = [debtor, creditor] if alone else [debtor]
    return Difference(
        kind=BreakKind.BALANCE_DIFFERS,
        firms=[debtor, creditor],
        subject=invoice.uid,
        amount_cents=abs(found.cents),
        ledger_cents=found.in_ledger,
        stated_cents=shown(invoice, figure),
        choices=choices,
        holds=Holds(invoices={invoice.uid: invoice.amount}),
        invoices=[invoice.uid],
        instructions=[order.id for order in uow.redirects(invoice) if order.unpaid],
        figure=figure,
    )


def inferred_from(invoice: InvoiceAccount, by: Actor) -> list[Allocation]:
    return [
        t for t in invoice.allocations.in_force(Means.PAYMENT) if t.inferred and by in t.said_by
    ]
