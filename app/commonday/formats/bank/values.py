"""What every reader of a bank's files must check of a value."""

import re
from datetime import date
from decimal import Decimal

from commonday.formats.limits import FIRST_DATE, LAST_ISSUE_DATE, MAX_ID, MAX_TEXT, UnreadableError
from commonday.kernel.money import DECIMALS, MAX_CENTS
from commonday.kernel.refusals import quoted

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_NONE = re.compile(r"not ?provided|nonref|not ?available|n/?a|none|null|[0 -]*", re.I)


def cents(amount: Decimal | None, currency: str, entry: int) -> int:
    if amount is None:
        raise UnreadableError(f"Entry {entry} has no amount that can be read. Export it again.")
    whole, part = amount.as_integer_ratio()
    found, rest = divmod(whole * 10 ** DECIMALS[currency], part)
    if rest or not 0 <= found <= MAX_CENTS:
        raise UnreadableError(f"In entry {entry}, {amount} is no amount in {currency}.")
    return int(found)


def day(text: str, entry: int) -> str:
    """A time, or a zone, after the date is the bank's own."""
    try:
        found = date.fromisoformat(text[:10])
    except ValueError:
        found = date.min
    if not FIRST_DATE <= found <= LAST_ISSUE_DATE:
        raise UnreadableError(f"Entry {entry} is booked, but {quoted(text)} is no date.")
    return found.isoformat()


def line(text: str, most: int = MAX_TEXT) -> str:
    return (
        text and " ".join((text if text.isprintable() else _CONTROL.sub(" ", text)).split())[:most]
    )


def reference(text: str) -> str:
    """Empty where a bank writes that it has none."""
    return "" if not text or _NONE.fullmatch(found := line(text, MAX_ID // 2)) else found


def account(text: str) -> str:
    return line(text, MAX_ID // 2).replace(" ", "").upper()


def unwrapped(lines: list[str], width: int) -> str:
    """A full line may end in the middle of a word."""
    return "".join(each if len(each) == width else f"{each} " for each in lines)
