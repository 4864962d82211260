"""An operation as an event, with a fresh salt on every part, and the calendar that it rests on."""

from collections.abc import Iterable, Iterator

from commonday.kernel import events as ev
from commonday.kernel.clearing.business_days import closed_days
from commonday.kernel.clearing.operation import Operation, pair_up
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.invoice import Day, iso, year_of


def executed(
    operation: Operation, number: int, salts: Iterator[str], agreed_due: Day | None = None
) -> ev.OperationExecuted:
    route = operation.route
    return ev.OperationExecuted(
        id=number,
        day=iso(operation.day),
        kind=operation.kind,
        amount_cents=operation.cents,
        pmr_cents=operation.pmr,
        legs=[
            ev.ExecutedLeg(
                debtor=route[n],
                creditor=route[n + 1],
                fragments=[
                    ev.ExecutedFragment(amount_cents=cents, uid=item.uid, year=year_of(item.issued))
                    for item, cents in leg
                ],
                salt=next(salts),
            )
            for n, leg in enumerate(operation.legs)
        ],
        instructions=[
            ev.IssuedInstruction(
                id=f"{number}-{n}",
                payer=route[0],
                payee=route[-1],
                amount_cents=instruction.cents,
                due_date=iso(agreed_due or instruction.due),
                salt=next(salts),
            )
            for n, instruction in enumerate(operation.instructions(), 1)
        ],
    )


def calendars(
    payability: Payability, operations: Iterable[Operation], agreed_due: Day | None = None
) -> list[ev.CalendarStated]:
    """The years that replay needs, to check the dates of these operations' instructions."""
    if not payability.calendar:
        return []
    days = set()
    for operation in (operation for operation in operations if operation.redirects):
        days |= {operation.day, payability.earliest_due(operation.day), agreed_due or operation.day}
        for pair in pair_up(operation.legs):
            days |= {pair.due, payability.pay_day(pair.due)}
    return calendars_of(payability, days)


def calendars_of(payability: Payability, days: Iterable[Day]) -> list[ev.CalendarStated]:
    if not (name := payability.calendar):
        return []
    return [
        ev.CalendarStated(
            calendar=name, year=year, closed=[iso(day) for day in sorted(closed_days(name, year))]
        )
        for year in sorted(set(map(year_of, days)))
    ]
