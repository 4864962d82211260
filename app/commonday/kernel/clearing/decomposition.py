"""Cut a circulation into circuits, the short ones first.

All of two, three and four firms are taken in turn. After that each firm gives its own shortest
until it has none left: to find the shortest of all each time took forty times as long.
"""

from collections import defaultdict
from collections.abc import Sequence

Circuit = tuple[list[int], int]
"""Its firms, from the first in order, and its amount."""
_SHORT = (2, 3, 4)
_NOBODY: set[int] = set()


def circuits(pairs: Sequence[tuple[int, int]], flows: Sequence[int]) -> list[Circuit]:
    """By length, and then by their firms."""
    left: defaultdict[int, dict[int, int]] = defaultdict(dict)
    ins: defaultdict[int, set[int]] = defaultdict(set)
    for (debtor, creditor), cents in zip(pairs, flows, strict=True):
        if cents:
            left[debtor][creditor] = cents
            ins[creditor].add(debtor)
    found, firms = [], sorted(left)
    for longest in (*_SHORT, len(firms)):
        for home in firms:
            while left[home] and (route := _shortest(home, left, ins, longest)):
                first = route.index(min(route))
                found.append((route[first:] + route[:first], _take(route, left, ins)))
    return sorted(found, key=lambda circuit: (len(circuit[0]), circuit[0]))


def legs_of(route: list[int]) -> list[tuple[int, int]]:
    return list(zip(route, [*route[1:], route[0]], strict=True))


def _take(route: list[int], left: dict[int, dict[int, int]], ins: dict[int, set[int]]) -> int:
    legs = legs_of(route)
    cents = min([left[debtor][creditor] for debtor, creditor in legs])
    for debtor, creditor in legs:
        if rest := left[debtor][creditor] - cents:
            left[debtor][creditor] = rest
        else:
            del left[debtor][creditor]
            ins[creditor].remove(debtor)
    return cents


def _shortest(
    home: int, outs: dict[int, dict[int, int]], ins: dict[int, set[int]], longest: int
) -> list[int]:
    """From both ends at once. Whatever leaves a firm in a circulation comes back to it."""
    front, back = set(outs[home]), ins[home]
    ahead, behind, onward, backward = [front], [back], outs.__getitem__, ins.__getitem__
    reached, reaching = {home, *front}, {home, *back}
    while front.isdisjoint(back):
        if len(ahead) + len(behind) >= longest:
            return []
        if len(front) <= len(back):
            ahead.append(front := _NOBODY.union(*map(onward, front)) - reached)
            reached |= front
        else:
            behind.append(back := _NOBODY.union(*map(backward, back)) - reaching)
            reaching |= back
    route = [firm := min(front & back)]
    for layer in ahead[-2::-1]:
        route.append(firm := min(layer & ins[firm]))
    route.append(home)
    route.reverse()
    firm = route[-1]
    for layer in behind[-2::-1]:
        route.append(firm := min(layer.intersection(outs[firm])))
    return route
