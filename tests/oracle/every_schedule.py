"""The best value of a tiny book, by trying every operation, of every amount, in every order."""

from datetime import date
from functools import cache
from itertools import pairwise, permutations


def best_value(invoices, asked):
    rules, policy = asked.payability, asked.policy
    book = sorted(invoices, key=lambda i: (i.due, i.issued, i.uid))
    firms, last = sorted({i.debtor for i in book} | {i.creditor for i in book}), book[-1].due
    edges = {(i.debtor, i.creditor) for i in book}
    lines = [line for size in range(2, len(firms) + 1) for line in permutations(firms, size)]
    routes = [(*r, r[0]) for r in lines if len(r) <= policy.max_cycle and r[0] == min(r)]
    routes += [r for r in lines if 2 <= len(r) - 1 <= policy.max_legs]
    routes = [route for route in routes if edges.issuperset(pairwise(route))]

    def leaves_time(day, due):
        days = [d for d in range(day, due + 1) if not rules.calendar or _is_weekday(d)]
        return days and len([d for d in days if d > day]) >= rules.lead_days

    def cents_of(edge, day, left, redirects):
        """The invoice behind each cent that the edge would give, in order."""
        return [
            n
            for n, i in enumerate(book)
            if (i.debtor, i.creditor) == edge and i.issued <= day <= i.due
            if not redirects or (left[n] >= rules.min_instruction_cents and leaves_time(day, i.due))
            for _ in range(left[n])
        ]

    @cache
    def onward(day, left, paid):
        if day > last:
            return 0
        best = onward(day + 1, left, paid)
        known = paid | {(i.debtor, i.creditor) for i in book if i.issued <= day}
        for route in routes:
            pair, redirects = (route[0], route[-1]), route[0] != route[-1]
            legs = [cents_of(edge, day, left, redirects) for edge in pairwise(route)]
            for amount in range(max(1, asked.min_operation_cents), min(map(len, legs)) + 1):
                cents = list(zip(*legs, strict=False))[:amount]
                gain, pays = amount * len(legs), paid
                if redirects:
                    if min(map(cents.count, cents)) < rules.min_instruction_cents:
                        continue
                    gain -= amount + len(set(cents)) * asked.instruction_cost_cents
                    if pair not in known and rules.new_payee_cost_cents:
                        gain, pays = gain - rules.new_payee_cost_cents, paid | {pair}
                after = tuple(had - sum(n in c for c in cents) for n, had in enumerate(left))
                best = max(best, gain + onward(day, after, pays))
        return best

    return onward(min(i.issued for i in book), tuple(i.cents for i in book), frozenset())


def _is_weekday(day):
    return date.fromordinal(day).weekday() < 5
