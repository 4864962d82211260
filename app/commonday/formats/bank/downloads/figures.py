"""What the rows around a download's entries say: balances, totals, the account and its currency."""

import re
from decimal import Decimal

from msgspec import Struct

from commonday.formats.bank import ibans
from commonday.formats.bank.balances import Of, Total
from commonday.formats.bank.downloads import words
from commonday.formats.bank.downloads.cells import Cells
from commonday.formats.bank.downloads.columns import Columns, Row
from commonday.formats.bank.downloads.words import Field, plain
from commonday.formats.tables import amounts
from commonday.kernel.money import DECIMALS

_LABEL = 60
_TOTALS = {Field.DEBIT: Of.DEBITS, Field.CREDIT: Of.CREDITS, Field.AMOUNT: Of.NET}


def labelled(row: Row, *labels: re.Pattern[str]) -> int | None:
    """The place of the cell that is such a label."""
    for place, cell in enumerate(row):
        worded = isinstance(cell, str) and 2 < len(cell) < _LABEL and not cell[0].isdigit()
        if worded and any(label.fullmatch(plain(cell)) for label in labels):
            return place
    return None


class Figures(Struct):
    openings: list[Decimal] = []
    closings: list[Decimal] = []
    totals: list[list[Total]] = []
    account: str = ""
    currencies: list[str] = []
    without_amount: list[int] = []
    """The rows that have a date, and are neither an entry nor a figure."""

    def from_preamble(self, row: Row, cells: Cells) -> None:
        texts = [str(cell)[:200] for cell in row if cell != ""]
        if (texts and words.OWN_ACCOUNT.search(plain(texts[0]))) or len(texts) < 3:
            self.account = self.account or ibans.first(" / ".join(texts))
        signs = [(amounts.split_amount(text) or (False, "", ""))[2] for text in texts]
        codes = [word for text in texts for word in re.split(r"[\s:(),]+", text)[-2:]]
        about_money = len(texts) < 3 and texts and plain(texts[0].partition(":")[0])
        told = about_money in words.TITLES[Field.CURRENCY]
        named = [code for code in codes if code in DECIMALS and (told or code in texts)]
        self.currencies = self.currencies or amounts.currencies_named(
            next(filter(None, [*signs, *named]), "")
        )
        self.from_balance(row, cells)

    def from_balance(self, row: Row, cells: Cells, at: Columns | None = None) -> bool:
        """Whether the row is an opening or a closing balance."""
        for label, found in ((words.OPENING, self.openings), (words.CLOSING, self.closings)):
            if (place := labelled(row, label)) is None:
                continue
            fields = (Field.BALANCE, Field.AMOUNT, Field.CREDIT) if at else ()
            own = [at.cell(row, field) for field in fields if at]
            tail = str(row[place]).rpartition(":")[2].strip()
            each = (cells.figure(cell) for cell in (*own, *row[place + 1 :], tail) if cell != "")
            if (figure := next((n for n in each if n is not None), None)) is not None:
                debit = at and (
                    at.incoming(row) is False or cells.figure(at.cell(row, Field.DEBIT)) == figure
                )
                found.append(-abs(figure) if debit else figure)
            return True
        return False

    def from_total(self, row: Row, cells: Cells, at: Columns) -> None:
        stated = {of: cells.figure(at.cell(row, field)) for field, of in _TOTALS.items()}
        if Field.DIRECTION not in at.at:
            self.totals.append(
                [Total(of, n if of is Of.NET else abs(n)) for of, n in stated.items() if n]
            )

    def ends(self, newest_first: bool) -> tuple[Decimal | None, Decimal | None]:
        """Some banks give both for each day."""
        step = -1 if newest_first else 1
        openings, closings = self.openings[::step], self.closings[::step]
        return openings[0] if openings else None, closings[-1] if closings else None
