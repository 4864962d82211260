"""Find the best circuit without listing them all."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from commonday.kernel.clearing.obligation_graph import Edge, Firm
from commonday.kernel.clearing.walks import Walks, Work

Graph = dict[Firm, list[Edge]]
Sized = tuple[int, int, Edge]
"""What an edge held when last seen, a number that settles ties, and the edge."""
by_rank = attrgetter("rank")


def strong_components(graph: Graph) -> dict[Firm, Firm]:
    """Label each firm with a member of its strongly connected component (Kosaraju).

    Written out because it runs every day, where networkx's overhead would be most of the time.
    """
    finished, seen = [], set()
    back: dict[Firm, list[Firm]] = {firm: [] for firm in graph}
    for root, edges in graph.items():
        if root in seen:
            continue
        seen.add(root)
        stack = [(root, iter(edges))]
        while stack:
            firm, onward = stack[-1]
            for edge in onward:
                after = edge.creditor
                if after in graph:
                    back[after].append(firm)
                    if after not in seen:
                        seen.add(after)
                        stack.append((after, iter(graph[after])))
                        break
            else:
                finished.append(stack.pop()[0])
    label: dict[Firm, Firm] = {}
    for root in reversed(finished):
        if root not in label:
            label[root] = root
            members = [root]
            for firm in members:
                for before in back[firm]:
                    if before not in label:
                        label[before] = root
                        members.append(before)
    return label


class CircuitSearch:
    """Finds circuits of one length, from three firms up, among the edges that hold an amount.

    The amount may only fall, so that the edges can be kept as sets, which are fast to join.
    """

    def __init__(self, ranked: list[Sized], length: int, work: Work) -> None:
        self.length, self.work, self.cents = length, work, 0
        self.outs: defaultdict[Firm, set[Firm]] = defaultdict(set)
        self.ins: defaultdict[Firm, set[Firm]] = defaultdict(set)
        self._walks = Walks(self.outs, self.ins, work)
        self._too_small = ranked.copy()

    def lower_to(self, cents: int) -> None:
        self.cents, too_small = cents, self._too_small
        while too_small and too_small[-1][0] >= cents:
            _, place, edge = too_small.pop()
            if edge.capacity >= cents:
                self.outs[edge.debtor].add(edge.creditor)
                self.ins[edge.creditor].add(edge.debtor)
            elif edge.capacity:
                insort(too_small, (edge.capacity, place, edge))

    def note_fall(self, edges: Iterable[Edge]) -> None:
        for edge in edges:
            if edge.capacity < self.cents and edge.creditor in self.outs.get(edge.debtor, ()):
                self.outs[edge.debtor].remove(edge.creditor)
                self.ins[edge.creditor].remove(edge.debtor)
                if edge.capacity:
                    insort(self._too_small, (edge.capacity, 0, edge))

    def around(self, pivot: Edge, near: set[Firm]) -> int:
        """A bound on the length of a circuit through the pivot, or 0 if there is none.

        If it is the full length, `near` gains every firm that may be on such a circuit.
        """
        first, last = pivot.creditor, pivot.debtor
        if not ((onward := self.outs.get(first)) and (inward := self.ins.get(last))):
            return 0
        ends = {first, last}
        between, layers = self._walks.between(onward - ends, inward - ends, self.length - 2, ends)
        if layers:
            near.update(ends, *layers)
        return between + 2 if between or last in onward else 0

    def first_from(self, start: Firm, among: set[Firm]) -> list[Firm]:
        """The first circuit in firm order that leaves a firm and comes back through these."""
        firsts, lasts = self.outs[start] & among, self.ins[start] & among
        layers = self._walks.between(firsts, lasts, self.length - 1, among=among)[1]
        if not layers:
            return []
        outs, walk = self.outs, [start]
        untried = [sorted(layers[0], key=by_rank, reverse=True)]
        while untried:
            if not untried[-1]:
                untried.pop()
                walk.pop()
                continue
            walk.append(firm := untried[-1].pop())
            if len(walk) == self.length:
                return walk
            self.work.spend(1)
            onward = outs[firm] & layers[len(walk) - 1]
            onward.difference_update(walk)
            untried.append(sorted(onward, key=by_rank, reverse=True))
        return []
