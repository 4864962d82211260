"""Hold the invoices behind a reversed instruction, while it may be paid all the same."""

from commonday.kernel import events as ev
from commonday.kernel.accounts.balances import DAYS_APART
from commonday.kernel.events import ReversalCause
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.network.arrears import arrears_since, expires_on


def may_have_been_paid(uow: UnitOfWork, order: InstructionAccount) -> bool:
    """Where lists report cash, an instruction can expire between its payment and the next list.
    Until one shows it unpaid, a firm in the middle would pay its payee a second time."""
    if order.reversal_cause is not ReversalCause.EXPIRED or not expires_on(order, uow.settings):
        return False
    if order.due <= arrears_since(uow.settings, uow.today) or not uow.is_listed(order.pair):
        return False
    first, *_, last = legs = uow.legs(order)
    if not uow.settings.follows_showings or any(leg.residual < order.reversed for leg in legs):
        return False
    lower = first.correspondence.claims or uow.breaks(first.pair)
    if not lower and uow.shown_on(first.uid, PartyRole.DEBTOR) >= order.reversed_on:
        return False
    return uow.shown_on(last.uid, PartyRole.CREDITOR) < order.reversed_on + DAYS_APART


def await_late_money(uow: UnitOfWork, order: InstructionAccount, expired: bool = False) -> None:
    """Hold on its invoices what was reversed, and may be paid all the same."""
    if not (order.reversed or order.awaited):
        return
    waits = (expired or order.awaited > order.late) and may_have_been_paid(uow, order)
    cents = order.reversed if waits else order.late
    if cents != order.awaited:
        uow.post(
            ev.InstructionAwaited(
                id=order.id,
                amount_cents=cents,
                released_cents=order.awaited,
                invoices=[source.uid for source in order.sources],
            )
        )
