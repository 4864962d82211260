"""Put a simulation's operations past the verifier."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from commonday.audit import shapes
from commonday.audit.unsealed import Unsealed
from commonday.kernel.clearing import recording
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Day, Invoice, iso, year_of


class ReplayError(Exception):
    """A run failed replay, so no figure may come from it."""


class Replayed:
    def __init__(
        self,
        invoices: Sequence[Invoice],
        policy: Policy,
        cap: int | None = None,
        payability: Payability = ANY_INSTRUCTION,
        agreed: bool = False,
    ) -> None:
        """Operations that firms have `agreed` need not take an edge's invoices in order."""
        book = (
            shapes.Recorded(i.cents, i.creditor, i.debtor, iso(i.due), iso(i.issued), i.uid)
            for i in invoices
        )
        rules = shapes.Rules(
            *(0, "novation", "schedule", shapes.NO_LIMITS, shapes.PolicyRules(policy.max_legs)),
            calendar=payability.calendar,
            lead_days=payability.lead_days,
            min_instruction_cents=payability.min_instruction_cents,
        )
        self._replay, self._count = Unsealed(book, rules, cap, not agreed), 0
        self._payability = payability

    def day(self, day: Day, operations: Sequence[Operation]) -> None:
        years = recording.calendars(self._payability, operations)
        calendars = [shapes.Calendar(year.calendar, year.closed, year.year) for year in years]
        self._replay.day(iso(day), calendars, self._stated(operations))

    def close_cohort(self, issued_by: Day) -> None:
        self._replay.close_cohort(iso(issued_by))

    def _stated(self, operations: Sequence[Operation]) -> Iterator[shapes.Executed]:
        for operation in operations:
            number = self._count = self._count + 1
            route = operation.route
            legs = [
                shapes.Leg(
                    route[n + 1],
                    route[n],
                    [shapes.Piece(cents, item.uid, year_of(item.issued)) for item, cents in leg],
                    "",
                )
                for n, leg in enumerate(operation.legs)
            ]
            orders = [
                shapes.Order(i.cents, iso(i.due), f"{number}-{n}", route[-1], route[0], "")
                for n, i in enumerate(operation.instructions(), 1)
            ]
            day, kind = iso(operation.day), operation.kind
            yield shapes.Executed(operation.cents, day, number, orders, kind, legs, operation.pmr)

    def finish(self, pmr_by_year: dict[int, Fraction]) -> None:
        for failure in self._replay.finish(pmr_by_year).failures.values():
            raise ReplayError(f"operation {failure['event']}: {failure['message']}")
