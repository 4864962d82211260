"""Close the gap between the best schedule known and the bound, one part of a scope at a time."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from commonday.analysis.ceiling import ceiling
from commonday.analysis.optimum.candidates import Candidate
from commonday.analysis.optimum.rules import Rules
from commonday.analysis.optimum.schedules import (
    Step,
    carried_out,
    counted,
    first_uids,
    smallest_steps,
)
from commonday.analysis.scope import among
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.invoice import Invoice

_UNORDERED = 1 / 3
"""The most of a part's time that its first round may take."""


class Part:
    """It is solved in rounds. The first ignores the order of consumption, and the least amount is
    waived on a route until a solution breaks it there. Both only allow more, so every round's
    bound holds, and each solution is carried out under all the rules before it counts."""

    def __init__(
        self,
        invoices: list[Invoice],
        candidates: Sequence[Candidate],
        rules: Rules,
        start: Sequence[Operation],
    ) -> None:
        routes = frozenset(candidate.route for candidate in candidates)
        self._invoices = among(invoices, {firm for route in routes for firm in route})
        self._candidates, self._rules = candidates, rules
        self._eased = replace(rules, waived=routes)
        self.schedule, self.value = list[Operation](), 0
        used = {invoice for candidate in candidates for invoice in candidate.first}
        self.bound = ceiling(rules.overdue.widened(list(used)))
        own = {candidate.uids for candidate in candidates}
        self._consider([operation for operation in start if first_uids(operation) in own])

    def improve(self, seconds: float, clock: Callable[[], float], thorough: bool) -> None:
        deadline, least = clock() + seconds, self._rules.least_operation

        def unfinished() -> bool:
            return self.value < self.bound and clock() < deadline

        if unfinished():
            self._round(clock() + seconds * _UNORDERED, clock, thorough, in_order=False)
        while unfinished():
            steps = self._round(deadline, clock, thorough, in_order=True)
            if not (broken := {step.route for step in steps if step.cents < least}):
                break
            self._eased = replace(self._eased, waived=self._eased.waived - broken)

    def _round(
        self, deadline: float, clock: Callable[[], float], thorough: bool, in_order: bool
    ) -> list[Step]:
        # CP-SAT is slow to load, and a start that reaches the ceiling doesn't need it.
        from commonday.analysis.optimum import model, solver

        invoices, eased = self._invoices, self._eased
        needed = [c for c in self._candidates if not (c.runs_on and c.route in eased.waived)]
        stated = model.Model(invoices, needed, eased, in_order)
        start = carried_out(invoices, smallest_steps(self.schedule, eased), eased)
        if not (solution := solver.solve(stated, start, lambda: deadline - clock(), thorough)):
            return []
        self.bound = min(self.bound, solution.bound)
        self._consider(carried_out(invoices, solution.steps, self._rules))
        return solution.steps

    def _consider(self, schedule: list[Operation]) -> None:
        if (value := counted(self._invoices, schedule, self._rules).value) > self.value:
            self.schedule, self.value = schedule, value
        if self.value > self.bound:
            raise ArithmeticError("a schedule that keeps the rules has passed the model's bound")


def improve(parts: Sequence[Part], deadline: float, clock: Callable[[], float]) -> None:
    """Those that a quick search leaves open in half the time get a thorough one. Each has an
    equal share of what the parts before it have left."""
    for thorough, until in ((False, (clock() + deadline) / 2), (True, deadline)):
        parts = [part for part in parts if part.value < part.bound]
        for done, part in enumerate(parts):
            part.improve((until - clock()) / (len(parts) - done), clock, thorough)
