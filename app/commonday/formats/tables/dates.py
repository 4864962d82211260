"""Dates and payment terms as people write them."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from commonday.formats.limits import FIRST_DATE, Fault, UnreadableError
from commonday.formats.tables.amounts import Unsettled
from commonday.formats.tables.headers import folded
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_TIME = r"(?:[T ,]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?)?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})([-/.])(\d\d?)\2(\d\d?){_TIME}", re.I | re.A)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d)\.?{_TIME}", re.I | re.A)
_DAY, _MONTH, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<m>[^\W\d]+)", r"(?P<y>\d{4}|\d\d)"
_GAP = r"(?: de |[-/., ]{1,2})"
_NAMED = [
    re.compile(rf"(?:[^\W\d]+, )?{order}{_TIME}", re.I)
    for order in (f"{_DAY}{_GAP}?{_MONTH}{_GAP}?{_YEAR}", f"{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}")
]
_MONTH_NAMES = (
    "january ianuarie januar janvier enero gennaio",
    "february februarie februar fevrier febrero febbraio",
    "march martie marz mars marzo mrz",
    "april aprilie avril abril aprile",
    "may mai mayo maggio",
    "june iunie juni juin junio giugno",
    "july iulie juli juillet julio luglio",
    "august aout agosto",
    "september septembrie septembre septiembre settembre",
    "october octombrie oktober octobre octubre ottobre",
    "november noiembrie novembre noviembre",
    "december decembrie dezember decembre diciembre dicembre",
)
EPOCH = date(1899, 12, 30).toordinal()
"""The day from which a workbook counts its dates, unless it says 1904."""
EPOCH_1904 = date(1904, 1, 1).toordinal()
_SERIALS = range(25_569, 73_051)  # 1970 to 2099: a number outside is more likely a mistake


def date_order(cells: Iterable[object]) -> str | None:
    """Decide `day-first` or `month-first` from every date in a file; None if none shows it."""
    proof: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and _YEAR_LAST.fullmatch(cell.strip()):
            fits = [o for o in ("day-first", "month-first") if type(read_date(cell, o)) is int]
            if len(fits) == 1:
                proof.setdefault(fits[0], cell)
    if len(proof) > 1:
        raise UnreadableError(
            _(
                "The dates come in both orders: {proof} and {other_proof}. Correct the file, or "
                "set dates=day-first or dates=month-first to turn the others away.",
                proof=quoted(proof["day-first"]),
                other_proof=quoted(proof["month-first"]),
            ).plainly(
                "The dates come in both orders: {proof} and {other_proof}. Correct the file, or "
                "choose the order of dates below to reject the other rows."
            )
        )
    return next(iter(proof), None)


def read_date(cell: object, order: str | None, epoch: int = EPOCH) -> int | Fault:
    """A date as an ordinal. A time of day is dropped, never shifted to another zone."""
    if cell is None or not (text := str(cell).replace("\u00a0", " ").strip()):
        return Fault(_("is missing. Write it as YYYY-MM-DD."))
    unknown = Fault(_("{cell} is not a date. Write it as YYYY-MM-DD.", cell=quoted(cell)))
    if len(text) > 64 or not isinstance(cell, str | int | Decimal | date):
        return unknown
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = match[1], int(match[3]), int(match[4])
    elif re.fullmatch(r"[0-9]{8}", text):
        year, month, day = text[:4], int(text[4:6]), int(text[6:])
    elif re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text):
        return epoch + int(text[:5]) if int(text[:5]) in _SERIALS else unknown
    elif match := _YEAR_LAST.fullmatch(text):
        year, month, day = match[4], int(match[3]), int(match[1])
        # Nobody writes the month first with dots.
        if order is None and match[2] != "." and day != month and 0 < day <= 12 >= month > 0:
            return Unsettled(
                _(
                    "{cell} could have the day or the month first. Set dates=day-first or "
                    "dates=month-first.",
                    cell=quoted(cell),
                ).plainly(
                    "{cell} could have the day or the month first. Choose the order of dates below."
                )
            )
        if order == "month-first":
            month, day = day, month
    elif match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
        name = folded(match["m"])
        months = [n for n, names in enumerate(_MONTH_NAMES, 1) if f" {name}" in f" {names}"]
        if len(name) < 3 or len(months) != 1:
            return unknown
        year, month, day = match["y"], months[0], int(match["d"])
    else:
        return unknown
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        found = date(century + int(year), month, day)
    except ValueError:
        return Fault(
            _("{cell} is not in the calendar. Check its day and month.", cell=quoted(cell))
        )
    if found < FIRST_DATE:
        return Fault(
            _("{cell} is before {year}. Check its year.", cell=quoted(cell), year=FIRST_DATE.year)
        )
    return found.toordinal()


def is_date(cell: object) -> bool:
    """With the day first or the month first."""
    return any(type(read_date(cell, order)) is int for order in ("day-first", "month-first"))
