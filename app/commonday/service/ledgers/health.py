"""The figures that monitoring needs."""

from msgspec import Struct

from commonday.kernel import moments
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.settings import Clock
from commonday.service.work import Work
from commonday.store.eventlog import ledgers
from commonday.store.postgres import queue, stalls
from commonday.store.postgres.db import NoStandbyError, Place
from commonday.store.queries import breaks
from commonday.store.queries.breaks import BreakStatus
from commonday.store.tables import deliveries, jobs, mails
from commonday.store.tables.jobs import JobStatus


class Gauges(Struct, frozen=True, kw_only=True):
    events: int
    invoices: int
    operations: int
    jobs_queued: int
    jobs_running: int
    open_breaks: int
    oldest_break_seconds: int
    deliveries_pending: int
    deliveries_failed: int
    stuck_mails: int
    lag_days: int | None
    """This and the next are None on a manual clock."""
    lag_seconds: int | None


class Health(Struct, frozen=True, omit_defaults=True):
    status: str
    """`ok`, or `degraded` if it serves requests though something needs an operator."""
    problems: list[str] = []


def check(work: Work) -> Health:
    db, seconds = work.db, work.db.stall_seconds / 4
    if stalls.lacks_standby(db.connection, seconds):
        raise NoStandbyError("the synchronous standby is gone")
    found = {
        "A process holds a ledger or a job, and makes no progress.": stalls.count(
            db.connection, seconds
        ),
        "Jobs wait, and no worker is running.": queue.is_deserted(db, max(seconds, 3)),
    }
    problems = [problem for problem, there in found.items() if there]
    return Health("degraded" if problems else "ok", problems)


def gauges(work: Work) -> dict[str, Gauges]:
    """By ledger, for those that the caller may see."""
    work.caller.require(May.AUDIT)
    backlog = {(row.ledger, row.status): row.jobs for row in jobs.backlog(work.db)}
    undelivered = deliveries.backlogs_of_ledgers(work.db)
    found = {}
    for ledger in ledgers.every(work.db):
        if work.caller.ledger not in (None, ledger.id):
            continue
        days = seconds = None
        if ledger.settings.clock is Clock.DAILY and not ledger.closed:
            late = work.now - calendar.cutoff(ledger.settings, ledger.open_day)
            days = calendar.lag_days(ledger.settings, ledger.open_day, work.now)
            seconds = max(0, int(late.total_seconds()))
        oldest = breaks.page(work.db, ledger, None, BreakStatus.OPEN, None, Place(0, 0))
        age = int(work.now.timestamp()) - moments.seconds(oldest[0].opened_at) if oldest else 0
        unsent = undelivered.get(ledger.id, deliveries.Backlog(ledger.id))
        found[ledger.id] = Gauges(
            events=ledger.seq,
            invoices=ledger.totals.invoices,
            operations=ledger.totals.operations,
            jobs_queued=backlog.get((ledger.id, JobStatus.QUEUED), 0),
            jobs_running=backlog.get((ledger.id, JobStatus.RUNNING), 0),
            open_breaks=breaks.count_open(work.db, ledger),
            oldest_break_seconds=max(0, age),
            deliveries_pending=unsent.pending,
            deliveries_failed=unsent.failed,
            stuck_mails=sum(each.mails for each in mails.stuck(work.db, ledger.id)),
            lag_days=days,
            lag_seconds=seconds,
        )
    return found
