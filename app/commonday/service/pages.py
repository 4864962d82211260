"""Lists, as use cases give them."""

from collections.abc import Sequence
from typing import Generic, TypeVar

from msgspec import Struct

from commonday.store.postgres.db import Place as Place

T = TypeVar("T")


class Listing(Struct, Generic[T], frozen=True):
    items: list[T]


class Page(Struct, Generic[T], frozen=True):
    items: list[T]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last."""


def paged(items: list[T], cursors: Sequence[int | str], limit: int) -> Page[T]:
    """A page, from a search that asked for one more than `limit`."""
    return Page(items[:limit], str(cursors[limit - 1]) if len(items) > limit else None)
