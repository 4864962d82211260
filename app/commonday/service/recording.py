"""Turn the kernel's operations into events, with a fresh salt on every part."""

from collections.abc import Iterator

from commonday.kernel import events as ev
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.invoice import iso, year_of
from commonday.service.core import Service, Work
from commonday.store.ledgers import Ledger

_SALT_BYTES = 16


def as_events(
    work: Work, ledger: Ledger, operations: list[Operation]
) -> Iterator[ev.OperationExecuted]:
    salts = _salts(work.service)
    for number, operation in enumerate(operations, ledger.totals.operations + 1):
        route = operation.route
        legs = [
            ev.Leg(
                route[n + 1],
                route[n],
                [ev.Fragment(cents, item.uid, year_of(item.issued)) for item, cents in leg],
                next(salts),
            )
            for n, leg in enumerate(operation.legs)
        ]
        instructions = [
            ev.Instruction(i.cents, iso(i.due), f"{number}-{n}", route[-1], route[0], next(salts))
            for n, i in enumerate(operation.instructions(), 1)
        ]
        day, kind = iso(operation.day), operation.kind
        yield ev.OperationExecuted(
            number, day, kind, operation.cents, operation.pmr, legs, instructions
        )


def _salts(service: Service) -> Iterator[str]:
    while True:
        yield from service.entropy(128 * _SALT_BYTES).hex(" ", _SALT_BYTES).split()
