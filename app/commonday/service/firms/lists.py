"""A filtered list of a firm's rows, or of the ledger's: a page of it, or all of it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

from msgspec.structs import replace

from commonday.formats.tables import amounts
from commonday.kernel.lists import ListFilter, Sort, State
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import RefusalError
from commonday.service.firms import directory, names
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import lists
from commonday.store.queries.lists import Query, Wanted

T = TypeVar("T")
_AT_A_TIME, _ALL = 1000, 2**40


def amounts_in(text: str, currency: str, decimal_mark: str | None) -> list[int]:
    """As the reader would write it, or else in either way."""
    for marks in (decimal_mark or "", ".,"):
        read = (amounts.read_amount(text, DECIMALS[currency], mark) for mark in marks)
        if found := {cents for cents in read if isinstance(cents, int)}:
            return sorted(found)
    return []


def wanted(work: Work, ledger: Ledger, firm: str | None, by: ListFilter[State]) -> Wanted[State]:
    firm = names.own_or_all(work, ledger, firm)
    partner = names.resolve(work, ledger, by.partner) if by.partner else None
    if by.side and not firm:
        raise RefusalError(_("What is payable for one firm is receivable for another. Choose one."))
    if not firm:
        firm, partner = partner, None
    text, by_name = " ".join(by.text.replace("\0", " ").split()), by.sort is Sort.PARTNER
    known = directory.names_of(work, ledger.id, None) if by_name else {}
    return Wanted(
        by=replace(by, text=text),
        firm=firm,
        partner=partner,
        reader=work.caller.firm,
        named=[each for each in directory.like(work, ledger, text) if each != firm] if text else [],
        amounts=amounts_in(text, ledger.currency, by.decimal_mark),
        names={each: name.casefold() for each, name in known.items()},
    )


@dataclass
class Rows(Generic[State, T]):
    work: Work
    ledger: Ledger
    wanted: Wanted[State]
    query: Query
    show: Callable[[list[int]], Mapping[int, T]]
    """The rows at some positions. It may leave some out."""

    def _from(self, place: Place, at_a_time: int) -> Iterator[tuple[int, T]]:
        found = lists.positions(self.work.db, self.ledger, self.wanted, self.query, place)
        while some := list(islice(found, at_a_time)):
            shown = self.show(some)
            yield from ((position, shown[position]) for position in some if position in shown)
            at_a_time = max(at_a_time, min(2 * at_a_time, _AT_A_TIME))

    def page(self, place: Place) -> Page[T]:
        found = list(islice(self._from(place, place.limit + 1), place.limit + 1))
        return paged([row for _at, row in found], [at for at, _row in found], place.limit)

    def every(self, descending: bool = False) -> Iterator[T]:
        """Only a thousand rows are in memory at a time. Read it before the work ends."""
        return (row for _at, row in self._from(Place(0, _ALL, descending), _AT_A_TIME))
