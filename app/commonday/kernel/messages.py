"""A message is an id with arguments, and is translated where it is shown.

As in gettext, the id is the English text. A message is also that text, filled in, so a program
that reads it as a string gets what it always got.
"""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Literal, Self, TypeAlias

from msgspec import Struct

from commonday.kernel.money import money

LanguageCode = Literal["en", "de", "es"]


class Money(Struct, frozen=True):
    cents: int
    currency: str

    def __str__(self) -> str:
        return money(self.cents, self.currency)


Argument: TypeAlias = str | int | Decimal | date | Money
"""A string is a user's text, unless it is a message itself. Write `{n:,}` for a count."""


class Message(str):
    __slots__ = ("arguments", "id", "plural")
    id: str
    arguments: Mapping[str, Argument]
    plural: str | None
    """The id's other form, which the argument `n` chooses."""

    def __new__(cls, id: str, arguments: Mapping[str, Argument], plural: str | None = None) -> Self:
        form = plural if plural and arguments["n"] != 1 else id
        made = super().__new__(cls, form.format_map(arguments))
        made.id, made.arguments, made.plural = id, arguments, plural
        return made

    def __str__(self) -> Self:
        """So that `str(error)` is still a message."""
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return Message, (self.id, self.arguments, self.plural)

    def plainly(self, id: str, /, **more: Argument) -> str:
        """With other words for a person, which may use the same arguments."""
        return ByAudience(self, Message(id, {**self.arguments, **more} if more else self.arguments))


class Joined(str):
    """Sentences or names in a row, each translated by itself."""

    __slots__ = ("parts", "separator")
    parts: tuple[str, ...]
    separator: str

    def __new__(cls, parts: Iterable[str], separator: str = " ") -> Self:
        kept = tuple(part for part in parts if part)
        made = super().__new__(cls, separator.join(kept))
        made.parts, made.separator = kept, separator
        return made

    def __str__(self) -> Self:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return Joined, (self.parts, self.separator)


class ByAudience(str):
    """A program is told of routes and parameters, and a person of pages and fields."""

    __slots__ = ("person", "program")
    program: str
    person: str

    def __new__(cls, program: str, person: str = "") -> Self:
        made = super().__new__(cls, program)
        made.program, made.person = program, person
        return made

    def __str__(self) -> Self:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return ByAudience, (self.program, self.person)


def dated(day: int | str) -> date:
    """An ordinal or an ISO date, as an argument."""
    return date.fromordinal(day) if isinstance(day, int) else date.fromisoformat(day)


def as_stored(text: str) -> Message:
    """An event keeps only the English. That is translated if it is an id with no arguments."""
    return Message(text.replace("{", "{{").replace("}", "}}"), {})


def _(id: str, /, **arguments: Argument) -> Message:
    return Message(id, arguments)


def ngettext(id: str, plural: str, n: int, /, **arguments: Argument) -> Message:
    return Message(id, arguments | {"n": n}, plural)
