"""Price circuits of three or more firms: find those that cost less than they are worth."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from commonday.analysis.lp.stations import ONE, Ints, by_edge, days_that_matter, spans, spread
from commonday.kernel.invoice import Invoice

FAR = 1000 * ONE
Circuit = tuple[int, tuple[int, ...]]
"""A day's place among those that matter, and the edges."""


def _tangles(graph: nx.DiGraph) -> list[set[str]]:
    """The largest sets of firms that a circuit of three or more can lie within."""
    return sorted(
        (
            block
            for core in nx.strongly_connected_components(graph)
            if len(core) > 2
            for block in nx.biconnected_components(nx.Graph(graph.subgraph(core)))
            if len(block) > 2
        ),
        key=sorted,
    )


class Circuits:
    """A closed walk splits into circuits that are no longer, so a cheap walk of at most L legs
    exists just when a cheap circuit does. Bellman-Ford finds those, for every day at once."""

    def __init__(self, invoices: Sequence[Invoice], longest: int) -> None:
        members, self.longest = by_edge(invoices), longest
        whole = nx.DiGraph(list(members))
        tangles = _tangles(whole) if longest > 2 else []
        self.edges = sorted({edge for firms in tangles for edge in whole.subgraph(firms).edges})
        used = [invoices[n] for edge in self.edges for n in members[edge]]
        days = days_that_matter(used) if used else []
        self.days = len(days)
        self.spans = [spans(invoices, members[edge], days) for edge in self.edges]
        self.owner, self.slot = spread(
            [
                (n, e * self.days + low, e * self.days + high)
                for e, found in enumerate(self.spans)
                for n, low, high in found
            ]
        )
        # Once a firm's circuits are searched it can go, and the rest falls apart quickly.
        place = {edge: e for e, edge in enumerate(self.edges)}
        self.searches: list[tuple[int, Ints, Ints, Ints]] = []
        while tangles:
            part = nx.DiGraph(whole.subgraph(tangles.pop()))
            home = max(sorted(part), key=part.degree)
            firm = {name: n for n, name in enumerate(sorted(part))}
            rows = sorted((firm[b], firm[a], place[a, b]) for a, b in part.edges)
            heads, tails, edges = np.array(rows).T
            self.searches.append((firm[home], heads, tails, edges))
            part.remove_node(home)
            tangles += _tangles(part)

    def active(self, edge: int, day: int) -> list[int]:
        return [n for n, low, high in self.spans[edge] if low <= day < high]

    def price(self, prices: Ints, tolerance: int) -> tuple[set[Circuit], Ints]:
        """Circuits that gain more than the tolerance, and the rise in prices that leaves none."""
        cost: Ints = np.full(len(self.edges) * self.days, FAR)
        np.minimum.at(cost, self.slot, prices[self.owner] - ONE)
        cost = cost.reshape(len(self.edges), self.days)
        found: set[Circuit] = set()
        per_leg = np.zeros(self.days, np.int64)
        for home, heads, tails, edges in self.searches:
            own, starts = cost[edges], np.searchsorted(heads, np.arange(heads[-1] + 2))
            reach = [np.full((heads[-1] + 1, self.days), FAR)]
            reach[0][home] = 0
            closing = np.zeros((self.longest + 1, self.days), np.int64)
            for legs in range(1, self.longest + 1):
                step = np.minimum.reduceat(reach[-1][tails] + own, starts[:-1])
                closing[legs], step[home] = step[home], FAR
                reach.append(np.minimum(step, FAR))
                per_leg = np.maximum(per_leg, -(closing[legs] // legs))
            for day in np.flatnonzero(closing.min(axis=0) < -tolerance).tolist():
                walk, at = [], home
                for legs in range(closing[:, day].argmin(), 0, -1):
                    into = slice(starts[at], starts[at + 1])
                    pick = (
                        into.start + (reach[legs - 1][tails[into], day] + own[into, day]).argmin()
                    )
                    walk.append(int(edges[pick]))
                    at = tails[pick]
                for circuit in self._untangle(walk[::-1]):
                    if cost[circuit, day].sum() < -tolerance:
                        found.add((day, tuple(sorted(circuit))))
        rise = np.zeros_like(prices)
        if self.days:
            np.maximum.at(rise, self.owner, per_leg[self.slot % self.days])
        return found, rise

    def raised(self, prices: Ints, cheap: set[Circuit], amounts: Sequence[int]) -> Ints:
        """Make each of these circuits cost what it is worth, on the leg where that costs least."""
        new: list[int] = prices.tolist()
        for day, edges in sorted(cheap):
            legs = [self.active(edge, day) for edge in edges]
            lowest = [min(new[n] for n in leg) for leg in legs]
            if (short := len(legs) * ONE - sum(lowest)) > 0:
                _, floor, leg = min(
                    (sum(amounts[n] * max(0, low + short - new[n]) for n in leg), low + short, leg)
                    for low, leg in zip(lowest, legs, strict=True)
                )
                for n in leg:
                    new[n] = max(new[n], floor)
        return np.array(new)

    def _untangle(self, walk: list[int]) -> Iterator[list[int]]:
        trail: list[int] = []
        for edge in walk:
            trail.append(edge)
            for n, earlier in enumerate(trail):
                if self.edges[earlier][0] == self.edges[edge][1]:
                    yield trail[n:]
                    del trail[n:]
                    break
