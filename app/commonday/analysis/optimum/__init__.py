"""The best schedule of a small scope, with a least amount and costs, beside a policy's."""

from collections.abc import Callable, Sequence

from commonday.analysis.measured import Run, measure, share
from commonday.analysis.optimum import candidates, schedules, search
from commonday.analysis.optimum.rules import Rules
from commonday.analysis.questions import OptimumQuestion, OptimumResult, ScheduleResult
from commonday.analysis.scope import select
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.views import describe
from commonday.kernel.invoice import Invoice
from commonday.kernel.refusals import RefusalError


def solve(
    invoices: Sequence[Invoice], asked: OptimumQuestion, clock: Callable[[], float]
) -> OptimumResult:
    deadline = clock() + asked.time_limit_seconds
    if not (chosen := select(invoices, asked.scope)):
        raise RefusalError(
            "The scope holds no invoice. Check its days of issue (from, to) and its firms' ids "
            "(firms, component): an invoice counts only if both its firms are in it."
        )
    rules = Rules.of(asked, chosen)
    groups = candidates.independent(candidates.candidates(chosen, rules))
    by_policy: list[Operation] = []
    measure(
        chosen,
        Run(asked.policy, payability=asked.payability, overdue=asked.overdue),
        by_policy.append,
    )
    # The policy knows no least operation, so the start is what the rules leave of its schedule.
    start = schedules.carried_out(chosen, map(schedules.step_of, by_policy), rules)
    parts = [search.Part(chosen, group, rules, start) for group in groups]
    search.improve(parts, deadline, clock)
    best = sorted((made for part in parts for made in part.schedule), key=lambda made: made.day)
    bound = sum(part.bound for part in parts)
    schedules.replay(chosen, best, rules)
    reached = _result(chosen, best, rules, bound)
    return OptimumResult(
        invoices=len(chosen),
        mass_cents=sum(invoice.cents for invoice in chosen),
        bound_cents=bound,
        optimal=reached.gap_cents == 0,
        best=reached,
        policy=asked.policy.name,
        by_policy=_result(chosen, by_policy, rules, bound),
        schedule=[describe(operation, n) for n, operation in enumerate(best, 1)],
    )


def _result(
    invoices: list[Invoice], schedule: list[Operation], rules: Rules, bound: int
) -> ScheduleResult:
    figures = schedules.counted(invoices, schedule, rules)
    return ScheduleResult(
        value_cents=figures.value,
        pmr_cents=figures.pmr,
        operations=len(schedule),
        instructions=figures.instructions,
        new_payees=figures.new_payees,
        gap_cents=bound - figures.value,
        gap_share=share(bound - figures.value, bound),
        keeps_rules=all(map(rules.allow, schedule)),
    )
