"""`commonday verify`."""

import gc
import gzip
import io
import json
import re
import sys
import zlib
from argparse import Namespace
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from commonday.audit import verify_log, verify_receipt
from commonday.cli import terminal
from commonday.cli.arguments import CommandError
from commonday.service import cores


def trusted_keys(given: list[str]) -> list[str]:
    """Each is a key in hex, or a file with keys in it, such as the answer of /v1/signing-keys."""
    keys = []
    for text in given:
        if (
            not re.fullmatch(r"\s*([0-9a-fA-F]{64}\s*)+", text)
            and len(text) < 250
            and Path(text).is_file()
        ):
            text = Path(text).read_text(errors="replace")
        if not (found := re.findall(r"\b[0-9a-f]{64}\b", text.lower())):
            raise CommandError("--public-key takes 64 hex digits, or a file that holds them.")
        keys += found
    return keys


def lines_of(path: str) -> Iterator[bytes]:
    """A file's lines, whether it is gzipped, or saved again with a byte-order mark."""
    with open(sys.stdin.fileno() if path == "-" else path, "rb") as raw:
        try:
            zipped = raw.peek(2)[:2] == b"\x1f\x8b"
            file = io.BufferedReader(gzip.GzipFile(fileobj=raw)) if zipped else raw
            if file.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff"):
                yield from (line.encode() for line in io.TextIOWrapper(file, "utf-16"))
            else:
                yield file.readline().removeprefix(b"\xef\xbb\xbf")
                yield from file
        except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError):
            raise CommandError("The file is damaged or cut short. Export it again.") from None


def _starts_a_receipt(line: bytes) -> bool:
    """A log's first line is an event. A receipt is one object, on one line or several."""
    try:
        return "type" not in json.loads(line)
    except (ValueError, TypeError, RecursionError):
        return line.strip().startswith(b"{") and b'"data"' not in line


def verify(given: Namespace) -> int:
    gc.disable()
    keys, lines = trusted_keys(given.public_key), lines_of(given.file)
    first = next((line for line in lines if line.strip()), b"")
    if _starts_a_receipt(first):
        verdict = verify_receipt(first + b"".join(lines), keys)
    else:
        verdict = verify_log(chain([first], lines), keys, cores=cores.usable())
    result = verdict.describe()
    if given.json:
        print(json.dumps(result))
        return int(not verdict.ok)
    marks = {True: "ok", False: "FAILED", None: "not run"}
    terminal.table([[marks[c["ok"]], c["name"], c["description"]] for c in result["checks"]], ())
    if failure := result["first_failure"]:
        where = f" at event {failure['event']}" if failure["event"] is not None else ""
        print(terminal.printable(f"FALSE{where} ({failure['check']}): {failure['message']}."))
        return 1
    if verdict.subject == "log":
        what = f"{result['events']:,} events and {result['operations']:,} operations"
        what += f", closed through {result['cleared_through']}" if result["cleared_through"] else ""
    else:
        what = f"operation {result['operation']} on {result['day']}"
        what += f", with {result['legs_shown']} of its {result['legs']} legs shown"
    print(terminal.printable(f"The {verdict.subject} verifies: ledger {result['ledger']}, {what}."))
    print(result["warning"] or "It is signed by a key that you trust.")
    return 0
