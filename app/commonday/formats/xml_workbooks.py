"""Excel 2003's XML workbooks, which some systems still write under the name .xls."""

from decimal import Decimal
from xml.etree.ElementTree import Element

from commonday.formats import memory
from commonday.formats.elements import every, first, number_in
from commonday.formats.limits import MAX_COLUMNS, Broken, TooLargeError
from commonday.formats.workbooks import NO_VALUE, Cell, Sheet
from commonday.kernel.messages import _


def _attribute(element: Element, name: str) -> str:
    return next((text for key, text in element.items() if key.rpartition(":")[2] == name), "")


def _count(element: Element, name: str) -> int:
    text = _attribute(element, name)[:9]
    return int(text) if text.isascii() and text.isdigit() else 0


def _value(cell: Element) -> Cell:
    data = first(cell, "Data")
    kind, text = _attribute(data, "Type"), "".join(data.itertext())
    if kind == "Error":
        return Broken(_("the error {error}", error=text[:20]))
    if not text and _attribute(cell, "Formula") and kind != "String":
        return NO_VALUE
    if kind == "Number" and (number := number_in(data)) is not None:
        return Decimal(f"{number:.15g}").normalize() + 0  # all that a workbook keeps
    return text


def _row(row: Element) -> list[Cell]:
    cells: list[Cell] = []
    for cell in every(row, "Cell"):
        place, merged = max(len(cells), _count(cell, "Index") - 1), _count(cell, "MergeAcross")
        if place + merged > MAX_COLUMNS:
            raise TooLargeError(_("columns"), MAX_COLUMNS, _("Remove some."))
        cells += [*[""] * (place - len(cells)), _value(cell), *[""] * merged]
    memory.charge(100 + 8 * len(cells))
    return cells


def read(root: Element) -> dict[str, Sheet]:
    book = {}
    for sheet in every(root, "Worksheet"):
        rows = [_row(row) for row in every(sheet, "Table/Row")]
        broken = any(isinstance(cell, Broken) for row in rows for cell in row)
        book[_attribute(sheet, "Name")] = Sheet(rows, broken=broken)
    return book
