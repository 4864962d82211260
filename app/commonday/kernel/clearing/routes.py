"""The route by which an invoice that falls due is passed on, at the day's prices."""

from collections.abc import Iterable

from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import Edge, Firm, ObligationGraph
from commonday.kernel.clearing.partners import MANY, Partners
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.price_list import PriceList
from commonday.kernel.clearing.prices import Prices, Quote

Route = tuple[Edge, ...]
_SHUN = 2
"""Among partners that are worth taking, a new payee counts at this many times its cost. Fitted on
generated invoices."""


def from_first_firm(circuit: Route) -> Route:
    ranks = [edge.debtor.rank for edge in circuit]
    first = ranks.index(min(ranks))
    return circuit[first:] + circuit[:first]


def _first_invoices(route: Route) -> int:
    """A route goes only as far as the first invoice of every leg: the next has its own price."""
    return min([edge.queue[0].left for edge in route])


class Router:
    def __init__(
        self, graph: ObligationGraph, prices: Prices, policy: Policy, mandates: Mandates
    ) -> None:
        self.graph, self.prices, self.policy, self.mandates = graph, prices, policy, mandates

    def through(self, urgent: Edge) -> tuple[float, Route] | None:
        """Grow a route from an edge, at whichever end is cheaper, while a leg earns more than its
        price. Returns what the route loses on each cent, and its legs."""
        route: Route = (urgent,)
        firms, loss = {urgent.debtor, urgent.creditor}, 0.0
        while len(route) < self.policy.max_legs:
            before = route[0].debtor.owed and self._cheapest(route, firms, False)
            after = route[-1].creditor.owes and self._cheapest(route, firms, True)
            if before and (not after or before[0] < after[0]):
                route, loss = (before[2], *route), loss + before[0] - 1
                firms.add(before[2].debtor)
            elif after:
                route, loss = (*route, after[2]), loss + after[0] - 1
                firms.add(after[2].creditor)
            else:
                break
            closing = route[-1].creditor.owes.get(route[0].debtor)
            if closing and len(route) < self.policy.max_cycle:
                return loss - 1, (*route, closing)
        return (loss, route) if len(route) > 1 else None

    def execute(self, route: Route) -> None:
        graph, cents = self.graph, _first_invoices(route)
        if route[0].debtor is route[-1].creditor:
            graph.set_off(lambda: graph.execute("cycle", from_first_firm(route), cents), route)
        else:
            self.mandates.redirect(graph, route, self.mandates.allowance(route, cents))
        if indexes := self.prices.partners:
            for edge in route:
                for side in ((edge.debtor, True), (edge.creditor, False)):
                    if side in indexes:
                        indexes[side].renew(edge)

    def _cheapest(self, route: Route, firms: set[Firm], forward: bool) -> Quote | None:
        firm, prices = route[-1].creditor if forward else route[0].debtor, self.prices
        quotes = prices.quotes(firm, forward)
        if quotes[0][0] >= 1:
            return None
        partners = prices.partners.get((firm, forward)) if prices.partners else None
        if partners is None:
            if self._amount(route, firms, quotes[0][2], forward):
                return quotes[0]
            if len(quotes) < MANY or not self.mandates.limit_pairs:
                return self._first_fitting(sorted(quotes), route, firms, forward)
            live = sorted([quote for quote in quotes if quote[2].capacity])
            partners = prices.partners[firm, forward] = Partners(self.mandates, forward, live)
        return self._first_fitting(partners.of(route), route, firms, forward)

    def _first_fitting(
        self, quotes: Iterable[Quote], route: Route, firms: set[Firm], forward: bool
    ) -> Quote | None:
        for quote in quotes:
            if quote[0] >= 1:
                break
            if self._amount(route, firms, quote[2], forward):
                return quote
        return None

    def _amount(self, route: Route, firms: set[Firm], edge: Edge, forward: bool) -> int:
        """What the route could take with one more leg. It may be overstated, but never as zero."""
        if not edge.capacity or (edge.creditor if forward else edge.debtor) in firms:
            return 0
        if not self.mandates.limit_pairs:
            return edge.queue[0].left
        longer = (*route, edge) if forward else (edge, *route)
        return self.mandates.allowance(longer, _first_invoices(longer))


class ThriftyRouter(Router):
    """It counts what it costs to make a payer set up a new payee."""

    def __init__(
        self, graph: ObligationGraph, prices: Prices, policy: Policy, mandates: Mandates
    ) -> None:
        super().__init__(graph, prices, policy, mandates)
        self.cost = graph.payability.new_payee_cost_cents
        self._sides: dict[tuple[Firm, bool], tuple[dict[str, Edge], PriceList]] = {}

    def execute(self, route: Route) -> None:
        super().execute(route)
        if route[0].debtor is not route[-1].creditor:
            self.graph.trade.introduce([(route[0].debtor.id, route[-1].creditor.id)])
        for edge in route:
            for side in ((edge.debtor, True), (edge.creditor, False)):
                if side in self._sides:
                    self._sides[side][1].changed(edge)

    def _cheapest(self, route: Route, firms: set[Firm], forward: bool) -> Quote | None:
        """The price that it gives includes what the leg adds to that cost, or spares."""
        trade, cost = self.graph.trade, self.cost
        payer, payee, held = route[0].debtor, route[-1].creditor, _first_invoices(route)
        known = trade.payees[payer.id] if forward else trade.payers[payee.id]
        owing = len(route) > 1 and payee.id not in trade.payees[payer.id]
        spared = _SHUN * cost / held if owing else 0
        by_firm, large = self._side(payee if forward else payer, forward)
        best = None
        if familiar := [by_firm[far] for far in by_firm.keys() & known]:
            quotes = [self.prices.quote(edge, forward) for edge in familiar if edge.capacity]
            best = self._first_fitting(sorted(quotes), route, firms, forward)
        seen, tested, taken = 0.0, False, 0
        for price, rank, edge, item in large.read(route):
            if price != seen or not tested:
                if held * (len(route) - price) < cost or price >= 1:
                    break
                if best and price + _SHUN * cost / held >= best[0]:
                    break
                seen, tested, taken = price, True, taken if price >= seen else 0
            if item.left <= taken:  # no cheaper than an earlier one, and no larger
                continue
            cents = min(held, self._amount(route, firms, edge, forward))
            if cents > taken and cents * (len(route) - price) >= cost:
                dearer, tested, taken = price + _SHUN * cost / cents, False, cents
                best = best if best and best[0] <= dearer else (dearer, rank, edge, item)
        if not best or (len(route) > 1 and best[0] - spared >= 1):
            return None
        return best[0] - spared, *best[1:]

    def _side(self, firm: Firm, debts: bool) -> tuple[dict[str, Edge], PriceList]:
        """Its edges by their far firms, and those large enough to pay for a new payee."""
        if (found := self._sides.get((firm, debts))) is None:
            side, most = firm.owes if debts else firm.owed, self.policy.max_legs - 1
            edges = (edge for edge in side.values() if edge.capacity * most >= self.cost)
            large = PriceList(self.prices, self.mandates, edges, debts)
            found = self._sides[firm, debts] = {far.id: e for far, e in side.items()}, large
        return found
