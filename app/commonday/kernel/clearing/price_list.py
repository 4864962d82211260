"""Some edges of one side of a firm, cheapest first, for a reader that may stop anywhere."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice, takewhile

from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import Edge
from commonday.kernel.clearing.partners import MANY, Partners
from commonday.kernel.clearing.prices import Prices, Quote


class PriceList:
    """It is corrected only as far as it is read. A price depends on when it is asked for, so a
    reading that skips what the mandates rule out must still correct the same quotes."""

    def __init__(
        self, prices: Prices, mandates: Mandates, edges: Iterable[Edge], debts: bool
    ) -> None:
        self.prices, self.debts = prices, debts
        self._quotes = sorted([prices.quote(edge, debts) for edge in edges])
        self._tracked = len(self._quotes) >= MANY
        """Whether it is in order and knows its outdated quotes, so that it can be read in runs."""
        self._current = {quote[2]: quote for quote in self._quotes} if self._tracked else {}
        self._outdated: list[Quote] = []
        indexed = self._tracked and mandates.limit_pairs
        self._partners = Partners(mandates, debts, self._quotes) if indexed else None

    def changed(self, edge: Edge) -> None:
        quote = self._current.get(edge)
        if quote and not (edge.capacity and edge.queue[0] is quote[3]):
            insort(self._outdated, self._current.pop(edge))
            if self._partners:
                self._partners.drop(edge.creditor if self.debts else edge.debtor)

    def read(self, route: Sequence[Edge]) -> Iterator[Quote]:
        """It may leave out quotes that can't be the route's next leg."""
        return chain.from_iterable(self._runs(route))

    def _runs(self, route: Sequence[Edge]) -> Iterator[Iterable[Quote]]:
        quotes, at = self._quotes, 0
        while at < len(quotes):
            if self._tracked:
                end = bisect_left(quotes, self._outdated[0]) if self._outdated else len(quotes)
                if at < end and self._partners:
                    first, last = quotes[at], quotes[end - 1]
                    yield _between(self._partners.of(route), first, last)
                    yield (last,)  # so that the reader can stop short of the outdated one
                elif at < end:
                    yield islice(quotes, at, end)
                if (at := end) == len(quotes):
                    return
            _, _, edge, item = quote = quotes[at]
            if edge.capacity and edge.queue[0] is item:
                yield (quote,)
                at += 1
            else:
                self._correct(at)

    def _correct(self, at: int) -> None:
        quotes = self._quotes
        edge = quotes.pop(at)[2]
        del self._outdated[:1]
        if edge.capacity:
            quote = self.prices.quote(edge, self.debts)
            insort(quotes, quote, at)
            if at and quote < quotes[at - 1]:
                self._tracked, self._partners, self._current = False, None, {}
            if self._tracked:
                self._current[edge] = quote
            if self._partners:
                self._partners.put(quote)


def _between(quotes: Iterable[Quote], first: Quote, stop: Quote) -> Iterable[Quote]:
    if isinstance(quotes, list):
        return islice(quotes, bisect_left(quotes, first), bisect_left(quotes, stop))
    return takewhile(stop.__gt__, dropwhile(first.__gt__, quotes))
