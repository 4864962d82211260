"""One run of a policy, replayed, with every measure that a study reports."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from random import Random

from msgspec import Struct, field
from msgspec.structs import replace

from commonday.analysis.burden import Burden
from commonday.analysis.cohorts import Attribution, Bridge, Credit, year_end
from commonday.analysis.exposure import Exposure
from commonday.analysis.overdue import NEVER, Overdue
from commonday.analysis.replayed import Replayed, ReplayError
from commonday.kernel.clearing.days import Clearing, lifetime
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.operation import Operation, Totals
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability
from commonday.kernel.clearing.payments import Payment
from commonday.kernel.clearing.policies import near_greedy
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.invoice import Day, Invoice, year_of

CAPS = (0, 5, 10, 30)


class Run(Struct, frozen=True):
    policy: Policy
    rolling: bool = False
    bridge_months: int = 2
    cap: int | None = None
    """The most days by which a payment may be brought forward."""
    caps_by_firm: tuple[tuple[str, int | None], ...] = ()
    near_greedy_seed: int | None = None
    through: Day | None = None
    payability: Payability = ANY_INSTRUCTION
    rounds: ClearingDays = ClearingDays.DAILY
    max_exposure_cents: int | None = None
    """Every firm's limit. An instruction counts against it through its due day."""
    overdue: Overdue = NEVER


class Measures(Struct):
    mass: dict[int, int]
    totals: Totals = field(default_factory=Totals)
    credit: dict[tuple[int, str], Credit] = {}
    """By cohort, at `year_end`, `bridge_end` and the `end` of the run."""
    curve: list[tuple[Day, int]] = []
    bridges: list[tuple[int, int, int, int]] = []
    """The year, then its bridge invoices' face value, what was consumed, and what carried on."""
    instructions: int = 0
    waiting: int = 0
    """The PMR of the set-offs that are planned for after the last day."""
    new_payees: int = 0
    transfers: int = 0
    by_acceleration: Counter[int] = field(default_factory=Counter)
    by_notice: Counter[int] = field(default_factory=Counter)
    cent_days: Counter[str] = field(default_factory=Counter)
    """For each payer, amounts times the days by which they were brought forward."""
    struck_out: Counter[int] = field(default_factory=Counter)
    """For each cap, the PMR of the operations that pass it."""

    @property
    def pmr_share(self) -> float | None:
        return share(self.totals.pmr_cents, sum(self.mass.values()))


def share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def mean_days(amounts: Counter[int], at_least: int = 0) -> float | None:
    counted = {days: cents for days, cents in amounts.items() if days >= at_least}
    return share(sum(days * cents for days, cents in counted.items()), sum(counted.values()))


def measure(
    invoices: Sequence[Invoice],
    run: Run,
    watch: Callable[[Operation], None] | None = None,
    booked: Mapping[str, Day] | None = None,
    payments: Sequence[Payment] = (),
) -> Measures:
    """`booked` has the invoices that became known after their issue."""
    booked = booked or {}
    mass = Counter[int]()
    for invoice in invoices:
        mass[year_of(invoice.issued)] += invoice.cents
    found, attribution = Measures(dict(sorted(mass.items()))), Attribution()
    replay = Replayed(
        invoices, run.policy, run.cap, run.payability, False, run.overdue, booked, payments
    )
    clearing = _clearing(run, all(invoice.redirectable for invoice in invoices))
    burden, exposure = Burden(invoices), Exposure(clearing.mandates)
    bridges = [Bridge(year, run.bridge_months) for year in found.mass]
    marks = [(year_end(year), year, "year_end") for year in mass]
    marks += [(year_end(year, run.bridge_months), year, "bridge_end") for year in mass]
    marks.sort(reverse=True)
    lived = lifetime(
        invoices,
        run.policy,
        run.payability,
        run.rounds,
        run.overdue.grace_days,
        booked.values(),
        payments,
    )
    days = sorted({*lived, *(mark[0] for mark in marks)})
    days = [day for day in days if day <= (run.through or day)]
    for day, operations in clearing.run(invoices, days, None, booked, payments):
        replay.day(day, operations)
        found.totals.add(operations)
        for operation in operations:
            attribution.add(operation)
            if operation.redirects:
                _time(found, operation, burden)
            if watch:
                watch(operation)
        if run.max_exposure_cents is not None:
            for operation in operations:
                for made in operation.instructions():
                    exposure.add(operation.route[0], operation.route[-1], made.cents, made.due)
            exposure.pay_through(day)
        if operations:
            found.curve.append((day, found.totals.pmr_cents))
        for bridge in bridges:
            if run.rolling and day in bridge.days:
                bridge.follow(clearing.graph)
        while marks and marks[-1][0] == day:
            _, year, when = marks.pop()
            found.credit[year, when] = attribution.of(year)
            if run.rolling and when == "bridge_end":
                clearing.graph.withdraw(issued_by=year_end(year))
                replay.close_cohort(year_end(year))
    found.new_payees, found.transfers = burden.new_payees, burden.transfers
    found.waiting = sum(clearing.graph.reserved.values())
    replay.finish(attribution.by_year())
    found.credit |= {(year, "end"): attribution.of(year) for year in mass}
    for bridge in bridges if run.rolling else ():
        face = sum([invoice.cents for invoice in invoices if invoice.issued in bridge.days])
        if face != bridge.consumed + bridge.carried:
            raise ReplayError(
                f"an invoice of the bridge after {bridge.year} was used twice or lost"
            )
        found.bridges.append((bridge.year, face, bridge.consumed, bridge.carried))
    return found


def _clearing(run: Run, all_redirectable: bool) -> Clearing:
    steps = None
    if run.near_greedy_seed is not None:
        step = {"path": near_greedy.paths, "cycle": near_greedy.cycles}[run.policy.name]
        steps = [partial(step, Random(run.near_greedy_seed).randrange)]
    usual = Mandate(max_acceleration_days=run.cap, max_exposure_cents=run.max_exposure_cents)
    own = {firm: replace(usual, max_acceleration_days=cap) for firm, cap in run.caps_by_firm}
    mandates = Mandates(usual, own, payability=run.payability)
    clearing = Clearing(run.policy, mandates, run.overdue.grace_days, steps, run.rounds)
    if run.overdue.set_off or not all_redirectable:
        clearing.graph.limit_redirects(run.overdue.set_off)
    return clearing


def _time(found: Measures, operation: Operation, burden: Burden) -> None:
    most, instructions = 0, operation.instructions()
    burden.add(operation, [instruction.due for instruction in instructions])
    for instruction in instructions:
        cents, early = instruction.cents, instruction.acceleration
        found.instructions += 1
        found.by_acceleration[early] += cents
        found.by_notice[instruction.due - operation.day] += cents
        found.cent_days[operation.route[0]] += cents * early
        most = max(most, early)
    for cap in CAPS if most else ():
        if most > cap:
            found.struck_out[cap] += operation.pmr
