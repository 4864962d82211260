"""The `deadline` policy: cancel what runs in a short circle at once, and redirect only an invoice
that is about to fall due, through the invoices that are worth least to keep."""

from heapq import heapify, heappop, heappush

from commonday.kernel.clearing.book import Book, Edge, Firm
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.policy import Policy, WorkLimitError
from commonday.kernel.clearing.prices import Prices
from commonday.kernel.clearing.routes import Router, ThriftyRouter, from_first_firm

SHORT = 5
"""Longer circuits are slow to list and add little; a chain that meets its own start closes one."""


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
    # A circuit needs no payee, so where those cost something it is worth looking further.
    steps, longest = 0, SHORT + bool(book.payability.new_payee_cost_cents)
    for legs in range(3, min(longest, policy.max_cycle) + 1):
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
                    found.add(from_first_firm((*walk, out[firm], home[firm])))
            if (steps := steps + len(walks)) > policy.work_limit:
                raise WorkLimitError(policy.over_limit)
        for circuit in sorted(
            found, key=lambda c: (min([e.queue[0].due for e in c]), [e.debtor.rank for e in c])
        ):
            if cents := min([edge.capacity for edge in circuit]):
                book.execute("cycle", circuit, cents)


def redirect_what_falls_due(book: Book, policy: Policy, mandates: Mandates) -> None:
    last_chance = book.payability.earliest_due(book.today + 1) - 1
    horizon = max(book.today + policy.notice_days, last_chance)
    prices = Prices(book, horizon, policy.max_legs > 2)
    thrifty = book.payability.new_payee_cost_cents
    router = (ThriftyRouter if thrifty else Router)(book, prices, policy, mandates)
    days = range(book.oldest, horizon + 1)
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
                router.execute(offer[1])
            heappush(heap, (offer[0], debtor, creditor, edge))
