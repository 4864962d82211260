"""Find a download's header, and which column has what."""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct

from commonday.formats.bank import ibans
from commonday.formats.bank.downloads import words
from commonday.formats.bank.downloads.words import Field, plain
from commonday.formats.limits import Priced, UnreadableError
from commonday.formats.tables import amounts, dates
from commonday.kernel.bank.bank_lines import Line
from commonday.kernel.messages import Joined, _
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import quoted
from commonday.kernel.words import word

Row = Sequence[object]
TOP = 60
"""Rows that a header is looked for in."""
_SAMPLE = 200
MARKS = {"incoming": True, "outgoing": False}
"""In a mapping, these give no title but the words of the direction's column."""
_CURRENCY = re.compile(r"(?:\b(?:in|en) )?\(?(?<![A-Za-z])([A-Za-z]{3}|[€£$]|zł|Kč)\)?\W{0,3}$")
_FIGURES = (Field.AMOUNT, Field.DEBIT, Field.CREDIT, Field.BALANCE, Field.FEE)
_ALL_TITLES = frozenset(title for titles in words.TITLES.values() for title in titles)


class ColumnsError(UnreadableError):
    """A person must choose the columns, or how they are read."""

    found: Mapping[str, str] = {}
    rows: Sequence[Sequence[str]] = ()
    """The first few, as they are written."""
    lines: Sequence[Line] = ()
    """What is understood, if the file can be read with the choices so far."""


class Columns(Struct):
    header: list[str]
    at: dict[Field, int]
    texts: list[int]
    unread: list[int] = []
    """Any words in these go with the text, since a name or a number may be among them."""
    marks: dict[str, bool] = {}

    def incoming(self, row: Row) -> bool | None:
        mark = self.cell(row, Field.DIRECTION)
        return self.marks.get(plain(mark), incoming(mark))

    def cell(self, row: Row, field: Field) -> object:
        return row[self.at[field]] if field in self.at else ""

    @property
    def titles(self) -> dict[str, str]:
        found = {str(field): self.header[place] for field, place in self.at.items()}
        return (
            found | {"text": "+".join(self.header[n] for n in self.texts)} if self.texts else found
        )


def is_date(cell: object) -> bool:
    """A workbook's dates come as text, so a number is none, unless it is as 20250131."""
    return len(text := str(cell)) > 5 and not _is_serial(text) and dates.is_date(as_date(cell))


def _is_serial(text: str) -> bool:
    return len(text) < 20 and bool(re.fullmatch(r"[0-9]{5}[.,][0-9]+", text))


def as_date(cell: object) -> object:
    return cell.rstrip(".") if isinstance(cell, str) else cell


def marked(cell: object) -> tuple[object, bool | None]:
    """An amount without the mark after it, as in 12.00 DR, and whether that says it came in."""
    if isinstance(cell, str) and len(cell) < 64 and cell[-1:].isalpha():
        found = re.fullmatch(r"(.*[0-9]) ?(CR|DR|DB|[CDSH])", cell, re.I)
        return (found[1], words.INCOMING[found[2].lower()]) if found else (cell, None)
    return cell, None


def is_amount(cell: object) -> bool:
    cell = marked(cell)[0]
    return isinstance(cell, int | Decimal | Priced) or bool(amounts.split_amount(str(cell)))


def incoming(cell: object) -> bool | None:
    return {"+": True, "-": False}.get(str(cell), words.INCOMING.get(plain(cell)))


def title_currency(title: str) -> tuple[str, list[str]]:
    """Of a title such as Amount (EUR), the rest of it and the currencies that it may name."""
    found = _CURRENCY.search(title := title[:80])
    named = amounts.currencies_named(found[1]) if found and found.start() else []
    return (title[: found.start()] if found and named else title), named


@lru_cache(maxsize=1024)
def _title(title: str) -> str:
    return plain(title_currency(title)[0]).rstrip("0123456789")


def score(row: Row, mapping: Mapping[str, str] = {}) -> int:
    """How many of its cells are titles that are known."""
    chosen = set(map(plain, mapping.values())) - {""}
    known = (c for c in row if isinstance(c, str) and c and len(c) < 80)
    return len({cell for cell in known if _title(cell) in _ALL_TITLES or plain(cell) in chosen})


def is_entry(row: Row) -> bool:
    day = next((n for n, cell in enumerate(row) if is_date(cell)), None)
    return day is not None and any(is_amount(c) for n, c in enumerate(row) if n != day and c != "")


def find_header(rows: Sequence[Row], mapping: Mapping[str, str]) -> tuple[int, list[str]] | None:
    """Where the entries start, and the titles. A table that has none gets numbers."""
    top = rows[:TOP]
    entries = [n for n, row in enumerate(top) if is_entry(row)]
    ranks = [
        (known if known > 1 else 0, filled, -n)
        for n, row in enumerate(top)
        if (filled := sum(cell != "" for cell in row)) > 1
        and not any(is_date(cell) or is_amount(cell) for cell in row if cell != "")
        and ((known := score(row, mapping)) > 2 or any(0 < each - n < 4 for each in entries))
    ]
    if ranks:
        at = -max(ranks)[2]
        below = next((top[n] for n in entries if n > at), ())
        if max(ranks)[0] or max(ranks)[1] >= sum(cell != "" for cell in below):
            return at + 1, [str(cell)[:200] for cell in top[at]]
    if not entries:
        return None
    first = [*top[entries[0]], *[""] * max(len(top[n]) for n in entries)]
    width = max(len(top[n]) for n in entries)
    return entries[0], [f"Column {n + 1}{' (date)' * is_date(first[n])}" for n in range(width)]


def choose(header: list[str], rows: Sequence[Row], mapping: Mapping[str, str]) -> Columns:
    """A title counts only if the cells under it bear it out, and `mapping` goes before both."""
    columns = Columns(header, {}, [])
    for name, title in mapping.items():
        if name not in (known := [*Field, *MARKS]):
            raise ColumnsError(
                _(
                    "There is no field {name}. Use {known}.",
                    name=quoted(name),
                    known=", ".join(known),
                )
            )
        if name in MARKS:
            columns.marks |= dict.fromkeys(filter(None, map(plain, title.split("+"))), MARKS[name])
        elif name == Field.TEXT and title:
            whole = plain(title) in map(plain, header)
            columns.texts += [
                _place(header, each) for each in ([title] if whole else title.split("+"))
            ]
        elif title:
            columns.at[Field(name)] = _place(header, title)
    if columns.at.get(Field.AMOUNT, -1) in map(columns.at.get, (Field.DEBIT, Field.CREDIT)):
        del columns.at[Field.AMOUNT]  # the other choice says more of the same column
    said = set(mapping)
    if {Field.AMOUNT, Field.DEBIT, Field.CREDIT} & columns.at.keys():
        said |= {Field.AMOUNT, Field.DEBIT, Field.CREDIT}
    titles = list(map(_title, header))
    sample = [row for row in rows[:_SAMPLE] if is_entry(row)]
    cells = [[row[n] for row in sample if row[n] != ""] for n in range(len(header))]
    # Counterparty is the title of a name at one bank, and of an IBAN at another.
    for field in (Field.IBAN, *Field):
        if field in said or field in columns.at:
            continue
        free = [n for n in range(len(header)) if n not in columns.at.values()]
        found = [
            n
            for title in words.TITLES[field]
            for n in free
            if titles[n] == title and _fits(field, cells[n], title)
            if field is Field.TYPE or n not in columns.texts
        ]
        if field is Field.TEXT:  # the last title is a type's, where there is another
            found = [n for n in found if titles[n] != words.TITLES[field][-1]] or found
            columns.texts = sorted(found)
        elif found:
            columns.at[field] = max(found, key=lambda n: field is Field.NAME and bool(cells[n]))
    _by_cells(columns, rows, sample, said)
    used = {*columns.at.values(), *columns.texts}
    columns.unread = [n for n in range(len(header)) if n not in used and Field.TEXT not in said]
    return columns


def _place(header: list[str], title: str) -> int:
    exact = [n for n, each in enumerate(header) if each == title]
    found = exact or [n for n, each in enumerate(header) if plain(each) == plain(title)]
    if len(found) == 1:
        return found[0]
    if not found and re.fullmatch("[0-9]{1,3}", title) and 0 < int(title) <= len(header):
        return int(title) - 1
    raise ColumnsError(
        _("The file has more than one column {title}. Give its number.", title=quoted(title))
        if found
        else _("The file has no column {title}. Give its number.", title=quoted(title))
    )


def _fits(field: Field, cells: list[object], title: str) -> bool:
    def most(test: Callable[[object], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)

    if field is Field.DATE:
        return most(lambda cell: dates.is_date(as_date(cell)) or plain(cell) in words.NOT_BOOKED)
    if field in _FIGURES:
        return most(is_amount) and not (title in ("valor", "value") and cells and most(is_date))
    if field is Field.CURRENCY:
        return most(lambda cell: amounts.currencies_named(str(cell))) or not most(is_date)
    if field is Field.IBAN and title in words.TITLES[Field.NAME]:
        return bool(cells) and most(lambda cell: ibans.first(str(cell)[:60]))
    return True


def _by_cells(columns: Columns, rows: Sequence[Row], sample: list[Row], said: set[str]) -> None:
    """A column with an unknown title may still say which way money went, in which currency, or
    that it has not gone yet."""
    at = columns.at
    if Field.AMOUNT in at and {Field.DEBIT, Field.CREDIT} <= at.keys():
        if any(str(columns.cell(row, Field.AMOUNT)).startswith("-") for row in sample):
            del at[Field.DEBIT], at[Field.CREDIT]
        else:
            del at[Field.AMOUNT]
    elif Field.AMOUNT in at:
        at.pop(Field.DEBIT, None), at.pop(Field.CREDIT, None)
    named = any(title_currency(columns.header[at[f]])[1] for f in _FIGURES if f in at)
    for n in range(len(columns.header)):
        if not sample or n in columns.texts or n in (at[f] for f in at if f is not Field.TYPE):
            continue
        seen = {str(row[n])[:80] for row in sample}
        field = None
        marks = Field.AMOUNT in at and "card" not in plain(columns.header[n])
        if marks and all(plain(c) in columns.marks or incoming(c) is not None for c in seen):
            field = Field.DIRECTION
        elif not named and seen <= DECIMALS.keys():
            field = Field.CURRENCY
        elif any(plain(cell) in words.NOT_BOOKED for cell in {str(row[n]) for row in rows}):
            field = Field.STATUS if len(seen) < 10 and n != at.get(Field.TYPE) else None
        if field and field not in said:
            at.setdefault(field, n)


def check(columns: Columns, mapped: bool) -> None:
    at = columns.at.keys()
    both = {Field.DEBIT, Field.CREDIT}
    lacks = {
        "date": Field.DATE not in at,
        "amount": not (Field.AMOUNT in at or both <= at or (mapped and both & at)),
        "text": not (columns.texts or at & {Field.NAME, Field.PAYER, Field.PAYEE, Field.IBAN}),
    }
    if not mapped and words.OF_INVOICES & set(map(_title, columns.header)):
        raise ColumnsError(
            _(
                "The file looks like a list of invoices, and no bank statement. If it is one, "
                "name its columns, as in map=date:COLUMN."
            ).plainly(
                "The file looks like a list of invoices, and no bank statement. If it is one, "
                "choose its columns below."
            )
        )
    if not mapped and Field.CURRENCY in at and words.SECOND_AMOUNT in map(plain, columns.header):
        raise ColumnsError(
            _(
                "The file has two amounts and one currency, which may be that of either. Name "
                "the amount that goes with it, as in map=amount:COLUMN."
            ).plainly(
                "The file has two amounts and one currency, which may be that of either. Choose "
                "the amount that goes with it below."
            )
        )
    if missing := [name for name, lacking in lacks.items() if lacking]:
        listed = ", ".join(quoted(title) for title in columns.header[:30] if title)
        raise ColumnsError(
            _(
                "The reader can't tell which column has the {missing}, among {listed}. Name it "
                "once, as in map={first}:COLUMN, and it is remembered.",
                missing=Joined(map(word, missing), _(" or the ")),
                listed=listed,
                first=missing[0],
            ).plainly(
                "Commonday can't tell which column has the {missing}, among {listed}. Choose it "
                "once below, and it is remembered."
            )
        )
