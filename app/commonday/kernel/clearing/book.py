"""The day's book: who owes whom among the active invoices."""

from __future__ import annotations

from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from msgspec import Struct

from commonday.kernel.clearing.operation import Fragment, Kind, OpenItem, Operation
from commonday.kernel.clearing.trade import Trade
from commonday.kernel.invoice import Day, Invoice, firm_rank


class Firm(Struct, eq=False):
    id: str
    rank: str
    owes: dict[Firm, Edge]
    owed: dict[Firm, Edge]
    largest_out: Ranking | None = None
    largest_in: Ranking | None = None


class Edge(Struct, eq=False):
    debtor: Firm
    creditor: Firm
    capacity: int
    queue: list[OpenItem]
    """The edge's active invoices, in the order of consumption."""

    def __lt__(self, other: Edge) -> bool:
        # A heap may hold a spent edge and its successor under one key; either may come first.
        return False


Ranking = list[tuple[int, str, Edge]]
"""A heap of one side's edges, largest first, which `path` keeps from day to day for hubs."""


class Firms(dict[str, Firm]):
    def __missing__(self, firm_id: str) -> Firm:
        firm = self[firm_id] = Firm(firm_id, firm_rank(firm_id), {}, {})
        return firm


class Book:
    """An edge is listed at its two firms only while it has capacity."""

    def __init__(self, grace_days: int = 0) -> None:
        self.grace_days = grace_days
        self.today: Day = 0
        self.firms = Firms()
        self.trade = Trade()
        self.grown: list[Edge] = []
        """Edges that gained an invoice today."""
        self._grown_due: list[Day] = []
        self.falling_due: defaultdict[Day, list[Edge]] = defaultdict(list)
        """Edges by the due dates of invoices admitted before today."""
        self.operations: list[Operation] = []
        self.lapsed: list[Invoice] | None = None
        """If it is a list, what was left of each invoice when it fell overdue is put there."""

    def open_day(self, day: Day, arrivals: Iterable[Invoice]) -> None:
        """Let overdue invoices lapse, then admit the arrivals that are still active."""
        oldest = day - self.grace_days
        falling_due = self.falling_due
        for edge, due in zip(self.grown, self._grown_due, strict=True):
            if edge.capacity:  # many are spent on their first day
                falling_due[due].append(edge)
        if falling_due:
            for due in range(self.today - self.grace_days, oldest):
                self._lapse(self.falling_due.pop(due, ()), oldest)
        self.today, self.operations = day, []
        self.grown, self._grown_due = [], []
        self._admit(arrivals, oldest)

    def _admit(self, arrivals: Iterable[Invoice], oldest: Day) -> None:
        firms, grown, grown_due = self.firms, self.grown, self._grown_due
        for invoice in arrivals:
            due, cents = invoice.due, invoice.cents
            if due < oldest:
                continue
            debtor, creditor = firms[invoice.debtor], firms[invoice.creditor]
            item = OpenItem(due, invoice.issued, invoice.uid, cents)
            if creditor in debtor.owes:
                edge = debtor.owes[creditor]
                edge.capacity += cents
                insort(edge.queue, item)
            else:
                edge = Edge(debtor, creditor, cents, [item])
                debtor.owes[creditor] = creditor.owed[debtor] = edge
            grown.append(edge)
            grown_due.append(due)

    def with_guests(self, guests: Sequence[Invoice], step: Callable[[], None]) -> list[Invoice]:
        """Admit more invoices for one step alone. Returns what is left of them."""
        uids, before = {guest.uid for guest in guests}, len(self.grown)
        self._admit(guests, 0)
        step()
        left = []
        for edge in dict.fromkeys(self.grown[before:]):
            if leaving := [item for item in edge.queue if item.uid in uids]:
                left += _as_invoices(edge, leaving)
                _keep(edge, [item for item in edge.queue if item.uid not in uids])
        del self.grown[before:], self._grown_due[before:]
        return left

    def _lapse(self, edges: Iterable[Edge], oldest: Day) -> None:
        for edge in edges:
            if edge.capacity and edge.queue[0].due < oldest:
                queue, lapsed = edge.queue, 0
                for item in queue:
                    if item.due >= oldest:
                        break
                    edge.capacity -= item.left
                    lapsed += 1
                if self.lapsed is not None:
                    self.lapsed += _as_invoices(edge, queue[:lapsed])
                del queue[:lapsed]
                if not queue:
                    del edge.debtor.owes[edge.creditor], edge.creditor.owed[edge.debtor]

    def edges(self) -> list[Edge]:
        return [edge for firm in self.firms.values() for edge in firm.owes.values()]

    def withdraw(self, issued_by: Day) -> None:
        """Close a cohort: take its invoices out, whatever their due dates."""
        for edge in self.edges():
            _keep(edge, [item for item in edge.queue if item.issued > issued_by])

    def execute(self, kind: Kind, edges: Sequence[Edge], cents: int) -> None:
        """Take one amount from every edge of a route."""
        route: tuple[str, ...] = (edges[0].debtor.id,)
        legs = []
        for edge in edges:
            creditor, queue = edge.creditor, edge.queue
            route += (creditor.id,)
            item = queue[0]
            if item.left > cents:
                item.left -= cents
                edge.capacity -= cents
                legs.append([(item, cents)])
            elif edge.capacity == cents:
                legs.append([(item, cents)] if item.left == cents else [(i, i.left) for i in queue])
                edge.capacity = 0
                queue.clear()
                del edge.debtor.owes[creditor], creditor.owed[edge.debtor]
            else:
                legs.append(_take(edge, cents))
        self.operations.append(Operation(self.today, kind, route, cents, legs))


def _keep(edge: Edge, items: list[OpenItem]) -> None:
    edge.queue, edge.capacity = items, sum(item.left for item in items)
    if not items:
        del edge.debtor.owes[edge.creditor], edge.creditor.owed[edge.debtor]


def _as_invoices(edge: Edge, items: list[OpenItem]) -> list[Invoice]:
    debtor, creditor = edge.debtor.id, edge.creditor.id
    return [Invoice(i.uid, debtor, creditor, i.left, i.issued, i.due) for i in items]


def _take(edge: Edge, cents: int) -> list[Fragment]:
    """Some of an edge's invoices, of which the last may be split."""
    if cents > edge.capacity:
        raise ValueError(f"{cents} is more than the edge to {edge.creditor.id} holds")
    edge.capacity -= cents
    leg, queue, whole = [], edge.queue, 0
    while cents and (item := queue[whole]).left <= cents:
        leg.append((item, item.left))
        cents -= item.left
        whole += 1
    if cents:
        item.left -= cents
        leg.append((item, cents))
    del queue[:whole]
    return leg
