"""The live invoices of a market, and how much of each no proposal holds."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from heapq import heappop, heappush

from msgspec.structs import replace

from commonday.analysis.market.conditions import BROKER, Edge
from commonday.kernel.consent.protocol import Holds
from commonday.kernel.invoice import Day, Invoice


class Holdings:
    def __init__(self) -> None:
        self.held = Counter[str]()
        self.edges_of: defaultdict[str, dict[Edge, None]] = defaultdict(dict)
        """Those with a live invoice. The broker sees them all."""
        self._residual: dict[str, Invoice] = {}
        self._free: defaultdict[Edge, dict[str, Invoice]] = defaultdict(dict)
        self._falling_due: list[tuple[Day, str]] = []

    def add(self, invoice: Invoice) -> None:
        edge = invoice.debtor, invoice.creditor
        self._residual[invoice.uid] = self._free[edge][invoice.uid] = invoice
        heappush(self._falling_due, (invoice.due, invoice.uid))
        for viewer in (*edge, BROKER):
            self.edges_of[viewer][edge] = None

    def open_day(self, day: Day) -> None:
        while self._falling_due and self._falling_due[0][0] < day:
            self._remove(heappop(self._falling_due)[1])

    def free(self, edges: Iterable[Edge]) -> list[Invoice]:
        return [invoice for edge in edges for invoice in self._free[edge].values()]

    def hold(self, holds: Holds) -> None:
        self.held.update(holds)
        self._refresh(holds)

    def release(self, holds: Holds) -> None:
        self.held.subtract(holds)
        self._refresh(holds)

    def consume(self, holds: Holds) -> None:
        for uid, cents in holds.items():
            if left := self._residual[uid].cents - cents:
                self._residual[uid] = replace(self._residual[uid], cents=left)
            else:
                self._remove(uid)
        self._refresh(holds)

    def _refresh(self, uids: Iterable[str]) -> None:
        for uid in uids:
            if i := self._residual.get(uid):
                self._free[i.debtor, i.creditor][uid] = replace(i, cents=i.cents - self.held[uid])

    def _remove(self, uid: str) -> None:
        if invoice := self._residual.pop(uid, None):
            edge = invoice.debtor, invoice.creditor
            del self._free[edge][uid]
            for viewer in () if self._free[edge] else (*edge, BROKER):
                del self.edges_of[viewer][edge]


def closable(edges: list[Edge]) -> list[Edge]:
    """Without the dead ends, which are on no circuit and are most of a broker's work."""
    while True:
        both = {debtor for debtor, _ in edges} & {creditor for _, creditor in edges}
        kept = [edge for edge in edges if edge[0] in both and edge[1] in both]
        if len(kept) == len(edges):
            return kept
        edges = kept
