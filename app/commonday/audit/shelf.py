"""A mapping that moves to a temporary file as it grows, so that replay's memory stays flat."""

import os
import struct
import tempfile
from array import array
from collections.abc import Callable
from typing import Generic, TypeVar

import msgspec

T = TypeVar("T")
_BUCKETS = 1 << 21
_HEADER = struct.Struct("<qqI")  # the bucket's previous record, the key's hash, the length


class Shelf(Generic[T]):
    """`recent` holds the values in use; change them in place, or put new ones there.

    On disk, each bucket is a chain of records from the newest back, so the first match wins.
    """

    capacity = 100_000

    def __init__(self, kind: type[T]) -> None:
        self.recent: dict[str, T] = {}
        self._decode = msgspec.json.Decoder(tuple[str, kind]).decode  # type: ignore[valid-type]
        self._heads: array[int] | None = None
        self._end = 1
        self._revise: Callable[[T], None] | None = None

    def get(self, key: str) -> T | None:
        """The value, brought back into memory so that it can be changed."""
        value = self.recent.get(key)
        if value is None and self._heads and (value := self.peek(key)) is not None:
            self.recent[key] = value
        return value

    def peek(self, key: str) -> T | None:
        if not self._heads or key in self.recent:
            return self.recent.get(key)
        wanted = hash(key)
        at = self._heads[wanted % _BUCKETS]
        while at:
            record = os.pread(self._fd, 256, at)
            before, found, length = _HEADER.unpack_from(record)
            if found == wanted:
                end = _HEADER.size + length
                record = record if end <= len(record) else os.pread(self._fd, end, at)
                name, value = self._decode(record[_HEADER.size : end])
                if name == key:
                    if self._revise:
                        self._revise(value)
                    return value
            at = before
        return None

    def revise(self, change: Callable[[T], None]) -> None:
        """Change every value: those in memory now, and those on disk each time they are read."""
        self._revise = change
        for value in self.recent.values():
            change(value)

    def tidy(self) -> None:
        """Spill if too much is in memory. Values got before this must not be changed after."""
        if len(self.recent) < self.capacity:
            return
        if not self._heads:
            self._heads = array("q", [0]) * _BUCKETS
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the shelf
            self._fd = self._file.fileno()
            self._file.write(b"\0")
        heads, write, encode = self._heads, self._file.write, msgspec.json.encode
        for item in self.recent.items():
            body, key = encode(item), hash(item[0])
            before, heads[key % _BUCKETS] = heads[key % _BUCKETS], self._end
            self._end += write(_HEADER.pack(before, key, len(body)) + body)
        self._file.flush()
        self.recent.clear()

    def close(self) -> None:
        if self._heads:
            self._file.close()
