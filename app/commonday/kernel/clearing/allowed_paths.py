"""The largest path through a firm that the mandates allow, again and again, without trying every
pair of its edges.

Edges take turns from the largest down. At its turn an edge looks among those of the other side
that have had theirs, so the first that fits is usually the best path of all. The heap holds each
edge's best path, or a bound on it, in the order of the rule: the amount, then the incoming edge,
then the outgoing one, each by capacity and firm.
"""

from collections.abc import Iterable
from heapq import heapify, heappop, heappush, heapreplace
from math import inf

from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import Edge, Firm, Ranking
from commonday.kernel.clearing.partners import Partners

Turn = tuple[int, float, str, float, str, Edge, tuple[Edge, Edge] | None]
"""Minus the amount; minus the capacity, and the rank, of each leg; whose turn it is; the path."""


def hopeful(via: Firm, mandates: Mandates) -> tuple[list[Edge], list[Edge]]:
    """Its incoming and outgoing edges, less many that no path can take today."""
    of, default = mandates.by_firm.get, mandates.default
    if mandates.refusals:
        ins = [edge for firm, edge in via.owed.items() if of(firm.id, default).accepts_redirects]
        outs = [
            edge
            for firm, edge in (via.owes.items() if ins else ())
            if of(firm.id, default).accepts_redirects
        ]
    else:
        ins, outs = list(via.owed.values()), list(via.owes.values())
    if outs and mandates.limit_dates:
        latest, earliest, timely = max([edge.queue[-1].due for edge in outs]), inf, []
        for edge in ins:
            cap = of(edge.debtor.id, default).max_acceleration_days
            accepted = 0 if cap is None else edge.queue[0].due - cap
            if accepted <= latest:
                timely.append(edge)
                if accepted < earliest:
                    earliest = accepted
        ins, outs = timely, [edge for edge in outs if edge.queue[-1].due >= earliest]
    if outs and mandates.limit_payees:
        payees = {edge.creditor.id for edge in outs}
        ins = [
            edge
            for edge in ins
            if (names := of(edge.debtor.id, default).pay_only) is None
            or not payees.isdisjoint(names)
        ]
    if ins and mandates.limit_payers:
        payers = {edge.debtor.id for edge in ins}
        outs = [
            edge
            for edge in outs
            if (names := of(edge.creditor.id, default).paid_only_by) is None
            or not payers.isdisjoint(names)
        ]
    if ins and mandates.limit_payees:
        lists = (of(edge.debtor.id, default).pay_only for edge in ins)
        outs = _named(outs, True, lists)
    if outs and mandates.limit_payers:
        lists = (of(edge.creditor.id, default).paid_only_by for edge in outs)
        ins = _named(ins, False, lists)
    return (ins, outs) if ins and outs else ([], [])


def _named(edges: list[Edge], payees: bool, lists: Iterable[frozenset[str] | None]) -> list[Edge]:
    """Where every firm of the other side keeps a list, only the firms on one can be reached."""
    named: set[str] = set()
    for names in lists:
        if names is None:
            return edges
        named |= names
    return [edge for edge in edges if (edge.creditor if payees else edge.debtor).id in named]


class AllowedPaths:
    """While the two largest edges may pair in full they are the best path, and need no contest."""

    def __init__(self, via: Firm, ins: list[Edge], outs: list[Edge], mandates: Mandates) -> None:
        self.via, self.mandates = via, mandates
        self._ins = [(-edge.capacity, edge.debtor.rank, edge) for edge in ins]
        self._outs = [(-edge.capacity, edge.creditor.rank, edge) for edge in outs]
        heapify(self._ins)
        heapify(self._outs)
        self._contest: _Contest | None = None

    def best(self) -> tuple[int, tuple[Edge, ...]]:
        if self._contest is None:
            if not ((into := _largest(self._ins)) and (out := _largest(self._outs))):
                return 0, ()
            path = into, out
            cents = into.capacity if into.capacity < out.capacity else out.capacity
            # Two that lead to one firm are outdone by their reciprocal.
            if into.debtor is out.creditor or self.mandates.allowance(path, cents) == cents:
                return cents, path
            ins, outs = ([e for _, _, e in side if e.capacity] for side in (self._ins, self._outs))
            self._contest = _Contest(self.via, ins, outs, self.mandates)
        return self._contest.best()

    def taken(self, edges: tuple[Edge, ...], cents: int) -> None:
        """Note an operation on two edges: the best path with its amount, or another with 0."""
        if self._contest:
            self._contest.taken(edges, cents)


def _largest(ranking: Ranking) -> Edge | None:
    while ranking:
        bound, rank, edge = ranking[0]
        if edge.capacity == -bound:
            return edge
        heapreplace(ranking, (-edge.capacity, rank, edge)) if edge.capacity else heappop(ranking)
    return None


class _Contest:
    def __init__(self, via: Firm, ins: list[Edge], outs: list[Edge], mandates: Mandates) -> None:
        self.via, self.mandates = via, mandates
        self._payers, self._payees = Partners(mandates, False), Partners(mandates, True)
        self._heap = [self._bound(edge, edge.capacity) for edge in ins + outs]
        self._turns: dict[Edge, Turn | None] = {turn[5]: turn for turn in self._heap}
        heapify(self._heap)
        self._outbid = 0
        self._invoices_matter = mandates.limit_dates or mandates.payability.min_instruction_cents

    def best(self) -> tuple[int, tuple[Edge, ...]]:
        heap, turns, via = self._heap, self._turns, self.via
        while heap and via.owed and via.owes:
            most, into, _, out, _, edge, path = turn = heap[0]
            if turns[edge] is not turn:
                heappop(heap)
                continue
            if path:
                if path[0].capacity == -into and path[1].capacity == -out:
                    return -most, path
                if edge is path[1]:
                    self._outbid += 1
                    if self._outbid > len(self._payers.entries):
                        self._let_payers_choose(-most)
                        continue
            turns[edge] = found = self._search(edge, -most, path is None)
            heapreplace(heap, found) if found else heappop(heap)
        return 0, ()

    def taken(self, edges: tuple[Edge, ...], cents: int) -> None:
        turns, heap = self._turns, self._heap
        owner = heap[0][5] if cents else None
        if cents:
            heappop(heap)
        for edge, side in ((edges[0], self._payers), (edges[1], self._payees)):
            if edge not in turns:
                continue
            far, left, queue = (
                edge.creditor if side.payees else edge.debtor,
                edge.capacity,
                edge.queue,
            )
            if 0 < cents <= left and (
                not self._invoices_matter
                or (len(queue) == 1 and queue[0] is side.entries[far.id][3])
            ):  # none of its paths has grown, so what bounded them still does
                side.put((-left, far.rank, edge, queue[0]))
                if edge is not owner:
                    continue
                left = cents
            else:
                side.drop(far)
            turns[edge] = turn = self._bound(edge, left) if left else None
            if turn:
                heappush(heap, turn)

    def _bound(self, edge: Edge, cents: int) -> Turn:
        if edge.creditor is self.via:
            return -cents, -edge.capacity, edge.debtor.rank, -inf, "", edge, None
        mandates, payee = self.mandates, edge.creditor
        limit = mandates.by_firm.get(payee.id, mandates.default).max_exposure_cents
        if limit is not None and limit < cents:
            cents = limit
        return -cents, -inf, payee.rank, -inf, "", edge, None

    def _search(self, edge: Edge, most: int, new: bool) -> Turn | None:
        """Its best path with an edge that has had its turn. No path is for more than `most`."""
        incoming, held = edge.creditor is self.via, edge.capacity
        own, other = (self._payers, self._payees) if incoming else (self._payees, self._payers)
        far = edge.debtor if incoming else edge.creditor
        if new and far.id not in own.entries:
            own.put((-held, far.rank, edge, edge.queue[0]))
        if not other.entries:
            return None
        best, path, allowance = 0, None, self.mandates.allowance
        for _, rank, partner, _ in other.of((edge,)):
            cents = partner.capacity if partner.capacity < held else held
            if cents <= best:
                break
            if rank != far.rank:
                legs = (edge, partner) if incoming else (partner, edge)
                if (cents := allowance(legs, cents)) > best:
                    best, path = cents, legs
                    if best >= most:
                        break
        if path is None:
            return None
        into, out = path
        return -best, -into.capacity, into.debtor.rank, -out.capacity, out.creditor.rank, edge, path

    def _let_payers_choose(self, most: int) -> None:
        """Payees of one amount all want the same payer, and all but one must look again after each
        path. Payers come first in the rule's order, so they choose without that contest."""
        self._outbid = 0
        for _, _, edge, _ in self._payees.entries.values():
            self._turns[edge] = None
        for _, _, edge, _ in self._payers.entries.values():
            self._turns[edge] = turn = self._bound(edge, min(most, edge.capacity))
            heappush(self._heap, turn)
