"""A firm's statement for a period, and its position at a glance."""

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import RefusalError
from commonday.kernel.reports.statement import (
    Document,
    Statement,
    StatementItem,
    if_redirects_fail,
    reconcile,
    with_holds,
    withheld,
)
from commonday.kernel.settings import Discharge
from commonday.service.firms import names
from commonday.service.ledgers.unit_of_work import reading
from commonday.service.work import Work
from commonday.store.queries import debts, operations, records


class Group(Struct, frozen=True):
    rows: list[debts.OpenDebt]
    """Those due nearest the open day."""
    cents: int
    count: int


class Dues(Struct, frozen=True):
    coming: Group
    overdue: Group


class Glance(Struct, frozen=True, kw_only=True):
    payable: Dues
    receivable: Dues
    cleared: list[debts.SetOff]
    cleared_cents: int
    cancelled_cents: int
    held: dict[str, int]
    """Of the instructions among the rows, by id."""


def statement(
    work: Work, ledger_id: str, firm: str, start: IsoDate | None, end: IsoDate | None
) -> Statement:
    """Without dates, it is for the ledger's whole life."""
    ledger = work.ledger(ledger_id, May.READ)
    firm, through = names.own(work, ledger, firm), end or iso(LAST_DAY)
    if start and start > through:
        raise RefusalError("The period ends before it starts. Correct `from` or `to`.")
    own = debts.with_movements(work.db, ledger, firm, through)
    seqs = [move.seq for debt in own for move in debt.movements]
    seqs += [debt.seq for debt in own if debt.document is Document.INSTRUCTION]
    totals, lines, left = reconcile(firm, own, start, operations.ids_at(work.db, ledger, seqs))
    entry = records.REGISTER.get(work.db, ledger, firm)
    return Statement(
        ledger=ledger.id,
        currency=ledger.currency,
        discharge=ledger.settings.discharge,
        cleared_through=ledger.cleared_through,
        firm=firm,
        name=entry.name if entry else None,
        start=start,
        end=end,
        totals=totals,
        lines=lines,
        open_items=with_holds(reading(work, ledger_id), left),
        if_redirects_fail=contingent(work, ledger_id, firm),
    )


def contingent(work: Work, ledger_id: str, firm: str) -> list[StatementItem]:
    """What would come back to a firm, as the intermediary, if its redirects failed."""
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    novated = ledger.settings.discharge is Discharge.NOVATION
    passed = [] if novated else debts.passed_on_by(work.db, ledger, firm)
    return if_redirects_fail(reading(work, ledger_id), firm, passed)


def at_a_glance(work: Work, ledger_id: str, firm: str, limit: int) -> Glance:
    """What is due soonest and what was set off last. It stays quick for the busiest firm."""
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    left = debts.nearest_due(work.db, ledger, firm, limit)
    cleared = debts.latest_set_off(work.db, ledger, firm, limit)
    orders = [row.reference for row in left if row.document is Document.INSTRUCTION]

    def group(payable: bool, overdue: bool) -> Group:
        rows = [row for row in left if (row.payable, row.overdue) == (payable, overdue)]
        return Group(rows, rows[0].group_cents, rows[0].group_size) if rows else Group([], 0, 0)

    return Glance(
        payable=Dues(group(True, False), group(True, True)),
        receivable=Dues(group(False, False), group(False, True)),
        cleared=cleared,
        cleared_cents=cleared[0].all_cents if cleared else 0,
        cancelled_cents=cleared[0].cancelled_cents if cleared else 0,
        held=withheld(reading(work, ledger_id), orders),
    )
