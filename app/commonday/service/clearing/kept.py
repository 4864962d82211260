"""A ledger's graph, kept from one run to the next, so that a day costs only what has changed."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager

from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.clearing.trade import MEMORY_DAYS
from commonday.kernel.invoice import Day, Invoice
from commonday.kernel.settings import Settings
from commonday.service.firms import mandates
from commonday.service.work import KEPT_INVOICES
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.projections import changes
from commonday.store.projections.changes import Changes, Mark
from commonday.store.queries import tradable

_DAYS_AHEAD, _INVOICES_AHEAD = 7, 30_000
"""It reads so many days ahead, and more while nobody else writes and the days are small."""
_OVERHEAD = 1000
"""What an empty graph counts as, in invoices."""
Returning = tuple[list[Invoice], list[Invoice]]
"""Invoices booked before the open day that the graph must be given, and those for its trade."""


class KeptGraph:
    """It clears as one loaded afresh would. In any doubt, it is loaded afresh."""

    def __init__(self) -> None:
        self.weight = _OVERHEAD
        """All that it was given since it was loaded, which bounds its memory."""
        self._clearing: Clearing | None = None
        self._settings: Settings | None = None
        self._mark: Mark | None = None
        """Where the log stood when the graph last agreed with it."""
        self._built, self._rested, self._ahead = "", False, _DAYS_AHEAD
        self._days: Iterator[tuple[Day, list[Operation]]] = iter(())

    def clear_open_day(self, db: Db, ledger: Ledger, last: Day) -> list[Operation]:
        """`last` is the run's last day, up to which it may read ahead."""
        mark, self._mark, first = self._mark, None, ledger.open_day
        if ledger.settings.clearing_days is not ClearingDays.DAILY:
            last = first  # the next round catches up with the days between
        returning: Returning = [], []
        if not mark or mark.head != ledger.head or self._rested:
            returning = (mark and self._catch_up(db, ledger, mark)) or self._load(db, ledger)
            self._rested, self._ahead = False, _DAYS_AHEAD
        elif day := next(self._days, None):
            return day[1]
        assert self._clearing
        days, (invoices, traded) = range(first, min(last + 1, first + self._ahead)), returning
        invoices += (arriving := tradable.arriving(db, ledger, days))
        self._ahead = max(1, min(4 * len(days), len(days) * _INVOICES_AHEAD // (len(arriving) + 1)))
        learns = ledger.settings.policy.learns
        traded += tradable.traded(db, ledger, days) if learns else ()
        self.weight += len(invoices) + len(traded)
        self._days = self._clearing.run(invoices, days, traded if learns else None)
        return next(self._days)[1]

    def sealed(self, ledger: Ledger) -> None:
        """The day that it cleared is in the log. Only then may it be used again."""
        self._mark = Mark(ledger.seq, ledger.head, self._built)

    def _load(self, db: Db, ledger: Ledger) -> Returning:
        settings, first, since = ledger.settings, ledger.open_day, ledger.open_day - MEMORY_DAYS
        self._clearing = clearing = Clearing.under(settings, mandates.in_force(db, ledger))
        self._settings, self._built, self.weight = settings, changes.built(db, ledger), _OVERHEAD
        if clearing.weighs_payees:
            clearing.graph.trade.introduce(tradable.pairs_before(db, ledger, since))
        traded = tradable.traded(db, ledger, range(since, first)) if settings.policy.learns else []
        return tradable.carried(db, ledger, first), traded

    def _catch_up(self, db: Db, ledger: Ledger, mark: Mark) -> Returning | None:
        """Take out whatever has changed, to come back as it is now. None if that won't do."""
        clearing = self._clearing
        if (
            not clearing
            or ledger.settings != self._settings
            or not changes.stands(db, ledger, mark)
        ):
            return None
        changed = changes.since(db, ledger, mark, self.weight // 2)
        if not changed:
            return None
        before, first = clearing.mandates, ledger.open_day
        stated = None if changed.mandated else before.by_firm
        after = clearing.mandates = mandates.in_force(db, ledger, stated)
        moved = [f for f in changed.mandated if before.of(f).takes_part != after.of(f).takes_part]
        # Another worker may have closed some days.
        missed = tradable.booked_on(db, ledger, range(clearing.graph.today + 1, first))
        uids = changed.invoices.union(missed, tradable.uids_of(db, ledger, moved))
        clearing.graph.take_out(tradable.named(db, ledger, uids))
        traded = self._retrade(db, ledger, changed, missed) if clearing.policy.learns else []
        return tradable.carried(db, ledger, first, uids), traded

    def _retrade(
        self, db: Db, ledger: Ledger, changed: Changes, missed: list[str]
    ) -> list[Invoice]:
        assert self._clearing
        trade, first = self._clearing.graph.trade, ledger.open_day
        trade.forget(restated := tradable.named(db, ledger, changed.restated))
        if self._clearing.weighs_payees:
            pairs = {(invoice.debtor, invoice.creditor) for invoice in restated}
            trade.estrange(pairs)
            trade.introduce([*tradable.pairs_before(db, ledger, first, pairs), *changed.instructed])
        return tradable.traded(db, ledger, range(1, first), changed.restated.union(missed))

    def put_down(self) -> None:
        """Do now what would otherwise slow the next run."""
        self._days, self._rested = iter(()), True
        if self._mark and self._clearing:
            self._clearing.graph.close_day()
        else:
            self._clearing, self.weight = None, _OVERHEAD


class KeptGraphs:
    """A worker's. Past a number of invoices, the graphs that were used longest ago go."""

    def __init__(self, invoices: int = KEPT_INVOICES) -> None:
        self._most, self._lock = invoices, threading.Lock()
        self._graphs: OrderedDict[str, KeptGraph] = OrderedDict()

    @contextmanager
    def borrow(self, ledger_id: str) -> Iterator[KeptGraph]:
        with self._lock:
            graph = self._graphs.pop(ledger_id, None) or KeptGraph()
        try:
            yield graph
        finally:
            graph.put_down()
            with self._lock:
                if graph.weight <= self._most:
                    self._graphs[ledger_id] = graph
                while sum(kept.weight for kept in self._graphs.values()) > self._most:
                    self._graphs.popitem(last=False)
