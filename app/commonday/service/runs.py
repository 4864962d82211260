"""Close days: ask for a run, preview the next day, and carry a run out."""

from collections.abc import Iterator
from datetime import timedelta

from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.operation import Operation, Totals
from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.clearing.trade import MEMORY_DAYS
from commonday.kernel.invoice import Day, day_of, iso
from commonday.kernel.refusals import ConflictError, RefusalError
from commonday.service import calendar, jobs, proposals
from commonday.service.access import May
from commonday.service.core import Json, Progress, Service, Work
from commonday.service.firms import mandates_in_force
from commonday.service.ledgers import summary
from commonday.service.recording import as_events
from commonday.store import invoices
from commonday.store import jobs as stored_jobs
from commonday.store.db import Db
from commonday.store.ledgers import Ledger

MAX_DAYS = 7400
LAST_DAY = "2299-12-31"
# Days share a transaction, to save on commits, but never for long: other writers are waiting.
_EVENTS_PER_COMMIT = 20_000
_TIME_PER_COMMIT = timedelta(seconds=1)
_DAYS_PER_COMMIT = 28


def request(work: Work, ledger_id: str, through: str | None) -> Json:
    """Queue a run. Without a date, it is for the day after those closed or already queued."""
    work.ledger(ledger_id, May.OPERATE)
    queued = [
        job.params["through"]
        for job in stored_jobs.pending(work.db, ledger_id)
        if job.kind == "run"
    ]
    ledger = work.ledger(ledger_id, May.OPERATE)
    last = day_of(through) if through else max([ledger.open_day, *(day_of(d) + 1 for d in queued)])
    if last - ledger.open_day >= MAX_DAYS or iso(last) > LAST_DAY:
        raise RefusalError(
            f"One run closes at most {MAX_DAYS:,} days, and none after {LAST_DAY}. The next open "
            f"day is {iso(ledger.open_day)}: choose an earlier date."
        )
    _check_not_future(ledger, last, work)
    return jobs.submit(work, ledger_id, "run", {"from": iso(ledger.open_day), "through": iso(last)})


def _check_not_future(ledger: Ledger, last: Day, work: Work) -> None:
    today = calendar.today(ledger.settings, work.now)
    if ledger.settings.clock == "daily" and last > today and last >= ledger.open_day:
        raise ConflictError(
            f"It is {iso(today)} in {ledger.settings.timezone}, and a daily ledger can't be "
            "advanced into the future. Choose today or earlier."
        )


class Run:
    """Keeps the book from one transaction to the next, unless someone else wrote in between."""

    def __init__(self, last: Day) -> None:
        self.last = last
        self._head = ""
        self._days: Iterator[tuple[Day, list[Operation]]] = iter(())
        self._clearing: Clearing | None = None

    def clear_open_day(self, db: Db, ledger: Ledger) -> list[Operation]:
        settings, carried, since = ledger.settings, [], ledger.open_day
        if settings.clearing == "consent":
            return []
        if self._clearing is None or self._head != ledger.head:
            mandates = mandates_in_force(db, ledger)
            self._clearing = Clearing(settings.policy, mandates, settings.grace_days)
            carried, since = invoices.carried(db, ledger, since), since - MEMORY_DAYS
        elif day := next(self._days, None):
            return day[1]
        days = range(ledger.open_day, min(self.last + 1, ledger.open_day + _DAYS_PER_COMMIT))
        traded = (
            invoices.traded(db, ledger, range(since, days.stop)) if settings.policy.learns else None
        )
        self._days = self._clearing.run(carried + invoices.arriving(db, ledger, days), days, traded)
        return next(self._days)[1]

    def close_some(self, work: Work, ledger_id: str) -> None:
        writer = work.writer(ledger_id, May.OPERATE)
        ledger, signer, started = writer.ledger, work.signer(), work.now
        _check_not_future(ledger, self.last, work)
        proposals.expire(work, ledger_id)
        stop, first_seq = min(self.last + 1, ledger.open_day + _DAYS_PER_COMMIT), ledger.seq
        while (
            ledger.open_day < stop
            and ledger.seq - first_seq < _EVENTS_PER_COMMIT
            and work.now - started < _TIME_PER_COMMIT
        ):
            operations = self.clear_open_day(work.db, ledger)
            for event in as_events(work, ledger, operations):
                writer.append(event)
            writer.seal(signer, work.service.token())
            self._head = ledger.head


def advance(service: Service, ledger_id: str, params: Json, progress: Progress) -> Json:
    """The job. Days already closed stay as they are, so doing it twice does no harm."""
    first, last = day_of(params["from"]), day_of(params["through"])
    run = Run(last)
    while True:
        failure = None
        with service.work() as work:
            try:
                run.close_some(work, ledger_id)
            except WorkLimitError as error:  # the days before it are whole, and are kept
                failure = error
            open_day = work.writers[ledger_id].ledger.open_day
        if failure:
            raise RefusalError(str(failure))
        if open_day > last:
            with service.work() as work:
                return summary(work, ledger_id)
        progress((open_day - first) / (last + 1 - first))


def preview(work: Work, ledger_id: str, limit: int) -> Json:
    ledger = work.ledger(ledger_id, May.AUDIT)
    operations, totals = Run(ledger.open_day).clear_open_day(work.db, ledger), Totals()
    totals.add(operations)
    first = ledger.totals.operations + 1
    return {
        "day": iso(ledger.open_day),
        **totals.describe(),
        "items": [operation.describe(n) for n, operation in enumerate(operations[:limit], first)],
    }
