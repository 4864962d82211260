"""The rules read literally: every firm, every route, every day, with nothing remembered."""

import re
from collections import defaultdict
from datetime import date
from functools import cache
from itertools import pairwise, permutations


def order(firm):
    number = re.search(r":([0-9]+)$", firm)
    return int(number[1]) if number else 0, firm


@cache
def every_circuit(firms, longest):
    """Shorter first, then in firm order, so that max() settles a tie as the rules do."""
    return [
        (*route, route[0])
        for size in range(2, longest + 1)
        for route in permutations(firms, size)
        if route[0] == min(route, key=order)
    ]


class Reading:
    def __init__(self, invoices):
        self.invoices = sorted(invoices, key=lambda i: (i.due, i.issued, i.uid))
        self.on_edge = defaultdict(list)
        for invoice in self.invoices:
            self.on_edge[invoice.debtor, invoice.creditor].append(invoice)
        self.left = {i.uid: i.cents for i in invoices}
        self.firms = sorted({f for i in invoices for f in (i.debtor, i.creditor)}, key=order)
        self.lines = []

    def active(self, edge):
        return [i for i in self.on_edge[edge] if i.issued <= self.day <= i.due and self.left[i.uid]]

    def capacity(self, *route):
        return min(sum(self.left[i.uid] for i in self.active(edge)) for edge in pairwise(route))

    def execute(self, route):
        cents, legs = self.capacity(*route), []
        for edge in pairwise(route):
            wanted, pieces = cents, []
            for invoice in self.active(edge):
                if taken := min(wanted, self.left[invoice.uid]):
                    self.left[invoice.uid] -= taken
                    wanted -= taken
                    pieces.append(f"{invoice.uid}:{taken}")
            legs.append(",".join(pieces))
        day = date.fromordinal(self.day)
        self.lines.append(f"{day}|{'>'.join(route)}|{cents}|{';'.join(legs)}\n")

    def cycle(self, longest):
        circuits = [
            c
            for c in every_circuit(tuple(self.firms), longest)
            if all(map(self.active, pairwise(c)))
        ]
        while circuits := [circuit for circuit in circuits if self.capacity(*circuit)]:
            self.execute(max(circuits, key=lambda c: (len(c) - 1) * self.capacity(*c)))

    def path(self, longest):
        for via in self.firms:
            while route := self.best_through(via):
                self.execute(route)

    def best_through(self, via):
        ins = sorted(
            (f for f in self.firms if self.capacity(f, via)), key=lambda f: -self.capacity(f, via)
        )
        outs = sorted(
            (f for f in self.firms if self.capacity(via, f)), key=lambda f: -self.capacity(via, f)
        )
        if not (ins and outs):
            return None
        ends = [(ins[0], outs[0])]
        if ins[0] == outs[0]:
            ends = [(a, outs[0]) for a in ins[1:2]] + [(ins[0], c) for c in outs[1:2]]

        def rank(route):
            cents, mutual = self.capacity(*route), route[0] == route[2]
            return -cents * (1 + mutual), -cents, not mutual, order(route[0]), order(route[2])

        return min(
            [(a, via, c) for a, c in ends] + [(f, via, f) for f in ins if f in outs], key=rank
        )


def clear(invoices, policy, longest):
    reading = Reading(invoices)
    for day in range(min(i.issued for i in invoices), max(i.due for i in invoices) + 1):
        reading.day = day
        for step in policy.split("-then-"):
            getattr(reading, step)(longest)
    return reading.lines
