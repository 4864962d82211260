"""The features of a small network on which the path's advantage is regressed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from math import comb, log
from statistics import fmean

import networkx as nx
from msgspec import Struct

from commonday.analysis import scope, topology
from commonday.kernel.invoice import Day, Invoice

MAX_CIRCUITS = 2000
Route = tuple[str, ...]


class Features(Struct, frozen=True, kw_only=True):
    candidate_value_ratio: float
    """The logarithm of the path candidates' value over the circuits'."""
    reciprocity: float
    cycle_closure: float
    temporal_persistence: float
    edge_weight_concentration: float
    candidate_conflict_concentration: float
    records_per_edge: float


def herfindahl(amounts: Iterable[int]) -> float:
    """The sum of their squared shares, or 0 if there is nothing to share."""
    amounts = list(amounts)
    return sum(amount**2 for amount in amounts) / (sum(amounts) ** 2 or 1)


def _days_active(invoices: Iterable[Invoice], through: Day) -> int:
    days = covered = 0
    for issued, last in sorted((i.issued, min(i.due, through)) for i in invoices):
        days += max(0, last - max(covered, issued - 1))
        covered = max(covered, last)
    return days


def features(invoices: Sequence[Invoice], longest: int) -> Features | None:
    """None where no circuit has a common day, or there are too many circuits to list."""
    graph, on_edge = scope.graph(invoices), defaultdict[tuple[str, str], list[Invoice]](list)
    for invoice in invoices:
        on_edge[invoice.debtor, invoice.creditor].append(invoice)

    def candidates(routes: Iterable[Route]) -> dict[Route, int]:
        """Those with a common day, and the PMR that each would give alone."""
        found = {}
        for route in routes:
            own = [invoice for edge in pairwise(route) for invoice in on_edge[edge]]
            if cents := scope.common_day_capacity(own, route)[0]:
                found[route] = cents * (len(route) - 1 - (route[0] != route[-1]))
        return found

    listed = list(islice(nx.simple_cycles(graph, longest), MAX_CIRCUITS + 1))
    if len(listed) > MAX_CIRCUITS or not (circuits := candidates((*c, c[0]) for c in listed)):
        return None
    paths = candidates((a, b, c) for a, b in graph.edges for c in graph[b] if a != c)
    paths |= {route: cents for route, cents in circuits.items() if len(route) == 3}
    claims = Counter(edge for route in paths | circuits for edge in pairwise(route))
    shape = topology.describe(invoices)
    assert shape.r_top  # there is a circuit
    first, last = min(i.issued for i in invoices), max(i.issued for i in invoices)
    active = fmean(_days_active(own, last) for own in on_edge.values())
    return Features(
        candidate_value_ratio=log(sum(paths.values()) / sum(circuits.values())),
        reciprocity=shape.reciprocity_share,
        cycle_closure=1 / shape.r_top,
        temporal_persistence=active / (last - first + 1),
        edge_weight_concentration=herfindahl(sum(i.cents for i in e) for e in on_edge.values()),
        candidate_conflict_concentration=herfindahl(comb(n, 2) for n in claims.values()),
        records_per_edge=shape.invoices_per_edge,
    )
