"""Read a log's lines into events."""

from functools import cache

import msgspec

from commonday.audit.events import END, EVENTS
from commonday.audit.shapes.common import Entry, Line, Shape
from commonday.audit.shapes.ledger import End

FAULTS = (
    msgspec.MsgspecError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    RecursionError,
)
"""What reading or checking a malformed event may raise."""
envelope = msgspec.json.Decoder(Line).decode


@cache
def _decoders(name: str) -> tuple[msgspec.json.Decoder[Shape], msgspec.json.Decoder[Entry[Shape]]]:
    """For an event's data, and for its whole line."""
    shape, _ = EVENTS[name]
    return msgspec.json.Decoder(shape), msgspec.json.Decoder(Entry[shape])  # type: ignore[valid-type]


class Reader:
    """Most events are of the same type as the one before, and so can be read in one pass."""

    def __init__(self) -> None:
        self._expect("invoice.recorded")

    def _expect(self, name: str) -> None:
        self._type, self._whole = name, _decoders(name)[1].decode

    def read(self, text: bytes, seq: int) -> Entry[Shape] | End:
        """The line that stands where event `seq` should."""
        try:
            entry = self._whole(text)
        except FAULTS:  # it is of another type, or the second reading will say what is wrong
            return self._read_in_parts(text, seq)
        if entry.type == self._type and entry.version == 1 and seq > 1:
            return entry
        return self._read_in_parts(text, seq)

    def _read_in_parts(self, text: bytes, seq: int) -> Entry[Shape] | End:
        line = envelope(text)
        if line.version != 1 or (line.type not in EVENTS and line.type != END):
            raise ValueError(f"{line.type!r} version {line.version} is unknown to this release")
        if line.type == END and not (line.seq or line.at or line.hash or line.caused_by):
            return msgspec.json.decode(line.data, type=End)
        if (seq == 1) != (line.type == "ledger.created"):
            raise ValueError("a log has one ledger.created, as its first event")
        event = _decoders(line.type)[0].decode(line.data)
        if seq > 1:
            self._expect(line.type)
        return Entry(line.type, line.version, event, line.seq, line.at, line.hash, line.caused_by)
