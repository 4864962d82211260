"""The obligation graph: who owes whom among the active invoices."""

from __future__ import annotations

from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import pairwise

from msgspec import Struct

from commonday.kernel.clearing.operation import Fragment, Kind, OpenItem, Operation
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.clearing.trade import Trade
from commonday.kernel.invoice import Day, Invoice, firm_rank


class Firm(Struct, eq=False):
    id: str
    rank: str
    owes: dict[Firm, Edge]
    owed: dict[Firm, Edge]
    largest_out: Ranking | None = None
    largest_in: Ranking | None = None


class Edge(Struct, eq=False):
    debtor: Firm
    creditor: Firm
    capacity: int
    queue: list[OpenItem]
    """The edge's active invoices, in the order of consumption."""

    def __lt__(self, other: Edge) -> bool:
        # A heap may hold a spent edge and its successor under one key; either may come first.
        return False


Ranking = list[tuple[int, str, Edge]]
"""A heap of one side's edges, largest first, which `path` keeps from day to day for hubs."""


class Firms(dict[str, Firm]):
    def __missing__(self, firm_id: str) -> Firm:
        firm = self[firm_id] = Firm(firm_id, firm_rank(firm_id), {}, {})
        return firm


class ObligationGraph:
    """An edge is listed at its two firms only while it has capacity.

    The edges hold what may be redirected. What may only be set off waits aside.
    """

    def __init__(self, grace_days: int = 0, payability: Payability = ANY_INSTRUCTION) -> None:
        self.grace_days, self.payability = grace_days, payability
        self.today: Day = 0
        self.rounds = ClearingDays.DAILY
        self.oldest: Day = 0
        """The earliest due date that the edges may hold today."""
        self.firms = Firms()
        self.trade = Trade()
        self.grown: list[Edge] = []
        """Edges that gained an invoice today."""
        self._grown_due: list[Day] = []
        self.falling_due: defaultdict[Day, list[Edge]] = defaultdict(list)
        """Edges by the due dates of invoices admitted before today."""
        self.operations: list[Operation] = []
        self.aside: list[Invoice] | None = [] if payability.bars_invoices else None
        """None if whatever may be set off may also be redirected."""
        self.keeps_overdue = False
        self.least_set_off = 0
        self.held_back: list[Firm] = []
        """Firms that mandates left both owing and owed when `path` last ran."""
        self.visited: Collection[Edge] = ()
        """During a set-off, the edges that hold something from aside."""
        self.reserved: Mapping[Edge, int] = {}
        """What `flow`'s latest plan means to set off on a later day."""
        self._least = payability.min_instruction_cents
        self._pay_day = payability.pay_day if payability.calendar else None

    def limit_redirects(self, keeps_overdue: bool) -> None:
        """Before the first day, if some invoices may be set off, and not redirected."""
        self.aside, self.keeps_overdue = [], keeps_overdue

    def open_day(self, day: Day, arrivals: Iterable[Invoice]) -> None:
        """Let overdue invoices lapse, then admit the arrivals that are still active."""
        oldest = max(day - self.grace_days, self.payability.earliest_due(day))
        self.close_day()
        if self.falling_due:
            for due in range(self.oldest, oldest):
                self._lapse(self.falling_due.pop(due, ()), oldest)
        self.today, self.oldest = day, oldest
        if self.aside is not None:
            arrivals = self._sort_out(arrivals, self.aside)
        self._admit(arrivals, oldest)

    def close_day(self) -> None:
        falling_due = self.falling_due
        for edge, due in zip(self.grown, self._grown_due, strict=True):
            if edge.capacity:  # many are spent on their first day
                falling_due[due].append(edge)
        self.grown, self._grown_due, self.operations = [], [], []

    def take_out(self, invoices: Collection[Invoice]) -> None:
        """Between days. One that has only changed may arrive again, as if it were new."""
        uids, firms = {invoice.uid for invoice in invoices}, self.firms
        for debtor, creditor in {(invoice.debtor, invoice.creditor) for invoice in invoices}:
            if edge := firms[debtor].owes.get(firms[creditor]):
                keep_only(edge, [item for item in edge.queue if item.uid not in uids])
        if self.aside and uids:
            self.aside = [invoice for invoice in self.aside if invoice.uid not in uids]

    def _sort_out(self, arrivals: Iterable[Invoice], aside: list[Invoice]) -> list[Invoice]:
        """Returns those that may be redirected."""
        fit: list[Invoice] = []
        for invoice in arrivals:
            barred = invoice.due < self.oldest or invoice.cents < self._least
            (aside if barred or not invoice.redirectable else fit).append(invoice)
        active_from = 0 if self.keeps_overdue else self.today - self.grace_days
        self.aside = [invoice for invoice in aside if invoice.due >= active_from]
        return fit

    def _admit(self, arrivals: Iterable[Invoice], oldest: Day) -> None:
        firms, grown, grown_due = self.firms, self.grown, self._grown_due
        for invoice in arrivals:
            due, cents = invoice.due, invoice.cents
            if due < oldest:
                continue
            debtor, creditor = firms[invoice.debtor], firms[invoice.creditor]
            item = OpenItem(due, invoice.issued, invoice.uid, cents)
            if creditor in debtor.owes:
                edge = debtor.owes[creditor]
                edge.capacity += cents
                insort(edge.queue, item)
            else:
                edge = Edge(debtor, creditor, cents, [item])
                debtor.owes[creditor] = creditor.owed[debtor] = edge
            grown.append(edge)
            grown_due.append(due)

    def set_off(self, step: Callable[[], None], on: Collection[Edge] | None = None) -> None:
        """Admit what is aside, on every edge or on some, for one step that redirects nothing."""
        if self.aside is None:
            return step()
        guests, self.aside = self.aside, []
        if on is not None:
            pairs = {(edge.debtor.id, edge.creditor.id) for edge in on}
            self.aside = [i for i in guests if (i.debtor, i.creditor) not in pairs]
            guests = [i for i in guests if (i.debtor, i.creditor) in pairs]
        else:
            guests = self._between_intermediaries(guests, self.aside)
        uids, before, made = {guest.uid for guest in guests}, len(self.grown), len(self.operations)
        self._admit(guests, 0)
        self.visited = dict.fromkeys(self.grown[before:])
        step()
        self.put_aside(self.visited, uids)
        self.visited = ()
        del self.grown[before:], self._grown_due[before:]
        if self._least:
            legs = (leg for done in self.operations[made:] for leg in pairwise(done.route))
            firms = self.firms
            self.put_aside([edge for a, b in legs if (edge := firms[a].owes.get(firms[b]))])
        return None

    def _between_intermediaries(self, guests: list[Invoice], rest: list[Invoice]) -> list[Invoice]:
        """No other can be on a circuit."""
        known, found = self.firms.get, []
        owing, owed = {i.debtor for i in guests}, {i.creditor for i in guests}
        for invoice in guests:
            debtor, creditor = invoice.debtor, invoice.creditor
            if (debtor in owed or ((firm := known(debtor)) and firm.owed)) and (
                creditor in owing or ((firm := known(creditor)) and firm.owes)
            ):
                found.append(invoice)
            else:
                rest.append(invoice)
        return found

    def put_aside(self, edges: Iterable[Edge], uids: Collection[str] = ()) -> None:
        """These invoices, and any of which too little is left to redirect."""
        assert self.aside is not None
        least = self._least
        for edge in edges:
            if leaving := [i for i in edge.queue if i.left < least or i.uid in uids]:
                self.aside += _as_invoices(edge, leaving)
                keep_only(edge, [i for i in edge.queue if i.left >= least and i.uid not in uids])

    def _lapse(self, edges: Iterable[Edge], oldest: Day) -> None:
        for edge in edges:
            if edge.capacity and edge.queue[0].due < oldest:
                queue, lapsed = edge.queue, 0
                for item in queue:
                    if item.due >= oldest:
                        break
                    edge.capacity -= item.left
                    lapsed += 1
                if self.aside is not None:
                    self.aside += _as_invoices(edge, queue[:lapsed])
                del queue[:lapsed]
                if not queue:
                    del edge.debtor.owes[edge.creditor], edge.creditor.owed[edge.debtor]

    def edges(self) -> list[Edge]:
        return [edge for firm in self.firms.values() for edge in firm.owes.values()]

    def withdraw(self, issued_by: Day) -> None:
        """Close a cohort: take its invoices out, whatever their due dates."""
        for edge in self.edges():
            keep_only(edge, [item for item in edge.queue if item.issued > issued_by])

    def execute(self, kind: Kind, edges: Sequence[Edge], cents: int) -> None:
        """Take one amount from every edge of a route."""
        route: tuple[str, ...] = (edges[0].debtor.id,)
        legs = []
        for edge in edges:
            creditor, queue = edge.creditor, edge.queue
            route += (creditor.id,)
            item = queue[0]
            if item.left > cents:
                item.left -= cents
                edge.capacity -= cents
                legs.append([(item, cents)])
            elif edge.capacity == cents:
                legs.append([(item, cents)] if item.left == cents else [(i, i.left) for i in queue])
                edge.capacity = 0
                queue.clear()
                del edge.debtor.owes[creditor], creditor.owed[edge.debtor]
            else:
                legs.append(_take(edge, cents))
        self.operations.append(Operation(self.today, kind, route, cents, legs, self._pay_day))


def keep_only(edge: Edge, items: list[OpenItem]) -> None:
    edge.queue, edge.capacity = items, sum(item.left for item in items)
    if items:
        edge.debtor.owes[edge.creditor] = edge.creditor.owed[edge.debtor] = edge
    else:
        del edge.debtor.owes[edge.creditor], edge.creditor.owed[edge.debtor]


def _as_invoices(edge: Edge, items: list[OpenItem]) -> list[Invoice]:
    debtor, creditor = edge.debtor.id, edge.creditor.id
    return [Invoice(i.uid, debtor, creditor, i.left, i.issued, i.due) for i in items]


def _take(edge: Edge, cents: int) -> list[Fragment]:
    """Some of an edge's invoices, of which the last may be split."""
    if cents > edge.capacity:
        raise ValueError(f"{cents} is more than the edge to {edge.creditor.id} holds")
    edge.capacity -= cents
    leg, queue, whole = [], edge.queue, 0
    while cents and (item := queue[whole]).left <= cents:
        leg.append((item, item.left))
        cents -= item.left
        whole += 1
    if cents:
        item.left -= cents
        leg.append((item, cents))
    del queue[:whole]
    return leg
