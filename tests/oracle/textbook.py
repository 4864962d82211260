"""The full-information LP as the rules state it: a variable for each route and event day."""

from itertools import pairwise, permutations

import highspy


def routes(firms, moves, longest):
    for size in range(2, 3 if moves == "path" else longest + 1):
        for ring in permutations(firms, size):
            if ring[0] == min(ring):
                yield (*ring, ring[0]), size
    for route in permutations(firms, 3) if moves != "cycle" else ():
        yield route, 1


def value(invoices, moves, longest):
    lp = highspy.Highs()
    lp.silent()
    firms = sorted({firm for i in invoices for firm in (i.debtor, i.creditor)})
    given, gains = {i.uid: [] for i in invoices}, []
    for day in {i.issued for i in invoices} | {i.due + 1 for i in invoices}:
        active = [i for i in invoices if i.issued <= day <= i.due]
        for route, worth in routes(firms, moves, longest):
            legs = [[i for i in active if (i.debtor, i.creditor) == e] for e in pairwise(route)]
            if all(legs):
                gains.append(worth * (amount := lp.addVariable()))
                for leg in legs:
                    shares = [lp.addVariable() for _ in leg]
                    lp.addConstr(lp.qsum(shares) == amount)
                    for invoice, share in zip(leg, shares, strict=True):
                        given[invoice.uid].append(share)
    if not gains:
        return 0
    for invoice in invoices:
        if given[invoice.uid]:
            lp.addConstr(lp.qsum(given[invoice.uid]) <= invoice.cents)
    lp.maximize(lp.qsum(gains))
    return lp.getObjectiveValue()
