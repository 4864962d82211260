"""Find the table in delimited text or a sheet's rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice
from sys import getsizeof

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats import limits, memory
from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.formats.tables.dates import EPOCH
from commonday.formats.tables.headers import recognised
from commonday.kernel.hold_reasons import HoldReason
from commonday.kernel.invoice import Day
from commonday.kernel.messages import _
from commonday.kernel.terms import SplitPayment

Rows = Sequence[Sequence[object]]
_TITLE_ROWS, _BLOCK, _MOST_SHARED = 40, 1000, 120_000
_LONGEST_LINE = 2**20
_ESCAPED = re.compile(r"^'(?=[=+@-])")


class Source(Struct, frozen=True):
    """What an e-invoice says beyond its row."""

    total: Decimal | None
    """All that is payable on it, in however many instalments."""
    earliest: str
    """The first date among its terms, even if that is a discount's."""
    prepaid: Decimal | None = None
    names: tuple[str, ...] = ()
    """The invoices that it credits or corrects."""
    doubts: tuple[HoldReason, ...] = ()
    named_on: str = ""
    """The issue date that it gives for the invoice that it names."""
    terms: str = ""
    """In words, even beside a due date."""
    payment_reference: str = ""
    discounts: tuple[tuple[Day, Decimal], ...] = ()
    """The last day and the amount of each cash discount that is not in `terms`."""
    split_payment: SplitPayment | None = None
    legal_ids: tuple[str, str] = ("", "")
    """The debtor's and the creditor's, which tell apart the members of a VAT group."""
    why_no_amount: str = ""


class Subtotal(Struct, frozen=True):
    """A report's row of sums. With no cells, it only marks where a group begins or ends."""

    row: int
    cells: Sequence[object] = ()
    sure: bool = True
    """If not, nothing calls it a total, and it is one only if it adds up."""


class Table(Struct):
    header: list[str]
    columns: list[Sequence[object]]
    rows: Sequence[int]
    """Each row's number as its author sees it: in a spreadsheet, the header is row 1."""
    overlong: frozenset[int] = frozenset()
    """Positions of rows with more cells than the header."""
    records: bool = False
    """Whether each row names its own fields, so that a missing field is the row's fault."""
    titles: Sequence[str] = ()
    """The lines above the header."""
    epoch: int = EPOCH
    broken: bool = False
    """Whether any cell is a workbook's error."""
    sources: Sequence[Source] = ()
    totals: Sequence[Subtotal] = ()

    def select(self, places: Sequence[int]) -> "Table":
        return replace(
            self,
            columns=[[column[n] for n in places] for column in self.columns],
            rows=[self.rows[n] for n in places],
            overlong=frozenset(at for at, n in enumerate(places) if n in self.overlong),
        )


def check_size(rows: int, columns: int) -> None:
    if columns > limits.MAX_COLUMNS:
        raise TooLargeError(_("columns"), limits.MAX_COLUMNS, _("Remove some."))
    if rows > limits.MAX_ROWS:
        raise TooLargeError(_("rows"), limits.MAX_ROWS)
    if rows * columns > limits.MAX_CELLS:
        raise TooLargeError(_("cells"), limits.MAX_CELLS)


def find_header(rows: Rows, mapping: Mapping[str, str]) -> tuple[int, int]:
    """How many fields the likeliest header names, and its position among the first rows."""
    best = (0, 0)
    for n, row in enumerate(rows[:_TITLE_ROWS]):
        if (score := recognised(row[: limits.MAX_COLUMNS], mapping)) > best[0]:
            best = (score, n)
        if score >= 5:
            break
    return best


class _Builder:
    """Columns, a block of rows at a time. Repeated cells are shared, which saves most memory."""

    def __init__(self, width: int) -> None:
        self.columns: list[list[object]] = [[] for _ in range(width)]
        self._shared: dict[int, dict[object, object]] = {n: {} for n in range(width)}

    def add(self, parts: Sequence[Sequence[object]]) -> None:
        for n, part in enumerate(parts):
            known, new = self._shared.get(n), len(part)
            if known is None:
                self.columns[n] += part
            else:
                before = len(known)
                self.columns[n] += map(known.setdefault, part, part)
                new = len(known) - before
                if len(known) > _MOST_SHARED // len(parts) and 2 * new > len(part):
                    del self._shared[n]  # its cells hardly repeat
            sizes = [getsizeof(cell) + 8 for cell in part[:: len(part) // 32 + 1]]
            place = 40 * (n in self._shared)
            memory.charge(8 * len(part) + new * (place + sum(sizes) // len(sizes)))


def from_rows(
    source: Iterable[Sequence[object]], mapping: Mapping[str, str], first: int = 1
) -> Table:
    rows = iter(source)
    head = list(islice(rows, _TITLE_ROWS))
    score, at = find_header(head, mapping)
    if not score:
        at = next((n for n, row in enumerate(head) if any(row)), 0)
    titles = list(head[at]) if head else []
    header = [str(cell).strip() for cell in titles]
    while header and not header[-1]:
        header.pop()
    width = len(header)
    check_size(0, width)
    built, block = _Builder(width), list[Sequence[object]]()
    numbers, overlong = list[int](), set()
    for number, row in enumerate(chain(head[at + 1 :], rows), first + at + 1):
        if (
            not any(cell.strip() if isinstance(cell, str) else True for cell in row)
            or row == titles
        ):
            continue
        if len(row) != width:
            if any(str(cell).strip() for cell in row[len(titles) :]):
                overlong.add(len(numbers))
            row = [*row[:width], *[""] * (width - len(row))]
        block.append(row)
        numbers.append(number)
        check_size(len(numbers), width)
        if len(block) == _BLOCK:
            built.add(list(zip(*block, strict=True)))
            block.clear()
    built.add(list(zip(*block, strict=True)))
    columns: list[Sequence[object]] = [*built.columns]
    above = [" ".join(map(str, row)).strip() for row in head[:at]]
    return Table(header, columns, numbers, frozenset(overlong), titles=list(filter(None, above)))


def tidied(text: str) -> tuple[str, str]:
    """The text with one kind of line end, and the delimiters that it may have."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text[-1] != "\n" or text.endswith("\n\n"):
        text = text.rstrip("\n\x1a") + "\n"
    check_size(text.count("\n") - _TITLE_ROWS, 1)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I):
        return text[declared.end() :], declared[1].replace('"', ",")
    return text, ",;\t|"


def from_delimited(text: str, mapping: Mapping[str, str]) -> Table:
    text, delimiters = tidied(text)
    check_size(0, max(map(text[: text.find("\n")].count, delimiters)))
    if len(text) > limits.MAX_CELLS and max(map(text.count, delimiters)) > limits.MAX_CELLS:
        raise TooLargeError(_("cells"), limits.MAX_CELLS)
    head = text[:65_536].split("\n")[:_TITLE_ROWS]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [line.replace('"', "").split(delimiter) for line in head]
        return find_header(rows, mapping)[0], head[0].count(delimiter)

    delimiter = max([d for d in delimiters if any(d in line for line in head)] or ",", key=fit)
    titles = head[0].split(delimiter)
    if '"' not in text and "'" not in text and recognised(titles, mapping) >= 5:
        # An empty row or a repeated header needs the careful way.
        tidy = f"\n{delimiter}" not in text and f"\n{head[0]}" not in text
        if tidy and (columns := _split_plain(text, len(head[0]) + 1, delimiter, len(titles))):
            rows = range(2, len(columns[0]) + 2)
            return Table([title.strip() for title in titles], list(columns), rows)
    return from_rows(split(text, delimiter), mapping)


def _blocks(text: str, start: int = 0) -> Iterator[str]:
    """Whole lines, few enough to keep the work in the CPU's cache."""
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        if end - start > _LONGEST_LINE:
            raise TooLargeError(_("characters in one line"), _LONGEST_LINE, _("Shorten its cells."))
        yield text[start:end]
        start = end


def _split_plain(text: str, start: int, delimiter: str, width: int) -> list[list[object]] | None:
    """The columns of a file with no quoting, or None if any row has another width."""
    check_size(text.count("\n") - 1, width)
    built, before = _Builder(width), memory.left()
    for block in _blocks(text, start):
        cells = block.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
        if cells[width :: width + 1] != ["\n"] * block.count("\n"):
            memory.charge((memory.left() or 0) - (before or 0))
            return None
        built.add([cells[n : -1 : width + 1] for n in range(width)])
    return built.columns


def split(text: str, delimiter: str) -> Iterator[list[str]]:
    # Spaces after a closing quote are padding, which the strict reader would refuse.
    padding = re.compile(rf'" ++(?={re.escape(delimiter)}|\n)')
    blocks = (padding.sub('"', block) if '" ' in block else block for block in _blocks(text))
    lines = chain.from_iterable(map(io.StringIO, blocks))
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    guarded = "'" in text or '="' in text
    line = 0
    try:
        for row in reader:
            line = reader.line_num
            yield [_unguard(cell) for cell in row] if guarded else row
    except csv.Error as error:
        raise UnreadableError(
            _(
                "The row that starts on line {line} can't be split ({error}). Check that each "
                "opening quote has a closing one.",
                line=line + 1,
                error=str(error),
            )
        ) from None


def quoted_rows(top: str) -> Iterator[list[str]]:
    """The first rows of a text that may be cut short, by each separator."""
    for delimiter in ",;\t|" if '"' in top else "":
        lines = io.StringIO(top.replace("\0", ""), newline=None)
        yield from islice(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True), _TITLE_ROWS
        )


def _unguard(cell: str) -> str:
    """Undo the two ways of keeping a cell as text in a spreadsheet: '=x and ="007"."""
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return _ESCAPED.sub("", cell)
