"""A download's rows, from delimited text or a workbook, and the choices remembered for them."""

import csv
import re
from collections.abc import Iterator, Sequence
from hashlib import sha256
from itertools import islice

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import values
from commonday.formats.bank.downloads import columns
from commonday.formats.bank.downloads.columns import TOP, ColumnsError, Row
from commonday.formats.bank.downloads.words import plain
from commonday.formats.limits import MAX_COLUMNS, TooLargeError, UnreadableError
from commonday.formats.reading import Options
from commonday.formats.tables import dates
from commonday.formats.tables.encodings import decode
from commonday.kernel.hold_reasons import Layout
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

SUBJECT = "bank layout:"
MOST_CELLS, _MOST_LINES = 2_500_000, 10 * values.MAX_ENTRIES
_LONGEST_LINE = 65_536
_LINE = re.compile(r"([^\r\n]*+)(?:\r\r\n|\r\n|\r|\n|\Z)")


class Sheet(Struct):
    rows: Sequence[Row]
    start: int
    """The place of the row after the header."""
    header: list[str]
    layout: Layout | None
    """What its sender chose for the last file like it."""
    epoch: int = dates.EPOCH


def subject(header: Sequence[str]) -> str:
    return SUBJECT + sha256("\n".join(filter(None, map(plain, header))).encode()).hexdigest()[:16]


def _found(rows: Sequence[Row], options: Options) -> Sheet | None:
    for layout in reversed(options.layouts):
        found = columns.find_header(rows, layout.mapping)
        if found and subject(found[1]) == subject(layout.header):
            return Sheet(rows, *found, layout)
    found = columns.find_header(rows, options.mapping)
    return Sheet(rows, *found, None) if found else None


def _rank(sheet: Sheet | None) -> tuple[bool, int, int]:
    if not sheet:
        return False, -1, 0
    return bool(sheet.layout), columns.score(sheet.header), len(sheet.header)


def from_text(data: bytes, options: Options) -> Sheet | None:
    """None if it has no table of dates and amounts."""
    unicode = data.startswith((b"\xff\xfe", b"\xfe\xff")) or _is_utf8(data)
    remembered = [] if unicode or options.encoding else [n for n in options.layouts if n.encoding]
    for layout in reversed(remembered):
        top = data[:_LONGEST_LINE].decode(layout.encoding or "", "replace")
        if (sheet := _top(top, options)[0]) and sheet.layout is layout:
            options = replace(options, encoding=layout.encoding)
            break
    try:
        text = decode(data, options.encoding)[0].lstrip("\ufeff")
    except UnreadableError as error:
        if options.encoding:
            raise ColumnsError(str(error)) from None
        # Names and texts only help to match, so a wrong code page costs no cent.
        text = data.decode("cp1252", "replace")
    sheet, delimiter = _top(text[:_LONGEST_LINE], options)
    if sheet:
        if text.count(delimiter) > MOST_CELLS:
            raise TooLargeError(_("cells"), MOST_CELLS)
        sheet.rows = list(_rows(text, delimiter, len(sheet.header)))
    return sheet


def _is_utf8(data: bytes) -> bool:
    return data.isascii() or len(data.decode(errors="ignore").encode()) == len(data)


def _top(text: str, options: Options) -> tuple[Sheet | None, str]:
    """The delimiter is the one under which the first rows make most sense."""
    tried = []
    for delimiter in ",;\t|":
        rows = [row[: MAX_COLUMNS + 1] for row in islice(_rows(text, delimiter), TOP)]
        tried.append((_found(rows, options), delimiter))
    return max(tried, key=lambda each: _rank(each[0]))


def _lines(text: str) -> Iterator[str]:
    for number, found in enumerate(_LINE.finditer(text)):
        if number > _MOST_LINES:
            raise TooLargeError(_("lines"), _MOST_LINES)
        if found.end(1) - found.start() > _LONGEST_LINE:
            raise TooLargeError(_("characters in a line"), _LONGEST_LINE)
        yield found[1].replace("\0", "").replace("\x1a", "") + "\n"


def _rows(text: str, delimiter: str, width: int = 0) -> Iterator[Row]:
    """Banks leave quotes inside a text as they are, so only one that swallows rows is refused."""
    reader, line = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True), 0
    try:
        for row in reader:
            if width and reader.line_num > line + 1:
                inner = (part for cell in row for part in cell.split("\n")[1:])
                if any(columns.is_entry(part.split(delimiter)[:width]) for part in inner) or any(
                    part.count(delimiter) >= width - 1 > 2
                    for cell in row
                    for part in cell.split("\n")[1:]
                ):
                    raise UnreadableError(_unclosed(line + 1))
            line = reader.line_num
            yield list(map(_cell, row))
    except csv.Error:
        raise UnreadableError(_unclosed(line + 1)) from None


def _cell(cell: object) -> object:
    """Without what keeps it as text in a spreadsheet: 'x and ="007"."""
    if not isinstance(cell, str):
        return cell
    cell = cell[: values.MAX_DETAILS].strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'").strip() if cell.startswith("'") else cell


def from_workbook(data: bytes, options: Options) -> Sheet | None:
    from commonday.formats.binary import sheets

    book, found = sheets(data), {}
    for number, (name, sheet) in enumerate(book.items(), 1):
        if options.sheet and options.sheet.casefold() not in (name.casefold(), str(number)):
            continue
        if sum(map(len, sheet.rows)) > MOST_CELLS:
            raise TooLargeError(_("cells"), MOST_CELLS)
        rows = [list(map(_cell, row)) for row in sheet.rows]
        if each := _found(rows, options):
            found[name] = replace(each, epoch=dates.EPOCH_1904 if sheet.from_1904 else dates.EPOCH)
    chosen = [
        each
        for name, each in found.items()
        if each.layout and (each.layout.sheet or "").casefold() == name.casefold()
    ]
    plain_ones = [each for each in found.values() if each.layout or columns.score(each.header) > 2]
    if len(candidates := chosen or plain_ones or list(found.values())) > 1 or (
        options.sheet and not found
    ):
        listed = ", ".join(map(quoted, list(book)[:30]))
        raise ColumnsError(
            _(
                "The workbook has the sheets {listed}. Choose one with sheet=NAME.", listed=listed
            ).plainly("The workbook has the sheets {listed}. Choose one below.")
        )
    return candidates[0] if candidates else None


def chosen(options: Options, sheet: Sheet) -> Layout:
    """What was remembered, with what is said now over it."""
    was = sheet.layout or Layout(header=sheet.header)
    now = set(map(plain, options.mapping.values())) - {""}
    figures = {"amount", "debit", "credit"}
    outdated = figures if any(options.mapping.get(field) for field in figures) else set()
    kept = {f: t for f, t in was.mapping.items() if plain(t) not in now and f not in outdated}
    return Layout(
        header=was.header,
        mapping=kept | dict(options.mapping),
        sheet=options.sheet or was.sheet,
        encoding=options.encoding or was.encoding,
        decimal=options.decimal or was.decimal,
        dates=options.dates or was.dates,
    )


def _unclosed(line: int) -> str:
    return _(
        "The row on line {line} has a quote that is not closed. Export the file again.", line=line
    )
