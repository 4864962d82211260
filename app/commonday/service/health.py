"""Whether the service can serve, and the figures that monitoring needs."""

from commonday.service import calendar
from commonday.service.access import May
from commonday.service.core import Json, Work
from commonday.store import jobs, ledgers


def gauges(work: Work) -> dict[str, Json]:
    """By ledger, for those that the caller may see."""
    work.caller.require(May.AUDIT)
    pending = {(row.ledger, row.status): row.jobs for row in jobs.counts(work.db)}
    found = {}
    for ledger in ledgers.every(work.db):
        if work.caller.ledger in (None, ledger.id):
            found[ledger.id] = figures = {
                "events": ledger.seq,
                "invoices": ledger.totals.invoices,
                "operations": ledger.totals.operations,
                "jobs_queued": pending.get((ledger.id, "queued"), 0),
                "jobs_running": pending.get((ledger.id, "running"), 0),
            }
            if ledger.settings.clock == "daily":
                late = work.now - calendar.cutoff(ledger.settings, ledger.open_day)
                figures["lag_days"] = calendar.lag_days(ledger, work.now)
                figures["lag_seconds"] = max(0, int(late.total_seconds()))
    return found
