"""Credit PMR to the years in which invoices were issued, and follow a bridge between years."""

from collections import Counter, defaultdict
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from commonday.kernel.clearing.obligation_graph import ObligationGraph
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.invoice import Day, year_of


def year_end(year: int, months_on: int = 0) -> Day:
    """31 December, or the last day of a bridge of so many months after it."""
    return date(year + 1, months_on + 1, 1).toordinal() - 1


class Credit(NamedTuple):
    symmetric: Fraction
    conservative: int
    liberal: int


class Attribution:
    def __init__(self) -> None:
        self._sure, self._mixed_in = Counter[int](), Counter[int]()
        self._shared: defaultdict[int, Fraction] = defaultdict(Fraction)

    def add(self, operation: Operation) -> None:
        by_year: dict[int, int] = {}
        for leg in operation.legs:
            for item, cents in leg:
                year = year_of(item.issued)
                by_year[year] = by_year.get(year, 0) + cents
        legs = len(operation.legs)
        for year, cents in by_year.items():
            if not operation.redirects:
                self._sure[year] += cents
            elif len(by_year) == 1:
                self._sure[year] += operation.pmr
            else:
                self._shared[year] += Fraction(cents * (legs - 1), legs)
                self._mixed_in[year] += operation.pmr

    def of(self, year: int) -> Credit:
        sure = self._sure[year]
        return Credit(sure + self._shared.get(year, Fraction()), sure, sure + self._mixed_in[year])

    def by_year(self) -> dict[int, Fraction]:
        return {year: self.of(year).symmetric for year in {*self._sure, *self._shared}}


class Bridge:
    """What became of the invoices issued in one bridge.

    What was consumed comes from the operations and the rest from the book, so the two can disagree.
    """

    def __init__(self, year: int, months: int) -> None:
        self.year, self.days = year, range(year_end(year) + 1, year_end(year, months) + 1)
        self.consumed = 0
        self._fell_due = self._active = 0

    def follow(self, book: ObligationGraph) -> None:
        """Call it at the end of each day in the bridge."""
        for operation in book.operations:
            for leg in operation.legs:
                self.consumed += sum(cents for item, cents in leg if item.issued in self.days)
        own = [item for edge in book.edges() for item in edge.queue if item.issued in self.days]
        self._fell_due += sum(item.left for item in own if item.due == book.today)
        self._active = sum(item.left for item in own if item.due > book.today)

    @property
    def carried(self) -> int:
        return self._fell_due + self._active
