"""Show a result's value as its name says: `_cents` is money and `_share` a percentage."""

from fractions import Fraction

from commonday.kernel.money import money

_WORDS = {"pmr": "PMR", "lp": "LP", "r": "R", "mass": "face value"}
_WHOLE = {"pmr_share": "PMR, % of face value", "p": "p"}


def heading(column: str) -> str:
    words = column.removesuffix("_cents").removesuffix("_share").split("_")
    text = " ".join(_WORDS.get(word, word) for word in words)
    return _WHOLE.get(column, text[0].upper() + text[1:])


def shown(column: str, value: object, currency: str) -> str:
    if value is None:
        return "–"
    if column.endswith("_cents"):
        return money(round(Fraction(str(value))), currency)
    if column.endswith("_share"):
        return f"{value:.2%}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def brief(major: float) -> str:
    """A label for a chart's axis, such as 1.5M. It is never an amount to pay."""
    for size, mark in ((1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(major) >= size:
            return f"{major / size:.4g}{mark}"
    return f"{major:.4g}"
