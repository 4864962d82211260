"""The `max-set-off` policy: cancel the day's largest circulation, and redirect nothing.

It is multilateral trade credit set-off, as Fleischman and Dini describe it.
"""

from commonday.kernel.clearing import set_offs
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import ObligationGraph
from commonday.kernel.clearing.policy import Policy


def clear(graph: ObligationGraph, policy: Policy, mandates: Mandates) -> None:
    for legs, cents in set_offs.best(graph, set_offs.on_circuits(set_offs.intermediaries(graph))):
        set_offs.cancel(graph, legs, cents)
