"""A workbook's sheets. Calamine gives the values, and drops errors and currencies without a word,
so each format's own library is asked for those."""

import io
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from xml.etree.ElementTree import Element

from msgspec import Struct

from commonday.formats.limits import MAX_CELLS, Broken, Priced
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS

Cell = str | int | Decimal | Broken | Priced
Mark = tuple[str, int, int, Broken | str]
"""A sheet, a row and a column from 0, and the cell's error or its currency."""
NO_VALUE = Broken(_("a formula with no stored value"))
_NOISE = 1e-6
_TAGGED = re.compile(r"\[\$([^\]-]+)")
_LITERAL = re.compile(
    r"[A-Z]{0,2}[$€£¥₹₩₺₴₽₪]|\b(?:[A-Z]{3}|(?i:lei|euro?|kr)|zł|Kč|Ft|Fr|TL|лв|грн|din)\b"
)
_FIRST_CUSTOM_FORMAT = 164
"""The formats before it show the currency of whoever opens the file."""
_BARE_FORMULA = re.compile(rb"(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*+(?!<(\w+:)?v\b[^>/]*>[^<])")
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}%s"


class Sheet(Struct):
    rows: list[list[Cell]]
    from_1904: bool = False
    broken: bool = False


def read(data: bytes) -> dict[str, Sheet]:
    """The visible ones. Numbers come as decimals."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found, cells = {}, 0
    from_1904, marks = _beyond_values(data)
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name)
            cells += sheet.total_height * sheet.total_width
            if cells > MAX_CELLS:
                raise MemoryError
            rows = sheet.to_python(skip_empty_area=False)
            found[about.name] = Sheet([list(map(_cell, row)) for row in rows], from_1904)
    for name, row, column, mark in marks:
        if name in found and row < len(found[name].rows):
            _mark(found[name], row, column, mark)
    return found


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        # A workbook keeps 15 significant digits, and a difference of two sums fewer still.
        value = round(value, 4) if abs(value - round(value, 4)) < _NOISE else value
        return Decimal(int(value)) if value.is_integer() else Decimal(f"{value:.15g}")
    return value if type(value) is int else str(value)


def _mark(sheet: Sheet, row: int, column: int, mark: Broken | str) -> None:
    cells = sheet.rows[row]
    if isinstance(mark, Broken):
        cells += [""] * (column + 1 - len(cells))
        cells[column], sheet.broken = mark, True
    elif column < len(cells) and isinstance(value := cells[column], int | Decimal):
        cells[column] = Priced(Decimal(value), mark)


def currency_of(number_format: str) -> str:
    if tagged := _TAGGED.search(number_format):
        return tagged[1].strip()
    signs = _LITERAL.findall(re.sub(r"\[.*?\]|[_*].|\\", "", number_format).replace('"', " "))
    return next((s for s in signs if not re.fullmatch("[A-Z]{3}", s) or s in DECIMALS), "")


def _beyond_values(data: bytes) -> tuple[bool, Iterator[Mark]]:
    """Whether its dates count from 1904, and its marks."""
    if not data.startswith(b"PK"):
        return _xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if "content.xml" in names:
        content = archive.read("content.xml")
        return bool(re.search(rb'null-date[^>]*date-value="1904', content)), _ods(content)
    if "xl/workbook.bin" in names:  # no library at hand sees an XLSB's errors
        return False, iter(())
    parts = [archive.read(name) for name in names if name.endswith("workbook.xml")]
    return any(re.search(rb"date1904=.(1|true)", part) for part in parts), _xlsx(data, archive)


def _xlsx(data: bytes, archive: zipfile.ZipFile) -> Iterator[Mark]:
    from xml.sax.saxutils import unescape

    formulas = marked = False
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            part = archive.read(name)
            formulas |= bool(_BARE_FORMULA.search(part))
            marked |= bool(re.search(rb"\st=.e[\"']", part))
        elif name.endswith("styles.xml"):
            codes = re.findall(r'formatCode="([^"]*)"', archive.read(name).decode(errors="replace"))
            marked |= any("&#" in c or currency_of(unescape(c, {"&quot;": '"'})) for c in codes)
    if not (formulas or marked):  # openpyxl is ten times slower, and most files have none
        return
    import openpyxl

    empty = set()
    for sheet in openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    ).worksheets:
        sheet.reset_dimensions()
        for cell in (cell for row in sheet.iter_rows() for cell in row if hasattr(cell, "row")):
            place = sheet.title, (cell.row or 1) - 1, (cell.column or 1) - 1
            if cell.data_type == "e":
                yield *place, Broken(_("the error {error}", error=str(cell.value)))
            elif cell.value is None and cell.data_type != "str":  # a formula may give ""
                empty.add(place)
            elif cell.style_array.numFmtId >= _FIRST_CUSTOM_FORMAT and (  # type: ignore[union-attr]
                sign := currency_of(cell.number_format)
            ):
                yield *place, sign
    for sheet in (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True).worksheets if formulas else ()
    ):
        sheet.reset_dimensions()
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            if (place := (sheet.title, (cell.row or 1) - 1, (cell.column or 1) - 1)) in empty:
                yield *place, NO_VALUE


def _xls(data: bytes) -> tuple[bool, Iterator[Mark]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    signs = [
        currency_of(book.format_map[style.format_key].format_str or "")
        if style.format_key >= _FIRST_CUSTOM_FORMAT and style.format_key in book.format_map
        else ""
        for style in book.xf_list
    ]

    def marks() -> Iterator[Mark]:
        for sheet in book.sheets():
            for row, cells in enumerate(sheet.get_rows()):
                for column, cell in enumerate(cells):
                    if cell.ctype == xlrd.XL_CELL_ERROR:
                        error = xlrd.error_text_from_code.get(cell.value, "#N/A")
                        yield (
                            sheet.name,
                            row,
                            column,
                            Broken(_("the error {error}", error=str(error))),
                        )
                    elif cell.ctype == xlrd.XL_CELL_NUMBER and signs[cell.xf_index]:
                        yield sheet.name, row, column, signs[cell.xf_index]

    return bool(book.datemode), marks()


def _ods(content: bytes) -> Iterator[Mark]:
    if not re.search(rb':formula=|:currency=|value-type="error"', content):
        return
    from defusedxml.ElementTree import fromstring

    for table in fromstring(content).iter(_ODF % ("table", "table")):
        name, row = table.get(_ODF % ("table", "name"), ""), 0
        for line in table.iter(_ODF % ("table", "table-row")):
            column, rows = 0, int(line.get(_ODF % ("table", "number-rows-repeated"), 1))
            for cell in line:
                width = int(cell.get(_ODF % ("table", "number-columns-repeated"), 1))
                if mark := _ods_mark(cell):
                    for down in range(rows):
                        yield from ((name, row + down, column + n, mark) for n in range(width))
                column += width
            row += rows


def _ods_mark(cell: Element) -> Broken | str:
    shown = "".join(cell.itertext())
    formula = cell.get(_ODF % ("table", "formula"))
    if "error" in cell.attrib.values() or (formula and re.match("#[A-Z]|Err:", shown)):
        return Broken(_("the error {error}", error=shown))
    if formula and not len(cell) and not cell.get(_ODF % ("office", "value-type")):
        return NO_VALUE
    return cell.get(_ODF % ("office", "currency"), "")
