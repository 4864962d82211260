"""Workbooks and PDFs, opened in a child process with a memory limit.

A few bytes of either can describe billions of cells or an endless stream, and a parser that runs
out of memory takes its whole process with it.
"""

import io
import pickle
import subprocess
import sys
from contextlib import suppress

from commonday.formats import memory, workbooks
from commonday.formats.limits import MAX_XML_BYTES, TooLargeError, UnreadableError
from commonday.formats.workbooks import Sheet
from commonday.kernel.messages import _
from commonday.kernel.words import word

_MEMORY = 2 * 2**30
_SECONDS = 100
_UNPICKLED = 7
"""How many times larger a workbook's cells are in memory than as the child sends them."""


def sheets(data: bytes) -> dict[str, Sheet]:
    found: dict[str, Sheet] = pickle.loads(_in_child("workbook", data))
    return found


def attachments(data: bytes) -> list[tuple[str, bytes]]:
    """The XML files attached to a PDF, with their names."""
    found: list[tuple[str, bytes]] = pickle.loads(_in_child("PDF", data))
    return found


def _in_child(kind: str, data: bytes) -> bytes:
    most = _MEMORY if (left := memory.left()) is None else left
    command = [sys.executable, "-P", "-m", __name__, kind, str(most)]
    try:
        child = subprocess.run(
            command, input=data, capture_output=True, timeout=_SECONDS, check=True
        )
    except subprocess.SubprocessError as error:
        said = getattr(error, "stderr", None) or b""
        if b"MemoryError" in said or b"memory allocation" in said:
            cure = _("Send its invoices as CSV or XML, or in several parts.")
            raise TooLargeError(_("MB of data once it is read"), most // 10**6, cure) from None
        raise UnreadableError(
            _(
                "The {kind} can't be opened: it is damaged, protected by a password, or too "
                "large. Save it again, or send its invoices as CSV or XML.",
                kind=word(kind),
            )
        ) from None
    memory.charge(len(child.stdout) * (_UNPICKLED if kind == "workbook" else 1))
    return child.stdout


def _read_attachments(data: bytes) -> list[tuple[str, bytes]]:
    from pypdf import PdfReader

    files = PdfReader(io.BytesIO(data)).attachments
    found = [
        (name, body) for name in files if name.lower().endswith(".xml") for body in files[name]
    ]
    if sum(len(body) for _, body in found) > MAX_XML_BYTES:
        raise MemoryError
    return found


if __name__ == "__main__":
    import resource

    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[2]),) * 2)
    reader = workbooks.read if sys.argv[1] == "workbook" else _read_attachments
    pickle.dump(reader(sys.stdin.buffer.read()), sys.stdout.buffer)
