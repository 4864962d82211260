"""An operation in its public form, the same over HTTP and in `simulate --operations`."""

from msgspec import Struct

from commonday.kernel.clearing.operation import Kind, Operation
from commonday.kernel.invoice import iso
from commonday.kernel.moments import IsoDate


class FragmentView(Struct, frozen=True, kw_only=True, gc=False):
    """The part of one invoice that an operation used."""

    uid: str
    amount_cents: int


class LegView(Struct, frozen=True, kw_only=True, gc=False):
    debtor: str
    creditor: str
    fragments: list[FragmentView]


class NewInstruction(Struct, frozen=True, kw_only=True, gc=False):
    """An instruction as its operation made it."""

    id: str
    payer: str
    payee: str
    amount_cents: int
    due_date: IsoDate


class OperationView(Struct, frozen=True, kw_only=True, gc=False):
    """One amount, taken off every debt along a route. A firm is shown only its own parts."""

    id: int
    day: IsoDate
    kind: Kind
    amount_cents: int
    pmr_cents: int
    legs: list[LegView]
    instructions: list[NewInstruction]


def describe(operation: Operation, number: int) -> OperationView:
    route = operation.route
    return OperationView(
        id=number,
        day=iso(operation.day),
        kind=operation.kind,
        amount_cents=operation.cents,
        pmr_cents=operation.pmr,
        legs=[
            LegView(
                debtor=route[n],
                creditor=route[n + 1],
                fragments=[FragmentView(uid=item.uid, amount_cents=cents) for item, cents in leg],
            )
            for n, leg in enumerate(operation.legs)
        ],
        instructions=[
            NewInstruction(
                id=f"{number}-{n}",
                payer=route[0],
                payee=route[-1],
                amount_cents=instruction.cents,
                due_date=iso(instruction.due),
            )
            for n, instruction in enumerate(operation.instructions(), 1)
        ],
    )
