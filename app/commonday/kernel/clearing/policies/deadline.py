"""The `deadline` policy: cancel what runs in a short circle at once, and redirect only an invoice
that is about to fall due, through the invoices that are worth least to keep."""

from heapq import heapify, heappop, heappush

from commonday.kernel.clearing.book import Book, Edge, Firm
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.policy import Policy, WorkLimitError
from commonday.kernel.clearing.prices import Prices, Quote

SHORT = 5
"""Longer circuits are slow to list and add little; a chain that meets its own start closes one."""


def _from_first_firm(circuit: tuple[Edge, ...]) -> tuple[Edge, ...]:
    ranks = [edge.debtor.rank for edge in circuit]
    first = ranks.index(min(ranks))
    return circuit[first:] + circuit[:first]


def cancel_reciprocals(book: Book, policy: Policy, mandates: Mandates) -> None:
    pairs = {
        (edge, back) if edge.debtor.rank < back.debtor.rank else (back, edge)
        for edge in book.grown
        if (back := edge.creditor.owes.get(edge.debtor))
    }
    for there, back in sorted(pairs, key=lambda pair: (pair[0].debtor.rank, pair[1].debtor.rank)):
        book.execute("reciprocal", (there, back), min(there.capacity, back.capacity))


def cancel_short_circuits(book: Book, policy: Policy, mandates: Mandates) -> None:
    """The shortest first; then those with the invoice that falls due soonest; then firm order."""
    fresh = list(dict.fromkeys(book.grown))  # yesterday left none, so each has one of these
    cancel_reciprocals(book, policy, mandates)
    onward: dict[Firm, list[Edge]] = {}
    steps = 0
    for legs in range(3, min(SHORT, policy.max_cycle) + 1):
        fresh = [
            edge for edge in fresh if edge.capacity and edge.debtor.owed and edge.creditor.owes
        ]
        found = set()
        for edge in fresh:
            walks: list[tuple[Edge, ...]] = [(edge,)]
            for _ in range(legs - 3):
                for firm in [
                    walk[-1].creditor for walk in walks if walk[-1].creditor not in onward
                ]:
                    onward[firm] = [e for after, e in firm.owes.items() if after.owes]
                walks = [(*w, e) for w in walks for e in onward[w[-1].creditor] if e.capacity]
            home = edge.debtor.owed
            # No shorter circuit is left, so a closed walk can't pass a firm twice.
            for walk in walks:
                out = walk[-1].creditor.owes
                for firm in out.keys() & home.keys():
                    found.add(_from_first_firm((*walk, out[firm], home[firm])))
            if (steps := steps + len(walks)) > policy.work_limit:
                raise WorkLimitError(policy.over_limit)
        for circuit in sorted(
            found, key=lambda c: (min([e.queue[0].due for e in c]), [e.debtor.rank for e in c])
        ):
            if cents := min([edge.capacity for edge in circuit]):
                book.execute("cycle", circuit, cents)


def redirect_what_falls_due(book: Book, policy: Policy, mandates: Mandates) -> None:
    horizon = book.today + policy.notice_days
    router = Router(Prices(book, horizon, policy.max_legs > 2), policy, mandates)
    days = range(book.today - book.grace_days, horizon + 1)
    candidates = {edge for day in days for edge in book.falling_due.get(day, ())}.union(book.grown)
    heap = [
        (offer[0], edge.debtor.rank, edge.creditor.rank, edge)
        for edge in candidates
        if edge.capacity and edge.queue[0].due <= horizon and (offer := router.through(edge))
    ]
    heapify(heap)
    while heap:
        loss, debtor, creditor, edge = heappop(heap)
        if edge.capacity and edge.queue[0].due <= horizon and (offer := router.through(edge)):
            if offer[0] <= loss:  # still the best of all
                _execute(book, mandates, offer[1])
            heappush(heap, (offer[0], debtor, creditor, edge))


def _execute(book: Book, mandates: Mandates, route: tuple[Edge, ...]) -> None:
    """Only as far as the first invoice of every leg goes: the next one has its own price."""
    cents = min([edge.queue[0].left for edge in route])
    if route[0].debtor is route[-1].creditor:
        book.execute("cycle", _from_first_firm(route), cents)
    else:
        mandates.redirect(book, route, mandates.allowance(route, cents))


class Router:
    def __init__(self, prices: Prices, policy: Policy, mandates: Mandates) -> None:
        self.prices, self.policy, self.mandates = prices, policy, mandates

    def through(self, urgent: Edge) -> tuple[float, tuple[Edge, ...]] | None:
        """Grow a route from an edge, at whichever end is cheaper, while a leg earns more than its
        price. Returns what the route loses, which is below zero, and its legs."""
        route: tuple[Edge, ...] = (urgent,)
        firms, loss = {urgent.debtor, urgent.creditor}, 0.0
        while len(route) < self.policy.max_legs:
            before = route[0].debtor.owed and self._cheapest(route, firms, False)
            after = route[-1].creditor.owes and self._cheapest(route, firms, True)
            if before and (not after or before[0] < after[0]):
                route, loss = (before[2], *route), loss + before[0] - 1
                firms.add(before[2].debtor)
            elif after:
                route, loss = (*route, after[2]), loss + after[0] - 1
                firms.add(after[2].creditor)
            else:
                break
            closing = route[-1].creditor.owes.get(route[0].debtor)
            if closing and len(route) < self.policy.max_cycle:
                return loss - 1, (*route, closing)
        return (loss, route) if len(route) > 1 else None

    def _cheapest(self, route: tuple[Edge, ...], firms: set[Firm], forward: bool) -> Quote | None:
        quotes = self.prices.quotes(route[-1].creditor if forward else route[0].debtor, forward)
        if quotes[0][0] >= 1:
            return None
        if self._fits(route, firms, quotes[0][2], forward):
            return quotes[0]
        fitting = (
            q for q in sorted(quotes) if q[0] < 1 and self._fits(route, firms, q[2], forward)
        )
        return next(fitting, None)

    def _fits(self, route: tuple[Edge, ...], firms: set[Firm], edge: Edge, forward: bool) -> bool:
        if not edge.capacity or (edge.creditor if forward else edge.debtor) in firms:
            return False
        return not self.mandates.limit_redirects or bool(
            self.mandates.allowance((*route, edge) if forward else (edge, *route), 1)
        )
