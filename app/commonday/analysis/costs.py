"""What each step of the cost of a new payee buys."""

from collections.abc import Sequence
from statistics import median_low

from msgspec.structs import replace

from commonday.analysis.measured import Measures, Run, mean_days
from commonday.analysis.questions import CostStep
from commonday.kernel.invoice import Invoice


def steps(invoices: Sequence[Invoice], run: Run) -> list[Run]:
    """No cost, the run's own, and round costs on both sides of the median invoice."""
    middle = median_low([invoice.cents for invoice in invoices] or [1])
    size = 10 ** (len(str(middle)) - 1)
    costs = {0, run.payability.new_payee_cost_cents, size // 10, size, 5 * size, 20 * size}
    return [
        replace(run, payability=replace(run.payability, new_payee_cost_cents=cost))
        for cost in sorted(costs)
    ]


def step(run: Run, found: Measures) -> CostStep:
    return CostStep(
        new_payee_cost_cents=run.payability.new_payee_cost_cents,
        pmr_cents=found.totals.pmr_cents,
        new_payees=found.new_payees,
        transfers=found.transfers,
        mean_notice_days=mean_days(found.by_notice),
    )
