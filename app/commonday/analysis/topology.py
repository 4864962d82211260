"""The shape of the network that some invoices make."""

from collections import defaultdict
from collections.abc import Sequence

from msgspec import Struct

from commonday.analysis import scope
from commonday.kernel.invoice import Invoice

MAX_STEPS = 1_500_000


class Topology(Struct, frozen=True, kw_only=True):
    firms: int
    edges: int
    invoices_per_edge: float
    reciprocity_share: float
    largest_component_share: float
    r_top: float | None


class Circuits(Struct, frozen=True):
    counted_up_to: int
    circuits: int
    with_common_day: int


def describe(invoices: Sequence[Invoice]) -> Topology:
    graph, cores = scope.graph(invoices), scope.cores(invoices)
    through = {firm: graph.in_degree(firm) * graph.out_degree(firm) for firm in graph}
    in_cores = sum(through[firm] for core in cores for firm in core)
    edges = graph.number_of_edges()
    return Topology(
        firms=len(graph),
        edges=edges,
        invoices_per_edge=len(invoices) / edges,
        reciprocity_share=sum(graph.has_edge(b, a) for a, b in graph.edges) / edges,
        largest_component_share=(len(cores[0]) if cores else 1) / len(graph),
        r_top=sum(through.values()) / in_cores if in_cores else None,
    )


def circuits(invoices: Sequence[Invoice], longest: int, max_steps: int = MAX_STEPS) -> Circuits:
    """Count circuits, and those with a common day, up to the greatest length that can be listed."""
    inside = [invoice for core in scope.split(invoices, scope.cores(invoices)) for invoice in core]
    first = min((invoice.issued for invoice in inside), default=0)
    last = max((invoice.issued for invoice in inside), default=0)
    # Each edge's active days as a bit mask. A common day, if there is one, is some issue date.
    owes: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for i in inside:
        days = (2 << min(i.due, last) - first) - (1 << i.issued - first)
        owes[i.debtor][i.creditor] = owes[i.debtor].get(i.creditor, 0) | days
    found = Circuits(1, 0, 0)
    for length in range(2, longest + 1):
        if (
            counts := _count({firm: dict(out) for firm, out in owes.items()}, length, max_steps)
        ) is None:
            break
        found = Circuits(length, *counts)
    return found


def _count(owes: dict[str, dict[str, int]], longest: int, steps: int) -> tuple[int, int] | None:
    owed: defaultdict[str, set[str]] = defaultdict(set)
    for debtor, creditors in owes.items():
        for creditor in creditors:
            owed[creditor].add(debtor)
    total = common = 0
    # The busiest firm first: once its circuits are counted it goes, and the rest is small.
    for home in sorted(owes, key=lambda firm: (-len(owes[firm]), firm)):
        near = [set(owed[home])]  # near[n]: the firms within n + 1 legs of home
        while len(near) < longest - 1:
            near.append(near[-1].union(*(owed[firm] for firm in near[-1])))
        walks: list[tuple[tuple[str, ...], int]] = [((home,), -1)]
        while walks:
            walk, days = walks.pop()
            onward = owes[walk[-1]]
            if home in onward:
                total += 1
                common += bool(days & onward[home])
            if len(walk) < longest:
                for firm in onward.keys() & near[longest - 1 - len(walk)]:
                    if firm not in walk:
                        walks.append(((*walk, firm), days & onward[firm]))
            if (steps := steps - 1) < 0:
                return None
        for debtor in owed.pop(home):
            del owes[debtor][home]
        for creditor in owes[home]:
            owed[creditor].discard(home)
    return total, common
