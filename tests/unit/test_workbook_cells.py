"""A workbook's cells: errors, currencies, rounding noise and epochs."""

import io
from datetime import date

import openpyxl
import pytest
import xlwt
from odf import opendocument, text
from odf import table as odf_table
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from commonday.formats import binary, workbooks
from commonday.kernel.invoice import iso
from tests.files import DUE, ISSUED
from tests.readings import outcome, read
from tests.share import share

HEADER = ["Invoice no", "Customer", "Invoice date", "Due date", "Total", "Amount paid"]


@pytest.fixture(autouse=True)
def no_process(monkeypatch):
    """These are about cells. Other tests open their workbooks in a child process."""
    monkeypatch.setattr(binary, "sheets", share(workbooks.read, binary.sheets))


def row(total=100, paid=0, issued=ISSUED, due=DUE):
    return ["1", "Birch", issued, due, total, paid]


def xlsx(cells, number_format=None, epoch=None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    book.active.append(HEADER)
    book.active.append(cells)
    book.active["E2"].number_format = number_format or "General"
    book.save(out)
    return out.getvalue()


def xls(error=False, number_format="General"):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a", cell_overwrite_ok=True)
    for at, cells in enumerate([HEADER, row()]):
        for column, cell in enumerate(cells):
            sheet.write(at, column, cell, xlwt.easyxf(num_format_str=number_format))
    if error:
        sheet.row(1).set_cell_error(5, "#REF!")
    book.save(out)
    return out.getvalue()


def ods(total, paid):
    book, sheet, out = (
        opendocument.OpenDocumentSpreadsheet(),
        odf_table.Table(name="a"),
        io.BytesIO(),
    )
    for cells in (HEADER, row(total, paid)):
        sheet.addElement(line := odf_table.TableRow())
        for cell in cells:
            made = odf_table.TableCell(
                **cell if isinstance(cell, dict) else {"valuetype": "string"}
            )
            if isinstance(cell, str):
                made.addElement(text.P(text=cell))
            line.addElement(made)
    book.spreadsheet.addElement(sheet)
    book.write(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("data", "result"),
    [
        (xlsx(row(paid="#N/A")), "bad_row"),
        (xlsx(row(paid="=E2")), "bad_row"),
        (xlsx(row(), "#,##0.00 [$CHF-807]"), "wrong_currency"),
        (xlsx(row(), '#,##0.00 "Lei"'), "wrong_currency"),
        (xlsx(row(), '#,##0.00 "TL"'), "wrong_currency"),
        (xlsx(row(), '"£"#,##0.00'), "wrong_currency"),
        (xlsx(row(), '#,##0.00\\ "€";[Red]-#,##0.00\\ "€"'), 10000),
        (xlsx(row(), "[$-409]#,##0.00"), 10000),
        (xlsx(row(100034.56 - 100000)), 3456),
        (xlsx(row(33.333)), "bad_amount"),
        (xls(error=True), "bad_row"),
        (xls(number_format="[$USD] 0.00"), "wrong_currency"),
        (xls(), 10000),
        (ods("100", {"formula": "of:=[.E2]"}), "bad_row"),
        (ods({"valuetype": "currency", "currency": "CHF", "value": 5}, "0"), "wrong_currency"),
        (ods({"valuetype": "currency", "currency": "EUR", "value": 5}, "0"), 500),
    ],
    ids=range(16),
)
def test_a_workbooks_errors_currencies_and_noise(data, result):
    assert outcome(data) == [result]


def test_a_workbook_may_count_its_days_from_1904():
    data = xlsx(row(issued=44196, due=date(2025, 1, 31)), epoch=CALENDAR_MAC_1904)
    [invoice] = read(data).invoices
    assert (iso(invoice.issued), iso(invoice.due)) == (ISSUED, DUE)


def test_an_xml_workbook_of_excel_2003_may_leave_out_empty_cells():
    def cell(value, kind="String", more=""):
        return f'<Cell{more}><Data ss:Type="{kind}">{value}</Data></Cell>'

    titles = "".join(map(cell, ("Invoice no", "Memo", "Customer", "Total", "Date", "Due date")))
    days = cell("2025-01-01T00:00:00.000", "DateTime") * 2
    rows = [
        cell(n) + cell("Birch", more=' ss:Index="3"') + total + days
        for n, total in enumerate((cell("1234.5599999999999", "Number"), cell("#REF!", "Error")))
    ]
    body = "".join(f"<Row>{row}</Row>" for row in (titles, *rows))
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    data = f'<Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet ss:Name="S"><Table>{body}'
    assert outcome(f"{data}</Table></Worksheet></Workbook>") == [123456, "bad_row"]
