"""The ceiling: the most that each firm could pass on if it had its invoices to itself."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from commonday.analysis.questions import Shortfall
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.invoice import Invoice

Sides = tuple[list[Invoice], list[Invoice]]
"""A firm's receivables and its payables, each in the order of issue."""


def sides_by_firm(invoices: Iterable[Invoice]) -> dict[str, Sides]:
    sides: defaultdict[str, Sides] = defaultdict(lambda: ([], []))
    for invoice in sorted(invoices, key=lambda invoice: invoice.issued):
        sides[invoice.creditor][0].append(invoice)
        sides[invoice.debtor][1].append(invoice)
    return sides


def by_firm(invoices: Iterable[Invoice]) -> dict[str, int]:
    return {firm: matched(both) for firm, both in sides_by_firm(invoices).items() if all(both)}


def ceiling(invoices: Iterable[Invoice]) -> int:
    return sum(by_firm(invoices).values())


def matched(sides: Sides) -> int:
    return sum([cents for _, _, cents in matching(sides)])


def matching(sides: Sides) -> Iterator[tuple[Invoice, Invoice, int]]:
    """A receivable, a payable, and what passes from one to the other, in a best matching.

    Each invoice waits for its due day, then takes the opposite ones that fall due soonest.
    """
    if not all(sides):
        return
    receivables, payables = sides
    coming = (receivables[::-1], payables[::-1])
    waiting: tuple[list[list[int]], list[list[int]]] = ([], [])
    for day in sorted({invoice.due for side in coming for invoice in side}):
        for whole, side, heap in zip(sides, coming, waiting, strict=True):
            while side and side[-1].issued <= day:
                place, invoice = len(whole) - len(side), side.pop()
                heappush(heap, [invoice.due, place, invoice.cents])
        ins, outs = waiting
        while ins and outs and day in (ins[0][0], outs[0][0]):
            cents = min(ins[0][2], outs[0][2])
            yield receivables[ins[0][1]], payables[outs[0][1]], cents
            for heap in waiting:
                heap[0][2] -= cents
                if not heap[0][2]:
                    heappop(heap)
        for heap in waiting:
            while heap and heap[0][0] == day:
                heappop(heap)


def passed_on(operations: Iterable[Operation]) -> Counter[str]:
    """What did pass through each firm. It adds up to the operations' PMR."""
    through = Counter[str]()
    for operation in operations:
        for firm in operation.route[operation.redirects : -1]:
            through[firm] += operation.cents
    return through


def shortfalls(
    most: dict[str, int], passed: Counter[str], back: Counter[str], limit: int
) -> list[Shortfall]:
    """The firms that are furthest below their own ceiling."""
    firms = sorted(most, key=lambda firm: (passed[firm] - most[firm], firm))[:limit]
    return [
        Shortfall(
            firm=firm,
            bound_cents=most[firm],
            passed_cents=passed[firm],
            gap_cents=max(0, most[firm] - passed[firm]),
            saved_cents=passed[firm] - back[firm],
        )
        for firm in firms
    ]
