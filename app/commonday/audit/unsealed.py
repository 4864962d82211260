"""Replay a simulation: the same checks on operations, where there is no log to hash or seal."""

from collections.abc import Iterable
from fractions import Fraction

from msgspec.structs import replace

from commonday.audit import invoices, ledger, operations
from commonday.audit.books import Books
from commonday.audit.shapes import NO_LIMITS, Executed, PolicyRules, Recorded, Rules, ordinal
from commonday.audit.verdict import Verdict

_CHECKS = "invoice_known route active leg_amounts residuals instructions net_positions attribution"


class Unsealed:
    def __init__(
        self, book: Iterable[Recorded], max_legs: int, max_acceleration: int | None
    ) -> None:
        self.verdict = Verdict("simulation", [*_CHECKS.split(), "mandates"], ())
        self.books = books = Books(self.verdict)
        limits = replace(NO_LIMITS, max_acceleration_days=max_acceleration)
        books.today = "0001-01-01"
        books.configure(Rules(0, "novation", "schedule", limits, PolicyRules(max_legs)))
        for invoice in book:
            invoices.recorded(books, invoice)

    def day(self, day: str, made: Iterable[Executed]) -> None:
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
