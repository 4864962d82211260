"""Operations, their fragments and the instructions that follow from them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal

from msgspec import Struct

from commonday.kernel.invoice import Day

Kind = Literal["cycle", "reciprocal", "path", "chain"]


class OpenItem(Struct, order=True, gc=False):
    """What is left of an active invoice. The field order is the order of consumption."""

    due: Day
    issued: Day
    uid: str
    left: int


Fragment = tuple[OpenItem, int]
PayDay = Callable[[Day], Day]
"""From the earliest due date of an instruction's invoices to its own."""


class Instruction(Struct, gc=False):
    """The payer pays the payee in place of one piece of every leg."""

    cents: int
    due: Day
    acceleration: int


class Operation(Struct, gc=False):
    day: Day
    kind: Kind
    route: tuple[str, ...]
    """The firms along the legs. A circuit or a reciprocal ends where it began."""
    cents: int
    legs: list[list[Fragment]]
    pay_day: PayDay | None = None

    @property
    def redirects(self) -> bool:
        return self.route[0] != self.route[-1]

    @property
    def pmr(self) -> int:
        return self.cents * (len(self.legs) - self.redirects)

    def instructions(self) -> list[Instruction]:
        route, legs = self.route, self.legs
        if route[0] == route[-1]:
            return []
        if len(legs) == 2 and len(legs[0]) == 1 == len(legs[1]):  # most paths
            own, other = legs[0][0][0].due, legs[1][0][0].due
            due = own if own < other else other
            if self.pay_day:
                due = self.pay_day(due)
            return [Instruction(self.cents, due, own - due)]
        return list(pair_up(self.legs, self.pay_day))


def pair_up(
    legs: Sequence[Iterable[Fragment]], pay_day: PayDay | None = None
) -> Iterator[Instruction]:
    """Walk the legs side by side, in the order of consumption, until one runs out."""
    streams = [iter(leg) for leg in legs]
    items = [OpenItem(0, 0, "", 0)] * len(legs)
    left = [0] * len(legs)
    cents = 0
    while True:
        for n, stream in enumerate(streams):
            left[n] -= cents
            if not left[n]:
                fragment = next(stream, None)
                if fragment is None:
                    return
                items[n], left[n] = fragment
        cents = min(left)
        due = pay_day(min(items).due) if pay_day else min(items).due
        yield Instruction(cents, due, items[0].due - due)


class Totals(Struct):
    """Running sums over operations."""

    operations: int = 0
    fragments: int = 0
    pmr_cents: int = 0
    compression_cents: int = 0
    instruction_cents: int = 0
    pmr_by_kind: dict[str, int] = {}

    def add(self, operations: Sequence[Operation]) -> None:
        fragments = compression = instructed = 0
        by_kind = self.pmr_by_kind
        for operation in operations:
            legs, kind = operation.legs, operation.kind
            for leg in legs:
                fragments += len(leg)
            shrunk = operation.cents * len(legs)
            compression += shrunk
            if kind == "path" or kind == "chain":
                instructed += operation.cents
                shrunk -= operation.cents
            by_kind[kind] = by_kind.get(kind, 0) + shrunk
        self.operations += len(operations)
        self.fragments += fragments
        self.compression_cents += compression
        self.instruction_cents += instructed
        self.pmr_cents += compression - instructed
