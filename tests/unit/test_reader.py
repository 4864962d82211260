import gzip
import io
import json
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from commonday.formats import limits, reader, standalone
from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.formats.reading import Options
from commonday.formats.reports.spreadsheets import to_csv
from commonday.kernel.invoice import Invoice, day_of
from commonday.kernel.invoicing.batch import settle_uids

EXPECTED = [
    Invoice("Bäck/007", "Müller", "Bäck", 123456, day_of("2025-12-01"), day_of("2025-12-31")),
    Invoice("Müller/008", "Bäck", "Müller", 1999, day_of("2025-12-02"), day_of("2026-01-01")),
]
HEADER = ["Invoice No", "Buyer", "Supplier", "Total", "Invoice date", "Due date"]
ROWS = [
    ["007", "Müller", "Bäck", "1234.56", "2025-12-01", "2025-12-31"],
    ["008", "Bäck", "Müller", "19.99", "2025-12-02", "2026-01-01"],
]
TYPED = [
    ["007", "Müller", "Bäck", 1234.56, date(2025, 12, 1), 46022],
    ["008", "Bäck", "Müller", 19.9 + 0.09, datetime(2025, 12, 2, 23, 59), date(2026, 1, 1)],  # noqa: DTZ001
]
PLAIN = "uid,debtor,creditor,amount_cents,issue_date,due_date,status\n"


def delimited(rows=(HEADER, *ROWS), by=",", end="\n"):
    return "".join(by.join(row) + end for row in rows)


def read(data, **options):
    reading = reader.read(
        [("", data.encode() if isinstance(data, str) else data)], Options(**options)
    )
    settle_uids(reading, {})
    return reading


def reasons(reading):
    return {rejection.row: rejection.reason for rejection in reading.rejected}


def saved(book):
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def xls():
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Open"), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    for r, row in enumerate([HEADER, *TYPED]):
        for c, value in enumerate(row):
            sheet.write(r, c, value, *([dated] if isinstance(value, date) else []))
    return saved(book)


def ods():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Open")
    for row in [HEADER, *ROWS]:
        sheet.addElement(line := table.TableRow())
        for n, value in enumerate(row):
            number = {"valuetype": "float", "value": value} if n == 3 and row != HEADER else {}
            line.addElement(cell := table.TableCell(**(number or {"valuetype": "string"})))
            cell.addElement(text.P(text=value))
    book.spreadsheet.addElement(sheet)
    return saved(book)


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


GERMAN = """Offene Posten, Dezember

Rechnungsnr.;Kunde;Lieferant;Netto;Bruttobetrag;Währung;Rechnungsdatum;Fällig am
="007";Müller;Bäck;1.000,00;1.234,56 €;EUR;01.12.2025;31.12.2025
;;;;;;;
008; Bäck ;Müller;1,00;19,99;EUR;02.12.2025;01.01.2026
Summe;;;1.001,00;1.254,55;EUR;;
"""
AMERICAN = """Vendor,Customer Name,Invoice #,Amount,Date,Terms
Bäck,Müller,007,"€1,234.56",12/01/2025,Net 30
Müller,Bäck,008,19.99,2-Dec-25 14:00,30
"""
FILES = {
    "clean": delimited(),
    "bom": delimited().encode("utf-8-sig"),
    "utf-16": delimited(by="\t", end="\r\n").encode("utf-16"),
    "utf-16 unmarked": delimited().encode("utf-16-le"),
    "windows": delimited(by=";").encode("cp1252"),
    "old mac line ends": delimited(end="\r"),
    "sep line": "sep=|\n" + delimited(by="|"),
    "repeated header": delimited([HEADER, ROWS[0], HEADER, ROWS[1]]),
    "german": GERMAN.encode("cp1252"),
    "json lines": "\n".join(json.dumps(dict(zip(HEADER, row, strict=True))) for row in ROWS),
    "gzip": gzip.compress(delimited().encode()),
    "zip": zipped({"a.csv": delimited([HEADER, ROWS[0]]), "b": xlsx(Open=[HEADER, TYPED[1]]),
                   "__MACOSX/._a": b"\0"}),
    "xlsx": xlsx(Open=[["Payables"], [], HEADER, *TYPED, [None, None, None, 1254.55]]),
    "xls": xls(),
    "ods": ods(),
    **{
        names: delimited([names.split(","), *ROWS])
        for names in (
            "Nr. factură,Cumpărător,Furnizor,Valoare totală,Data emiterii,Data scadenței",
            "N° de facture,Client,Fournisseur,Montant TTC,Date de facture,Date d'échéance",
            "Nº factura,Cliente,Proveedor,Importe total,Fecha de emisión,Fecha de vencimiento",
            "Numero fattura,Acquirente,Fornitore,Importo,Data fattura,Data di scadenza",
            " INVOICE_NUMBER ,debtorId,seller,Total (EUR),IssueDate,due-date",
        )
    },
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_an_ordinary_file_gives_the_same_invoices_as_a_clean_one(name):
    reading = read(FILES[name])
    assert (reading.invoices, reading.rejected) == (EXPECTED, [])


def test_what_a_file_cannot_settle_is_asked_and_the_option_settles_it():
    with pytest.raises(UnreadableError, match=r"Row 2.*12/01/2025.*dates=month-first"):
        read(AMERICAN)
    assert read(AMERICAN, dates="month-first").invoices == EXPECTED
    unclear = delimited([HEADER, [*ROWS[0][:3], "1.234", *ROWS[0][4:]]])
    with pytest.raises(UnreadableError, match="decimal=comma"):
        read(unclear)
    assert read(unclear, decimal="comma").invoices[0].cents == 123400
    assert read(unclear, decimal="point", currency="KWD").invoices[0].cents == 1234
    two = xlsx(May=[HEADER, TYPED[0]], June=[HEADER, TYPED[1]])
    with pytest.raises(UnreadableError, match=r"'May', 'June'.*sheet="):
        read(two)
    assert read(two, sheet="june").invoices == EXPECTED[1:]
    twice = delimited([[*HEADER, "Total"], [*ROWS[0], "5"]])
    with pytest.raises(UnreadableError, match="map=amount:COLUMN"):
        read(twice)


def test_columns_can_be_mapped_and_a_party_given_once():
    file = "Ref,Who,Worth,When,SettledDate\n007,Müller,1234.56,2025-12-01,2025-12-05\n"
    with pytest.raises(UnreadableError, match=r"the amount.*'Worth'.*creditor=FIRM"):
        read(file)
    mapping = {"debtor": "who", "amount": "Worth", "issue_date": "When"}
    assert read(file, mapping=mapping, creditor="Bäck", terms=30).invoices == EXPECTED[:1]
    assert read(file, mapping=mapping, own_firm="Bäck", terms=30).invoices == EXPECTED[:1]


@pytest.mark.parametrize(
    ("name", "page"), [("Ştefăneşti", "cp1250"), ("Łódź", "cp1250"), ("Peña Ibáñez", "cp1252")]
)
def test_a_code_page_is_told_from_its_letters(name, page):
    reading = read(f"{PLAIN}1,{name},B,5,2025-01-01,2025-01-02,\n".encode(page))
    assert reading.invoices[0].debtor == name
    assert page in reading.understood[0].notes[0]


def test_a_code_page_that_cannot_be_told_is_asked_for():
    file = f"{PLAIN}1,Ромашка,B,5,2025-01-01,2025-01-02,\n".encode("cp1251")
    with pytest.raises(UnreadableError, match="encoding="):
        read(file)
    assert read(file, encoding="cp1251").invoices[0].debtor == "Ромашка"


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page():
    file = delimited().encode().replace(b"007", b"007\xe9")
    with pytest.raises(UnreadableError, match="Line 2 is not valid utf-8"):
        read(file)


def test_a_no_break_space_does_not_make_another_firm():
    rows = [
        f"{n},{x},B,5,2025-01-01,2025-01-02,\n"
        for n, x in enumerate(["A\u00a0SRL", "RO\u00a0123456"])
    ]
    assert [invoice.debtor for invoice in read(PLAIN + "".join(rows)).invoices] == [
        "A SRL",
        "RO123456",
    ]


def test_a_row_is_turned_away_for_the_first_reason_that_applies():
    rows = {
        "1,A,A,0,never,2024-01-01,cancelled": "bad_amount",
        "2,A,A,5,never,2024-01-01,cancelled": "bad_date",
        "3,A,A,5,2025-01-01,,cancelled": "bad_date",
        "4,A,A,5,2025-01-01,2024-01-01,cancelled": "negative_maturity",
        "5,A,A,5,2025-01-01,2025-01-01,Anulată": "cancelled",
        "6,A,A,5,2025-01-01,2025-01-01,": "bad_party",
        "7,,B,5,2025-01-01,2025-01-01,": "bad_party",
        "8,A,B,5,2025-01-01,9999-12-31,": None,
        "8,A,B,6,2025-01-01,9999-12-31,": "overlap",
        ",A,B,5,2025-01-01,2025-01-01,": "bad_uid",
        "9,A,B,1,234,2025-01-01,2025-01-01,ok": "bad_row",
        "10,A,B,$5,2025-01-01,2025-01-01,": "wrong_currency",
        "11,A,B,5.5,2025-01-01,2025-01-01,": "bad_amount",
        "12,A\x00,B,5,2025-01-01,2025-01-01,": "bad_party",
        "13,A,B,5,2025-01-01,2025-01-01,partly paid": "bad_amount",
        "Total,A,B,5,,,": "bad_date",
    }
    reading = read(PLAIN + "\n".join(rows), currency="EUR")
    assert reasons(reading) == {n: why for n, why in enumerate(rows.values(), 2) if why}
    assert [invoice.uid for invoice in reading.invoices] == ["8"]


def test_json_values_of_the_wrong_type_are_bad_rows():
    good = {"uid": 1, "debtor": "A", "creditor": "B", "amount_cents": 1}
    good |= {"issue_date": "2025-01-01", "due_date": "2025-01-01"}
    odd = [{"amount_cents": True}, {"amount_cents": 1.5}, {"debtor": ["A"]}, {"due_date": None}]
    reading = read(json.dumps({"invoices": [good, *(good | change for change in odd), 7]}))
    assert list(reasons(reading).values()) == [
        "bad_amount",
        "bad_amount",
        "bad_party",
        "bad_date",
        "bad_amount",
    ]
    assert [invoice.uid for invoice in reading.invoices] == ["1"]


def test_disputed_and_paid_rows_are_kept_but_do_not_clear():
    words = ["open", "validated", "Disputed", "bezahlt", "unpaid"]
    reading = read(PLAIN + "".join(f"{w},A,B,5,2025-01-01,2025-01-02,{w}\n" for w in words))
    assert [invoice.validated for invoice in reading.invoices] == [False, True, False, False, False]
    assert [invoice.uid for invoice in standalone.clearable(reading)] == [
        "open",
        "validated",
        "unpaid",
    ]
    part = read(delimited([[*HEADER, "Amount paid"], [*ROWS[0], "234.56"], [*ROWS[1], ""]]))
    assert [invoice.cents for invoice in standalone.clearable(part)] == [100000, 1999]


def test_a_vat_number_has_one_spelling_and_other_ids_stay_distinct():
    ids = ["RO 123 456", "ro123456", "de 136.695.976", "Acme", "ACME", "RO Steel"]
    reading = read(
        PLAIN + "".join(f"{n},{x},B,5,2025-01-01,2025-01-02,\n" for n, x in enumerate(ids))
    )
    found = [invoice.debtor for invoice in reading.invoices]
    assert found == ["RO123456", "RO123456", "DE136695976", *ids[3:]]


def test_a_uid_is_derived_so_that_no_two_sellers_collide():
    rows = [["b/c", "X", "a", *ROWS[0][3:]], ["c", "X", "a/b", *ROWS[0][3:]]]
    assert [i.uid for i in read(delimited([HEADER, *rows])).invoices] == ["a/b/c", "a%2Fb/c"]


def test_text_that_looks_like_a_formula_is_written_as_text_and_read_back():
    file = to_csv([HEADER, ["007", "=cmd|x", "@b", *ROWS[0][3:]]])
    assert b"'=cmd|x,'@b" in file
    assert [(i.debtor, i.creditor) for i in read(file).invoices] == [("=cmd|x", "@b")]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (gzip.compress(delimited().encode())[:-9], "cut short"),
        (delimited() + '009,"open\n', "line 4"),
        (b"\xd0\xcf\x11\xe0 nonsense", "can't be opened"),
        (b"\x89PNG\r\n\x1a\n\0\0\xff\xd8\x81\x8d", "not a spreadsheet"),
        (b'{"invoices": [{"uid": 1}', "JSON"),
        (b"[" * 100_000, "nested"),
        (b"[" * 20 + b"]" * 20, "nested"),
        (zipped({"good.csv": delimited(), "bad.txt": "hello"}), "bad.txt"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_read_names_the_cause(data, words):
    with pytest.raises(UnreadableError, match=words):
        read(data)


def test_limits_hold_after_unpacking(monkeypatch):
    for bomb in (gzip.compress(b"0" * 2**22), zipped({"a.csv": b"0" * 2**22})):
        with pytest.raises(TooLargeError, match="once unpacked"):
            read(bomb, max_bytes=2**20)
    monkeypatch.setattr(limits, "MAX_ROWS", 1)
    for name in ("clean", "german", "json lines", "xlsx"):
        with pytest.raises(TooLargeError, match="rows"):
            read(FILES[name])


def test_a_tiny_workbook_with_billions_of_cells_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    with pytest.raises(UnreadableError, match="too large"):
        read(saved(book))
