"""The one day loop, shared by the live service, previews, simulations and studies."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import ObligationGraph
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability
from commonday.kernel.clearing.payments import Payment, Payments
from commonday.kernel.clearing.policies import POLICIES, Step, set_off_first
from commonday.kernel.clearing.policy import Policy, WorkLimitError
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.clearing.trade import MEMORY_DAYS
from commonday.kernel.invoice import LAST_DAY, Day, Invoice
from commonday.kernel.messages import _, dated
from commonday.kernel.settings import Settings


class Clearing:
    """Clears days in order. Its only state is its graph, so it can restart from the residuals."""

    def __init__(
        self,
        policy: Policy,
        mandates: Mandates | None = None,
        grace_days: int = 0,
        steps: Sequence[Step] | None = None,
        rounds: ClearingDays = ClearingDays.DAILY,
    ) -> None:
        self.policy = policy
        self.mandates = mandates or Mandates()
        self.graph = ObligationGraph(grace_days, self.mandates.payability)
        self.graph.rounds = rounds
        self.steps = steps or POLICIES[policy.name]

    @classmethod
    def under(cls, settings: Settings, mandates: Mandates) -> "Clearing":
        clearing = cls(settings.policy, mandates, settings.grace_days, None, settings.clearing_days)
        clearing.graph.least_set_off = settings.min_operation_cents
        if settings.limits_redirects:
            clearing.graph.limit_redirects(settings.overdue_set_off)
        return clearing

    @property
    def weighs_payees(self) -> bool:
        """Whether it needs to be told of every pair that has traded or paid."""
        return self.policy.learns and bool(self.graph.payability.new_payee_cost_cents)

    def clear_day(
        self, day: Day, arrivals: Sequence[Invoice], traded: Sequence[Invoice] | None = None
    ) -> list[Operation]:
        """`traded` is the same invoices at face value, with any that can't clear, if it differs."""
        graph, steps = self.graph, self.steps
        news = arrivals if traded is None else traded
        if self.policy.learns:
            graph.trade.note(day, news)
        if self.weighs_payees:
            graph.trade.introduce((invoice.debtor, invoice.creditor) for invoice in news)
        try:
            graph.open_day(day, self.mandates.admitted(arrivals))
            if graph.aside or graph.payability.min_instruction_cents:
                first, steps = set_off_first(steps)
                graph.set_off(lambda: first(graph, self.policy, self.mandates))
            for step in steps:
                step(graph, self.policy, self.mandates)
        except WorkLimitError as error:
            raise WorkLimitError(
                _("{day} was not cleared: {error}.", day=dated(day), error=str(error))
            ) from None
        return graph.operations

    def run(
        self,
        invoices: Iterable[Invoice],
        days: Sequence[Day],
        traded: Iterable[Invoice] | None = None,
        booked: Mapping[str, Day] | None = None,
        payments: Sequence[Payment] = (),
    ) -> Iterator[tuple[Day, list[Operation]]]:
        """Clear each day that has a round. An invoice arrives on the first from its issue on, or
        from the day that `booked` gives it."""
        rounds = list(filter(self.graph.rounds.has, days))
        arriving = _by_day(invoices, rounds, booked)
        trading = None if traded is None else _by_day(traded, rounds)
        paying = Payments(payments, rounds) if payments else None
        for day in days:
            if day not in arriving:
                yield day, []
                continue
            noted = None if trading is None else trading.pop(day)
            arrivals = arriving.pop(day)
            if paying:
                noted = arrivals if noted is None else noted
                arrivals = paying.before(day, self.graph, arrivals)
            operations = self.clear_day(day, arrivals, noted)
            if paying:
                paying.cleared(operations)
            yield day, operations


def _by_day(
    invoices: Iterable[Invoice], days: list[Day], booked: Mapping[str, Day] | None = None
) -> dict[Day, list[Invoice]]:
    issued = defaultdict(list)
    for invoice in invoices:
        issued[booked.get(invoice.uid, invoice.issued) if booked else invoice.issued].append(
            invoice
        )
    found: dict[Day, list[Invoice]] = {day: [] for day in days}
    for day, each in issued.items():
        if (place := bisect_left(days, day)) < len(days):
            found[days[place]] += each
    return found


def lifetime(
    invoices: Sequence[Invoice],
    policy: Policy,
    payability: Payability = ANY_INSTRUCTION,
    rounds: ClearingDays = ClearingDays.DAILY,
    grace_days: int = 0,
    booked: Iterable[Day] = (),
    payments: Iterable[Payment] = (),
) -> list[Day]:
    """The days on which anything can happen: after the last issue, only those near a due date,
    after a payment, and those on which a set-off may stop waiting because the trade behind it is
    forgotten."""
    if not invoices:
        return []
    issued = {invoice.issued for invoice in invoices}.union(booked)
    dues = sorted({invoice.due for invoice in invoices})
    last = LAST_DAY - 366 * payability.dated  # business days can't be counted past the last date
    forgotten = 0
    if policy.waits:
        forgotten = min(rounds.on_or_after(min(max(issued) + MEMORY_DAYS, last)), dues[-1], last)
    days = list(range(min(issued), max(*issued, forgotten) + 1))
    for due in dues:
        first = min(due - policy.notice_days, payability.last_chance(due))
        days.extend(range(max(days[-1] + 1, first), min(due + grace_days + 1, last) + 1))
    days += {paid.day + 1 for paid in payments if days[0] <= paid.day < days[-1]}
    return sorted({*map(rounds.on_or_before, days), rounds.on_or_after(max(issued))})


def simulate(
    invoices: Sequence[Invoice], policy: Policy, mandates: Mandates | None = None
) -> Iterator[Operation]:
    """Every operation that the policy makes on these invoices, in order."""
    clearing = Clearing(policy, mandates)
    days = lifetime(invoices, policy, clearing.graph.payability)
    for _day, operations in clearing.run(invoices, days):
        yield from operations
