"""Tables out, as CSV and XLSX, in which users' text stays text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

Rows = Iterable[Sequence[object]]


def to_csv(rows: Rows, delimiter: str = ",") -> bytes:
    """With a byte-order mark for Excel. Text that could start a formula gets an apostrophe."""
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(
        [f"'{c}" if isinstance(c, str) and c.startswith(tuple("=+-@\t\r")) else c for c in row]
        for row in rows
    )
    return out.getvalue().encode("utf-8-sig")


def to_xlsx(sheets: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for letter in "ABCDEFGHIJ":
            sheet.column_dimensions[letter].width = 20
        for n, row in enumerate(rows):
            cells = []
            for value in row:
                # A workbook would round a number of more than 15 digits.
                long = isinstance(value, Decimal) and len(value.as_tuple().digits) > 15
                cell = WriteOnlyCell(sheet, str(value) if long else value)  # type: ignore[arg-type]
                if long or isinstance(value, str):
                    cell.data_type = "s"
                elif isinstance(value, Decimal):
                    places = -int(value.as_tuple().exponent)
                    cell.number_format = f"#,##0.{'0' * places}".rstrip(".")
                if not n:
                    cell.font = Font(bold=True)
                cells.append(cell)
            sheet.append(cells)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()
