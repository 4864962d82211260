"""Run CP-SAT on a model, from a schedule that is already known."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL, UNKNOWN, CpSolver

from commonday.analysis.optimum.model import Model
from commonday.analysis.optimum.schedules import Step, first_uids
from commonday.kernel.clearing.operation import Operation

Name = tuple[tuple[str, ...], bool]
"""The uid that starts each leg, and whether an operation runs on to others."""


class Solution(NamedTuple):
    steps: list[Step]
    bound: int


def solve(
    model: Model, start: Sequence[Operation], seconds_left: Callable[[], float], thorough: bool
) -> Solution | None:
    """None if time ran out before the solver had taken in the start."""
    _suggest(model, start, seconds_left())
    if not (solver := _run(model, seconds_left(), thorough)):
        return None
    running = [slot for slot in model.slots if solver.value(slot.amount.taken)]
    steps = [
        Step(model.day_of(solver.value(moment)), candidate.route, solver.value(amount.cents))
        for candidate, amount, moment, *_ in sorted(running, key=lambda s: solver.value(s.moment))
    ]
    # The usual bound is a float. This one is the solver's own integer.
    return Solution(steps, -solver.response_proto.inner_objective_lower_bound)


def _run(
    model: Model, seconds: float, thorough: bool = False, as_hinted: bool = False
) -> CpSolver | None:
    solver = CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.max_time_in_seconds = 1, max(seconds, 0)
    settings.catch_sigint_signal = False
    settings.fix_variables_to_their_hinted_value = as_hinted
    # Without the whole LP from the start, it closes in on a large amount a cent at a time.
    settings.add_lp_constraints_lazily = False
    # On generated scopes, each way solves some on which the other stalls, and probing only costs.
    settings.cp_model_probing_level, settings.cp_model_presolve = 0, not thorough
    settings.cut_level, settings.linearization_level = (1, 2) if thorough else (0, 1)
    status = solver.solve(model.sat)
    if status not in (OPTIMAL, FEASIBLE, UNKNOWN):  # the start, at least, is a solution
        raise ArithmeticError(f"the integer model ended as {solver.status_name(status)}")
    return None if status == UNKNOWN else solver


def _suggest(model: Model, start: Sequence[Operation], seconds: float) -> None:
    """The solver starts from a hint only if it is whole, so it first works out the rest."""
    amounts, places = Counter[Name](), Counter[int]()
    moments: dict[Name, int] = {}
    for operation in start:
        name = first_uids(operation), max(map(len, operation.legs)) > 1
        amounts[name] += operation.cents
        if name not in moments:
            moments[name] = model.dawn(operation.day) + 2 * places[operation.day]
            places[operation.day] += 1
    for candidate, amount, moment, *_ in model.slots:
        name = candidate.uids, candidate.runs_on
        model.sat.add_hint(amount.cents, amounts[name])
        model.sat.add_hint(moment, moments.get(name, model.dawn(candidate.start)))
    if solver := _run(model, seconds, as_hinted=True):
        model.sat.clear_hints()
        for index, value in enumerate(solver.response_proto.solution):
            model.sat.add_hint(model.sat.get_int_var_from_proto_index(index), value)
