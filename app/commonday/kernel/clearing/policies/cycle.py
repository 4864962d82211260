"""The `cycle` policy: always cancel the circuit with the highest length × amount.

Circuits are grouped by their amount q, the capacity of their smallest edge. The best of a group
is the longest circuit among the edges that hold q or more. Capacities only fall, so what was
last known of a group bounds it, and only the group at the top of the heap is searched.
"""

from heapq import heapify, heappop, heappush
from operator import attrgetter

from commonday.kernel.clearing.book import Book, Edge, Firm
from commonday.kernel.clearing.circuits import CircuitSearch, Graph, strong_components
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.policy import Policy

by_rank = attrgetter("rank")

# Minus the score, the length, the firms' ranks, the amount and the legs.
# A length of 0 marks a group that has not been searched.
Candidate = tuple[int, int, list[str], int, list[Edge]]


def clear(book: Book, policy: Policy, mandates: Mandates) -> None:
    pairs, tangle = circuit_edges(book)
    search = CircuitSearch(tangle, policy)
    groups: dict[int, list[Edge]] = {}
    for edge in tangle:
        groups.setdefault(edge.capacity, []).append(edge)
    longest = policy.max_cycle
    heap: list[Candidate] = [(-longest * cents, 0, [], cents, []) for cents in groups]
    for legs in pairs:
        there, back = legs
        cents = there.capacity if there.capacity < back.capacity else back.capacity
        heappush(heap, (-2 * cents, 2, [there.debtor.rank, back.debtor.rank], -cents, legs))
    heapify(heap)
    # An edge that falls into a group may improve it, which outdates the group's entry.
    current = {entry[3]: entry for entry in heap}

    while heap:
        entry = heappop(heap)
        _, _, _, cents, legs = entry
        if cents < 0:
            book.execute("cycle", legs, -cents)
            continue
        if current[cents] is not entry:
            continue
        if legs and min([edge.capacity for edge in legs]) == cents:
            book.execute("cycle", legs, cents)
            for edge in legs:
                if left := edge.capacity:
                    groups.setdefault(left, []).append(edge)
                    current[left] = (-longest * left, 0, [], left, [])
                    heappush(heap, current[left])
        if found := best_of_group(search, groups[cents], cents):
            current[cents] = found
            heappush(heap, found)


def best_of_group(search: CircuitSearch, group: list[Edge], cents: int) -> Candidate | None:
    near: set[Firm] = set()
    for edge in group:
        if edge.capacity == cents and len(near) < len(search.outs):
            near.update(search.around(edge, cents))
    if not near:
        return None
    firms = search.longest_among(sorted(near, key=by_rank), cents)
    legs = [firm.owes[after] for firm, after in zip(firms, firms[1:] + firms[:1], strict=True)]
    return -len(legs) * cents, len(legs), [firm.rank for firm in firms], cents, legs


def circuit_edges(book: Book) -> tuple[list[list[Edge]], list[Edge]]:
    """The edges that may lie on a circuit: lone mutual pairs, which need no search, and the rest.

    Yesterday ended with no circuit, so each of today's runs through an edge that has grown.
    """
    pairs, paired, fresh = [], set(), []
    for edge in book.grown:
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
    graph: Graph = {}
    for firm in fresh:
        if firm not in graph:
            graph[firm] = onward = [
                edge for after, edge in firm.owes.items() if after.owes and edge not in paired
            ]
            for edge in onward:
                fresh.append(edge.creditor)
    graph = {firm: onward for firm, onward in graph.items() if onward}
    label = strong_components(graph)
    return pairs, [
        edge
        for firm, onward in graph.items()
        for edge in onward
        if label.get(edge.creditor) is label[firm]
    ]
