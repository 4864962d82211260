"""The `path` policy: at each firm in turn, pass on all that it is owed."""

from heapq import heapify, heappop, heappush, heapreplace

from commonday.kernel.clearing.allowed_paths import AllowedPaths, hopeful
from commonday.kernel.clearing.circuits import by_rank
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import Edge, Firm, ObligationGraph, Ranking
from commonday.kernel.clearing.policy import Policy

HUB = 12
"""From this many edges on a side, it pays to keep their ranking overnight."""


def clear(graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    # Yesterday left no other firm both owing and owed, and only today's arrivals can change that.
    # A path that was refused yesterday may be allowed today, with no new invoice.
    touched = set(graph.held_back)
    for edge in graph.grown:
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
    graph.held_back = []
    for via in sorted(touched, key=by_rank):
        if not (via.owes and via.owed):
            continue
        if not mandates.limit_redirects:
            pass_on(graph, via)
            continue
        pass_on_within(graph, via, mandates)
        if via.owes and via.owed:
            graph.held_back.append(via)


def intermediaries(graph: ObligationGraph) -> list[Firm]:
    return sorted([firm for firm in graph.firms.values() if firm.owes and firm.owed], key=by_rank)


def pass_on(graph: ObligationGraph, via: Firm) -> None:
    owed, owes = via.owed, via.owes
    if len(owed) == 1 == len(owes):
        [into], [out] = owed.values(), owes.values()
        cents = into.capacity if into.capacity < out.capacity else out.capacity
        graph.execute("reciprocal" if into.debtor is out.creditor else "path", (into, out), cents)
        return
    ins, outs = via.largest_in or ranked(owed), via.largest_out or ranked(owes)
    mutual = reciprocals(via)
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
                    graph.execute("reciprocal", (there, back), both)
                    break
                heappush(mutual, (-both, rank, there, back))
        else:
            # Had the two largest edges led to one firm, their reciprocal would have won above.
            graph.execute("path", (into, out), cents)
    via.largest_in = ins if len(owed) >= HUB else None
    via.largest_out = outs if len(owes) >= HUB else None


def reciprocals(via: Firm) -> list[tuple[int, str, Edge, Edge]]:
    """A heap, largest first."""
    owed, owes, mutual = via.owed, via.owes, []
    for firm in owed.keys() & owes.keys():
        there, back = owed[firm], owes[firm]
        both = there.capacity if there.capacity < back.capacity else back.capacity
        mutual.append((-both, firm.rank, there, back))
    heapify(mutual)
    return mutual


def ranked(side: dict[Firm, Edge]) -> Ranking:
    ranking = [(-edge.capacity, firm.rank, edge) for firm, edge in side.items()]
    heapify(ranking)
    return ranking


def pass_on_within(graph: ObligationGraph, via: Firm, mandates: Mandates) -> None:
    """The same choice where mandates may cut a path short or forbid it."""
    ins, outs = hopeful(via, mandates)
    paths = AllowedPaths(via, ins, outs, mandates) if ins else None
    mutual = reciprocals(via)
    while via.owed and via.owes:
        cents, route = paths.best() if paths else (0, ())
        while mutual and -2 * mutual[0][0] > cents:
            bound, rank, there, back = heappop(mutual)
            if both := min(there.capacity, back.capacity):
                if both == -bound:
                    cents, route = 0, (there, back)
                    graph.execute("reciprocal", route, both)
                    break
                heappush(mutual, (-both, rank, there, back))
        else:
            if not cents:
                return
            mandates.redirect(graph, route, cents)
        if paths:
            paths.taken(route, cents)
