"""Open, restate and close a break, and find the debts that unapplied money holds."""

from collections import Counter

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.events import Actor, BreakKind, Difference, Holds, Resolution
from commonday.kernel.ledger.identity_map import in_order
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus


class Debts:
    """One firm's debts to another, of which each unapplied payment holds its own amount."""

    def __init__(self, uow: UnitOfWork, pair: Pair) -> None:
        accounts = uow.between(pair)
        orders = [account for account in accounts if isinstance(account, InstructionAccount)]
        invoices = [account for account in accounts if isinstance(account, InvoiceAccount)]
        # What would be paid or cleared soonest comes first.
        orders.sort(key=lambda order: (order.due, in_order(order.id)))
        invoices.sort(key=lambda i: (_idle(i, uow.today), i.due, i.issued, i.uid))
        self._instructions = Counter({order.id: order.unsent for order in orders})
        self._invoices = Counter(
            {
                i.uid: i.residual
                + sum(order.unsent for order in uow.redirects(i))
                - (i.held + i.in_transit)
                for i in invoices
            }
        )

    def hold(self, cents: int) -> Holds:
        instructions = _take(self._instructions, cents)
        invoices = _take(self._invoices, cents - sum(instructions.values()))
        return Holds(invoices=invoices, instructions=instructions)


def _idle(invoice: InvoiceAccount, today: int) -> bool:
    return (
        invoice.due < today
        or bool(invoice.disputed_by)
        or invoice.confirmation is ConfirmationStatus.AWAITING
    )


def _take(debts: Counter[str], cents: int) -> dict[str, int]:
    taken = {}
    for name, left in debts.items():
        if (part := min(cents, left)) > 0:
            taken[name], debts[name], cents = part, left - part, cents - part
    return taken


def state(uow: UnitOfWork, now: Difference, was: ev.BreakStated | None) -> None:
    if not was:
        uow.post(ev.BreakStated(id=uow.seq + 1, difference=now))
    elif was.difference != now:
        uow.post(ev.BreakStated(id=was.id, difference=now, releases=was.difference.holds))


def close(
    uow: UnitOfWork, was: ev.BreakStated, resolution: Resolution | None = None, by: Actor = None
) -> None:
    firms, holds = was.difference.firms, was.difference.holds
    end = ev.BreakClosed(id=was.id, firms=firms, releases=holds, resolution=resolution, by=by)
    uow.post(replace(end, timing=bool(was.difference.due)))


def of_kind(uow: UnitOfWork, pair: Pair, kind: BreakKind) -> list[ev.BreakStated]:
    return [stated for stated in uow.breaks(pair) if stated.difference.kind is kind]
