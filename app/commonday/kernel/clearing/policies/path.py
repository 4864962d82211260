"""The `path` policy: at each firm in turn, pass on all that it is owed."""

from heapq import heapify, heappop, heappush, heapreplace
from operator import attrgetter

from commonday.kernel.clearing.book import Book, Edge, Firm, Ranking
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.policy import Policy

by_rank = attrgetter("rank")
HUB = 12
"""From this many edges on a side, it pays to keep their ranking overnight."""


def clear(book: Book, policy: Policy, mandates: Mandates) -> None:
    if mandates.limit_redirects:
        # A path refused yesterday may be allowed today, with no new invoice.
        for via in intermediaries(book):
            pass_on_within(book, via, mandates)
        return
    # Yesterday left no firm both owing and owed, so only today's arrivals can change that.
    touched = set()
    for edge in book.grown:
        debtor, creditor = edge.debtor, edge.creditor
        if debtor.owed:
            touched.add(debtor)
        if creditor.owes:
            touched.add(creditor)
        if ranking := debtor.largest_out:
            heappush(ranking, (-edge.capacity, creditor.rank, edge))
            if len(ranking) > 4 * len(debtor.owes):
                debtor.largest_out = None
        if ranking := creditor.largest_in:
            heappush(ranking, (-edge.capacity, debtor.rank, edge))
            if len(ranking) > 4 * len(creditor.owed):
                creditor.largest_in = None
    for via in sorted(touched, key=by_rank):
        if via.owes and via.owed:
            pass_on(book, via)


def intermediaries(book: Book) -> list[Firm]:
    return sorted([firm for firm in book.firms.values() if firm.owes and firm.owed], key=by_rank)


def pass_on(book: Book, via: Firm) -> None:
    owed, owes = via.owed, via.owes
    if len(owed) == 1 == len(owes):
        [into], [out] = owed.values(), owes.values()
        cents = into.capacity if into.capacity < out.capacity else out.capacity
        book.execute("reciprocal" if into.debtor is out.creditor else "path", (into, out), cents)
        return
    ins, outs = via.largest_in or ranked(owed), via.largest_out or ranked(owes)
    mutual = []
    for firm in owed.keys() & owes.keys():
        there, back = owed[firm], owes[firm]
        both = there.capacity if there.capacity < back.capacity else back.capacity
        mutual.append((-both, firm.rank, there, back))
    heapify(mutual)
    while owed and owes:
        # Capacities only fall, so an entry is an upper bound, corrected on reaching the top.
        bound, rank, into = ins[0]
        while into.capacity + bound:
            heapreplace(ins, (-into.capacity, rank, into)) if into.capacity else heappop(ins)
            bound, rank, into = ins[0]
        bound, rank, out = outs[0]
        while out.capacity + bound:
            heapreplace(outs, (-out.capacity, rank, out)) if out.capacity else heappop(outs)
            bound, rank, out = outs[0]
        cents = into.capacity if into.capacity < out.capacity else out.capacity
        while mutual and -2 * mutual[0][0] > cents:
            bound, rank, there, back = heappop(mutual)
            if both := there.capacity if there.capacity < back.capacity else back.capacity:
                if both == -bound:
                    book.execute("reciprocal", (there, back), both)
                    break
                heappush(mutual, (-both, rank, there, back))
        else:
            # Had the two largest edges led to one firm, their reciprocal would have won above.
            book.execute("path", (into, out), cents)
    via.largest_in = ins if len(owed) >= HUB else None
    via.largest_out = outs if len(owes) >= HUB else None


def ranked(side: dict[Firm, Edge]) -> Ranking:
    ranking = [(-edge.capacity, firm.rank, edge) for firm, edge in side.items()]
    heapify(ranking)
    return ranking


def pass_on_within(book: Book, via: Firm, mandates: Mandates) -> None:
    """The same choice where mandates may cut a path short or forbid it."""
    refused: dict[Edge, set[Edge]] = {}
    while via.owed and via.owes:
        cents, route = best_allowed_path(via, mandates, refused)
        both, _, partner = min(
            (
                (-min(via.owed[firm].capacity, via.owes[firm].capacity), firm.rank, firm)
                for firm in via.owed.keys() & via.owes.keys()
            ),
            default=(0, "", via),
        )
        if -2 * both > cents:
            route = (via.owed[partner], via.owes[partner])
            book.execute("reciprocal", route, -both)
        elif cents:
            mandates.redirect(book, route, cents)
        else:
            return
        # Other invoices now head these two edges, so their refusals may no longer hold.
        refused.pop(route[0], None)
        for outs in refused.values():
            outs.discard(route[1])


def best_allowed_path(
    via: Firm, mandates: Mandates, refused: dict[Edge, set[Edge]]
) -> tuple[int, tuple[Edge, ...]]:
    best = 0
    route: tuple[Edge, ...] = ()
    outs = sorted(via.owes.values(), key=lambda edge: (-edge.capacity, edge.creditor.rank))
    for into in sorted(via.owed.values(), key=lambda edge: (-edge.capacity, edge.debtor.rank)):
        if into.capacity <= best:
            break
        barred = refused.setdefault(into, set())
        for out in outs:
            if out.capacity <= best or into.capacity <= best:
                break
            if out in barred or out.creditor is into.debtor:
                continue
            cents = mandates.allowance((into, out), min(into.capacity, out.capacity))
            if cents > best:
                best, route = cents, (into, out)
            elif not cents:
                barred.add(out)
    return best, route
