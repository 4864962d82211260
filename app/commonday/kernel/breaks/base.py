"""What every kind of break must say: when it closes, what an answer does, and what it means.

No firm can enlarge another's debt or wipe out its own, so each resolution names its firms.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from msgspec import Struct

from commonday.kernel.events import Actor, BreakStated, Resolution
from commonday.kernel.ledger.identity_map import pair_of
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.messages import Money


class Decision(Struct, frozen=True):
    resolution: Resolution
    amount_cents: int | None = None
    references: list[str] = []
    alone: bool = False
    """It answers no other break that asks the same, and is not remembered."""


class Reader(Struct, frozen=True):
    """Whom a break is explained to. To a firm the words name no stranger."""

    uow: UnitOfWork
    by: Actor
    names: Mapping[str, str] = {}
    """Of the firms that a newcomer may be."""

    def money(self, cents: int) -> Money:
        return Money(cents, self.uow.currency)


class Break(ABC):
    with_amount: ClassVar[tuple[Resolution, ...]] = ()
    """The resolutions that may be for another amount than the break's."""

    def __init__(self, stated: BreakStated) -> None:
        self.stated, self.about = stated, stated.difference
        self.debtor, self.creditor = self.pair = pair_of(self.about.firms)

    def open_to(self, by: Actor) -> list[Resolution]:
        choices = self.about.choices
        return [r for r in Resolution if r in choices and by in (None, *choices[r])]

    @abstractmethod
    def review(self, uow: UnitOfWork, touched: Touched) -> None:
        """Restate it or close it, now that something has changed between its firms."""

    @abstractmethod
    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        """Carry out a resolution that `by` may choose."""

    @abstractmethod
    def explain(self, reader: Reader) -> str:
        """In words that an accountant can act on."""


class ReconcilingItem(Break):
    def review(self, uow: UnitOfWork, touched: Touched) -> None:
        """All of a pair's share the debts that they hold, so they are reviewed together."""
