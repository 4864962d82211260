"""What all shapes are made of, and the line around each event."""

from datetime import date
from functools import lru_cache
from typing import Annotated, Generic, Literal, TypeVar

from msgspec import UNSET, Meta, Raw, Struct, UnsetType

Positive = Annotated[int, Meta(gt=0)]
Cents = Annotated[int, Meta(ge=0)]
Stage = Literal["done", "requested", "declined"]


@lru_cache(maxsize=100_000)
def ordinal(text: str) -> int:
    """Also proves that the text is a date in the one spelling that sorts as dates do."""
    day = date.fromisoformat(text)
    if day.isoformat() != text:
        raise ValueError(f"{text!r} is not written as YYYY-MM-DD")
    return day.toordinal()


Stated = dict[str, object]
"""JSON that is hashed as it stands, so that a later release may add to it."""


class Shape(Struct, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    pass


class Line(Shape):
    type: str
    version: int
    data: Raw
    seq: int = 0
    at: str = ""
    hash: str = ""
    caused_by: str | UnsetType = UNSET


S = TypeVar("S", bound=Shape, covariant=True)


class Entry(Shape, Generic[S]):
    """A line whose data has been read."""

    type: str
    version: int
    data: S
    seq: int = 0
    at: str = ""
    hash: str = ""
    caused_by: str | UnsetType = UNSET
