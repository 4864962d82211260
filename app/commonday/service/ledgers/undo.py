"""Undo what a person has recorded, and tell beforehand whether a decision would be refused."""

from collections.abc import Callable, Sequence

from commonday.kernel.access import May
from commonday.kernel.cash import payment_lookup, payment_reversals
from commonday.kernel.invoicing import undoing
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.refusals import RefusalError
from commonday.service.ledgers.unit_of_work import deciding, reading
from commonday.service.work import Work


def would_act(work: Work, ledger_id: str, decide: Callable[[UnitOfWork], object]) -> bool:
    """By making the decision itself, in memory."""
    if work.ledger(ledger_id, May.READ).closed or not work.caller.can(May.ACT):
        return False
    try:
        decide(uow := reading(work, ledger_id))
    except RefusalError:
        return False
    return bool(uow.events)


def can_undo(work: Work, ledger_id: str, numbers: Sequence[int]) -> bool:
    return would_act(work, ledger_id, lambda uow: undoing.undo(uow, numbers, work.caller.firm))


def undo(work: Work, ledger_id: str, numbers: Sequence[int]) -> None:
    with deciding(work, ledger_id) as uow:
        undoing.undo(uow, numbers, work.caller.firm)


def can_reverse(work: Work, ledger_id: str, number: int) -> bool:
    def decide(uow: UnitOfWork) -> None:
        me = work.caller.firm
        payment_reversals.reverse(uow, payment_lookup.find(uow, number, me), me)

    return would_act(work, ledger_id, decide)


def can_record_again(work: Work, ledger_id: str, number: int) -> bool:
    me = work.caller.firm
    return would_act(work, ledger_id, lambda uow: undoing.record_again(uow, number, me))


def record_again(work: Work, ledger_id: str, number: int) -> None:
    with deciding(work, ledger_id) as uow:
        undoing.record_again(uow, number, work.caller.firm)
