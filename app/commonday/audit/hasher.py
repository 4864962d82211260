"""The second process of a long replay. It hashes stretches of a log, and keeps no state.

It only ever vouches for a stretch. Replay hashes any other itself, and so names each fault as it
would alone.
"""

import signal
import sys
from typing import IO

import msgspec

from commonday.audit.proofs import leaf, link
from commonday.audit.reading import FAULTS, Reader, envelope
from commonday.audit.shapes.ledger import End
from commonday.audit.shapes.operations import Executed

Leaves = list[bytes]


def vouch(before: bytes, lines: list[bytes]) -> Leaves | None:
    """The leaves of a stretch's operations, if its chain follows from the line before it."""
    read, leaves = Reader().read, []
    try:
        last = envelope(before)
        head = bytes.fromhex(last.hash)
        for seq, text in enumerate(lines, last.seq + 1):
            entry = read(text, seq)
            if type(entry) is End:
                return None
            head = link(head, entry, seq)
            if entry.seq != seq or entry.hash != head.hex():
                return None
            if type(entry.data) is Executed:
                leaves.append(leaf(entry.data))
    except FAULTS:
        return None
    return leaves


def send(pipe: IO[bytes], value: object) -> None:
    message = msgspec.msgpack.encode(value)
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """A message, or None once the other end is closed."""
    size = int.from_bytes(pipe.read(8))
    message = pipe.read(size)
    return message if size and len(message) == size else None


def main() -> None:
    """Its input ends when replay does, however that ends, so it never outlives it."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # an answer that nobody reads ends it quietly
    while message := receive(sys.stdin.buffer):
        before, lines = msgspec.msgpack.decode(message, type=tuple[bytes, list[bytes]])
        send(sys.stdout.buffer, vouch(before, lines))
