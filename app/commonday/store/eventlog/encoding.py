"""An event's canonical bytes. docs/reference/log-format.md is the contract."""

from typing import TypeVar

import msgspec
from msgspec import Struct

from commonday.kernel.encoding import encoder
from commonday.kernel.events import TYPES, Entry, Event
from commonday.kernel.events.labels import decoded

VERSION = 1
E = TypeVar("E", bound=Event)
canonical = encoder("sorted").encode
"""JSON in UTF-8 with sorted keys and sets, and no spaces."""


class _Envelope(Struct):
    at: str
    seq: int
    type: str
    version: int
    data: msgspec.Raw
    caused_by: str | None = None


_ENVELOPE = msgspec.json.Decoder(_Envelope)
_EVENTS = {name: msgspec.json.Decoder(kind) for name, kind in TYPES.items()}


def decode(body: str | bytes, kind: type[E]) -> Entry[E]:
    """Read a stored event of a kind. What older formats left unsaid is filled in here."""
    envelope = _ENVELOPE.decode(body)
    event = _EVENTS[envelope.type].decode(envelope.data)
    if not isinstance(event, kind):
        raise TypeError(f"event {envelope.seq} is a {envelope.type}, not a {kind.type_name}")
    return Entry(envelope.seq, envelope.at, decoded(event, envelope.seq), envelope.caused_by)
