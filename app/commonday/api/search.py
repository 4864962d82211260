"""The search, and the parameters that filter and sort a list."""

from enum import StrEnum
from typing import Annotated, Literal, cast

from fastapi import Depends, Query
from msgspec.structs import replace

from commonday.api.calls import Reads
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.events import Side
from commonday.kernel.lists import MAX_TEXT, ListFilter, Sort, State
from commonday.kernel.money import MAX_CENTS
from commonday.service import search
from commonday.service.firms import directory
from commonday.service.pages import Listing, Place
from commonday.web.answers import Answer
from commonday.web.fields import Cursor, Date, Id, Limit

routes = router("Search")
Words = Annotated[
    str,
    Query(
        max_length=MAX_TEXT,
        pattern=r"^[^\x00-\x1f]*$",
        description="A part of a number, a reference or a firm's name or id, or a whole amount",
    ),
]
Mark = Annotated[
    Literal[".", ","] | None, Query(description="It decides where `q` could be two amounts")
]
Bound = Annotated[int | None, Query(ge=0, le=MAX_CENTS)]


class _Filters:
    def __init__(
        self,
        cursor: Cursor = 0,
        limit: Limit = 100,
        partner: Id | None = None,
        side: Side | None = None,
        min_cents: Bound = None,
        max_cents: Bound = None,
        start: Annotated[Date | None, Query(alias="from")] = None,
        end: Annotated[Date | None, Query(alias="to")] = None,
        q: Words = "",
        decimal_mark: Mark = None,
        sort: Sort | None = None,
        descending: bool = False,
    ) -> None:
        self.place, self._sorted = Place(cursor, limit, descending), sort is not None
        self._filter = ListFilter[StrEnum](
            partner=partner,
            side=side,
            min_cents=min_cents,
            max_cents=max_cents,
            start=start,
            end=end,
            text=q,
            decimal_mark=decimal_mark,
            sort=sort or Sort.RECORDED,
        )

    def given(self, states: list[State] | None) -> ListFilter[State] | None:
        wanted = cast(ListFilter[State], replace(self._filter, states=frozenset(states or ())))
        return wanted if self._sorted or wanted != ListFilter() else None


Filters = Annotated[_Filters, Depends()]


@routes.get("/search", name="search", openapi_extra=needs(May.READ))
def search_ledger(
    call: Reads,
    ledger: str,
    q: Words,
    decimal_mark: Mark = None,
    limit: Annotated[int, Query(ge=1, le=100, description="Of each kind")] = 10,
) -> Answer[search.Found]:
    """Invoices, firms, payments and instructions. A firm finds only its own, and its partners."""
    return call.read(search.search, ledger, q, decimal_mark, limit)


@routes.get("/directory", openapi_extra=needs(May.READ))
def list_firm_names(
    call: Reads, ledger: str, q: Words = "", limit: Limit = 100
) -> Answer[Listing[directory.NamedFirm]]:
    """The firms that the caller may choose. A firm has only itself and its partners."""
    return call.read(directory.choices, ledger, q, limit)
