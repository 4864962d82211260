"""Jinja set up one way for every page, so that users' text is always escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from commonday.kernel.money import major_units, money

STANDALONE = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
"""The content security policy of a document that stands alone: styles, and no script."""


def percent(part: float | None, whole: float | None = 1, places: int = 1) -> str:
    return f"{100 * part / whole:.{places}f}%" if whole and part is not None else "–"


def environment(package: str) -> Environment:
    pages = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "money": money,
        "amount": lambda cents, currency: major_units(cents, currency, grouped=True),
        "percent": percent,
        "count": "{:,}".format,
    }
    return pages
