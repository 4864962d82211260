"""Some edges of one side of a firm, cheapest first, for a reader that may stop anywhere."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator, Sequence

from commonday.kernel.clearing.book import Edge
from commonday.kernel.clearing.mandates import Mandates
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
        indexed = mandates.limit_pairs and len(self._quotes) >= MANY
        self._partners = Partners(mandates, debts, self._quotes) if indexed else None
        self._current = {quote[2]: quote for quote in self._quotes} if indexed else {}
        self._outdated: list[Quote] = []

    def changed(self, edge: Edge) -> None:
        quote = self._current.get(edge)
        if self._partners and quote and not (edge.capacity and edge.queue[0] is quote[3]):
            self._partners.drop(edge.creditor if self.debts else edge.debtor)
            insort(self._outdated, self._current.pop(edge))

    def read(self, route: Sequence[Edge]) -> Iterator[Quote]:
        """It may leave out quotes that can't be the route's next leg."""
        quotes, at = self._quotes, 0
        while at < len(quotes):
            if self._partners:
                # Skip to the first outdated quote. The one before it lets the reader stop short.
                end = bisect_left(quotes, self._outdated[0]) if self._outdated else len(quotes)
                if at < end:
                    first, last = quotes[at], quotes[end - 1]
                    for quote in self._partners.of(route):
                        if quote >= last:
                            break
                        if quote >= first:
                            yield quote
                    yield last
                if (at := end) == len(quotes):
                    return
            _, _, edge, item = quotes[at]
            if edge.capacity and edge.queue[0] is item:
                yield quotes[at]
                at += 1
            else:
                self._correct(at)

    def _correct(self, at: int) -> None:
        quotes = self._quotes
        edge = quotes.pop(at)[2]
        del self._outdated[:1]
        if edge.capacity:
            quote = self.prices.quote(edge, self.debts)
            quotes.insert(bisect_right(quotes, quote, at), quote)
            if at and quote < quotes[at - 1]:
                self._partners = None  # the list is out of order, so it must be read in full
            elif self._partners:
                self._partners.put(quote)
                self._current[edge] = quote
