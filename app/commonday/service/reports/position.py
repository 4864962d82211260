"""A firm's position at a glance, as its first page has it."""

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.events import Side
from commonday.kernel.invoice import Day
from commonday.kernel.ledger import open_items
from commonday.kernel.ledger.open_items import OpenAmounts, OpenItem
from commonday.kernel.reports import trial_balance
from commonday.service.firms import names
from commonday.service.reports.statements import open_now
from commonday.service.work import Work
from commonday.store.queries import postings


class Group(Struct, frozen=True):
    rows: list[OpenItem]
    """Those due nearest the open day, the earliest first."""
    count: int


class Dues(Struct, frozen=True, kw_only=True):
    total: OpenAmounts
    overdue: OpenAmounts
    """Of the debts that are past their due date."""
    open: Group
    paid: Group
    """Those that are reported as paid in full, and wait for the payee."""
    on_account: int


class Position(Struct, frozen=True, kw_only=True):
    today: Day
    payable: Dues
    receivable: Dues


class History(Struct, frozen=True, kw_only=True):
    cleared: list[postings.Cleared]
    cleared_cents: int
    """What was set off or redirected of the firm's debts, less what came back."""
    set_off_cents: int


def _nearest(items: list[OpenItem], today: Day, limit: int) -> Group:
    items = sorted(items, key=lambda item: item.place)
    overdue = sum(item.due < today for item in items)
    return Group(items[max(0, overdue - limit) : overdue + limit], len(items))


def at_a_glance(work: Work, ledger_id: str, firm: str, limit: int) -> Position:
    ledger = work.ledger(ledger_id, May.READ)
    firm, today = names.own(work, ledger, firm), ledger.open_day
    turnover = postings.on_account(work.db, ledger, firm)

    def dues(side: Side, items: list[OpenItem]) -> Dues:
        return Dues(
            total=open_items.total(items),
            overdue=open_items.total([item for item in items if item.due < today]),
            open=_nearest([item for item in items if item.claimed < item.unpaid], today, limit),
            paid=_nearest([item for item in items if item.claimed == item.unpaid], today, limit),
            on_account=trial_balance.on_account(turnover, side),
        )

    payable, receivable = map(dues, Side, open_now(work, ledger, firm))
    return Position(today=today, payable=payable, receivable=receivable)


def cleared(work: Work, ledger_id: str, firm: str, limit: int) -> History:
    ledger = work.ledger(ledger_id, May.READ)
    latest = postings.latest_cleared(work.db, ledger, names.own(work, ledger, firm), limit)
    return History(
        cleared=latest,
        cleared_cents=latest[0].all_cents if latest else 0,
        set_off_cents=latest[0].set_off_cents if latest else 0,
    )
