"""The compact LP in HiGHS. Every row says that no more leaves a place than entered it."""

from collections.abc import Iterable, Sequence

import highspy
import numpy as np

from commonday.analysis.lp.circuits import Circuit, Circuits
from commonday.analysis.lp.stations import ONE, Ints, Span, Station
from commonday.kernel.invoice import Invoice


class Model:
    """The first rows are the invoices, so their duals are the invoices' prices."""

    def __init__(self, invoices: Sequence[Invoice], stations: Iterable[Station]) -> None:
        self.invoices = len(invoices)
        # The solver's tolerances are absolute. This keeps a cent above them beside a billion.
        self.unit = 2 ** max(0, max(invoice.cents for invoice in invoices).bit_length() - 24)
        self.highs = highspy.Highs()
        self.highs.silent()
        self._rows = 0
        self._limits = [invoice.cents / self.unit for invoice in invoices]
        self._worth: list[int] = []
        self._starts: list[int] = []
        self._index: list[int] = []
        self._signs: list[int] = []
        self._edge_days: dict[tuple[int, int], int] = {}
        for station in stations:
            sides = [self._supply(side, station.days) for side in station.sides]
            for rows in zip(*sides, strict=True):
                self._use(rows, station.worth)

    def _row(self) -> int:
        self._limits.append(0)
        return self._rows + len(self._limits) - 1

    def _use(self, rows: Sequence[int], worth: int) -> None:
        self._worth.append(worth)
        self._starts.append(len(self._index))
        self._index += rows
        self._signs += [1] * len(rows)

    def _move(self, source: int, target: int) -> None:
        self._use((source, target), 0)
        self._signs[-1] = -1

    def _supply(self, side: list[Span], days: int) -> list[int]:
        """A row for each day, fed by the invoices active on it.

        They feed a segment tree over the days, which takes a few columns each, not one a day.
        """
        feeds: list[list[int]] = [[] for _ in range(2 * days)]
        for invoice, low, high in side:
            low, high = low + days, high + days
            while low < high:
                if low & 1:
                    feeds[low].append(invoice)
                if high & 1:
                    feeds[high - 1].append(invoice)
                low, high = (low + 1) >> 1, high >> 1
        for node in range(1, 2 * days):
            if node > 1:
                feeds[node] += feeds[node >> 1]
            if len(feeds[node]) > 1:
                row = self._row()
                for source in feeds[node]:
                    self._move(source, row)
                feeds[node] = [row]
        return [row for [row] in feeds[days:]]

    def add(self, circuits: Circuits, found: Iterable[Circuit]) -> None:
        for day, edges in sorted(found):
            for edge in edges:
                if (edge, day) not in self._edge_days:
                    [self._edge_days[edge, day]] = self._supply(
                        [(n, 0, 1) for n in circuits.active(edge, day)], 1
                    )
            self._use([self._edge_days[edge, day] for edge in edges], len(edges))

    def solve(self, seconds: float, solver: str) -> tuple[Ints, float | None]:
        """Prices, which may be unfinished, and the LP's value if it was solved."""
        highs, rows, columns = self.highs, len(self._limits), len(self._worth)
        highs.addRows(rows, np.full(rows, -np.inf), np.array(self._limits), 0, [], [], [])
        bounds = np.zeros(columns), np.full(columns, np.inf)
        entries = len(self._index), self._starts, self._index, self._signs
        highs.addCols(columns, -np.array(self._worth, float), *bounds, *entries)
        self._rows += rows
        self._limits, self._worth, self._starts, self._index, self._signs = [], [], [], [], []
        if not highs.getNumCol():
            return np.zeros(self.invoices, np.int64), 0
        highs.setOptionValue("solver", solver)
        # Prices that are cut short can't be taken back through presolve.
        highs.setOptionValue("presolve", "choose" if solver == "simplex" else "off")
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.01))
        highs.run()
        duals = -np.array(highs.getSolution().row_dual[: self.invoices] or [0.0] * self.invoices)
        duals = np.clip(np.nan_to_num(duals), 0, 99)
        # An optimal price is nearly always a simple fraction, which this recovers exactly.
        simple = np.round(duals * 720_720) / 720_720
        duals = np.where(np.abs(duals - simple) < 1e-9, simple, duals)
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        value = -highs.getObjectiveValue() * self.unit if solved else None
        return np.round(duals * ONE).astype(np.int64), value
