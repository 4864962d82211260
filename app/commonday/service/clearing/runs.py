"""Close days, or preview the next one."""

from collections.abc import Iterator
from datetime import timedelta

from msgspec import Struct, field
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar, recording, views
from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.operation import Operation, Totals
from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.clearing.trade import MEMORY_DAYS
from commonday.kernel.invoice import Day, day_of, iso
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import RefusalError
from commonday.kernel.settings import ClearingMode
from commonday.service.consent import proposals
from commonday.service.firms import mandates
from commonday.service.ledgers import calendars
from commonday.service.ledgers.totals import Summary, summary
from commonday.service.work import Progress, Service, Work
from commonday.store import tradable
from commonday.store.db import Db
from commonday.store.ledgers import Ledger

# Days share a transaction, to save on commits, but never for long: other writers are waiting.
_EVENTS_PER_COMMIT = 20_000
_TIME_PER_COMMIT = timedelta(seconds=1)
_DAYS_PER_COMMIT = 28


class Period(Struct, frozen=True):
    """The days that a run is to close."""

    start: IsoDate = field(name="from")
    through: IsoDate


class Preview(Totals, kw_only=True):
    day: IsoDate
    items: list[views.OperationView]


class Run:
    """Keeps the book from one transaction to the next, unless someone else wrote in between."""

    def __init__(self, last: Day) -> None:
        self.last = last
        self._head = ""
        self._days: Iterator[tuple[Day, list[Operation]]] = iter(())
        self._clearing: Clearing | None = None
        self._stated: list[ev.CalendarStated] = []

    def clear_open_day(self, db: Db, ledger: Ledger) -> list[Operation]:
        settings, carried, since = ledger.settings, [], ledger.open_day
        if settings.clearing is ClearingMode.CONSENT:
            return []
        if self._clearing is None or self._head != ledger.head:
            binding = mandates.in_force(db, ledger)
            self._clearing = Clearing.under(settings, binding)
            carried, since = tradable.carried(db, ledger, since), since - MEMORY_DAYS
            if self._clearing.weighs_payees:
                self._clearing.book.trade.introduce(tradable.pairs_before(db, ledger, since))
        elif day := next(self._days, None):
            return day[1]
        days = range(ledger.open_day, min(self.last + 1, ledger.open_day + _DAYS_PER_COMMIT))
        traded = (
            tradable.traded(db, ledger, range(since, days.stop)) if settings.policy.learns else None
        )
        self._days = self._clearing.run(carried + tradable.arriving(db, ledger, days), days, traded)
        return next(self._days)[1]

    def close_some(self, work: Work, ledger_id: str) -> None:
        writer = work.writer(ledger_id, May.OPERATE)
        ledger, signer, started = writer.ledger, work.signer(), work.now
        calendar.check_not_future(ledger.settings, ledger.open_day, self.last, work.now)
        proposals.expire(work, ledger_id)
        stop, first_seq = min(self.last + 1, ledger.open_day + _DAYS_PER_COMMIT), ledger.seq
        salts = work.service.salts()
        while (
            ledger.open_day < stop
            and ledger.seq - first_seq < _EVENTS_PER_COMMIT
            and work.now - started < _TIME_PER_COMMIT
        ):
            operations = self.clear_open_day(work.db, ledger)
            years = recording.calendars(ledger.settings.payability, operations)
            calendars.state(writer, fresh := [year for year in years if year not in self._stated])
            self._stated += fresh
            for number, operation in enumerate(operations, ledger.totals.operations + 1):
                writer.append(recording.executed(operation, number, salts))
            writer.seal(signer, work.service.token())
            self._head = ledger.head


def advance(service: Service, ledger_id: str, period: Period, progress: Progress) -> Summary:
    """The job. Days already closed stay as they are, so doing it twice does no harm."""
    first, last = day_of(period.start), day_of(period.through)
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


def preview(work: Work, ledger_id: str, limit: int) -> Preview:
    ledger = work.ledger(ledger_id, May.AUDIT)
    operations, totals = Run(ledger.open_day).clear_open_day(work.db, ledger), Totals()
    totals.add(operations)
    numbered = enumerate(operations[:limit], ledger.totals.operations + 1)
    items = [views.describe(operation, number) for number, operation in numbered]
    return Preview(day=iso(ledger.open_day), items=items, **asdict(totals))
