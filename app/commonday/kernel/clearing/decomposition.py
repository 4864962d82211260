"""Cut a circulation into circuits, the short ones first.

All of two, three and four firms are taken in turn. After that each firm gives its own shortest
until it has none left: to find the shortest of all each time took forty times as long. Firms with
the fewest choices go first, which leaves the others well linked. A firm with one debtor or one
creditor left offers no choice, so it is bridged, and no search visits it.
"""

from collections.abc import Sequence

Legs = tuple[int, ...]
"""Edges, by their places among the pairs."""
Circuit = tuple[Legs, int]
"""Its legs, from its first firm in order, and its amount."""
Strands = list[tuple[Legs, int]]
"""The ways from one firm to another through bridged firms alone, each with what it carries."""
_SHORT = (2, 3, 4)
_BATCHES = 8
"""The firms are sorted again after this fraction of them."""
_NOBODY: set[int] = set()


def circuits(pairs: Sequence[tuple[int, int]], flows: Sequence[int]) -> list[Circuit]:
    """By length, and then by their firms. The pairs are in order."""
    rest = _Rest(pairs, flows)
    firms = [firm for firm, onward in enumerate(rest.outs) if onward]
    for longest in _SHORT:
        for home in firms:
            while rest.outs[home] and (route := rest.shortest(home, longest)):
                rest.take(route)
    rest.bridge(firms.copy())
    while firms := sorted([firm for firm in firms if rest.outs[firm]], key=rest.choices):
        for home in firms[: 1 + len(firms) // _BATCHES]:
            while rest.outs[home]:
                rest.bridge(rest.take(rest.shortest(home, len(firms))))
    return sorted(rest.found, key=lambda circuit: (len(circuit[0]), circuit[0]))


class _Rest:
    """What is left of the circulation."""

    def __init__(self, pairs: Sequence[tuple[int, int]], flows: Sequence[int]) -> None:
        firms = range(1 + max(map(max, pairs)))
        self.outs: list[dict[int, Strands]] = [{} for _ in firms]
        self.ins: list[dict[int, Strands]] = [{} for _ in firms]
        self.found: list[Circuit] = []
        for place, ((debtor, creditor), cents) in enumerate(zip(pairs, flows, strict=True)):
            if cents:
                self.outs[debtor][creditor] = self.ins[creditor][debtor] = [((place,), cents)]

    def choices(self, firm: int) -> int:
        return len(self.outs[firm]) * len(self.ins[firm])

    def take(self, route: list[int]) -> list[int]:
        """Returns the firms that it leaves with fewer neighbours."""
        outs, ends, legs, fewer = self.outs, [*route[1:], route[0]], list[int](), list[int]()
        links = [outs[debtor][creditor] for debtor, creditor in zip(route, ends, strict=True)]
        cents = min([strands[-1][1] for strands in links])
        for place, strands in enumerate(links):
            part, carried = strands.pop()
            legs += part
            if carried > cents:
                strands.append((part, carried - cents))
            elif not strands:
                debtor, creditor = route[place], ends[place]
                del outs[debtor][creditor], self.ins[creditor][debtor]
                fewer += debtor, creditor
        self._close(tuple(legs), cents)
        return fewer

    def bridge(self, firms: list[int]) -> None:
        """Join what reaches each such firm to what leaves it."""
        outs, ins = self.outs, self.ins
        while firms:
            firm = firms.pop()
            if len(outs[firm]) != 1 and len(ins[firm]) != 1:
                continue
            leaving = [(end, *each) for end, strands in outs[firm].items() for each in strands]
            for creditor in outs[firm]:
                del ins[creditor][firm]
            for debtor, strands in ins[firm].items():
                del outs[debtor][firm]
                for first, reaching in strands:
                    while reaching:
                        creditor, second, carried = leaving.pop()
                        if carried > reaching:
                            leaving.append((creditor, second, carried - reaching))
                        self._join(
                            debtor, creditor, first + second, cents := min(carried, reaching)
                        )
                        reaching -= cents
            firms += *outs[firm], *ins[firm]
            outs[firm], ins[firm] = {}, {}

    def _join(self, debtor: int, creditor: int, legs: Legs, cents: int) -> None:
        if debtor == creditor:
            self._close(legs, cents)
        elif strands := self.outs[debtor].get(creditor):
            strands.append((legs, cents))
        else:
            self.outs[debtor][creditor] = self.ins[creditor][debtor] = [(legs, cents)]

    def _close(self, legs: Legs, cents: int) -> None:
        first = legs.index(min(legs))
        self.found.append((legs[first:] + legs[:first], cents))

    def shortest(self, home: int, longest: int) -> list[int]:
        """From both ends at once. Whatever leaves a firm in a circulation comes back to it."""
        outs, ins = self.outs, self.ins
        front, back = set(outs[home]), set(ins[home])
        ahead, behind, onward, backward = [front], [back], outs.__getitem__, ins.__getitem__
        while front.isdisjoint(back):
            if len(ahead) + len(behind) >= longest:
                return []
            if len(front) <= len(back):
                ahead.append(front := _NOBODY.union(*map(onward, front)))
            else:
                behind.append(back := _NOBODY.union(*map(backward, back)))
        route = [firm := min(front & back)]
        for layer in ahead[-2::-1]:
            route.append(firm := min(layer.intersection(ins[firm])))
        route.append(home)
        route.reverse()
        firm = route[-1]
        for layer in behind[-2::-1]:
            route.append(firm := min(layer.intersection(outs[firm])))
        return route
