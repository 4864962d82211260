"""A list that filters and sorts, and downloads as it is shown."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from itertools import islice
from typing import Generic, Literal, TypeVar

from fastapi import Response
from msgspec import Struct

from commonday.console import forms, wording
from commonday.console.request_context import PAGE, RequestContext
from commonday.formats.reports.spreadsheets import to_csv, to_xlsx
from commonday.kernel.events import Side
from commonday.kernel.lists import ListFilter, Sort, State
from commonday.kernel.messages import _
from commonday.kernel.money import major_units
from commonday.service.firms import labels
from commonday.service.firms.lists import Rows
from commonday.service.pages import Place
from commonday.service.work import Work
from commonday.web import answers
from commonday.web.fields import Body, Date, Text

T = TypeVar("T")
_AT_A_TIME = 1000
_ORDERS = {
    "-recorded": _("Newest first"),
    "recorded": _("Oldest first"),
    "due": _("Due soonest"),
    "-due": _("Due latest"),
    "-amount": _("Largest first"),
    "amount": _("Smallest first"),
    "partner": _("Partner, A to Z"),
}


class Shape(StrEnum):
    TEXT = "text"
    FIRMS = "firms"
    INVOICES = "invoices"
    DAY = "day"
    MONEY = "money"
    STATES = "states"


class Column(Struct, Generic[T], frozen=True):
    label: str
    shape: Shape
    value: Callable[[T], str | int | Sequence[str]]
    """A list of ids or of states, for the shapes that have a plural."""


class _Asked(Body):
    q: Text = ""
    side: Side | None = None
    start: Date | None = None
    end: Date | None = None
    format: Literal["csv", "xlsx"] | None = None


@dataclass(frozen=True)
class Listing(Generic[State, T]):
    path: str
    title: str
    rows: Callable[[Work, str, str | None, ListFilter[State]], Rows[State, T]]
    columns: Sequence[Column[T]]
    """The first links to a row's own page."""
    link: Callable[[T], str]
    states: Mapping[State, str]
    dates: str
    """What the period is of."""
    has_due: bool = True

    def _orders(self, firm: str) -> dict[str, str]:
        return {
            key: label
            for key, label in _ORDERS.items()
            if (self.has_due or "due" not in key) and (firm or key != "partner")
        }

    def answer(self, ctx: RequestContext, template: str, cursor: int) -> Response:
        typed, speech = ctx.request.query_params, ctx.speech
        asked = forms.checked(_Asked, **{name: typed.get(name, "") for name in _Asked.model_fields})
        own = ctx.caller and ctx.caller.firm
        firm = own or ctx.firm(typed.get("firm", ""))
        order = typed.get("sort", "")
        order = order if order in self._orders(firm) else "-recorded"
        least, most = (
            forms.cents(typed.get(name, ""), ctx.ledger.currency, speech, zero=True)
            for name in ("min", "max")
        )
        wanted = ListFilter(
            partner=ctx.firm(typed.get("partner", "")) or None,
            side=asked.side,
            states=frozenset(state for state in self.states if state == typed.get("state")),
            min_cents=least,
            max_cents=most,
            start=asked.start,
            end=asked.end,
            text=asked.q,
            decimal_mark=speech.decimal_mark,
            sort=Sort(order.lstrip("-")),
        )
        descending = order.startswith("-")

        def rows(work: Work) -> Rows[State, T]:
            return self.rows(work, ctx.ledger.id, firm or None, wanted)

        if not asked.format:
            found = ctx.fetch(lambda work: rows(work).page(Place(cursor, PAGE, descending)))
            orders = self._orders(firm)
            return ctx.page(template, listing=self, found=found, firm=firm, orders=orders)
        table = ctx.fetch(lambda work: list(self._table(ctx, work, rows(work).every(descending))))
        if asked.format == "csv":
            local = (
                [speech.local(str(c)) if isinstance(c, Decimal) else c for c in row]
                for row in table
            )
            content = to_csv(local, ";" if speech.decimal_mark == "," else ",")
            return answers.download(content, answers.CSV, f"{self.path[1:]}.csv")
        workbook = to_xlsx({speech.say(self.title)[:31]: table})
        return answers.download(workbook, answers.XLSX, f"{self.path[1:]}.xlsx")

    def _table(self, ctx: RequestContext, work: Work, rows: Iterator[T]) -> Iterator[list[object]]:
        say, currency = ctx.speech.say, ctx.ledger.currency
        yield [say(c.label) + f" ({currency})" * (c.shape is Shape.MONEY) for c in self.columns]
        while some := list(islice(rows, _AT_A_TIME)):
            cells = [[(c.shape, c.value(row)) for c in self.columns] for row in some]
            ids: dict[Shape, set[str]] = {shape: set() for shape in Shape}
            for shape, value in (cell for row in cells for cell in row):
                ids[shape].update(() if isinstance(value, str | int) else value)
            known = labels.find(work, ctx.ledger.id, ids[Shape.FIRMS], ids[Shape.INVOICES])
            states = {state: label for state, (label, _tone) in wording.STATES.items()}
            names: dict[Shape, Mapping[str, str]] = {
                Shape.FIRMS: known.firms,
                Shape.INVOICES: known.invoices,
                Shape.STATES: states,
            }
            for row in cells:
                yield [
                    _cell(shape, value, names.get(shape, {}), currency, say) for shape, value in row
                ]


def _cell(
    shape: Shape,
    value: str | int | Sequence[str],
    names: Mapping[str, str],
    currency: str,
    say: Callable[[str], str],
) -> object:
    if isinstance(value, int):
        return Decimal(major_units(value, currency))
    if isinstance(value, str):
        return date.fromisoformat(value) if shape is Shape.DAY else say(value)
    return (" → " if shape is Shape.FIRMS else ", ").join(say(names.get(x, x)) for x in value)
