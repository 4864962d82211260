"""The prices of `flow`: what a cent is likely to earn if kept, once the planned set-offs are made.

It has the parts of `deadline`'s price, with its own weights, fitted on generated invoices. An edge
counts as its own rival, so a large one is cheap; a firm's trade with the edge's other firm counts
only as an answer; and an answer is worth most where the invoice is also scarce.
"""

from collections.abc import Mapping
from functools import cache, partial

from commonday.kernel.clearing.obligation_graph import Edge, Firm, ObligationGraph
from commonday.kernel.clearing.operation import OpenItem
from commonday.kernel.clearing.prices import Prices
from commonday.kernel.clearing.reserve import beyond
from commonday.kernel.invoice import Day

Weights = tuple[float, float, float, float]
"""Of what a firm holds on the other side, what it can expect there, what it can expect on the
same side, and the edge itself."""
_AT_NEAR: Weights = (0.8, 0.057, 0.052, 1.8)
_AT_FAR: Weights = (0.74, 0.016, 0.06, 1.3)
_PATIENCE = 98  # days left at which time has half its worth
_SCARCITY, _TIME = 0.81, 0.62  # the near end
_FAR, _FAR_IN_TIME = 0.45, 0.27  # the far end, which is lost
_ANSWER, _OWN, _FORTH = 1.3, 2.2, 6.7  # an answer's worth, and the rivals for it
_LATELY, _ANSWERED = 3.9, 2.2  # the last days' invoices draw answers, unless they have had them
_NEW, _NEW_DAYS = 0.27, 3  # and so does this invoice while it is new
_SCARCE_ANSWER = 2.4
_WITH_CHAINS = 0.25  # its weight beside `deadline`'s price, where a far end need not be lost


class Outlook(Prices):
    """It is made before the plan's amounts are hidden, and read while they are."""

    onward = 0.5

    def __init__(
        self, graph: ObligationGraph, horizon: Day, chains: bool, plan: Mapping[Edge, int]
    ) -> None:
        super().__init__(graph, horizon, chains)
        self._today, self._lately = graph.today, cache(partial(graph.trade.lately, graph.today))
        self._spare = {
            edge: beyond(edge.queue, cents) for edge, cents in plan.items() if cents < edge.capacity
        }

    def of(self, edge: Edge) -> float:
        """For a circuit, which uses both of its ends."""
        return (self._kept(edge, True) + self._kept(edge, False)) / 2

    def _at_stake(self, edge: Edge) -> OpenItem:
        """A redirect takes the first invoice, but the plan then needs one that it had to spare."""
        cents, item = edge.capacity, edge.queue[0]
        for item in reversed(self._spare.get(edge, ())):
            if (cents := cents - item.left) <= 0:
                break
        return item

    def _kept(self, edge: Edge, at_debtor: bool) -> float:
        price = self._kept_for_paths(edge, at_debtor)
        if self.chains:
            return _WITH_CHAINS * price + (1 - _WITH_CHAINS) * super()._kept(edge, at_debtor)
        return price

    def _kept_for_paths(self, edge: Edge, at_debtor: bool) -> float:
        item = self._at_stake(edge) if edge in self._spare else edge.queue[0]
        left = item.due - self.horizon
        if left <= 0:
            return 0
        debtor, creditor, own, trade = edge.debtor, edge.creditor, edge.capacity, self.trade
        pair, opposite = (debtor.id, creditor.id), (creditor.id, debtor.id)
        back = trade.on_edge.get(opposite, 0) / trade.days
        forth = trade.on_edge.get(pair, 0) / trade.days
        here, there = (debtor, creditor) if at_debtor else (creditor, debtor)
        near = self._need(here, at_debtor, left, own, _AT_NEAR)
        near, time = near * near / (1 + near * near), left / (left + _PATIENCE)
        far = self._need(there, not at_debtor, left, own, _AT_FAR, back, forth)
        price = _SCARCITY * near + _TIME * time + far / (1 + far) * (_FAR + _FAR_IN_TIME * time)
        if not back:
            return price
        unanswered = self._lately(pair) - _ANSWERED * self._lately(opposite)
        coming = back * left + _LATELY * time * max(0, unanswered)
        answer = _ANSWER * coming / (coming + _OWN * own + _FORTH * forth * left)
        answer += _NEW * time * _NEW_DAYS / (_NEW_DAYS + self._today - item.issued)
        return price + answer * (1 + _SCARCE_ANSWER * near)

    def _need(
        self,
        firm: Firm,
        of_debts: bool,
        days: int,
        own: int,
        weights: Weights,
        back: float = 0,
        forth: float = 0,
    ) -> float:
        """How far the firm's other side outweighs this one, but for a pair's own daily trade."""
        other, same, coming, rivals = self._firms.get(firm) or self._standing(firm)
        if not of_debts:
            other, same, coming, rivals = same, other, rivals, coming
        held, expected, competing, itself = weights
        wanted = held * other + expected * (coming - back) * days
        return wanted / (same + competing * (rivals - forth) * days + itself * own)
