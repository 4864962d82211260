"""Close each daily ledger's days once their cut-off has passed, and end lapsed proposals."""

import logging
from datetime import timedelta

from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.invoice import iso
from commonday.kernel.moments import timestamp
from commonday.kernel.refusals import RefusalError
from commonday.kernel.settings import ClearingMode, Clock
from commonday.service.consent import proposals
from commonday.service.jobs import queue
from commonday.service.work import Service, Work
from commonday.store.eventlog import ledgers
from commonday.store.postgres.db import BRIEF, BusyError
from commonday.store.tables import jobs
from commonday.store.tables.jobs import JobKind

log = logging.getLogger("commonday.worker")
_PAUSE_AFTER_FAILURE = timedelta(minutes=5)


def tick(service: Service) -> None:
    """Queue a run for each ledger that is behind. Any number of workers may tick at once."""
    with service.work() as work:
        everyone = [ledger for ledger in ledgers.every(work.db) if not ledger.closed]
        behind = [
            ledger.id
            for ledger in everyone
            if ledger.settings.clock is Clock.DAILY
            and calendar.lag_days(ledger.settings, ledger.open_day, work.now)
        ]
        lapsed = [
            ledger.id
            for ledger in everyone
            if ledger.settings.clearing is not ClearingMode.SCHEDULE
            and proposals.lapsed(work, ledger, timestamp(work.now))
        ]
    for act, ledger_ids in ((_catch_up, behind), (proposals.expire, lapsed)):
        for ledger_id in ledger_ids:
            try:
                with service.work(patience=BRIEF) as work:
                    act(work, ledger_id)
            except (RefusalError, BusyError) as trouble:  # it must not hold up the other ledgers
                log.warning("put off a ledger", extra={"ledger": ledger_id, "cause": str(trouble)})


def _catch_up(work: Work, ledger_id: str) -> None:
    pending = jobs.pending(work.db, ledger_id)
    if any(job.kind is JobKind.RUN for job in pending) or jobs.is_paused(work.db, ledger_id):
        return
    for last in jobs.recent(work.db, ledger_id, JobKind.RUN, 1):
        if last.error and last.finished_at and work.now - last.finished_at < _PAUSE_AFTER_FAILURE:
            return
    ledger = work.ledger(ledger_id, May.OPERATE)
    if lag := calendar.lag_days(ledger.settings, ledger.open_day, work.now):
        queue.run(work, ledger_id, iso(ledger.open_day + min(lag, calendar.MAX_DAYS) - 1))
