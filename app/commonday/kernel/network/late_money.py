"""Hold the invoices behind a reversed instruction, while it may be paid all the same."""

from commonday.kernel import events as ev
from commonday.kernel.accounts.balances import DAYS_APART
from commonday.kernel.invoice import day_of
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.network.arrears import ARREARS_DAYS, arrears_since, expires_on


def _is_lately_reversed(uow: UnitOfWork, order: InstructionAccount) -> bool:
    """A hold must end though nobody answers, or the other firms would never be paid."""
    if not order.reversal_cause or order.due > order.reversed_on + DAYS_APART:
        return False
    lately = order.due > arrears_since(uow.settings, uow.today)
    return lately and uow.settings.follows_showings and bool(expires_on(order, uow.settings))


def _may_have_been_paid(uow: UnitOfWork, order: InstructionAccount) -> bool:
    """Where lists or statements report cash, an instruction can be reversed between its payment and
    the next of them. Until one shows it unpaid, a firm in the middle would pay its payee again."""
    if not (uow.is_listed(order.pair) or any(map(uow.last_bank_entry, order.pair))):
        return False
    if uow.today >= order.reversed_on + ARREARS_DAYS:
        return False
    first, *_, last = uow.legs(order)
    lower = first.correspondence.claims or uow.breaks(first.pair)
    shown = max(uow.shown_on(first.uid, PartyRole.DEBTOR), uow.last_bank_entry(order.payer))
    if not lower and shown >= order.reversed_on:
        return False
    banked = uow.last_bank_entry(order.payee) >= order.reversed_on + DAYS_APART
    return not banked and _payee_is_silent(uow, order, last)


def _is_listed_as_paid(uow: UnitOfWork, order: InstructionAccount) -> bool:
    """One end's books lack the amount. The firm in the middle has not said that it had the money
    or paid it, and the other end's books have not shown the instruction unpaid."""
    (first, *_, last), cents = uow.legs(order), _still_owed(uow, order)
    claims = first.correspondence.implied.values()
    unpaid_on = uow.shown_on(first.uid, PartyRole.DEBTOR)
    if claims and sum(claim.amount_cents for claim in claims) >= cents:
        paid_later = order.reversed_on <= unpaid_on < min(day_of(c.as_of or c.day) for c in claims)
        if not paid_later and _payee_is_silent(uow, order, last):
            return True
    elif unpaid_on >= order.reversed_on:
        return False
    reports = (stated.difference.figure for stated in uow.breaks(last.pair))
    listed = (each.invoices.get(last.uid) for each in reports if each and each.by == order.payee)
    return any(each and each.cents <= last.residual - last.committed - cents for each in listed)


def _asked_about(order: InstructionAccount) -> int:
    """What a bank entry may have paid, until its owner or an operator says whose it is."""
    return max(0, order.review_held - order.unpaid) if order.reversal_cause else 0


def _still_owed(uow: UnitOfWork, order: InstructionAccount) -> int:
    """Of what was reversed, on every one of its invoices."""
    return min(order.reversed, *(leg.residual for leg in uow.legs(order)))


def _payee_is_silent(uow: UnitOfWork, order: InstructionAccount, last: InvoiceAccount) -> bool:
    return uow.shown_on(last.uid, PartyRole.CREDITOR) < order.reversed_on + DAYS_APART


def await_late_money(
    uow: UnitOfWork, order: InstructionAccount, just_reversed: bool = False
) -> None:
    """Hold on its invoices what was reversed, and may be paid all the same."""
    if not (order.reversed or order.awaited):
        return
    waited = order.awaited > order.late and not order.listed
    in_doubt = _is_lately_reversed(uow, order) and _still_owed(uow, order)
    waits = in_doubt and (just_reversed or waited) and _may_have_been_paid(uow, order)
    whole = waits or (in_doubt and _is_listed_as_paid(uow, order))
    doubted = order.reversed if whole else _asked_about(order)
    listed = bool(doubted) and not waits
    cents = max(order.late, doubted and min(doubted, _still_owed(uow, order)))
    if (cents, listed) != (order.awaited, order.listed):
        uow.post(
            ev.InstructionAwaited(
                id=order.id,
                amount_cents=cents,
                released_cents=order.awaited,
                invoices=[source.uid for source in order.sources],
                listed=listed,
            )
        )
