"""What a schedule may do, and what it pays for."""

from msgspec import Struct

from commonday.analysis.overdue import Overdue
from commonday.analysis.questions import OptimumQuestion
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Day, Invoice

Route = tuple[str, ...]
"""The firms along the legs. A circuit ends where it began."""


class Rules(Struct, frozen=True):
    policy: Policy
    payability: Payability
    least_operation: int
    instruction_cost: int
    overdue: Overdue
    horizon: Day
    """No invoice is issued or falls due after it, so a later day offers nothing new."""
    waived: frozenset[Route] = frozenset()
    """Routes on which an operation may be as small as it likes."""

    @classmethod
    def of(cls, asked: OptimumQuestion, invoices: list[Invoice]) -> "Rules":
        least = max(1, asked.min_operation_cents)
        cost, horizon = asked.instruction_cost_cents, max(invoice.due for invoice in invoices)
        return cls(asked.policy, asked.payability, least, cost, asked.overdue, horizon)

    def least_on(self, route: Route) -> int:
        return 1 if route in self.waived else self.least_operation

    def least_fragment(self, redirects: bool) -> int:
        """An invoice of which less is left is passed over."""
        return max(1, self.payability.min_instruction_cents) if redirects else 1

    def last_day(self, invoice: Invoice, redirects: bool) -> Day:
        if not redirects:
            return min(self.horizon, self.overdue.last_day(invoice.due))
        if self.payability.dated:
            return self.payability.last_chance(invoice.due)
        return min(self.horizon, invoice.due + self.overdue.grace_days)

    def allow(self, operation: Operation) -> bool:
        """The two rules that replay doesn't know."""
        longest = self.policy.max_legs if operation.redirects else self.policy.max_cycle
        return operation.cents >= self.least_on(operation.route) and len(operation.legs) <= longest


def place(invoice: Invoice) -> tuple[Day, Day, str]:
    """An edge gives its invoices in this order."""
    return invoice.due, invoice.issued, invoice.uid


def queues(invoices: list[Invoice]) -> dict[tuple[str, str], list[Invoice]]:
    found: dict[tuple[str, str], list[Invoice]] = {}
    for invoice in sorted(invoices, key=place):
        found.setdefault((invoice.debtor, invoice.creditor), []).append(invoice)
    return found
