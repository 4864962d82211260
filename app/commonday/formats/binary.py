"""Workbooks and PDFs, opened in a child process with a memory limit.

A few bytes of either can describe billions of cells or an endless stream, and a parser that runs
out of memory takes its whole process with it.
"""

import io
import pickle
import subprocess
import sys
from contextlib import suppress
from decimal import Decimal

from commonday.formats.limits import MAX_CELLS, MAX_XML_BYTES, UnreadableError

Cell = str | int | Decimal
_MEMORY = 2 * 2**30
_SECONDS = 300


def sheets(data: bytes) -> dict[str, list[list[Cell]]]:
    """Each visible sheet's rows. Numbers come as decimals."""
    found: dict[str, list[list[Cell]]] = pickle.loads(_in_child("workbook", data))
    return found


def attachments(data: bytes) -> list[bytes]:
    """The XML files attached to a PDF."""
    found: list[bytes] = pickle.loads(_in_child("PDF", data))
    return found


def _in_child(kind: str, data: bytes) -> bytes:
    command = [sys.executable, "-P", "-m", __name__, kind]
    try:
        child = subprocess.run(
            command, input=data, capture_output=True, timeout=_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        raise UnreadableError(
            f"The {kind} can't be opened: it is damaged, protected by a password, or too large. "
            "Save it again, or send its invoices as CSV or XML."
        ) from None
    return child.stdout


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        # A workbook keeps 15 significant digits; any more are noise from its arithmetic.
        return Decimal(int(value)) if value.is_integer() else Decimal(f"{value:.15g}")
    return value if type(value) is int else str(value)


def _read_sheets(data: bytes) -> dict[str, list[list[Cell]]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found, cells = {}, 0
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name)
            cells += sheet.total_height * sheet.total_width
            if cells > MAX_CELLS:
                raise MemoryError
            rows = sheet.to_python(skip_empty_area=False)
            found[about.name] = [[_cell(value) for value in row] for row in rows]
    return found


def _read_attachments(data: bytes) -> list[bytes]:
    from pypdf import PdfReader

    files = PdfReader(io.BytesIO(data)).attachments
    found = [body for name in files if name.lower().endswith(".xml") for body in files[name]]
    if sum(map(len, found)) > MAX_XML_BYTES:
        raise MemoryError
    return found


if __name__ == "__main__":
    import resource

    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    reader = _read_sheets if sys.argv[1] == "workbook" else _read_attachments
    pickle.dump(reader(sys.stdin.buffer.read()), sys.stdout.buffer)
