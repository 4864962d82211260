"""Count the memory that reading an upload takes, and refuse it before it takes too much.

The costs are estimates from sizes that are known beforehand, so the same file is always taken or
always refused. `python -m benchmarks uploads` measures how well they hold.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from msgspec import Struct

from commonday.formats.limits import TooLargeError
from commonday.kernel.messages import _

_COUNTED = 950_000
"""Of each megabyte. The rest is for what the estimates miss."""
_CURE = _(
    "Send it in several parts, or have an operator raise the ledger's upload_megabytes."
).plainly(
    "Send it in several parts, or have an operator raise the memory for one upload, under Settings."
)


class _Allowance(Struct):
    megabytes: int
    used: int = 0


_current: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


@contextmanager
def allowance(megabytes: int, files: Iterable[tuple[str, bytes]]) -> Iterator[None]:
    """Outside one, as for a command on the user's own machine, nothing is counted."""
    token = _current.set(_Allowance(megabytes))
    try:
        charge(sum(len(data) for _, data in files))
        yield
    finally:
        _current.reset(token)


def left() -> int | None:
    return now.megabytes * _COUNTED - now.used if (now := _current.get()) else None


def charge(size: int) -> None:
    if now := _current.get():
        now.used += size
        if now.used > now.megabytes * _COUNTED:
            raise TooLargeError(_("MB of data once it is read"), now.megabytes, _CURE)


@contextmanager
def lent(size: int) -> Iterator[None]:
    """For what is freed again when the block ends."""
    now = _current.get()
    charge(size)
    try:
        yield
    finally:
        if now:
            now.used -= size


def of_text(data: bytes) -> int:
    """One wide character widens all of a Python string."""
    if data.isascii():
        return len(data)
    return len(data) * (4 if any(lead in data for lead in b"\xf0\xf1\xf2\xf3\xf4") else 2)
