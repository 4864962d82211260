"""What all events are made of."""

from enum import StrEnum
from typing import ClassVar, Generic, TypeVar

from msgspec import Struct

from commonday.kernel.moments import Timestamp

Actor = str | None
"""The firm that speaks, or None for an operator, whose word stands for both parties."""
TYPES: dict[str, type["Event"]] = {}


class Origin(StrEnum):
    """What made an entry that no sender stated as such."""

    STATUS = "status"
    """A row's status or balance."""
    CORRECTION = "correction"
    """What was settled on the invoice that this one corrects."""
    FORFEIT = "forfeit"
    """Compensation goes with the early payment that was not made."""
    NOT_A_DEBT = "not_a_debt"
    DISCOUNT = "discount"
    """A cash discount that was taken in time."""
    SMALL_DIFFERENCE = "small_difference"
    REFUND = "refund"
    COMPENSATION = "compensation"
    CASH_DAYS = "cash_days"
    """A month's compensation for them. The one before is a proposal's."""
    FEE = "fee"
    RETURN = "return"
    """Money that only its payee says it sent back."""
    NETTING = "netting"
    """The excess on one invoice, put to another between the same firms."""
    SENDER = "sender"
    """Only in the log: the sender's own words, though they read like one of the others."""


class Part(Struct, frozen=True, omit_defaults=True, gc=False):
    """A field at its default is left out, so each value has one spelling."""


class Event(Part, frozen=True):
    type_name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        TYPES[cls.type_name] = cls


E_co = TypeVar("E_co", bound=Event, covariant=True)


class Entry(Struct, Generic[E_co], frozen=True, gc=False):
    """An event in its place in the log."""

    seq: int
    at: Timestamp
    event: E_co
    caused_by: str | None = None
    """The id of a person or a key, or `system`. Format 1 has none."""
