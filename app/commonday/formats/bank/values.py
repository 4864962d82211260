"""What every reader of a bank's files must check of a value."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from commonday.formats.limits import (
    FIRST_DATE,
    LAST_ISSUE_DATE,
    MAX_ID,
    MAX_TEXT,
    TooLargeError,
    UnreadableError,
)
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS, MAX_CENTS
from commonday.kernel.refusals import quoted

MAX_ENTRIES = 50_000
MAX_DETAILS = 4_000
"""Characters of an entry's text that are looked at."""
_MOST_RECORDS = 12 * MAX_ENTRIES
_NARROWEST = 20
_RECORD = re.compile(r"[^\r\n\x1a]+")
_NUMBER = re.compile(r"([-+]?)([0-9.,]+)")
_WHOLE = re.compile(r"[0-9]*|[0-9]{1,3}([.,])[0-9]{3}(\1[0-9]{3})*")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_NONE = re.compile(r"not ?provided|nonref|not ?available|n/?a|none|null|[0 -]*", re.I)


def cents(amount: Decimal | None, currency: str, entry: int) -> int:
    if amount is None:
        raise UnreadableError(
            _("Entry {entry} has no amount that can be read. Export it again.", entry=entry)
        )
    whole, part = amount.as_integer_ratio()
    found, rest = divmod(whole * 10 ** DECIMALS[currency], part)
    if rest or not 0 <= found <= MAX_CENTS:
        raise UnreadableError(
            _(
                "In entry {entry}, {amount} is no amount in {currency}.",
                entry=entry,
                amount=amount,
                currency=currency,
            )
        )
    return int(found)


def day(text: str, entry: int) -> str:
    """A time, or a zone, after the date is the bank's own."""
    try:
        found = date.fromisoformat(text[:10])
    except ValueError:
        found = date.min
    if not FIRST_DATE <= found <= LAST_ISSUE_DATE:
        raise UnreadableError(
            _("Entry {entry} is booked, but {text} is no date.", entry=entry, text=quoted(text))
        )
    return found.isoformat()


def line(text: str, most: int = MAX_TEXT) -> str:
    text = text[:MAX_DETAILS]
    return " ".join((text if text.isprintable() else _CONTROL.sub(" ", text)).split())[:most]


def reference(text: str) -> str:
    """Empty where a bank writes that it has none."""
    return "" if not text or _NONE.fullmatch(found := line(text, MAX_ID // 2)) else found


def account(text: str) -> str:
    return line(text, MAX_ID // 2).replace(" ", "").upper()


def number(text: str) -> Decimal | None:
    """Where a format has no thousands separator, a mark that stands once is the decimal one."""
    if len(text) > 40 or not (found := _NUMBER.fullmatch(text.replace(" ", ""))):
        return None
    sign, digits = found.groups()
    mark = max(".,", key=digits.rfind)
    whole, _, part = digits.rpartition(mark) if digits.count(mark) == 1 else (digits, "", "")
    if not _WHOLE.fullmatch(whole) or not (whole or part):
        return None
    return Decimal(f"{sign}0{re.sub('[.,]', '', whole)}.{part}")


def unwrapped(lines: Sequence[str], *widths: int) -> str:
    """A full line may end in the middle of a word."""
    longest = max(map(len, lines), default=0)
    full = {widths[0], *({longest} & set(widths))}
    return "".join(each if len(each) in full else f"{each} " for each in lines)


def other_texts(lines: Sequence[str], text: str) -> tuple[str, ...]:
    """No format says whether a long line ends with its word. The ledger's numbers may tell."""
    if len(lines) < 2 or max(map(len, lines)) < _NARROWEST:
        return ()
    joined = "".join(each if len(each) >= _NARROWEST else f"{each} " for each in lines)
    return tuple(dict.fromkeys(t for t in (line(joined), line(" ".join(lines))) if t != text))


def text_with(name: str, text: str) -> str:
    """A bank with one short field for both may put the invoice's number after the name."""
    return line(f"{name} {text}" if any(map(str.isdigit, name)) and name not in text else text)


def records(text: str, width: int) -> Iterator[str]:
    """Of a file with fixed columns, which may lack its line ends or the spaces before them."""
    for place, found in enumerate(_RECORD.finditer(text)):
        if place > _MOST_RECORDS or found.end() - found.start() > _MOST_RECORDS * width:
            raise TooLargeError(_("records"), _MOST_RECORDS)
        record = found[0]
        if len(record) < width == len(raw := record.encode()):  # its columns count bytes
            record = raw.decode("ascii", "replace")
        for at in range(0, len(record) if len(record) >= 2 * width else 1, width):
            if (piece := record[at : at + width]).strip():
                yield piece.ljust(width)


def count(entries: int) -> int:
    """Readers call it as they go, so that a file's size never decides how much they keep."""
    if entries > MAX_ENTRIES:
        raise TooLargeError(_("entries"), MAX_ENTRIES)
    return entries


def figure(record: str, start: int, end: int, kind: str, padded: bool = False) -> Decimal:
    """The digits at these places of a record. If `padded`, spaces may stand before them."""
    if not re.fullmatch(" *" * padded + "[0-9]+", digits := record[start:end]):
        raise UnreadableError(
            _(
                "The {kind} record {record} has no number at position {start}. Export the file "
                "again.",
                kind=kind,
                record=quoted(record[:45]),
                start=start + 1,
            )
        )
    return Decimal(digits)
