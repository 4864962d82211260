"""A firm's statement for a period, and the trial balance."""

from commonday.kernel.access import May
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.ledger import open_items
from commonday.kernel.ledger.open_items import OpenItem
from commonday.kernel.ledger.postings import PostingKind
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports import trial_balance as balances
from commonday.kernel.reports.booked import Dates, ReportPeriod
from commonday.kernel.reports.dating import replaced_on, until_replaced
from commonday.kernel.reports.statement import (
    ContingentItem,
    Statement,
    if_redirects_fail,
    reconcile,
    with_holds,
)
from commonday.kernel.reports.trial_balance import TrialBalance
from commonday.kernel.settings import Discharge
from commonday.service.firms import names
from commonday.service.ledgers.unit_of_work import as_if_held, reading
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import debts, instructions, invoices, operations, postings, records

_OF_OPERATIONS = (PostingKind.SET_OFF, PostingKind.REDIRECT, PostingKind.INSTRUCTION)


def statement(work: Work, ledger_id: str, firm: str, period: ReportPeriod) -> Statement:
    ledger = work.ledger(ledger_id, May.READ)
    own = postings.of_firm(work.db, ledger, firm := names.own(work, ledger, firm))
    if period.dates is Dates.VALUE:
        own = until_replaced(own, replaced_on(reading(work, ledger_id), own))
    made = operations.ids_at(work.db, ledger, [p.seq for p in own if p.kind in _OF_OPERATIONS])
    totals, lines, left = reconcile(firm, own, period, ledger.start_date, made)
    entry = records.REGISTER.get(work.db, ledger, firm)
    payable, receivable = open_now(work, ledger, firm)
    return Statement(
        ledger=ledger.id,
        currency=ledger.currency,
        discharge=ledger.settings.discharge,
        cleared_through=ledger.cleared_through,
        firm=firm,
        name=entry.name if entry else None,
        start=period.start,
        end=period.end,
        dates=period.dates,
        totals=totals,
        lines=lines,
        open_items=with_holds(left, [*payable, *receivable]),
        if_redirects_fail=contingent(work, ledger_id, firm),
    )


def open_now(work: Work, ledger: Ledger, firm: str) -> tuple[list[OpenItem], list[OpenItem]]:
    """What a firm has to pay, and to receive, on confirmed invoices and on instructions."""
    uow, both = as_if_held(work, ledger.id, firm), invoices.unpaid(work.db, ledger, firm)

    def side(owed: bool) -> list[OpenItem]:
        unpaid = [i for i in both if i.pair[owed] == firm]
        confirmed = [i for i in unpaid if i.confirmation is ConfirmationStatus.CONFIRMED]
        ids = (instructions.unpaid_to if owed else instructions.unpaid_by)(work.db, ledger, firm)
        uow.load(ids=ids)
        legs = {source.uid for name in ids for source in uow.instructions[name].sources}
        items = open_items.of_invoices(uow, confirmed)
        items += open_items.of_instructions(uow, ids, invoices.untroubled(work.db, ledger, legs))
        return [item for item in items if item.unpaid]

    return side(owed=False), side(owed=True)


def contingent(work: Work, ledger_id: str, firm: str) -> list[ContingentItem]:
    """What would come back to a firm, as the intermediary, if its redirects failed."""
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    novated = ledger.settings.discharge is Discharge.NOVATION
    passed = [] if novated else debts.passed_on_by(work.db, ledger, firm)
    return if_redirects_fail(reading(work, ledger_id), firm, passed)


def trial_balance(
    work: Work, ledger_id: str, firm: str | None, as_of: IsoDate | None
) -> TrialBalance:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.known(work, ledger, firm) if firm else work.caller.firm
    turnover = postings.turnover(work.db, ledger, firm, as_of or iso(LAST_DAY))
    lines = balances.lines(turnover, ledger.currency)
    return TrialBalance(ledger=ledger.id, firm=firm, as_of=as_of, lines=lines)
