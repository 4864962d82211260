"""When an instruction expires, and for how long it counts against its payer."""

from commonday.kernel.events import ReversalCause
from commonday.kernel.invoice import LAST_DAY, Day
from commonday.kernel.ledger.instruction_account import InstructionAccount, InstructionBalance
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.settings import Discharge, Settings

ARREARS_DAYS = 30
"""How long a payer stays in arrears once an instruction has expired."""


def expires_on(order: InstructionBalance, settings: Settings) -> Day | None:
    days = settings.instruction_expiry_days
    return (
        None
        if days is None or settings.discharge is Discharge.NOVATION
        else min(max(order.due, order.day) + days, LAST_DAY)
    )


def has_expired(order: InstructionBalance, settings: Settings, today: Day) -> bool:
    return (day := expires_on(order, settings)) is not None and day <= today


def arrears_since(settings: Settings, today: Day) -> Day:
    """The earliest due date of a reversed instruction that still counts against its payer."""
    return today - (settings.instruction_expiry_days or 0) - ARREARS_DAYS


def is_in_arrears(uow: UnitOfWork, order: InstructionAccount) -> bool:
    """Not for what the payer was told not to pay."""
    if order.due >= uow.today:
        return False
    failed = (
        order.failed and order.reversed and order.reversal_cause is not ReversalCause.INSOLVENCY
    )
    lately = order.due >= arrears_since(uow.settings, uow.today)
    return bool(failed and lately) or order.payable > uow.withheld(order)
