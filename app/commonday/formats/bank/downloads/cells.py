"""A download's dates and amounts, read in the one way that fits the whole file."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from unicodedata import normalize

from msgspec.structs import replace

from commonday.formats.bank import values
from commonday.formats.bank.downloads import columns
from commonday.formats.bank.downloads.columns import Columns, ColumnsError, Row
from commonday.formats.bank.downloads.words import Field
from commonday.formats.limits import Fault, Priced, UnreadableError
from commonday.formats.reading import Options
from commonday.formats.tables import amounts, dates
from commonday.kernel.hold_reasons import Layout
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted
from commonday.kernel.words import word

MONEY = (Field.AMOUNT, Field.DEBIT, Field.CREDIT)
_MARKS = {"point": ".", "comma": ",", None: None}
_BLANK = ("", "-", "--", "–", "—")
_PLACES = 4


def _depends_on_order(day: str) -> bool:
    return isinstance(dates.read_date(day, None), Fault) and dates.is_date(day)


class Cells:
    def __init__(
        self, at: Columns, rows: Sequence[Row], options: Options, usual: Layout, epoch: int
    ) -> None:
        """What was chosen for earlier files counts only where this one shows nothing."""
        self._at, self._epoch = at, epoch
        figures = (
            columns.marked(at.cell(row, field))[0]
            for row in rows
            for field in (*MONEY, Field.BALANCE)
        )
        days = {str(columns.as_date(at.cell(row, Field.DATE))) for row in rows}
        try:
            shown = _MARKS[options.decimal] or amounts.decimal_mark(figures, _PLACES)
            order = options.dates or dates.date_order(sorted(days))
        except UnreadableError as error:
            raise ColumnsError(str(error)) from None
        self._order, self._mark = order or usual.dates, shown or _MARKS.get(usual.decimal)
        decimal = next(name for name, mark in _MARKS.items() if mark == self._mark)
        self.layout = replace(usual, dates=self._order, decimal=decimal)
        """With what this file shows, for a later one that doesn't."""
        self.notes: list[str] = []
        if not order and self._order and any(_depends_on_order(day) for day in days):
            self.notes.append(
                _("Its dates were read {order}, as in an earlier file.", order=word(self._order))
            )
        self._days: dict[str, str | None] = {}

    def amount(self, cell: object, number: int) -> Decimal | None:
        """Signed as it is written, or marked."""
        if cell in _BLANK:
            return None
        bare, incoming = columns.marked(cell)
        found = amounts.read_amount(bare, _PLACES, self._mark, zero=True, signed=True)
        if isinstance(found, Fault):
            raise ColumnsError(_("Row {number}: {why}", number=number, why=found.message))
        amount = Decimal(found).scaleb(-_PLACES)
        return amount if incoming is None else abs(amount) * (1 if incoming else -1)

    def figure(self, cell: object) -> Decimal | None:
        """One beside a label, where anything else may stand too."""
        if not columns.is_amount(cell) or (isinstance(cell, str) and columns.is_date(cell)):
            return None
        try:
            return self.amount(cell, 0)
        except ColumnsError:
            return None

    def day(self, row: Row, number: int) -> str | None:
        """None if the cell has no digit, as in a footer, or a row that is not booked yet."""
        cell = columns.as_date(self._at.cell(row, Field.DATE))
        if (text := str(cell)) not in self._days:
            found = dates.read_date(cell, self._order, self._epoch)
            if not isinstance(found, Fault):
                self._days[text] = values.day(date.fromordinal(found).isoformat(), number)
            elif any(map(str.isdigit, text)):
                raise ColumnsError(
                    _("Row {number}: the date {why}", number=number, why=found.message)
                )
            else:
                self._days[text] = None
        return self._days[text]

    def currencies(self, row: Row, number: int) -> list[str]:
        """Those that its amount may be in, if the row or a title says."""
        for field in (each for each in MONEY if each in self._at.at):
            cell = columns.marked(self._at.cell(row, field))[0]
            parts = amounts.split_amount(cell) if isinstance(cell, str) else None
            sign = cell.sign if isinstance(cell, Priced) else parts[2] if parts else ""
            if found := (
                amounts.currencies_named(sign)
                or columns.title_currency(self._at.header[self._at.at[field]])[1]
            ):
                return found
        code = normalize("NFKC", str(self._at.cell(row, Field.CURRENCY))[:40])
        if code and not (amounts.currencies_named(code) or re.fullmatch("[A-Z]{3}", code)):
            raise ColumnsError(
                _(
                    "Row {number}: {code} is no currency. Check the columns.",
                    number=number,
                    code=quoted(code),
                )
            )
        return amounts.currencies_named(code) or [code] * bool(code)
