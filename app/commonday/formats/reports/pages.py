"""Jinja set up one way for every page, so that users' text is always escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import escape

from commonday.formats.languages import Language, language
from commonday.kernel.messages import Argument

STANDALONE = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
"""The content security policy of a document that stands alone: styles, and no script."""


def percent(part: float | None, whole: float | None = 1, places: int = 1) -> str:
    return language().percent(part, whole, places)


def environment(package: str, speech: Language | None = None, html: bool = True) -> Environment:
    """A template writes `_("Pay {firm}.", firm=...)`. A message that it prints is translated."""
    speech = speech or language()

    def fill(pattern: str, arguments: dict[str, Argument]) -> str:
        return (escape(pattern) if html else pattern).format(**speech.filled(arguments))

    def gettext(id: str, /, **arguments: Argument) -> str:
        return fill(speech.pattern(id), arguments)

    def ngettext(id: str, plural: str, n: int, /, **arguments: Argument) -> str:
        return fill(speech.pattern(id, plural, n), arguments | {"n": n})

    pages = Environment(
        loader=PackageLoader(package),
        autoescape=html,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: speech.say(value) if isinstance(value, str) else value,
    )
    pages.globals |= {"_": gettext, "ngettext": ngettext, "language": speech}
    pages.filters |= {
        "money": speech.money,
        "amount": speech.amount,
        "percent": speech.percent,
        "count": speech.count,
        "day": speech.day,
        "moment": speech.moment,
        "say": speech.say,
    }
    return pages
