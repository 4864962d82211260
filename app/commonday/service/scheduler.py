"""Close each daily ledger's days once their cut-off has passed, and end lapsed proposals."""

from contextlib import suppress
from datetime import timedelta

from commonday.kernel.invoice import iso
from commonday.kernel.refusals import RefusalError
from commonday.service import calendar, proposals, runs
from commonday.service.core import Service
from commonday.store import jobs, ledgers

_PAUSE_AFTER_FAILURE = timedelta(minutes=5)


def tick(service: Service) -> None:
    """Queue a run for each ledger that is behind. Any number of workers may tick at once."""
    with service.work() as work:
        everyone = ledgers.every(work.db)
        behind = [
            ledger.id
            for ledger in everyone
            if ledger.settings.clock == "daily" and calendar.lag_days(ledger, work.now)
        ]
        lapsed = [
            ledger.id
            for ledger in everyone
            if ledger.settings.clearing != "schedule" and proposals.lapsed(work, ledger)
        ]
    for ledger_id in lapsed:
        with service.work() as work:
            proposals.expire(work, ledger_id)
    for ledger_id in behind:
        with suppress(RefusalError), service.work() as work:
            if any(job.kind == "run" for job in jobs.pending(work.db, ledger_id)):
                continue
            latest = jobs.recent(work.db, ledger_id, "run", 1)
            if (
                latest
                and latest[0].error
                and work.now - latest[0].finished_at < _PAUSE_AFTER_FAILURE
            ):
                continue
            ledger = ledgers.find(work.db, ledger_id)
            if ledger and (lag := calendar.lag_days(ledger, work.now)):
                runs.request(work, ledger_id, iso(ledger.open_day + min(lag, runs.MAX_DAYS) - 1))
