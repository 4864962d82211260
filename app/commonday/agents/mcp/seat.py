"""The ledger as the assistant's key sees it."""

from collections.abc import Callable, Sequence
from typing import TypeVar
from urllib.parse import quote

import httpx
from msgspec import Struct

from commonday.agents.connection import Connection, RefusedError
from commonday.agents.mcp.values import Money, Paged
from commonday.kernel.money import money
from commonday.kernel.refusals import RefusalError
from commonday.kernel.settings import ClearingMode, Confirmation
from commonday.service.pages import Listing, Page

T = TypeVar("T")
_PAGE, _PAGES = 1000, 20
_NO_CURSOR = "That is no cursor of this tool's. Give the `next_cursor` of the page before."


class Ledger(Struct, frozen=True):
    id: str
    nonce: str
    currency: str
    clearing: ClearingMode
    confirmation: Confirmation


class _Own(Struct):
    id: str
    terms_accepted: int | None


class Seat:
    """Made for each call, so that it needs no service to start, and knows today's settings."""

    def __init__(self, http: httpx.Client, ledger: str | None) -> None:
        """The client's base is the service's `/v1`."""
        self.service = Connection(http)
        if ledger:
            found = [self.service.get(Ledger, f"ledgers/{quote(ledger, safe='')}")]
        else:
            found = self.service.get(Listing[Ledger], "ledgers").items
        if len(found) != 1:
            raise RefusalError(
                "The key has no ledger, or several. Start `commonday mcp` with a firm's key, "
                "or name one of the key's ledgers with --ledger."
            )
        self.ledger, self.api = found[0], Connection(http, f"ledgers/{found[0].id}/")
        try:
            own = self.api.get(_Own, "firm")
            self.firm: str | None = own.id
            self.terms_accepted = own.terms_accepted or 0
        except RefusedError as refusal:
            if refusal.status != 422:
                raise
            self.firm, self.terms_accepted = None, 0  # the key is an operator's or an auditor's

    def firm_or(self, named: str) -> str:
        if not (firm := named or self.firm):
            raise RefusalError("This key is not a firm's own. Give `firm`.")
        return firm

    def money(self, cents: int) -> Money:
        return Money(cents, money(cents, self.ledger.currency))

    def scan(
        self,
        shape: type[Page[T]],
        path: str,
        asked: Paged,
        keep: Callable[[T], bool],
        **params: str | None,
    ) -> Page[T]:
        """A page of those in a list that are wanted. After a long search it may be short."""
        found: list[T] = []
        cursor = asked.cursor or None
        for _ in range(_PAGES):
            page = self.api.get(shape, path, cursor=cursor, limit=_PAGE, **params)
            places = [n for n, item in enumerate(page.items) if keep(item)]
            if too_many := places[asked.limit - len(found) :]:
                # Asked again, for the service's own cursor: a count would skip if the list shrank.
                page = self.api.get(shape, path, cursor=cursor, limit=too_many[0], **params)
            found += filter(keep, page.items)
            if not (cursor := page.next_cursor) or len(found) >= asked.limit:
                break
        return Page(found, cursor)


def place(cursor: str) -> int:
    if cursor and not (cursor.isascii() and cursor.isdigit() and len(cursor) < 10):
        raise RefusalError(_NO_CURSOR)
    return int(cursor or 0)


def part(items: Sequence[T], asked: Paged) -> Page[T]:
    """A page of a list that the service gives whole."""
    stop = place(asked.cursor) + asked.limit
    return Page(list(items[stop - asked.limit : stop]), str(stop) if items[stop:] else None)
