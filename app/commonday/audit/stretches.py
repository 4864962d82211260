"""Cut a log into stretches, and have a second process hash those that are still to come."""

import logging
import subprocess
import sys
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import islice

import msgspec

from commonday.audit.hasher import Leaves, receive, send

log = logging.getLogger("commonday.audit")
Stretch = tuple[list[bytes], Leaves | None]
"""Lines and, if the second process vouches for their chain, their operations' leaves."""

_LINES = 1000
_AHEAD = 8
_STARTED_AT, _ASKED_FROM = 12, 24
"""In stretches. A short log starts no process, and a long one need not wait for it to start."""
# It imports what this process does, and nothing from the folder that it happens to run in.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from commonday.audit import hasher as h; h.main()"
)


def alone(lines: Iterable[bytes]) -> Generator[Stretch, None, None]:
    return ((stretch, None) for stretch in _cut(lines))


def shared(lines: Iterable[bytes]) -> Generator[Stretch, None, None]:
    """Closing it ends the second process."""
    waiting: deque[tuple[list[bytes], Future[Leaves | None] | None]] = deque()

    def all_but(left: int) -> Iterator[Stretch]:
        while len(waiting) > left:
            stretch, answer = waiting.popleft()
            yield stretch, answer.result() if answer else None

    with ExitStack() as stack:
        hasher, before = None, b""
        try:
            for number, stretch in enumerate(_cut(lines)):
                if number == _STARTED_AT:
                    hasher = _start(stack)
                asked = hasher.ask(before, stretch) if hasher and number >= _ASKED_FROM else None
                waiting.append((stretch, asked))
                before = stretch[-1]
                yield from all_but(_AHEAD)
        except Exception:
            yield from all_but(0)  # a fault in what was read comes before the failure to read on
            raise
        yield from all_but(0)


def _cut(lines: Iterable[bytes]) -> Iterator[list[bytes]]:
    filled = (text for text in lines if text and not text.isspace())
    while True:
        stretch: list[bytes] = []
        try:
            stretch.extend(islice(filled, _LINES))
        finally:
            if stretch:  # even if reading failed, what came before that is checked first
                yield stretch
        if not stretch:
            return


class _Hasher:
    """The second process, and a thread that talks to it."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for replay, which then ends it
        )
        self._background, self._lost = ThreadPoolExecutor(1), False

    def ask(self, before: bytes, lines: list[bytes]) -> Future[Leaves | None]:
        return self._background.submit(self._exchange, before, lines)

    def _exchange(self, before: bytes, lines: list[bytes]) -> Leaves | None:
        assert self._process.stdin and self._process.stdout
        if self._lost:
            return None
        try:
            send(self._process.stdin, (before, lines))
            answer = receive(self._process.stdout)
        except BrokenPipeError:
            answer = None
        if answer:
            return _ANSWER.decode(answer)
        if not self._lost:
            log.warning("replay lost its second process, and goes on alone")
        self._lost = True
        return None

    def close(self) -> None:
        self._lost = True
        self._process.kill()
        self._background.shutdown(cancel_futures=True)
        self._process.communicate()


_ANSWER: msgspec.msgpack.Decoder[Leaves | None] = msgspec.msgpack.Decoder(Leaves | None)


def _start(stack: ExitStack) -> _Hasher | None:
    try:
        return stack.enter_context(closing(_Hasher()))
    except OSError as error:
        log.warning("replay could not start a second process", extra={"cause": str(error)})
        return None
