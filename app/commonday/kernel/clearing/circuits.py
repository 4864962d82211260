"""Find the best circuit without listing them all."""

from collections.abc import Iterable

from commonday.kernel.clearing.book import Edge, Firm
from commonday.kernel.clearing.policy import Policy, WorkLimitError

Graph = dict[Firm, list[Edge]]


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
    """Searches among the edges that hold at least a given amount, and counts its work."""

    def __init__(self, edges: Iterable[Edge], policy: Policy) -> None:
        self.longest = policy.max_cycle
        self.steps_left, self.over_limit = policy.work_limit, policy.over_limit
        self.outs: Graph = {}
        self.ins: Graph = {}
        for edge in edges:
            self.outs.setdefault(edge.debtor, []).append(edge)
            self.ins.setdefault(edge.creditor, []).append(edge)

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise WorkLimitError(self.over_limit)

    def around(self, pivot: Edge, cents: int) -> list[Firm]:
        """The firms near enough to lie on a circuit through the pivot."""
        home, longest = pivot.debtor, self.longest
        away = {pivot.creditor: 1}
        queue = [pivot.creditor]
        for firm in queue:
            steps = away[firm] + 1
            if firm is not home and steps <= longest:
                for edge in self.outs[firm]:
                    if edge.capacity >= cents and edge.creditor not in away:
                        away[edge.creditor] = steps
                        queue.append(edge.creditor)
        self.spend(len(queue))
        if home not in away:
            return []
        back = {home: 0}
        queue = [home]
        for firm in queue:
            steps = back[firm] + 1
            if firm is not pivot.creditor:
                for edge in self.ins[firm]:
                    before = edge.debtor
                    if (
                        edge.capacity >= cents
                        and before not in back
                        and away.get(before, longest) + steps <= longest
                    ):
                        back[before] = steps
                        queue.append(before)
        return queue

    def longest_among(self, firms: list[Firm], cents: int) -> list[Firm]:
        """The longest circuit among firms given in firm order; of equals, the first."""
        if len(firms) <= 2:
            return firms
        place = {firm: n for n, firm in enumerate(firms)}
        onward = [0] * len(firms)
        inward = [0] * len(firms)
        for firm, n in place.items():
            for edge in self.outs[firm]:
                if edge.capacity >= cents and edge.creditor in place:
                    after = place[edge.creditor]
                    onward[n] |= 1 << after
                    inward[after] |= 1 << n
        self.spend(len(firms))
        best: list[int] = []
        for start in range(len(firms)):
            most = min(self.longest, len(firms) - start)
            if len(best) >= most:
                break
            best = self._improve(best, start, most, onward, inward)
        return [firms[n] for n in best]

    def _improve(
        self, best: list[int], start: int, most: int, onward: list[int], inward: list[int]
    ) -> list[int]:
        """Look for a longer circuit whose first firm is `start`. Sets of firms are bit masks."""
        later = -2 << start
        # home_in[t]: the firms with a walk of exactly t legs to the start.
        home_in = [0, inward[start] & later]
        while len(home_in) < most:
            firms, before = home_in[-1], 0
            while firms:
                bit = firms & -firms
                before |= inward[bit.bit_length() - 1]
                firms ^= bit
            home_in.append(before & later)
        walk, used, steps = [start], 0, most
        untried = [onward[start]]
        while untried:
            depth = len(walk)
            useful = 0
            for legs in range(max(1, len(best) + 1 - depth), most + 1 - depth):
                useful |= home_in[legs]
            choices = untried[-1] & useful & ~used
            if not choices:
                untried.pop()
                used &= ~(1 << walk.pop())
                continue
            bit = choices & -choices
            untried[-1] = choices ^ bit
            walk.append(bit.bit_length() - 1)
            used |= bit
            untried.append(onward[walk[-1]])
            if bit & home_in[1] and depth >= len(best):
                best = walk.copy()
            steps += 1
            if steps > self.steps_left:
                break
        self.spend(steps)
        return best
