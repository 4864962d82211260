"""The best circulation among some of a graph's edges, as circuits."""

from collections.abc import Callable, Iterable, Iterator

from commonday.kernel.clearing.circuits import by_rank, strong_components
from commonday.kernel.clearing.decomposition import circuits
from commonday.kernel.clearing.obligation_graph import Edge, Firm, ObligationGraph

SetOff = tuple[list[Edge], int]
"""A circuit's legs, from its first firm in order, and its amount."""


def on_circuits(firms: Iterable[Firm]) -> list[Edge]:
    """The edges that lie on a circuit of these firms."""
    network = {
        firm: [edge for creditor, edge in firm.owes.items() if creditor.owes] for firm in firms
    }
    label = strong_components(network)
    return [
        edge
        for firm, edges in network.items()
        for edge in edges
        if label.get(edge.creditor) is label[firm]
    ]


def intermediaries(graph: ObligationGraph) -> list[Firm]:
    """Those that may be on a circuit. The last day left none but through what it reserved, so
    each is reached from there or from an edge that has grown."""
    found, seen = [], set()
    reached = [edge.creditor for edge in (*graph.grown, *graph.reserved) if edge.debtor.owed]
    for firm in reached:
        if firm.owes and firm.owed and firm not in seen:
            seen.add(firm)
            found.append(firm)
            reached += firm.owes
    return found


def best(
    graph: ObligationGraph, edges: list[Edge], gain: Callable[[Edge], int] | None = None
) -> Iterator[SetOff]:
    """The shortest first. A cent of an edge counts as its gain, or else as one."""
    if not edges:
        return
    from commonday.kernel.clearing.circulation import largest  # numpy is slow to load

    firms = sorted({edge.debtor for edge in edges}, key=by_rank)
    place = {firm: number for number, firm in enumerate(firms)}
    by_pair = {(place[edge.debtor], place[edge.creditor]): edge for edge in edges}
    pairs = sorted(by_pair)
    edges = [by_pair[pair] for pair in pairs]
    days_left = [edge.queue[0].due - graph.today for edge in edges]
    gains = [*map(gain, edges)] if gain else None
    flows = largest(pairs, [edge.capacity for edge in edges], days_left, gains=gains)
    for places, cents in circuits(pairs, flows):
        yield [*map(edges.__getitem__, places)], cents


def cancel(graph: ObligationGraph, legs: list[Edge], cents: int) -> None:
    """A set-off by any other step empties an edge or an invoice, so it is never too small."""
    if cents >= graph.least_set_off or any(edge.queue[0].left <= cents for edge in legs):
        graph.execute("reciprocal" if len(legs) == 2 else "cycle", legs, cents)
