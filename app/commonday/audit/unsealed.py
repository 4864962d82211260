"""Replay a simulation: the same checks on operations, where there is no log to hash or seal."""

from collections.abc import Iterable
from fractions import Fraction

from msgspec.structs import replace

from commonday.audit import invoices, ledger, operations, payable
from commonday.audit.books import Books
from commonday.audit.shapes.common import ordinal
from commonday.audit.shapes.debts import Recorded
from commonday.audit.shapes.ledger import NO_LIMITS, Calendar, Rules
from commonday.audit.shapes.operations import Executed
from commonday.audit.verdict import Verdict

_CHECKS = "invoice_known route active leg_amounts residuals instructions order payable"


class Unsealed:
    def __init__(
        self, known: Iterable[Recorded], rules: Rules, max_acceleration: int | None, in_order: bool
    ) -> None:
        names = [*_CHECKS.split(), "net_positions", "attribution", "mandates"]
        self.verdict = Verdict("simulation", names, ())
        self.books = books = Books(self.verdict)
        limits = replace(NO_LIMITS, max_acceleration_days=max_acceleration)
        books.today, books.strict = "0001-01-01", in_order
        books.configure(replace(rules, default_mandate=limits))
        for invoice in known:
            self.record(invoice)

    def record(self, invoice: Recorded) -> None:
        invoices.recorded(self.books, invoice)

    def pay(self, uid: str, cents: int) -> None:
        """A debtor pays no more than clearing has left."""
        if debt := self.books.invoices.get(uid):
            debt.residual = max(0, debt.residual - cents)

    def close_cohort(self, issued_by: str) -> None:
        self.books.queues.forget(lambda place: place[1] <= issued_by)

    def day(self, day: str, calendars: Iterable[Calendar], made: Iterable[Executed]) -> None:
        for calendar in calendars:
            payable.stated(self.books, calendar)
        self.books.open_day(ordinal(day))
        for operation in made:
            self.verdict.seq = operation.id
            operations.check(self.books, operation)
        for rows in self.books.rows.values():
            rows.clear()

    def finish(self, pmr_by_year: dict[int, Fraction]) -> Verdict:
        """Check the simulation's own attribution against the verifier's."""
        own, total = ledger.pmr_by_year(self.books), self.books.totals["pmr_cents"]
        stated = {year: share for year, share in pmr_by_year.items() if share}
        if stated != own or sum(stated.values()) != total:
            shares = {str(year): str(share) for year, share in own.items()}
            self.verdict.fail("attribution", f"PMR by year is {shares}")
        return self.verdict
