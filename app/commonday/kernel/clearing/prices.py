"""What a cent of an invoice is likely to earn in PMR if it is kept for later.

An invoice can be passed on at each of its two firms. An end is worth more the scarcer that side
is at the firm, counting what the firm holds and what its recent trade says will come. The weights
were fitted on generated invoices. Prices only rank choices: no amount is computed from them, and
they use only arithmetic that IEEE 754 rounds the same everywhere.
"""

from collections.abc import Collection
from heapq import heapify, heappop, heapreplace
from math import sqrt

from commonday.kernel.clearing.obligation_graph import Edge, Firm, ObligationGraph
from commonday.kernel.clearing.partners import Entry, Partners
from commonday.kernel.invoice import Day

Quote = Entry
"""A price, the rank of the edge's far firm, the edge, and the invoice that the price is for."""

_HELD = 0.6  # how much of what a firm holds on the other side is there to be matched
_COMING = 0.4  # and of what it can expect on that side
_RIVAL = 0.5  # how much of what it can expect on the same side competes
_PATIENCE = 3  # days left at which time alone has half its worth
_SCARCITY = 0.5  # the near end: scarcity's weight against time's
_FAR, _FAR_IN_TIME = 0.2, 0.35  # the far end, which is lost
_ANSWER = 0.7  # an invoice coming the other way on the same edge


class Prices:
    """One day's prices. An invoice due by the horizon is worth nothing kept."""

    onward = 0.7  # the far end isn't lost if a chain can go on from it

    def __init__(self, graph: ObligationGraph, horizon: Day, chains: bool) -> None:
        self.trade, self.horizon, self.chains = graph.trade, horizon, chains
        self._firms: dict[Firm, tuple[float, float, float, float]] = {}
        self._quotes: tuple[dict[Firm, list[Quote]], ...] = ({}, {})
        self.partners: dict[tuple[Firm, bool], Partners] = {}
        """Indexes of some of those heaps, which are given each new quote."""
        self._latest: tuple[dict[Edge, Quote], ...] = ({}, {})
        self._onward: tuple[dict[Firm, float], ...] = ({}, {})

    def _standing(self, firm: Firm) -> tuple[float, float, float, float]:
        """What it is owed and owes, then what it sells and buys in a day."""
        trade, owed, owes = self.trade, 0, 0
        for edge in firm.owed.values():
            owed += edge.capacity
        for edge in firm.owes.values():
            owes += edge.capacity
        sells, buys = trade.sold[firm.id] / trade.days, trade.bought[firm.id] / trade.days
        found = self._firms[firm] = (owed, owes, sells, buys)
        return found

    def _kept(self, edge: Edge, at_debtor: bool) -> float:
        """The price of the edge's first invoice, if it is to be used at one of its two firms."""
        left = edge.queue[0].due - self.horizon
        if left <= 0:
            return 0
        debtor, creditor, trade = edge.debtor, edge.creditor, self.trade
        near = self._scarcity(debtor if at_debtor else creditor, at_debtor, left)
        near, time = near * near, left / (left + _PATIENCE)
        price = _SCARCITY * near / (1 + near) + (1 - _SCARCITY) * time
        # Most far firms only buy or only sell, and then that end is worth nothing.
        if at_debtor:
            if not (creditor.owes or trade.bought[creditor.id]):
                return price
        elif not (debtor.owed or trade.sold[debtor.id]):
            return price
        far = sqrt(self._scarcity(creditor if at_debtor else debtor, not at_debtor, left))
        price += far / (1 + far) * (_FAR + _FAR_IN_TIME * time)
        if back := trade.on_edge.get((creditor.id, debtor.id), 0) * left:
            forth = trade.on_edge.get((debtor.id, creditor.id), 0) * left
            price += _ANSWER * back / (back + edge.capacity * trade.days + forth)
        return price

    def _scarcity(self, firm: Firm, of_debts: bool, days: int) -> float:
        """How far, over some days, the firm's other side outweighs its debts, or its claims."""
        owed, owes, sells, buys = self._firms.get(firm) or self._standing(firm)
        if of_debts:
            return (_HELD * owed + _COMING * sells * days) / (owes + _RIVAL * buys * days)
        return (_HELD * owes + _COMING * buys * days) / (owed + _RIVAL * sells * days)

    def _quote(self, edge: Edge, at_debtor: bool) -> Quote:
        price, far = self._kept(edge, at_debtor), edge.creditor if at_debtor else edge.debtor
        if self.chains and (further := far.owes if at_debtor else far.owed):
            known = self._onward[at_debtor]
            if far not in known:
                known[far] = self._best_gain(further.values(), at_debtor)
            price -= self.onward * known[far]
        return price, far.rank, edge, edge.queue[0]

    def _best_gain(self, edges: Collection[Edge], at_debtor: bool) -> float:
        for edge in edges:
            if edge.queue[0].due <= self.horizon:
                return 1
        return max(0, 1 - min([self._kept(edge, at_debtor) for edge in edges]))

    def quotes(self, firm: Firm, debts: bool) -> list[Quote]:
        """A heap of the firm's debts, or of its claims, whose first entry is up to date."""
        heap = self._quotes[debts].get(firm)
        if heap is None:
            side = firm.owes if debts else firm.owed
            heap = self._quotes[debts][firm] = [self._quote(edge, debts) for edge in side.values()]
            heapify(heap)
        while heap:
            _, _, edge, item = heap[0]
            if not edge.capacity:
                heappop(heap)
            elif edge.queue[0] is not item:
                heapreplace(heap, quote := self._quote(edge, debts))
                if self.partners and (partners := self.partners.get((firm, debts))):
                    partners.put(quote)
            else:
                break
        return heap

    def quote(self, edge: Edge, at_debtor: bool) -> Quote:
        latest = self._latest[at_debtor]
        quote = latest.get(edge)
        if quote is None or quote[3] is not edge.queue[0]:
            quote = latest[edge] = self._quote(edge, at_debtor)
        return quote
