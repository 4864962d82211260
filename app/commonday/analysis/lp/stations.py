"""Where two sets of invoices can be matched: at a firm, or between the two firms of a pair."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from commonday.kernel.invoice import Day, Invoice

Ints = NDArray[np.int64]
Span = tuple[int, int, int]
"""An invoice's position, and the range of a station's days on which it is active."""

ONE = 720_720 << 24
"""Prices are whole multiples of 1/ONE, so a bound is checked without rounding."""


class Station(NamedTuple):
    worth: int
    """The PMR of one matched cent."""
    days: int
    sides: tuple[list[Span], list[Span]]


def days_that_matter(invoices: Iterable[Invoice]) -> list[Day]:
    """What is active on any day is also active on one of these: the last issue before
    a due date."""
    issued, due = zip(*((invoice.issued, invoice.due) for invoice in invoices), strict=True)
    starts = sorted(set(issued))
    return sorted({starts[bisect_right(starts, day) - 1] for day in set(due)})


def spans(invoices: Sequence[Invoice], members: Iterable[int], days: list[Day]) -> list[Span]:
    found = (
        (n, bisect_left(days, invoices[n].issued), bisect_right(days, invoices[n].due))
        for n in members
    )
    return [span for span in found if span[1] < span[2]]


def _station(invoices: Sequence[Invoice], worth: int, one: list[int], other: list[int]) -> Station:
    days = days_that_matter(invoices[n] for n in one + other)
    for side in (one, other):
        active = {at for _, low, high in spans(invoices, side, days) for at in range(low, high)}
        days = [days[at] for at in sorted(active)]
    return Station(worth, len(days), (spans(invoices, one, days), spans(invoices, other, days)))


def by_edge(invoices: Sequence[Invoice]) -> dict[tuple[str, str], list[int]]:
    edges = defaultdict(list)
    for n, invoice in enumerate(invoices):
        edges[invoice.debtor, invoice.creditor].append(n)
    return dict(edges)


def stations(invoices: Sequence[Invoice], paths: bool) -> list[Station]:
    """A firm may match a debt to A with a claim on A as if it were a path: the pair's own station
    does the same for twice the PMR, so that adds nothing."""
    edges = by_edge(invoices)
    found = [
        _station(invoices, 2, members, edges[b, a])
        for (a, b), members in edges.items()
        if a < b and (b, a) in edges
    ]
    owes: defaultdict[str, list[int]] = defaultdict(list)
    owed: defaultdict[str, list[int]] = defaultdict(list)
    for (debtor, creditor), members in edges.items() if paths else ():
        owes[debtor] += members
        owed[creditor] += members
    found += [_station(invoices, 1, owed[firm], owes[firm]) for firm in owes if firm in owed]
    return [station for station in found if station.days]


def spread(triples: Sequence[Span]) -> tuple[Ints, Ints]:
    """Each span once for each place in its range: the owners, and the places."""
    owner, low, high = np.array(triples, np.int64).reshape(-1, 3).T
    length = high - low
    places = np.arange(length.sum()) + np.repeat(low - (np.cumsum(length) - length), length)
    return np.repeat(owner, length), places


class Matches:
    """The dual's conditions at the stations: two invoices that can be matched must together cost
    what the match is worth."""

    def __init__(self, found: Sequence[Station]) -> None:
        starts = np.cumsum([0, *(station.days for station in found)]).tolist()
        self.half = starts[-1]
        self.owner, self.slot = spread(
            [
                (n, low + start + side * self.half, high + start + side * self.half)
                for station, start in zip(found, starts, strict=False)
                for side in (0, 1)
                for n, low, high in station.sides[side]
            ]
        )
        worth = np.repeat([s.worth for s in found], [s.days for s in found]).astype(np.int64)
        self.worth = np.tile(worth, 2) * ONE

    def slack(self, prices: Ints) -> Ints:
        """How far each price could fall if the others stayed; below zero, it must rise."""
        cheapest = np.full(2 * self.half, 99 * ONE)
        np.minimum.at(cheapest, self.slot, prices[self.owner])
        needed = np.zeros_like(prices)
        np.maximum.at(needed, self.owner, (self.worth - np.roll(cheapest, self.half))[self.slot])
        return prices - needed
