"""Which of a firm's many edges a redirect may end on, without asking each one's mandate."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from math import inf

from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.obligation_graph import Edge, Firm
from commonday.kernel.clearing.operation import OpenItem

Entry = tuple[float, str, Edge, OpenItem]
"""What a policy orders a side by, the rank of the edge's far firm, the edge, and its invoice."""
MANY = 8
"""From this many edges on a side, an index costs less than asking each."""


class Partners:
    """One side of a firm, in a policy's order, by what the far firms accept.

    It rules out refusals, lists of names and dates. `Mandates.allowance` has the last word.

    Dates are compared as slack: a payee's is its pay day, and a payer's is minus the earliest day
    that it accepts. A pair fits only if the two add up to zero or more.
    """

    def __init__(self, mandates: Mandates, payees: bool, entries: Iterable[Entry] = ()) -> None:
        self.mandates, self.payees = mandates, payees
        self.entries: dict[str, Entry] = {}
        """By far firm."""
        self._open: list[Entry] = []
        """In order, those whose firms keep no list."""
        self._listed: set[str] = set()
        self._named_by: dict[str, list[str]] = {}
        self._slack: dict[Edge, float] = {}
        self._least_slack, self._most_slack = inf, -inf
        """Bounds among the open ones."""
        for entry in entries:
            self.put(entry)

    def put(self, entry: Entry) -> None:
        """Add an edge, or move it. Do so whenever another invoice comes to head it."""
        edge, mandates, payees = entry[2], self.mandates, self.payees
        firm = (edge.creditor if payees else edge.debtor).id
        mandate = mandates.by_firm.get(firm, mandates.default)
        if not mandate.accepts_redirects or (payees and mandate.max_exposure_cents == 0):
            return
        names = mandate.paid_only_by if payees else mandate.pay_only
        if names is None:
            if old := self.entries.get(firm):
                del self._open[bisect_left(self._open, old)]
            insort(self._open, entry)
            if mandates.limit_dates:
                self._slack[edge] = slack = self._slack_of((edge,), mandate, payees)
                if slack > self._most_slack:
                    self._most_slack = slack
                if slack < self._least_slack:
                    self._least_slack = slack
        elif firm not in self._listed:
            self._listed.add(firm)
            for name in names:
                self._named_by.setdefault(name, []).append(firm)
        self.entries[firm] = entry

    def drop(self, far: Firm) -> None:
        if (old := self.entries.pop(far.id, None)) and far.id not in self._listed:
            del self._open[bisect_left(self._open, old)]

    def renew(self, edge: Edge) -> None:
        """After an operation on an edge, keep it in its place if anything is left of it."""
        far = edge.creditor if self.payees else edge.debtor
        if not edge.capacity:
            self.drop(far)
        elif self.mandates.limit_dates and (entry := self.entries.get(far.id)):
            self.put(entry)

    def of(self, route: Sequence[Edge]) -> Iterable[Entry]:
        """In order, those that may be the next leg of a route that ends at this side's firm."""
        mandates, payees, entries = self.mandates, self.payees, self.entries
        firm = (route[0].debtor if payees else route[-1].creditor).id
        mandate = mandates.by_firm.get(firm, mandates.default)
        if not mandate.accepts_redirects or (not payees and mandate.max_exposure_cents == 0):
            return ()
        names = mandate.pay_only if payees else mandate.paid_only_by
        if names is not None:
            return sorted([entries[name] for name in entries.keys() & names])
        found: Iterable[Entry] = self._open
        if mandates.limit_dates:
            needed = -self._slack_of(route, mandate, not payees)
            if needed > self._least_slack:
                found = self._in_time(needed) if needed <= self._most_slack else ()
        if naming := self._named_by.get(firm):
            named = sorted([entries[name] for name in naming if name in entries])
            return merge(found, named) if self._open else named
        return found

    def _slack_of(self, legs: Sequence[Edge], mandate: Mandate, payee: bool) -> float:
        payability = self.mandates.payability
        due = legs[0].queue[0].due
        if payee:
            return payability.pay_day(due) if payability.calendar else due
        cap = mandate.max_acceleration_days
        if cap is None or (payability.calendar and payability.pay_day(due) < due - cap):
            return inf if cap is None else -inf
        return cap - due

    def _in_time(self, needed: float) -> Iterator[Entry]:
        slacks, most = self._slack, -inf
        for entry in self._open:
            slack = slacks[entry[2]]
            if slack > most:
                most = slack
            if slack >= needed:
                yield entry
        self._most_slack = most
