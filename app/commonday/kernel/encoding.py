"""Values as JSON, where a message is its English text.

msgspec refuses a subclass of `str`, so every encoder comes from here. What is stored, and shown to
a person later, is packed: each message's id and arguments are kept beside the JSON.
"""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypeAlias, TypeVar, cast

import msgspec
from msgspec import Struct
from msgspec.structs import astuple, force_setattr

from commonday.kernel.messages import Argument, ByAudience, Joined, Message, Money

T = TypeVar("T")
ITEMS_WORDED = 10_000
"""Later items of a list keep only their English, so that a huge report costs no more."""
_english = str.__str__


def encoder(
    order: Literal["deterministic", "sorted"] | None = None, say: Callable[[str], str] = _english
) -> msgspec.json.Encoder:
    return msgspec.json.Encoder(order=order, enc_hook=say)


to_json = encoder().encode


def to_builtins(value: object, say: Callable[[str], str] = _english) -> object:
    return msgspec.to_builtins(value, enc_hook=say)


class _Message(Struct, tag="message", array_like=True):
    id: str
    arguments: dict[str, "_Form"]
    plural: str | None


class _Joined(Struct, tag="joined", array_like=True):
    parts: list["_Form"]
    separator: "_Form"


class _ByAudience(Struct, tag="by_audience", array_like=True):
    program: "_Form"
    person: "_Form"


class _Money(Struct, tag="money", array_like=True):
    cents: int
    currency: str


class _Decimal(Struct, tag="decimal", array_like=True):
    number: Decimal


class _Date(Struct, tag="date", array_like=True):
    iso: str


_Form: TypeAlias = str | int | _Message | _Joined | _ByAudience | _Money | _Decimal | _Date
Wording: TypeAlias = dict[str, _Form]
"""By its English, how each message of a value was made."""


def _form(value: Argument) -> _Form:
    match value:
        case Message():
            arguments = {name: _form(each) for name, each in value.arguments.items()}
            return _Message(value.id, arguments, value.plural)
        case Joined():
            return _Joined(list(map(_form, value.parts)), _form(value.separator))
        case ByAudience():
            return _ByAudience(_form(value.program), _form(value.person))
        case Money():
            return _Money(value.cents, value.currency)
        case Decimal():
            return _Decimal(value)
        case date():
            return _Date(value.isoformat())
    return value


def _argument(form: _Form) -> Argument:
    match form:
        case _Message():
            arguments = {name: _argument(each) for name, each in form.arguments.items()}
            return Message(form.id, arguments, form.plural)
        case _Joined():
            return Joined(map(_text, form.parts), _text(form.separator))
        case _ByAudience():
            return ByAudience(_text(form.program), _text(form.person))
        case _Money():
            return Money(form.cents, form.currency)
        case _Decimal():
            return form.number
        case _Date():
            return (datetime if "T" in form.iso else date).fromisoformat(form.iso)
    return form


def _text(form: _Form) -> str:
    return str(_argument(form))


def _messages(value: object) -> Iterator[str]:
    if isinstance(value, Message | Joined | ByAudience):
        yield value
    elif isinstance(value, Struct):
        yield from _messages(astuple(value))
    elif isinstance(value, dict):
        yield from _messages([*value, *value.values()])
    elif isinstance(value, list | tuple):
        for item in value[:ITEMS_WORDED]:
            if type(item) not in (str, int):
                yield from _messages(item)


def wording(value: object) -> Wording:
    return {_english(each): _form(each) for each in _messages(value)}


def _reworded(value: object, known: Mapping[str, str]) -> object:
    if isinstance(value, str):
        return known.get(value, value) if type(value) is str else value
    if isinstance(value, Struct):
        for name in value.__struct_fields__:
            force_setattr(value, name, _reworded(getattr(value, name), known))
    elif isinstance(value, dict):
        return {_reworded(key, known): _reworded(each, known) for key, each in value.items()}
    elif isinstance(value, list):
        return [_reworded(item, known) for item in value[:ITEMS_WORDED]] + value[ITEMS_WORDED:]
    elif isinstance(value, tuple):
        return tuple(_reworded(item, known) for item in value)
    return value


def reworded(value: T, kept: Wording | None) -> T:
    """A value that was just decoded, with its messages made again."""
    known = {english: _text(form) for english, form in (kept or {}).items()}
    return cast(T, _reworded(value, known)) if known else value


class Packed(Struct, frozen=True):
    """Two lines of JSON: a value, and its wording. Earlier releases stored only the first."""

    content: bytes

    @classmethod
    def of(cls, value: object, encode: Callable[[object], bytes] = to_json) -> "Packed":
        return cls(b"\n".join((encode(value), to_json(wording(value)))))

    @property
    def json(self) -> bytes:
        return self.content.partition(b"\n")[0]

    def value(self, shape: type[T]) -> T:
        json, _, kept = self.content.partition(b"\n")
        forms = msgspec.json.decode(kept or b"{}", type=Wording)
        return reworded(msgspec.json.decode(json, type=shape), forms)
