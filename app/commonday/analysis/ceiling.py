"""The ceiling: the most that each firm could pass on if it had its invoices to itself."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from heapq import heappop, heappush

from commonday.analysis.questions import Shortfall
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.invoice import Invoice


def by_firm(invoices: Iterable[Invoice]) -> dict[str, int]:
    sides: defaultdict[str, tuple[list[Invoice], list[Invoice]]] = defaultdict(lambda: ([], []))
    for invoice in sorted(invoices, key=lambda invoice: invoice.issued):
        sides[invoice.creditor][0].append(invoice)
        sides[invoice.debtor][1].append(invoice)
    return {firm: _matching(*both) for firm, both in sides.items() if all(both)}


def ceiling(invoices: Iterable[Invoice]) -> int:
    return sum(by_firm(invoices).values())


def _matching(receivables: list[Invoice], payables: list[Invoice]) -> int:
    """Each invoice waits for its due day, then takes the opposite ones that fall due soonest."""
    coming = (receivables[::-1], payables[::-1])
    waiting: tuple[list[list[int]], list[list[int]]] = ([], [])
    matched = 0
    for day in sorted({invoice.due for side in coming for invoice in side}):
        for side, heap in zip(coming, waiting, strict=True):
            while side and side[-1].issued <= day:
                invoice = side.pop()
                heappush(heap, [invoice.due, invoice.cents])
        ins, outs = waiting
        while ins and outs and day in (ins[0][0], outs[0][0]):
            cents = min(ins[0][1], outs[0][1])
            matched += cents
            for heap in waiting:
                heap[0][1] -= cents
                if not heap[0][1]:
                    heappop(heap)
        for heap in waiting:
            while heap and heap[0][0] == day:
                heappop(heap)
    return matched


def passed_on(operations: Iterable[Operation]) -> Counter[str]:
    """What did pass through each firm. It adds up to the operations' PMR."""
    through = Counter[str]()
    for operation in operations:
        for firm in operation.route[operation.redirects : -1]:
            through[firm] += operation.cents
    return through


def shortfalls(most: dict[str, int], passed: Counter[str], limit: int) -> list[Shortfall]:
    """The firms that are furthest below their own ceiling."""
    firms = sorted(most, key=lambda firm: (passed[firm] - most[firm], firm))[:limit]
    return [
        Shortfall(
            firm=firm,
            bound_cents=most[firm],
            passed_cents=passed[firm],
            gap_cents=most[firm] - passed[firm],
        )
        for firm in firms
    ]
