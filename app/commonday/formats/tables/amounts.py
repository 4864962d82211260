"""Amounts as people write them. No amount passes through a float."""

import re
from collections.abc import Iterable
from decimal import Decimal

from commonday.formats.limits import Fault, Priced, UnreadableError
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS, MAX_CENTS
from commonday.kernel.refusals import quoted

_SYMBOLS = {
    "€": "EUR",
    "EURO": "EUR",
    "£": "GBP",
    "$": "USD CAD AUD NZD MXN SGD HKD ARS CLP COP",
    "US$": "USD",
    "R$": "BRL",
    "¥": "JPY CNY",
    "₹": "INR",
    "₩": "KRW",
    "₺": "TRY",
    "LEI": "RON MDL",
    "KR": "SEK DKK NOK ISK",
    "ZŁ": "PLN",
    "KČ": "CZK",
    "FT": "HUF",
    "FR": "CHF",
    "TL": "TRY",
    "ЛВ": "BGN",
}
MARKS = {"point": ".", "comma": ",", None: None}
MOST_DECIMALS = max(DECIMALS.values())
_SIGN = r"(?:[^\W\d_]{1,4}\.?|[A-Z]{0,2}[$€£¥₹₩₺])"
_AMOUNT = re.compile(
    rf"([-+(]?) ?({_SIGN})? ?([-+(]?)([0-9][0-9.,' ]*?|[.,][0-9]+)(?:[.,]-)? ?([-)]?) ?"
    rf"({_SIGN})?(\)?)"
)
_USUAL = re.compile(r"[0-9]{1,15}[.,][0-9]{2}")
"""Most amounts, which need none of the care below."""
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-"})
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])(?:[0-9]{3}\1|[0-9]{2}\1)*[0-9]{3}")


def currencies_named(sign: str) -> list[str]:
    """The currencies that a code or a symbol can mean, the likeliest first."""
    sign = sign.strip().upper().rstrip(".")
    return [sign] if sign in DECIMALS else _SYMBOLS.get(sign, "").split()


def split_amount(text: str) -> tuple[bool, str, str] | None:
    """Take an amount apart: whether it is negative, its digits, and its currency sign."""
    if _USUAL.fullmatch(text):
        return False, text, ""
    match = _AMOUNT.fullmatch(text.translate(_PLAIN).strip()) if len(text) < 64 else None
    if not match:
        return None
    lead, before, inner, digits, trail, after, close = match.groups("")
    if (before and after) or ((before or after) and not currencies_named(before or after)):
        return None
    return bool((lead + inner + trail + close).strip("+")), digits, before or after


def mark_shown(digits: str) -> str | None:
    """The decimal mark that a number proves, "" if it has none, None if it could be either."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return ""
    mark = digits[last]
    if not _GROUPED.fullmatch(digits):
        return mark if digits.count(mark) == 1 else ""
    return None if digits.count(mark) == 1 else ",."[mark == ","]


def decimal_mark(cells: Iterable[object], places: int) -> str | None:
    """Decide the decimal mark from every amount in a file; None if none of them shows it.

    Both marks refuse the file, unless it is read with no `places`.
    """
    proof: dict[str, str] = {}
    for cell in cells:
        parts = split_amount(cell) if isinstance(cell, str) else None
        if parts and (mark := mark_shown(parts[1])) and _digits(parts[1], mark):
            proof.setdefault(mark, str(cell))
    if len(proof) > 1 and places:
        raise UnreadableError(
            _(
                "The amounts use both decimal marks: {proof} and {other_proof}. Correct the "
                "file, or set decimal=point or decimal=comma to turn the others away.",
                proof=quoted(proof["."]),
                other_proof=quoted(proof[","]),
            ).plainly(
                "The amounts use both decimal marks: {proof} and {other_proof}. Correct the "
                "file, or choose the decimal mark below to reject the other rows."
            )
        )
    return next(iter(proof)) if len(proof) == 1 else None


def _digits(digits: str, mark: str) -> tuple[str, str] | None:
    whole, _, part = digits.partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return (whole or "0", part) if (whole + part).isdigit() else None


class Unsettled(Fault, frozen=True):
    """A cell with two readings, which an option would settle."""


def read_amount(
    cell: object, places: int, mark: str | None, zero: bool = False, signed: bool = False
) -> int | Fault:
    """An amount in minor units, given how many decimals one major unit has."""
    if cell is None or cell == "":
        return Fault(_("The amount is missing. Give an amount above zero."))
    if places == 2 and isinstance(cell, str) and _USUAL.fullmatch(cell) and cell[-3] == mark:
        cents = int(cell[:-3] + cell[-2:])
        if 0 < cents <= MAX_CENTS:
            return cents
    if isinstance(cell, Priced):
        cell = cell.amount
    if type(cell) is int:
        cell = Decimal(cell)
    if isinstance(cell, Decimal) and cell.is_finite() and abs(cell.adjusted()) < 40:
        parts, mark = (cell < 0, f"{cell.copy_abs():f}", ""), "."
    elif isinstance(cell, str) and re.fullmatch(r"[\d.,]{1,20}E[+-]?\d+", cell.strip(), re.I):
        return Fault(
            _(
                "The amount {cell} may have been rounded. Export it with every digit.",
                cell=quoted(cell),
            )
        )
    elif not (isinstance(cell, str) and (found := split_amount(cell))):
        return Fault(_("The amount {cell} is not a number. Write it in digits.", cell=quoted(cell)))
    else:
        parts = found
    negative, digits, _rest = parts
    mark = mark or mark_shown(digits)
    if mark is None:
        if places:
            return Unsettled(
                _(
                    "The amount {cell} could have a decimal mark or a thousands separator. Set "
                    "decimal=point or decimal=comma.",
                    cell=quoted(cell),
                ).plainly(
                    "The amount {cell} could have a decimal mark or a thousands separator. "
                    "Choose the decimal mark below."
                )
            )
        mark = "." if "," in digits else ","
    if not (number := _digits(digits, mark or ".")):
        return Fault(
            _("The amount {cell} is not written like the file's other numbers.", cell=quoted(cell))
        )
    whole, part = number[0], number[1].rstrip("0")
    if len(part) > places:
        allowed = _("at most {places} decimals", places=places) if places else _("a whole number")
        return Fault(
            _(
                "The amount {cell} has too many decimals. Give {allowed}.",
                cell=quoted(cell),
                allowed=allowed,
            )
        )
    cents = int(whole + part.ljust(places, "0"))
    if (negative and cents and not signed) or not (cents or zero):
        return Fault(
            _(
                "The amount {cell} is not above zero. Record a credit note against the invoice "
                "that it corrects.",
                cell=quoted(cell),
            )
        )
    if cents > MAX_CENTS:
        return Fault(
            _(
                "The amount {cell} is over the limit of {max_cents:,} minor units.",
                cell=quoted(cell),
                max_cents=MAX_CENTS,
            ).plainly("The amount {cell} is too large.")
        )
    return -cents if negative else cents


def signed_or_none(cell: object, places: int, mark: str | None) -> int | None:
    """An empty cell or a dash is nothing, and None stands for what can't be read."""
    if cell is None or str(cell).strip() in ("", "-"):
        return 0
    found = read_amount(cell, places, mark, zero=True, signed=True)
    return found if isinstance(found, int) else None


def is_zero(cell: object) -> bool:
    return bool(split_amount(str(cell))) and not sign_of(cell)


def sign_of(cell: object) -> int:
    parts = split_amount(str(cell))
    return 0 if not parts or not parts[1].strip("0.,' ") else -1 if parts[0] else 1


def negated(cell: object) -> object:
    if isinstance(cell, Priced):
        return Priced(-cell.amount, cell.sign)
    if isinstance(cell, int | Decimal):
        return -cell
    if not (isinstance(cell, str) and sign_of(cell) and (parts := split_amount(cell))):
        return cell
    return f"{'' if parts[0] else '-'}{parts[1]} {parts[2]}".strip()


def currency_of(cell: object) -> str:
    if isinstance(cell, Priced):
        return cell.sign
    return parts[2] if (parts := split_amount(str(cell))) else ""
