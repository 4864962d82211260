"""A bound beside what a policy reached on the same invoices."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

from msgspec import UNSET, Struct
from msgspec.structs import replace

from commonday.analysis import ceiling as ceilings
from commonday.analysis import costs, paying
from commonday.analysis.measured import Run, mean_days, measure, share
from commonday.analysis.overdue import NEVER, Overdue
from commonday.analysis.questions import Comparison, LpQuestion, LpResult, PolicyResult, Shortfall
from commonday.analysis.recommending import FREE, NOTICE_DAYS, Choice, recommend
from commonday.analysis.scope import select
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability
from commonday.kernel.clearing.payments import Payment
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.clearing.policy import PRICED, Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.invoice import Day, Invoice


class PolicyCeiling(Struct, frozen=True, kw_only=True):
    mass_cents: int
    bound_cents: int
    policy: str
    pmr_cents: int
    firms: list[Shortfall]


def solve(invoices: Sequence[Invoice], asked: LpQuestion, clock: Callable[[], float]) -> LpResult:
    from commonday.analysis import lp  # HiGHS is slow to load, and only this needs it

    deadline = clock() + asked.time_limit_seconds
    chosen = select(invoices, asked.scope)
    policy = Policy(lp.POLICY_OF[asked.move_set], asked.max_cycle)
    reached = measure(chosen, Run(policy)).totals.pmr_cents
    bound = lp.bound(chosen, asked.move_set, asked.max_cycle, lambda: deadline - clock())
    return LpResult(
        move_set=asked.move_set,
        max_cycle=asked.max_cycle,
        invoices=len(chosen),
        mass_cents=sum(invoice.cents for invoice in chosen),
        bound_cents=bound.cents,
        optimal=bound.optimal,
        ceiling_cents=ceilings.ceiling(chosen),
        policy=policy.name,
        policy_pmr_cents=reached,
        gap_cents=bound.cents - reached,
        gap_share=share(bound.cents - reached, bound.cents),
    )


def ceiling(invoices: Sequence[Invoice], policy: Policy, limit: int) -> PolicyCeiling:
    made: list[Operation] = []
    reached = measure(invoices, Run(policy), made.append).totals.pmr_cents
    most = ceilings.by_firm(invoices)
    return PolicyCeiling(
        mass_cents=sum(invoice.cents for invoice in invoices),
        bound_cents=sum(most.values()),
        policy=policy.name,
        pmr_cents=reached,
        firms=ceilings.shortfalls(most, ceilings.passed_on(made), Counter(), limit),
    )


def policies(
    invoices: Sequence[Invoice],
    like: Policy,
    through: int | None = None,
    payability: Payability = ANY_INSTRUCTION,
    overdue: Overdue = NEVER,
    rounds: ClearingDays = ClearingDays.DAILY,
    booked: Mapping[str, Day] | None = None,
    payments: Sequence[Payment] = (),
    choice: Choice = FREE,
) -> Comparison:
    """What each policy would have cleared by a day, with no mandate, and which to choose."""
    if through:
        invoices = [i for i in invoices if (booked or {}).get(i.uid, i.issued) <= through]
        uids = {invoice.uid for invoice in invoices}
        payments = [payment for payment in payments if payment.uid in uids]
    choices = {name: replace(like, name=name, max_legs=2) for name in POLICIES}
    choices["deadline, chains"] = replace(like, name="deadline", max_legs=max(8, like.max_legs))
    for name in ("max-set-off", "flow"):  # so that released rows keep their places
        choices[name] = choices.pop(name)
    if like.max_legs > 2:
        choices["flow, chains"] = replace(like, name="flow")
    if like not in choices.values():
        choices[f"{like.name}, chains of {like.max_legs}"] = like
    rows, measured = [], cache(partial(measure, invoices, booked=booked, payments=payments))
    usual = Run(like, through=through, payability=payability, rounds=rounds, overdue=overdue)
    own = {label: replace(usual, policy=policy) for label, policy in choices.items()}
    others = {
        f"{name}, {days}": replace(own[name], rounds=days)
        for days in (ClearingDays.DAILY, ClearingDays.MONTHLY)
        for name in ("max-set-off", "deadline", "flow")
        if days is not rounds
    }
    if payments and choice.redirects:  # with none, less notice would always seem better
        others |= {
            f"{name}, notice {days}": replace(
                usual, policy=replace(like, name=name, notice_days=days)
            )
            for name in PRICED
            for days in NOTICE_DAYS
            if days != like.notice_days
        }
    for label, run in (own | others).items():
        found = measured(run)
        rows.append(
            PolicyResult(
                policy=label,
                pmr_cents=found.totals.pmr_cents,
                operations=found.totals.operations,
                instruction_cents=found.totals.instruction_cents,
                mean_acceleration_days=mean_days(found.by_acceleration),
                mean_notice_days=mean_days(found.by_notice),
                new_payees=found.new_payees,
                transfers=found.transfers,
                pmr_share=found.pmr_share,
            )
        )
    mass = sum(invoice.cents for invoice in invoices)
    runs = costs.steps(invoices, own["deadline"])
    return Comparison(
        mass_cents=mass,
        ceiling_cents=ceilings.ceiling(paying.while_open(invoices, payments, overdue)),
        policies=rows,
        new_payee_costs=[costs.step(run, measured(run)) for run in runs],
        waiting_cents=measured(own["flow"]).waiting or UNSET,
        paid_invoices=len({payment.uid for payment in payments}) or UNSET,
        recommendation=recommend(
            {label: (run, measured(run)) for label, run in (own | others).items()}, usual, choice
        ),
    )
