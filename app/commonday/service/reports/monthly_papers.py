"""Issue each firm's paper for a month, once the month is closed."""

import threading

from commonday.kernel.access import May
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports.paper import month_end
from commonday.kernel.settings import Clock
from commonday.service.reports import papers
from commonday.service.work import Service
from commonday.store.eventlog import ledgers
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import labels
from commonday.store.queries.papers import cleared_firms
from commonday.store.tables import papers as table

Month = tuple[IsoDate, IsoDate]


def _months(ledger: Ledger, done: IsoDate | None) -> list[Month]:
    """A study of past invoices gets none, since nobody would read its many thousands."""
    is_study = ledger.settings.future_days and ledger.settings.clock is Clock.MANUAL
    first, found = day_of(done) + 1 if done else day_of(ledger.start_date), []
    while first < ledger.open_day and not is_study:
        last = min(month_end(first), ledger.open_day - 1) if ledger.closed else month_end(first)
        found += [(iso(first), iso(last))] if last < ledger.open_day else []
        first = last + 1
    return found


def due(service: Service) -> dict[str, list[Month]]:
    with service.work() as work:
        done = table.months_done(work.db)
        months = {each.id: _months(each, done.get(each.id)) for each in ledgers.every(work.db)}
    return {ledger_id: own for ledger_id, own in months.items() if own}


def issue(service: Service, ledger_id: str, months: list[Month], stopping: threading.Event) -> None:
    """Each paper commits alone, so it goes on where it stopped. Any number of workers may try."""
    for start, end in months:
        with service.work() as work:
            firms = cleared_firms(work.db, work.ledger(ledger_id, May.OPERATE), start, end)
        for firm in firms:
            if stopping.is_set():
                return
            with service.work() as work:
                ledger = work.ledger(ledger_id, May.OPERATE)
                if firm in ledger.merged:
                    return  # since the list was made, so the next turn makes it again
                if not table.latest(work.db, ledger_id, labels.ids_of(ledger, firm), start, end):
                    paper = papers.draft(work, ledger, firm, start, end, None)
                    papers.keep(work, ledger, paper, correct=False)
        with service.work() as work:
            table.month_done(work.db, ledger_id, end)
