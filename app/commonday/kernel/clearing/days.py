"""The one day loop, shared by the live service, previews, simulations and studies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from commonday.kernel.clearing.book import Book
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.policies import POLICIES, Step, set_off_first
from commonday.kernel.clearing.policy import Policy, WorkLimitError
from commonday.kernel.invoice import LAST_DAY, Day, Invoice, iso
from commonday.kernel.settings import Settings


class Clearing:
    """Clears days in order. Its only state is the book, so it can restart from the residuals."""

    def __init__(
        self,
        policy: Policy,
        mandates: Mandates | None = None,
        grace_days: int = 0,
        steps: Sequence[Step] | None = None,
    ) -> None:
        self.policy = policy
        self.mandates = mandates or Mandates()
        self.book = Book(grace_days)
        self.steps = steps or POLICIES[policy.name]
        self._set_off_only: list[Invoice] | None = None

    @classmethod
    def under(cls, settings: Settings, mandates: Mandates) -> "Clearing":
        clearing = cls(settings.policy, mandates, settings.grace_days)
        clearing._set_off_only = [] if settings.limits_redirects else None
        clearing.book.lapsed = [] if settings.overdue_set_off else None
        return clearing

    def clear_day(
        self, day: Day, arrivals: Sequence[Invoice], traded: Sequence[Invoice] | None = None
    ) -> list[Operation]:
        """`traded` is the same invoices at face value, with any that can't clear, if it differs."""
        if self.policy.learns:
            self.book.trade.note(day, arrivals if traded is None else traded)
        admitted, steps = self.mandates.admitted(arrivals), self.steps
        try:
            if self._set_off_only is None:
                self.book.open_day(day, admitted)
            else:
                steps = self._open_and_set_off(day, list(admitted), self._set_off_only)
            for step in steps:
                step(self.book, self.policy, self.mandates)
        except WorkLimitError as error:
            raise WorkLimitError(f"{iso(day)} was not cleared: {error}.") from None
        return self.book.operations

    def _open_and_set_off(
        self, day: Day, arrivals: list[Invoice], waiting: list[Invoice]
    ) -> Sequence[Step]:
        """Invoices that may not be redirected are in the book only while it cancels circles.

        Returns the steps that are still to run.
        """
        book, oldest = self.book, day - self.book.grace_days
        book.open_day(day, [invoice for invoice in arrivals if invoice.redirectable])
        waiting += [i for i in arrivals if not i.redirectable or i.due < oldest]
        if book.lapsed is None:
            waiting = [invoice for invoice in waiting if invoice.due >= oldest]
        else:
            waiting, book.lapsed = waiting + book.lapsed, []
        self._set_off_only = waiting
        if not waiting:
            return self.steps
        first, rest = set_off_first(self.steps)
        self._set_off_only = book.with_guests(
            waiting, lambda: first(book, self.policy, self.mandates)
        )
        return rest

    def run(
        self,
        invoices: Iterable[Invoice],
        days: Sequence[Day],
        traded: Iterable[Invoice] | None = None,
    ) -> Iterator[tuple[Day, list[Operation]]]:
        """Clear each day. An invoice issued before the first day arrives on it."""
        if not days:
            return
        arriving = _by_day(invoices, days[0])
        trading = None if traded is None else _by_day(traded, days[0])
        for day in days:
            noted = None if trading is None else trading.pop(day, [])
            yield day, self.clear_day(day, arriving.pop(day, []), noted)


def _by_day(invoices: Iterable[Invoice], first: Day) -> dict[Day, list[Invoice]]:
    found = defaultdict(list)
    for invoice in invoices:
        issued = invoice.issued
        found[issued if issued > first else first].append(invoice)
    return found


def lifetime(invoices: Sequence[Invoice], policy: Policy) -> list[Day]:
    """The days on which anything can happen: after the last issue, only those near a due date."""
    if not invoices:
        return []
    issued = {invoice.issued for invoice in invoices}
    days = list(range(min(issued), max(issued) + 1))
    for due in sorted({invoice.due for invoice in invoices}):
        days.extend(range(max(days[-1] + 1, due - policy.notice_days), min(due + 1, LAST_DAY) + 1))
    return days


def simulate(
    invoices: Sequence[Invoice], policy: Policy, mandates: Mandates | None = None
) -> Iterator[Operation]:
    """Every operation that the policy makes on these invoices, in order."""
    for _, operations in Clearing(policy, mandates).run(invoices, lifetime(invoices, policy)):
        yield from operations
