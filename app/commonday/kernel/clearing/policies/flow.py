"""The `flow` policy: plan the day's set-offs as a min-cost flow at the invoices' prices, make those
that can't wait, and redirect what falls due from what the plan leaves."""

from collections import Counter
from collections.abc import Iterator

from commonday.kernel.clearing import set_offs
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import Edge, ObligationGraph
from commonday.kernel.clearing.outlook import Outlook
from commonday.kernel.clearing.policies.deadline import horizon_of, redirect_at
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.reserve import reserving
from commonday.kernel.invoice import Day

REGULAR = 3
"""An edge with so many invoices in the ledger's recent trade can expect another."""
_LEAST_GAIN = 5
"""In hundredths. Every leg gains something, so that the plan leaves no circuit out."""


def set_off(graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    horizon, reserved = horizon_of(graph, policy), Counter[Edge]()
    for legs, cents in _plan(graph, horizon):
        waits = _gains_by_waiting(graph, mandates, legs)
        now = min(cents, _falling_due(legs, horizon)) if waits else cents
        if now:
            set_offs.cancel(graph, legs, now)
        for edge in legs if now < cents else ():
            reserved[edge] += cents - now
    graph.reserved = reserved


def redirect(graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    outlook = Outlook(graph, horizon_of(graph, policy), policy.max_legs > 2, graph.reserved)
    with reserving(graph, graph.reserved):
        redirect_at(outlook, graph, policy, mandates)


def _plan(graph: ObligationGraph, horizon: Day) -> Iterator[set_offs.SetOff]:
    """A firm that deals with one other is on no circuit but theirs, which needs no solver."""
    pairs, tangled = {}, []
    for firm in set_offs.intermediaries(graph):
        if len(firm.owes) > 1 or firm.owes.keys() != firm.owed.keys():
            tangled.append(firm)
        else:
            [other] = firm.owes
            a, b = (firm, other) if firm.rank < other.rank else (other, firm)
            pairs[a.rank, b.rank] = [a.owes[b], b.owes[a]]
    longer: list[set_offs.SetOff] = []
    if edges := set_offs.on_circuits(tangled):
        price = Outlook(graph, horizon, False, {}).of
        longer += set_offs.best(
            graph, edges, lambda e: max(_LEAST_GAIN, round(100 - 100 * price(e)))
        )
    for _, legs in sorted(pairs.items()):
        yield legs, min(legs[0].capacity, legs[1].capacity)
    yield from longer


def _gains_by_waiting(graph: ObligationGraph, mandates: Mandates, legs: list[Edge]) -> bool:
    """An invoice that falls due sooner may still come, and leave a later one to be passed on."""
    if graph.payability.lead_days:
        return False  # firms that prepare their payments ahead would pay what waits
    if graph.least_set_off:
        return False  # what waits is split off its invoice, and may be too small
    if graph.visited and any(edge in graph.visited for edge in legs):
        return False  # what is aside is out of the reserve's reach
    counts, of = graph.trade.invoices, mandates.of
    return any(
        counts.get((debtor, creditor), 0) >= REGULAR
        and (of(debtor).accepts_redirects or of(creditor).accepts_redirects)
        for debtor, creditor in [(edge.debtor.id, edge.creditor.id) for edge in legs]
    )


def _falling_due(legs: list[Edge], horizon: Day) -> int:
    """The most that one of the legs would lose by waiting."""
    urgent = [edge.queue for edge in legs if edge.queue[0].due <= horizon]
    return max([sum([i.left for i in queue if i.due <= horizon]) for queue in urgent], default=0)
