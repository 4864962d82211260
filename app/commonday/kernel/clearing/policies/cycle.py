"""The `cycle` policy: always cancel the circuit with the highest length × amount.

A circuit's amount q is the capacity of its smallest edge, its pivot. Each edge waits at the highest
score kq that it may yet be the pivot for. Scores are taken from the top down, so when one is
reached no better circuit is left, and all that have it can be cancelled in firm order.
"""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from commonday.kernel.clearing.circuits import (
    CircuitSearch,
    Graph,
    by_rank,
    strong_components,
)
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import Edge, Firm, ObligationGraph
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.walks import Work


class Agenda:
    """Edges by minus the score, and the length, of the next circuit to look for through them."""

    def __init__(self) -> None:
        self.scores: list[tuple[int, int]] = []
        self.pivots: dict[tuple[int, int], list[Edge]] = {}

    def add(self, edge: Edge, length: int) -> None:
        if length >= 2:
            key = -length * edge.capacity, length
            if key in self.pivots:
                self.pivots[key].append(edge)
            else:
                self.pivots[key] = [edge]
                heappush(self.scores, key)


def clear(graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    pairs, tangle = circuit_edges(graph)
    longest = min(policy.max_cycle, len({edge.debtor for edge in tangle}))
    agenda, work, tangled = Agenda(), Work(policy), set(tangle)
    searches: dict[int, CircuitSearch] = {}
    ranked = sorted([(edge.capacity, n, edge) for n, edge in enumerate(tangle)])
    for there, back in pairs:
        agenda.add(there if there.capacity < back.capacity else back, 2)
    for edge in tangle:
        agenda.add(edge, longest)
    while agenda.scores:
        key = heappop(agenda.scores)
        score, length = -key[0], key[1]
        cents = score // length
        pivots = agenda.pivots.pop(key)
        if len(pivots) > 1:
            pivots = [edge for edge in pivots if edge.capacity == cents]
        if not pivots or pivots[0].capacity != cents:
            continue
        if length == 2:
            circuits = _mutual(pivots, cents)
        else:
            if length not in searches:
                searches[length] = CircuitSearch(ranked, length, work)
            circuits = _longer(searches[length], pivots, cents, agenda)
        for legs in circuits:
            graph.execute("cycle", legs, cents)
            if legs[0] in tangled:
                for search in searches.values():
                    search.note_fall(legs)
                for edge in legs:
                    if left := edge.capacity:
                        # Of circuits with this very score, only longer ones are still to come.
                        agenda.add(edge, min(longest, (score - (left >= cents)) // left))


def _mutual(pivots: list[Edge], cents: int) -> Iterable[list[Edge]]:
    found = {}
    for edge in pivots:
        debtor, creditor = edge.debtor, edge.creditor
        if (back := creditor.owes.get(debtor)) and back.capacity >= cents:
            if debtor.rank < creditor.rank:
                found[debtor.rank, creditor.rank] = [edge, back]
            else:
                found[creditor.rank, debtor.rank] = [back, edge]
    return map(found.__getitem__, sorted(found)) if len(found) > 1 else found.values()


def _longer(
    search: CircuitSearch, pivots: list[Edge], cents: int, agenda: Agenda
) -> Iterable[list[Edge]]:
    """Each must be cancelled before the next is asked for."""
    search.lower_to(cents)
    if len(pivots) > len(search.outs):  # it is quicker to try every firm
        return _in_firm_order(search, pivots, set(search.outs), agenda)
    near: set[Firm] = set()
    hopeful = []
    for edge in pivots:
        if (length := search.around(edge, near)) == search.length:
            hopeful.append(edge)
        elif length:
            agenda.add(edge, length)
    return _in_firm_order(search, hopeful, near, agenda) if hopeful else ()


def _in_firm_order(
    search: CircuitSearch, pivots: list[Edge], near: set[Firm], agenda: Agenda
) -> Iterator[list[Edge]]:
    """Pivots that outlast these circuits wait for shorter ones."""
    for start in sorted(near, key=by_rank):
        if not pivots or len(near) < search.length:
            break
        near.remove(start)
        while pivots and (firms := search.first_from(start, near)):
            yield [a.owes[b] for a, b in zip(firms, [*firms[1:], start], strict=True)]
            while pivots and pivots[-1].capacity != search.cents:
                pivots.pop()
    for edge in pivots:
        if edge.capacity == search.cents:
            agenda.add(edge, search.length - 1)


def circuit_edges(graph: ObligationGraph) -> tuple[list[list[Edge]], list[Edge]]:
    """The edges that may lie on a circuit: lone mutual pairs, which need no search, and the rest.

    Yesterday ended with no circuit, so each of today's runs through an edge that has grown.
    """
    pairs, paired, fresh = [], set(), []
    for edge in graph.grown:
        debtor, creditor = edge.debtor, edge.creditor
        if debtor.owed and creditor.owes and edge not in paired:
            back = creditor.owes.get(debtor)
            if back and (
                len(debtor.owes) == 1 == len(debtor.owed)
                or len(creditor.owes) == 1 == len(creditor.owed)
            ):
                pairs.append([edge, back] if debtor.rank < creditor.rank else [back, edge])
                paired.add(edge)
                paired.add(back)
            else:
                fresh.append(creditor)
    network: Graph = {}
    for firm in fresh:
        if firm not in network:
            network[firm] = onward = [
                edge for after, edge in firm.owes.items() if after.owes and edge not in paired
            ]
            for edge in onward:
                fresh.append(edge.creditor)
    network = {firm: onward for firm, onward in network.items() if onward}
    label = strong_components(network)
    return pairs, [
        edge
        for firm, onward in network.items()
        for edge in onward
        if label.get(edge.creditor) is label[firm]
    ]
