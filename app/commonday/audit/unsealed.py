"""Replay a simulation: the same checks on operations, where there is no log to hash or seal."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from commonday.audit import invoices, ledger, operations
from commonday.audit.books import Books
from commonday.audit.shapes import Executed, Recorded, ordinal
from commonday.audit.verdict import Verdict

_CHECKS = "invoice_known route active leg_amounts residuals instructions net_positions attribution"
_OPEN: dict[str, Any] = {
    "takes_part": True,
    "accepts_redirects": True,
    "pay_only": None,
    "paid_only_by": None,
    "never_pay": [],
    "never_paid_by": [],
    "max_exposure_cents": None,
}


class Unsealed:
    def __init__(
        self, book: Iterable[Recorded], max_legs: int, max_acceleration: int | None
    ) -> None:
        self.verdict = Verdict("simulation", [*_CHECKS.split(), "mandates"], ())
        self.books = books = Books(self.verdict)
        mandate: dict[str, Any] = {**_OPEN, "max_acceleration_days": max_acceleration}
        books.today = "0001-01-01"
        books.configure(
            {"grace_days": 0, "discharge": "novation", "default_mandate": mandate}
            | {"policy": {"max_legs": max_legs}}
        )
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
        totals = ledger.totals(self.books)
        stated = {str(year): str(share) for year, share in pmr_by_year.items() if share}
        if stated != totals["pmr_by_year"] or sum(pmr_by_year.values()) != totals["pmr_cents"]:
            self.verdict.fail("attribution", f"PMR by year is {totals['pmr_by_year']}")
        return self.verdict
