"""Put a simulation's operations past the verifier."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby
from operator import attrgetter, itemgetter

from commonday.analysis.cohorts import Attribution
from commonday.analysis.overdue import NEVER, Overdue
from commonday.audit.shapes.debts import Recorded
from commonday.audit.shapes.ledger import NO_LIMITS, Calendar, PolicyRules, Rules
from commonday.audit.shapes.operations import Executed, Leg, Order, Piece
from commonday.audit.unsealed import Unsealed
from commonday.kernel.clearing import recording
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability
from commonday.kernel.clearing.payments import Payment
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Day, Invoice, iso, year_of


class ReplayError(Exception):
    """A run failed replay, so no figure may come from it."""


def _recorded(i: Invoice) -> Recorded:
    """What only its debtor has stated may not be redirected."""
    by = None if i.redirectable else i.debtor
    return Recorded(i.cents, i.creditor, i.debtor, iso(i.due), iso(i.issued), i.uid, by=by)


class Replayed:
    def __init__(
        self,
        invoices: Sequence[Invoice],
        policy: Policy,
        cap: int | None = None,
        payability: Payability = ANY_INSTRUCTION,
        agreed: bool = False,
        overdue: Overdue = NEVER,
        booked: Mapping[str, Day] | None = None,
        payments: Sequence[Payment] = (),
    ) -> None:
        """Operations that firms have `agreed` need not take an edge's invoices in order."""
        booked = booked or {}
        one_sided = not all(invoice.redirectable for invoice in invoices)
        rules = Rules(
            *(overdue.grace_days, "novation", "schedule", NO_LIMITS, PolicyRules(policy.max_legs)),
            confirmation="both" if one_sided else None,
            overdue_set_off=overdue.set_off,
            calendar=payability.calendar,
            lead_days=payability.lead_days,
            min_instruction_cents=payability.min_instruction_cents,
        )
        known = (_recorded(invoice) for invoice in invoices if invoice.uid not in booked)
        self._replay, self._count = Unsealed(known, rules, cap, not agreed), 0
        self._payability = payability
        self._late = sorted(
            ((booked[i.uid], i) for i in invoices if i.uid in booked),
            key=itemgetter(0),
            reverse=True,
        )
        # One that is paid before it is known waits until the verifier has it.
        self._payments = sorted(
            ((max(paid.day + 1, booked.get(paid.uid, 0)), paid) for paid in payments),
            key=itemgetter(0),
            reverse=True,
        )

    def day(self, day: Day, operations: Sequence[Operation]) -> None:
        while self._late and self._late[-1][0] <= day:
            self._replay.record(_recorded(self._late.pop()[1]))
        while self._payments and self._payments[-1][0] <= day:
            paid = self._payments.pop()[1]
            self._replay.pay(paid.uid, paid.cents)
        years = recording.calendars(self._payability, operations)
        calendars = [Calendar(year.calendar, year.closed, year.year) for year in years]
        self._replay.day(iso(day), calendars, self._stated(operations))

    def close_cohort(self, issued_by: Day) -> None:
        self._replay.close_cohort(iso(issued_by))

    def _stated(self, operations: Sequence[Operation]) -> Iterator[Executed]:
        for operation in operations:
            number = self._count = self._count + 1
            route = operation.route
            legs = [
                Leg(
                    route[n + 1],
                    route[n],
                    [Piece(cents, item.uid, year_of(item.issued)) for item, cents in leg],
                    "",
                )
                for n, leg in enumerate(operation.legs)
            ]
            orders = [
                Order(i.cents, iso(i.due), f"{number}-{n}", route[-1], route[0], "")
                for n, i in enumerate(operation.instructions(), 1)
            ]
            day, kind = iso(operation.day), operation.kind
            yield Executed(operation.cents, day, number, orders, kind, legs, operation.pmr)

    def finish(self, pmr_by_year: dict[int, Fraction]) -> None:
        for failure in self._replay.finish(pmr_by_year).failures.values():
            raise ReplayError(f"operation {failure['event']}: {failure['message']}")


def replay_whole(replay: Replayed, made: Sequence[Operation]) -> None:
    """Check a finished run."""
    attribution = Attribution()
    for day, operations in groupby(made, attrgetter("day")):
        replay.day(day, list(operations))
    for operation in made:
        attribution.add(operation)
    replay.finish(attribution.by_year())


def replay_agreed(invoices: Sequence[Invoice], policy: Policy, made: Sequence[Operation]) -> None:
    """The same for one whose operations need not take an edge's invoices in order."""
    replay_whole(Replayed(invoices, policy, agreed=True), made)
