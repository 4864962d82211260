"""Near-greedy variants of `path` and `cycle`, for studies on small books.

Each draws uniformly among the candidates that score at least 95% of the best, so each has to
list them.
"""

from collections.abc import Callable, Iterator

from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import Edge, Firm, ObligationGraph
from commonday.kernel.clearing.policies.path import intermediaries
from commonday.kernel.clearing.policy import Policy, WorkLimitError
from commonday.kernel.messages import _

Draw = Callable[[int], int]
"""A whole number from 0 up to, but not including, its argument."""
Route = tuple[Edge, ...]


def _amount(route: Route) -> int:
    return min([edge.capacity for edge in route])


def _closed(route: Route) -> bool:
    return route[0].debtor is route[-1].creditor


def _pick(routes: list[Route], draw: Draw) -> Route:
    scores = [_amount(route) * (len(route) - (not _closed(route))) for route in routes]
    best = max(scores)
    near = [route for route, score in zip(routes, scores, strict=True) if 20 * score >= 19 * best]
    near.sort(key=lambda route: [(edge.debtor.rank, edge.creditor.rank) for edge in route])
    return near[draw(len(near))]


def paths(draw: Draw, graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    for via in intermediaries(graph):
        while via.owed and via.owes:
            route = _pick([(a, b) for a in via.owed.values() for b in via.owes.values()], draw)
            graph.execute("reciprocal" if _closed(route) else "path", route, _amount(route))


def cycles(draw: Draw, graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    steps = 0

    def extend(home: Firm, walk: Route) -> Iterator[Route]:
        nonlocal steps
        if (steps := steps + 1) > policy.work_limit:
            raise WorkLimitError(_("there are too many circuits to list"))
        for firm, edge in (walk[-1].creditor if walk else home).owes.items():
            if firm is home:
                yield (*walk, edge)
            elif (
                len(walk) + 1 < policy.max_cycle
                and firm.rank > home.rank
                and all(firm is not earlier.creditor for earlier in walk)
            ):
                yield from extend(home, (*walk, edge))

    circuits = [route for home in intermediaries(graph) for route in extend(home, ())]
    while circuits := [route for route in circuits if _amount(route)]:
        route = _pick(circuits, draw)
        graph.execute("cycle", route, _amount(route))
