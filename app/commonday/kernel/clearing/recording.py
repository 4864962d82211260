"""An operation as an event, with a fresh salt on every part."""

from collections.abc import Iterator

from commonday.kernel import events as ev
from commonday.kernel.clearing.operation import Operation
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
