"""The `deadline` policy: cancel what runs in a short circle at once, and redirect only an invoice
that is about to fall due, through the invoices that are worth least to keep."""

from collections import defaultdict
from heapq import heapify, heappop, heappush

from commonday.kernel.clearing.circuits import by_rank
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import Edge, Firm, ObligationGraph
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.prices import Prices
from commonday.kernel.clearing.routes import Route, Router, ThriftyRouter, from_first_firm
from commonday.kernel.clearing.walks import Walks, Work
from commonday.kernel.invoice import LAST_DAY, Day

SHORT = 5
"""Longer circuits are slow to list and add little; a chain that meets its own start closes one."""


def cancel_reciprocals(graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    pairs = {
        (edge, back) if edge.debtor.rank < back.debtor.rank else (back, edge)
        for edge in graph.grown
        if (back := edge.creditor.owes.get(edge.debtor))
    }
    for there, back in sorted(pairs, key=lambda pair: (pair[0].debtor.rank, pair[1].debtor.rank)):
        graph.execute("reciprocal", (there, back), min(there.capacity, back.capacity))


def cancel_short_circuits(graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    """The shortest first; then those with the invoice that falls due soonest; then firm order."""
    fresh = list(dict.fromkeys(graph.grown))  # yesterday left none, so each has one of these
    cancel_reciprocals(graph, policy, mandates)
    # A circuit needs no payee, so where those cost something it is worth looking further.
    work, longest = Work(policy), SHORT + bool(graph.payability.new_payee_cost_cents)
    for legs in range(3, min(longest, policy.max_cycle) + 1):
        fresh = [
            edge for edge in fresh if edge.capacity and edge.debtor.owed and edge.creditor.owes
        ]
        for circuit in sorted(
            _circuits_through(fresh, legs, work),
            key=lambda c: (min([e.queue[0].due for e in c]), [e.debtor.rank for e in c]),
        ):
            if cents := min([edge.capacity for edge in circuit]):
                graph.execute("cycle", circuit, cents)


class _Creditors(dict[Firm, set[Firm]]):
    def __missing__(self, firm: Firm) -> set[Firm]:
        found = self[firm] = {after for after in firm.owes if after.owes}
        return found


class _Debtors(dict[Firm, set[Firm]]):
    def __missing__(self, firm: Firm) -> set[Firm]:
        found = self[firm] = {before for before in firm.owed if before.owed}
        return found


def _circuits_through(edges: list[Edge], legs: int, work: Work) -> set[Route]:
    """No shorter circuit is left, so a closed walk can't pass a firm twice."""
    outs, ins, found = _Creditors(), _Debtors(), set[Route]()
    walks = Walks(outs, ins, work)
    leaving: defaultdict[Firm, set[Firm]] = defaultdict(set)
    for edge in edges:
        leaving[edge.debtor].add(edge.creditor)
    for home in sorted(leaving, key=by_rank):
        firsts = leaving[home]
        if layers := walks.between(firsts, ins[home], legs - 1)[1]:
            routes: list[Route] = [(home.owes[firm],) for firm in layers[0]]
            for layer in (*layers[1:], {home}):
                ends = {route[-1].creditor for route in routes}
                onward = {end: [end.owes[firm] for firm in outs[end] & layer] for end in ends}
                # Before they are listed, since there may be more than memory holds.
                work.spend(sum([len(onward[route[-1].creditor]) for route in routes]))
                routes = [(*route, edge) for route in routes for edge in onward[route[-1].creditor]]
            found.update(map(from_first_firm, routes))
        # Every circuit through these edges is listed, so the other firms need not follow them.
        if layers or home in outs:
            outs[home] -= firsts
        for firm in firsts:
            if layers or firm in ins:
                ins[firm].discard(home)
    return found


def horizon_of(graph: ObligationGraph, policy: Policy) -> Day:
    """The last due date that can't wait for the next round."""
    next_round = graph.rounds.on_or_after(min(graph.today + 1, LAST_DAY))
    last_chance = graph.payability.earliest_due(next_round) - 1
    return max(max(graph.today, next_round - 1) + policy.notice_days, last_chance)


def redirect_what_falls_due(graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    redirect_at(
        Prices(graph, horizon_of(graph, policy), policy.max_legs > 2), graph, policy, mandates
    )


def redirect_at(prices: Prices, graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    horizon = prices.horizon
    thrifty = graph.payability.new_payee_cost_cents
    router = (ThriftyRouter if thrifty else Router)(graph, prices, policy, mandates)
    days = range(graph.oldest, horizon + 1)
    candidates = {edge for day in days for edge in graph.falling_due.get(day, ())}.union(
        graph.grown
    )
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
