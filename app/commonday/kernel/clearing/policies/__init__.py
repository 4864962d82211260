"""The policies by name. Each is a list of steps, run in turn on the obligation graph."""

from collections.abc import Callable, Sequence

from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import ObligationGraph
from commonday.kernel.clearing.policies import cycle, deadline, flow, max_set_off, path
from commonday.kernel.clearing.policy import Policy

Step = Callable[[ObligationGraph, Policy, Mandates], None]

POLICIES: dict[str, tuple[Step, ...]] = {
    "path": (path.clear,),
    "cycle": (cycle.clear,),
    "cycle-then-path": (cycle.clear, path.clear),
    "deadline": (deadline.cancel_short_circuits, deadline.redirect_what_falls_due),
    "max-set-off": (max_set_off.clear,),
    "flow": (flow.set_off, flow.redirect),
}
_SET_OFFS = (cycle.clear, deadline.cancel_short_circuits, max_set_off.clear, flow.set_off)


def set_off_first(steps: Sequence[Step]) -> tuple[Step, Sequence[Step]]:
    """A policy's step that redirects nothing, or else reciprocals alone; and its other steps."""
    return (steps[0], steps[1:]) if steps[0] in _SET_OFFS else (deadline.cancel_reciprocals, steps)
