"""Messages, numbers and dates in a reader's language."""

import gettext
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cache, cached_property
from importlib.resources import files
from io import BytesIO
from zoneinfo import ZoneInfo

from babel import Locale, dates, numbers
from babel.messages import mofile, pofile

from commonday.kernel.messages import Argument, ByAudience, Joined, Message, Money
from commonday.kernel.money import major_units

LANGUAGES = {"en": "English", "de": "Deutsch", "es": "Español"}
_DAYS = {"en": "d\u00a0MMM\u00a0y", "de": "dd.MM.y", "es": "d\u00a0MMM\u00a0y"}


class Language:
    def __init__(self, code: str, for_people: bool = True) -> None:
        self.code, self.locale, self.for_people = code, Locale(code), for_people
        self.decimal_mark = numbers.get_decimal_symbol(code)
        self._marks = str.maketrans({",": numbers.get_group_symbol(code), ".": self.decimal_mark})

    @cached_property
    def _catalog(self) -> gettext.NullTranslations:
        """Compiled here, so that no built file can fall behind its source."""
        source = files("commonday") / "locale" / f"{self.code}.po"
        if not source.is_file():
            return gettext.NullTranslations()
        with source.open("rb") as text:
            mofile.write_mo(compiled := BytesIO(), pofile.read_po(text))
        compiled.seek(0)
        return gettext.GNUTranslations(compiled)

    def pattern(self, id: str, plural: str | None = None, n: object = 1) -> str:
        if plural and isinstance(n, int):
            return self._catalog.ngettext(id, plural, n)
        return self._catalog.gettext(id)

    def filled(self, arguments: Mapping[str, Argument]) -> dict[str, object]:
        return {name: self._argument(value) for name, value in arguments.items()}

    def _argument(self, value: Argument) -> object:
        match value:
            case Money():
                return self.money(value.cents, value.currency)
            case datetime():
                return self.moment(value)
            case date():
                return self.day(value)
            case int() | Decimal():
                return _Count(value, self)
        return self.say(value)

    def say(self, text: str) -> str:
        """Any other string is a user's, and stays as it is."""
        match text:
            case Message():
                pattern = self.pattern(text.id, text.plural, text.arguments.get("n"))
                return pattern.format_map(self.filled(text.arguments))
            case Joined():
                return self.say(text.separator).join(filter(None, map(self.say, text.parts)))
            case ByAudience():
                return self.say(text.person if self.for_people else text.program)
        return text

    def plain(self, text: str) -> str:
        """As `say`, but never a message itself, for an encoder."""
        return str.__str__(self.say(text))

    def local(self, number: str) -> str:
        """A number that is written with English marks. No float comes between."""
        return number.translate(self._marks)

    def count(self, number: int) -> str:
        return self.local(f"{number:,}")

    def amount(self, cents: int, currency: str, grouped: bool = True) -> str:
        return self.local(major_units(cents, currency, grouped))

    def money(self, cents: int, currency: str) -> str:
        return f"{self.amount(cents, currency)} {currency}"

    def percent(self, part: float | None, whole: float | None = 1, places: int = 1) -> str:
        if not whole or part is None:
            return "–"
        space = "\u00a0" * (self.code != "en")
        return f"{self.local(f'{100 * part / whole:.{places}f}')}{space}%"

    def day(self, day: date | str | None) -> str:
        if not day:
            return "–"
        found = date.fromisoformat(day) if isinstance(day, str) else day
        return dates.format_date(found, _DAYS[self.code], self.locale)

    def month(self, day: date) -> str:
        return dates.format_skeleton("yMMMM", day, locale=self.locale)

    def moment(self, when: datetime | str, zone: str = "UTC") -> str:
        found = datetime.fromisoformat(when) if isinstance(when, str) else when
        found = found.astimezone(ZoneInfo(zone))
        return f"{self.day(found.date())}, {found:%H:%M}\u00a0{found:%Z}"


class _Count:
    def __init__(self, number: int | Decimal, language: Language) -> None:
        self.number, self.language = number, language

    def __format__(self, spec: str) -> str:
        return self.language.local(format(self.number, spec))


@cache
def language(code: str = "en", for_people: bool = True) -> Language:
    return Language(code, for_people)


def preferred(accept_language: str) -> str | None:
    """Of ours, the one that an Accept-Language header wants most."""
    weights: dict[str, float] = {}
    for entry in accept_language[:200].lower().split(","):
        tag, _, weight = entry.partition(";")
        code, q = tag.strip().partition("-")[0], weight.strip().removeprefix("q=") or "1"
        if code in LANGUAGES and q.isascii() and q.replace(".", "", 1).isdigit() and float(q):
            weights[code] = max(weights.get(code, 0), float(q))
    return max(weights, key=weights.__getitem__, default=None)
