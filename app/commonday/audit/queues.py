"""Each edge's invoices in the order in which it must give them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Generic, Protocol, TypeVar

Place = tuple[str, str, str]
"""The due date, the issue date and the uid."""


class Queued(Protocol):
    debtor: str
    creditor: str
    issued: str
    due: str
    residual: int


Q = TypeVar("Q", bound=Queued)


class Queues(Generic[Q]):
    """An invoice joins when it is issued, and again when something comes back to it."""

    def __init__(self, find: Callable[[str], Q | None]) -> None:
        self._find = find
        self._edges: defaultdict[tuple[str, str], list[Place]] = defaultdict(list)
        # Years of invoices may be logged before the first is issued, so these are kept small.
        self._unissued: dict[str, bytearray] = {}
        self._issue_days: list[str] = []

    def join(self, uid: str, debt: Q, today: str) -> None:
        if debt.issued > today:
            if debt.issued not in self._unissued:
                self._unissued[debt.issued] = bytearray()
                heappush(self._issue_days, debt.issued)
            self._unissued[debt.issued] += uid.encode() + b"\xff"
            return
        queue, place = self._edges[debt.debtor, debt.creditor], (debt.due, debt.issued, uid)
        if not queue or queue[-1] < place:
            queue.append(place)
        elif queue[at := bisect_left(queue, place)] != place:
            queue.insert(at, place)

    def open_day(self, today: str) -> None:
        while self._issue_days and self._issue_days[0] <= today:
            for name in self._unissued.pop(heappop(self._issue_days)).split(b"\xff"):
                if debt := self._find(uid := name.decode()):
                    self.join(uid, debt, today)

    def ahead_of(self, edge: tuple[str, str], last: Place, since: str) -> list[tuple[str, Q]]:
        """Those due since a date that have something left, and stand before a place."""
        queue, found = self._edges[edge], []
        at = bisect_left(queue, (since,)) if queue and queue[0][0] < since else 0
        while at < len(queue) and (place := queue[at]) < last:
            debt = self._find(place[2])
            if debt and debt.residual and debt.due == place[0]:
                found.append((place[2], debt))
                at += 1
            else:
                del queue[at]
        return found

    def forget(self, gone: Callable[[Place], bool]) -> None:
        kept = ((edge, [p for p in queue if not gone(p)]) for edge, queue in self._edges.items())
        self._edges = defaultdict(list, {edge: queue for edge, queue in kept if queue})

    def rename(self, name: Callable[[str], str]) -> None:
        edges, self._edges = self._edges, defaultdict(list)
        for (debtor, creditor), queue in edges.items():
            joined = self._edges[name(debtor), name(creditor)]
            joined[:] = sorted(joined + queue)
