"""Open, restate and close a break, and find the debts that unapplied money holds."""

from collections import Counter, deque
from collections.abc import Iterable

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.events import Actor, BreakKind, Difference, Holds, Resolution
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.ledger.identity_map import in_order
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus

RECONCILING = (
    BreakKind.BALANCE_DIFFERS,
    BreakKind.OVERPAID,
    BreakKind.UNAPPLIED_PAYMENT,
    BreakKind.UNAPPLIED_CREDIT,
    BreakKind.OVERCLAIMED,
)
"""The kinds that are about money on a partner account, and not about one document."""


def reconciling(uow: UnitOfWork, pair: Pair) -> list[ev.BreakStated]:
    """Without format 2's differences in one invoice's balance, which hold all of it."""
    found = (stated for stated in uow.breaks(pair) if stated.difference.kind in RECONCILING)
    return [each for each in found if not (figure := each.difference.figure) or figure.invoices]


class Debts:
    """One firm's debts to another, of which each reconciling item holds its own amount."""

    def __init__(self, uow: UnitOfWork, pair: Pair) -> None:
        orders = [debt for debt in uow.between(pair) if isinstance(debt, InstructionAccount)]
        invoices = uow.invoices_between(pair)
        # What would be paid or cleared soonest comes first.
        orders.sort(key=lambda order: (order.due, in_order(order.id)))
        invoices.sort(key=lambda invoice: _idle(uow, invoice))
        self.free = Counter[str]()
        """Of each invoice and its unsent instructions, what nothing else holds."""
        for each in invoices:
            unsent = sum(order.unsent for order in uow.redirects(each))
            self.free[each.uid] = each.residual + unsent - each.committed - each.review_held
        for stated in reconciling(uow, pair):
            self.free.update(stated.difference.holds.invoices)
        self._withheld = Counter({each.uid: each.withheld for each in invoices if each.withheld})
        self._later = deque(self._withheld)  # it comes free on its day, with no event before
        self._unsent = Counter({order.id: order.unsent for order in orders})
        self._instructions, self._invoices = (
            deque(self._unsent),
            deque(each.uid for each in invoices),
        )

    def hold(self, cents: int, first: Iterable[str] = ()) -> Holds:
        invoices = _take(self.free, deque(first), cents)
        instructions = _take(self._unsent, self._instructions, cents - invoices.total())
        for debts, order in ((self.free, self._invoices), (self._withheld, self._later)):
            invoices += _take(debts, order, cents - invoices.total() - instructions.total())
        return Holds(invoices=dict(invoices), instructions=dict(instructions))


def _idle(uow: UnitOfWork, invoice: InvoiceAccount) -> bool:
    return (
        (invoice.due < uow.today and not uow.settings.overdue_set_off)
        or bool(invoice.disputed_by)
        or invoice.confirmation is ConfirmationStatus.AWAITING
    )


def _take(debts: Counter[str], order: deque[str], cents: int) -> Counter[str]:
    taken = Counter[str]()
    while cents > 0 and order:
        if (part := min(cents, debts[name := order[0]])) > 0:
            taken[name], debts[name], cents = part, debts[name] - part, cents - part
        if debts[name] <= 0:
            order.popleft()
    return taken


class Timing:
    """A difference that later evidence may explain becomes a break once it has stood for the
    ledger's `timing_days`. Two firms then have one such break at a time."""

    def __init__(self, uow: UnitOfWork, pair: Pair) -> None:
        self.uow, self._asked = uow, {b.id for b in reconciling(uow, pair) if not b.difference.due}

    def state(self, now: Difference, was: ev.BreakStated | None, days: int = 0) -> None:
        """`days` is the wait in a ledger that has set none."""
        uow, patience = self.uow, self.uow.settings.timing_days
        due = was.difference.due if was else iso(min(LAST_DAY, uow.today + (patience or days)))
        if due and due <= iso(uow.today) and not (patience and self._asked):
            due = None
            self._asked.add(was.id if was else uow.seq + 1)
        state(uow, replace(now, due=due), was)

    def close(self, was: ev.BreakStated) -> None:
        self._asked.discard(was.id)
        close(self.uow, was)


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
