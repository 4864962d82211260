"""The exports that are known by their header. Each is a file in `layouts/`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache, partial
from importlib import resources
from itertools import chain
from typing import Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.limits import MAX_ID
from commonday.formats.reading import Options
from commonday.formats.tables import headers
from commonday.formats.tables.columns import Columns, each
from commonday.formats.tables.table import Table

Side = Literal["receivables", "payables"]
PARTNER: dict[Side, str] = {"receivables": "debtor", "payables": "creditor"}
Titles = list[str]
"""Names that one column may have. The first that a file has counts."""


class Words(Struct, frozen=True, forbid_unknown_fields=True):
    column: Titles
    means: dict[str, list[str]]
    """A word that the reader knows, and the patterns of the cells that mean it."""
    field: Literal["type", "status", ""] = ""
    """If the column is not read as that field itself."""


class Sides(Struct, frozen=True, forbid_unknown_fields=True):
    column: Titles
    receivables: list[str] = []
    payables: list[str] = []


class KnownLayout(Struct, frozen=True, forbid_unknown_fields=True):
    """It gives only what the usual names and words would miss or misread."""

    name: str
    recognised_by: list[Titles]
    side: Side | None = None
    below_zero: list[Side] = []
    harmless: list[str] = []
    converted: list[str] = []
    """Columns that differ from the amount if the invoice is in another currency."""
    columns: dict[str, Titles] = {}
    """By field. The `partner` is the debtor of receivables, and the creditor of payables."""
    payables: dict[str, Titles] = {}
    words: list[Words] = []
    sides: list[Sides] = []


_SURE = {"amount": 1, "debtor": 4, "creditor": 4}
"""The least telling of a field's usual names that still wins over a layout's."""
USUAL = KnownLayout("", [])


@cache
def every() -> dict[str, KnownLayout]:
    files = sorted(resources.files(__package__).joinpath("layouts").iterdir(), key=str)
    return {
        file.name.removesuffix(".toml"): msgspec.toml.decode(file.read_bytes(), type=KnownLayout)
        for file in files
    }


def _places(header: Sequence[str]) -> dict[str, int]:
    return {headers.run_together(text): n for n, text in reversed(list(enumerate(header)))}


def place(header: Sequence[str], titles: Titles) -> int | None:
    places = _places(header)
    return next((places[t] for t in map(headers.run_together, titles) if t in places), None)


def recognise(table: Table) -> KnownLayout:
    """JSON has none: the same systems' interfaces count in other units."""
    if table.records or "amount_cents" in table.header:
        return USUAL
    places = _places(table.header)
    return next(
        (
            layout
            for layout in every().values()
            if all(places.keys() & map(headers.run_together, one) for one in layout.recognised_by)
        ),
        USUAL,
    )


def _meaning(cell: object, means: Mapping[str, list[str]]) -> str | None:
    text = ("" if cell is None else str(cell)).strip()[:MAX_ID].casefold()
    fits = (w for w, known in means.items() if any(fnmatchcase(text, k.casefold()) for k in known))
    return next(fits, None)


def sides_of_rows(layout: KnownLayout, table: Table) -> list[str | None]:
    """Empty if the layout can't tell."""
    for rule in layout.sides:
        if (at := place(table.header, rule.column)) is not None:
            means = {"receivables": rule.receivables, "payables": rule.payables}
            return each(table.columns[at], partial(_meaning, means=means))
    return []


def likeliest_side(layout: KnownLayout, table: Table) -> Side | None:
    told = Counter(sides_of_rows(layout, table))
    return layout.side or max((s for s in PARTNER if told[s]), key=told.__getitem__, default=None)


def applied(layout: KnownLayout, header: list[str], side: Side | None, options: Options) -> Options:
    """The sender's own choices win over it."""
    own = layout.payables if side == "payables" else {}
    chosen = set(map(headers.folded, [*options.mapping.values(), *options.ignore]))
    free = ["" if headers.folded(title) in chosen else title for title in header]
    listed = chain(layout.harmless, *layout.columns.values(), *layout.payables.values())
    its_own = set(map(headers.run_together, listed))
    usual = [headers.meaning(t) for t in free if headers.run_together(t) not in its_own]
    # A column that the layout doesn't know, and that plainly is the field, stays so.
    settled = {field for field, tier in filter(None, usual) if tier <= _SURE.get(field, 0)}
    settled |= options.mapping.keys()
    if settled & {*headers.AMOUNTS}:
        settled |= {*headers.AMOUNTS}
    settled |= {"balance"} if options.mapping.get("amount_due") else set()
    mapping = {}
    for name, titles in (layout.columns | own).items():
        field = PARTNER[side] if name == "partner" and side else name
        if field not in {*settled, "partner"} and (at := place(free, titles)) is not None:
            mapping[field] = header[at]
    harmless = set(map(headers.run_together, layout.harmless))
    ignore = [t for t in free if headers.run_together(t) in harmless and t not in mapping.values()]
    return replace(
        options, mapping=mapping | dict(options.mapping), ignore=[*options.ignore, *ignore]
    )


def translate(layout: KnownLayout, columns: Columns) -> None:
    """Put the reader's own words in place of the system's."""
    for words in layout.words:
        if (at := place(columns.written.header, words.column)) is None:
            continue
        cells = columns.written.columns[at]
        meant = each(cells, partial(_meaning, means=words.means))
        said = [cell if word is None else word for cell, word in zip(cells, meant, strict=True)]
        if not words.field:
            columns.table.columns[at] = said
        elif words.field == "status" or words.field not in columns.fields:
            columns.add(words.field, columns.written.header[at], said)
