"""Close days, or preview the next one."""

import time
from collections.abc import Iterator
from datetime import timedelta
from itertools import repeat

from msgspec import Struct, field
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.access import SYSTEM, Caller, May
from commonday.kernel.clearing import calendar, recording, views
from commonday.kernel.clearing.operation import Operation, Totals
from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.invoice import Day, day_of, iso
from commonday.kernel.moments import IsoDate
from commonday.kernel.network import announcements
from commonday.kernel.refusals import RefusalError
from commonday.kernel.settings import ClearingMode
from commonday.kernel.totals import saved
from commonday.service.clearing import network_days
from commonday.service.clearing.kept import KeptGraph, KeptGraphs
from commonday.service.consent import proposals
from commonday.service.ledgers import calendars, month_ends
from commonday.service.ledgers.totals import Summary, summary
from commonday.service.ledgers.unit_of_work import raise_breaks
from commonday.service.work import Progress, Service, Work
from commonday.store.eventlog.ledgers import Ledger, is_free
from commonday.store.writer import Writer

# Days share a transaction, to save on commits, but never for long: other writers are waiting.
_EVENTS_PER_COMMIT = 20_000
_TIME_PER_COMMIT = timedelta(seconds=1)
_DAYS_PER_COMMIT = 120
_MOST_DAYS_TRIED, _MOST_EVENTS_TRIED = 62, 5_000
_MOMENT, _MOST_MOMENTS = 0.15, 20


class Period(Struct, frozen=True):
    """The days that a run is to close."""

    start: IsoDate = field(name="from")
    through: IsoDate


class Preview(Totals, kw_only=True):
    day: IsoDate
    items: list[views.OperationView]
    announcements: int = 0
    """How many more operations the day would announce, beside those that it would make."""
    announced_pmr_cents: int = 0


def _is_scheduled(ledger: Ledger) -> bool:
    """Whether the policy clears the open day. Any other is only sealed."""
    settings = ledger.settings
    return settings.clearing is not ClearingMode.CONSENT and settings.clearing_days.has(
        ledger.open_day
    )


class Run:
    def __init__(self, last: Day, graph: KeptGraph) -> None:
        self.last, self.graph = last, graph
        self._stated: list[ev.CalendarStated] = []

    def close_some(self, work: Work, ledger_id: str) -> None:
        writer = work.writer(ledger_id, May.OPERATE)
        ledger, signer, started = writer.ledger, work.signer(), work.now
        calendar.check_not_future(ledger.settings, ledger.open_day, self.last, work.now)
        proposals.expire(work, ledger_id)
        stop, first_seq = min(self.last + 1, ledger.open_day + _DAYS_PER_COMMIT), ledger.seq
        salts, network = work.service.salts(), ledger.settings.has_network_rules
        while (
            ledger.open_day < stop
            and ledger.seq - first_seq < _EVENTS_PER_COMMIT
            and work.now - started < _TIME_PER_COMMIT
        ):
            scheduled = _is_scheduled(ledger)
            if network:
                writer.commit(network_days.decide(work.db, ledger, scheduled, salts)[0])
            elif scheduled:
                self._clear(writer, salts)
            invoiced = month_ends.invoice_if_due(work, writer)
            writer.seal(signer, work.service.token())
            if invoiced or network:
                writer.flush()  # the graph lacks what changed, so the next day reads the tables
            elif scheduled:
                self.graph.sealed(ledger)
            elif _is_scheduled(ledger):
                writer.flush()  # the next round reads from the tables what the last one left
        writer.flush()
        raise_breaks(work, ledger_id)

    def _clear(self, writer: Writer, salts: Iterator[str]) -> None:
        ledger = writer.ledger
        operations = self.graph.clear_open_day(writer.db, ledger, self.last)
        years = recording.calendars(ledger.settings.payability, operations)
        calendars.state(writer, fresh := [year for year in years if year not in self._stated])
        self._stated += fresh
        for number, operation in enumerate(operations, ledger.totals.operations + 1):
            writer.append(recording.executed(operation, number, salts))


class Closed(Struct, frozen=True):
    through: IsoDate
    operations: int
    saved_cents: int


def close_first(work: Work, ledger_id: str, through: IsoDate) -> Closed:
    """For a dry run: as many of a run's first days as a request can afford."""
    ledger, graph = work.writer(ledger_id, May.OPERATE).ledger, KeptGraph()
    seq, made, before = ledger.seq, ledger.totals.operations, saved(ledger.totals)
    last = min(day_of(through), ledger.open_day + _MOST_DAYS_TRIED - 1)
    while ledger.open_day <= last and ledger.seq - seq < _MOST_EVENTS_TRIED:
        Run(ledger.open_day, graph).close_some(work, ledger_id)
    after = ledger.totals
    return Closed(iso(ledger.open_day - 1), after.operations - made, saved(after) - before)


def _let_writers_in(service: Service, ledger_id: str, seq: int | None) -> None:
    """Only the first of a burst waits for the lock, and the rest in their lane. Any of them may be
    a payment, so a run stands back until the ledger has been still for a moment."""
    for _ in range(_MOST_MOMENTS):
        with service.work() as work:
            now = work.ledger(ledger_id, May.OPERATE).seq if is_free(work.db, ledger_id) else -1
        if now >= 0 and seq in (None, now):
            return
        seq = now
        time.sleep(_MOMENT)


def advance(
    service: Service,
    ledger_id: str,
    period: Period,
    progress: Progress,
    graphs: KeptGraphs | None = None,
    patience: float | None = None,
    asker: Caller = SYSTEM,
) -> Summary:
    """The job. Days already closed stay as they are, so doing it twice does no harm."""
    first, last = day_of(period.start), day_of(period.through)
    with (graphs or KeptGraphs()).borrow(ledger_id) as graph:
        run, seq = Run(last, graph), None
        while True:
            failure = None
            _let_writers_in(service, ledger_id, seq)
            with service.work(asker, patience=patience) as work:
                try:
                    run.close_some(work, ledger_id)
                except WorkLimitError as error:  # the days before it are whole, and are kept
                    failure = error
                ledger = work.writers[ledger_id].ledger
                open_day, seq = ledger.open_day, ledger.seq
            if failure:
                raise RefusalError(str(failure))
            if open_day > last:
                with service.work() as work:
                    return summary(work, ledger_id)
            progress((open_day - first) / (last + 1 - first))


def preview(work: Work, ledger_id: str, limit: int) -> Preview:
    ledger = work.ledger(ledger_id, May.AUDIT)
    operations: list[Operation] = []
    totals, announced = Totals(), list[ev.OperationAnnounced]()
    if ledger.settings.has_network_rules:
        uow, operations = network_days.decide(work.db, ledger, _is_scheduled(ledger), repeat(""))
        announced = [event for event in uow.events if isinstance(event, ev.OperationAnnounced)]
    elif _is_scheduled(ledger):
        operations = KeptGraph().clear_open_day(work.db, ledger, ledger.open_day)
    totals.add(operations)
    numbered = enumerate(operations[:limit], ledger.totals.operations + 1)
    items = [views.describe(operation, number) for number, operation in numbered]
    return Preview(
        day=iso(ledger.open_day),
        items=items,
        announcements=len(announced),
        announced_pmr_cents=sum(announcements.operation_of(each).pmr for each in announced),
        **asdict(totals),
    )
