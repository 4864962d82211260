"""Choose invoices, and measure one route."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from commonday.analysis.questions import Scope
from commonday.kernel.invoice import Day, Invoice, iso

if TYPE_CHECKING:
    import networkx as nx


def select(invoices: Sequence[Invoice], scope: Scope) -> list[Invoice]:
    first, last = scope.start or "", scope.end or "9999-12-31"
    chosen = [invoice for invoice in invoices if first <= iso(invoice.issued) <= last]
    if scope.firms is not None:
        chosen = among(chosen, set(scope.firms))
    if scope.component is not None:
        found = (firms for firms in cores(chosen) if scope.component in firms)
        chosen = among(chosen, next(found, set()))
    return chosen


def among(invoices: Sequence[Invoice], firms: set[str]) -> list[Invoice]:
    return [i for i in invoices if i.debtor in firms and i.creditor in firms]


def graph(invoices: Sequence[Invoice]) -> "nx.DiGraph":
    import networkx as nx  # slow to load, and a service that only clears never needs it

    return nx.DiGraph(sorted({(invoice.debtor, invoice.creditor) for invoice in invoices}))


def cores(invoices: Sequence[Invoice]) -> list[set[str]]:
    """The strongly connected components of two or more firms, the largest first."""
    import networkx as nx

    found = [firms for firms in nx.strongly_connected_components(graph(invoices)) if len(firms) > 1]
    return sorted(found, key=lambda firms: (-len(firms), min(firms)))


def split(invoices: Sequence[Invoice], groups: Sequence[set[str]]) -> list[list[Invoice]]:
    """The invoices inside each group of firms."""
    place = {firm: n for n, firms in enumerate(groups) for firm in firms}
    parts: list[list[Invoice]] = [[] for _ in groups]
    for invoice in invoices:
        if (n := place.get(invoice.debtor, -1)) == place.get(invoice.creditor):
            parts[n].append(invoice)
    return parts


def common_day_capacity(
    invoices: Sequence[Invoice], route: Sequence[str]
) -> tuple[int, Day | None]:
    """The most that every edge of a route holds on one day, and the earliest such day."""
    held = dict.fromkeys(pairwise(route), 0)
    moves: defaultdict[Day, Counter[tuple[str, str]]] = defaultdict(Counter)
    for invoice in invoices:
        if (edge := (invoice.debtor, invoice.creditor)) in held:
            moves[invoice.issued][edge] += invoice.cents
            moves[invoice.due + 1][edge] -= invoice.cents
    best, best_day = 0, None
    for day in sorted(moves):
        for edge, cents in moves[day].items():
            held[edge] += cents
        if (least := min(held.values())) > best:
            best, best_day = least, day
    return best, best_day
