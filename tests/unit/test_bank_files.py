"""Reading what banks send: camt, MT940 and pain.002."""

import gzip
import io
import zipfile
from xml.etree import ElementTree

import pytest

from commonday.formats.bank import answers, sepa
from commonday.formats.limits import UnreadableError
from tests.banks import WRITERS, Entry, camt, camt_v2, iban_of, mt940, pain002

ENTRY = Entry(
    12345, "A", "Invoice 1001 with a text that is wrapped more than once", "E-1", name="Äl"
)
A = iban_of("A")


def statements(data, currency="EUR"):
    return [s for file in answers.read([("", data)], currency) for s in file.statements]


def lines(data, currency="EUR"):
    return [line for statement in statements(data, currency) for line in statement.lines]


def sta(*entries, currency="EUR"):
    head = [":20:X", ":25:37040044/0532013000", ":28C:00001/001", f":60F:C250101{currency}0,"]
    return "\n".join([*head, *entries, f":62F:C250102{currency}0,", "-"]).encode()


@pytest.mark.parametrize("write", WRITERS)
def test_every_format_gives_the_same_line(write):
    [statement] = statements(write("B", ENTRY))
    [line] = statement.lines
    assert (statement.account, line.incoming, line.cents) == (iban_of("B"), True, 12345)
    assert (line.date, line.iban, line.name, line.end_to_end_id) == ("2025-01-02", A, "Äl", "E-1")
    assert line.text == ENTRY.text


@pytest.mark.parametrize("ending", [b"\r", b"\n", b"\r\n", b"@@"])
def test_mt940_is_read_whatever_ends_its_lines(ending):
    data = sta(":61:2501020102C5,00NTRFNONREF", ":86:Invoice 7").removesuffix(b"\n-")
    [statement] = statements(data.replace(b"\n", ending))
    assert [(line.cents, line.text) for line in statement.lines] == [(500, "Invoice 7")]


@pytest.mark.parametrize("version", [2, 3, 4, 6, 8, 10, 13])
@pytest.mark.parametrize("kind", [53, 54])
def test_camt_is_read_in_each_version_and_under_any_prefix(kind, version):
    data = camt("B", ENTRY, kind=kind, version=version)
    prefixed = ElementTree.tostring(ElementTree.fromstring(data), "utf-16")
    assert lines(prefixed) == lines(b"\xef\xbb\xbf" + data) == lines(camt("B", ENTRY))


@pytest.mark.parametrize(
    ("charges", "cents"),
    [
        (
            '<Chrgs><Rcrd><Amt Ccy="EUR">2.00</Amt><ChrgInclInd>true</ChrgInclInd></Rcrd></Chrgs>',
            1200,
        ),
        (
            '<Chrgs><Rcrd><Amt Ccy="EUR">2.00</Amt><ChrgInclInd>false</ChrgInclInd></Rcrd></Chrgs>',
            1000,
        ),
        ('<AmtDtls><InstdAmt><Amt Ccy="EUR">10.50</Amt></InstdAmt></AmtDtls>', 1050),
        ('<AmtDtls><InstdAmt><Amt Ccy="EUR">99.00</Amt></InstdAmt></AmtDtls>', 1000),
        ('<AmtDtls><InstdAmt><Amt Ccy="USD">10.50</Amt></InstdAmt></AmtDtls>', 1000),
    ],
)
def test_more_than_was_booked_counts_only_where_a_charge_explains_it(charges, cents):
    data = camt("B", Entry(1000)).replace(b"<NtryDtls>", charges.encode() + b"<NtryDtls>")
    assert [line.cents for line in lines(data)] == [cents]


def test_an_account_in_another_currency_counts_only_what_was_sent_in_the_ledgers():
    sent = b'<AmtDtls><InstdAmt><Amt Ccy="EUR">9.00</Amt></InstdAmt>'
    data = camt("B", Entry(1000, currency="CHF"))
    assert [line.kind for line in lines(data)] == ["other_currency"]
    assert [line.cents for line in lines(data.replace(b"<AmtDtls>", sent))] == [900]
    in_francs = sta(":61:250102C10,NTRFNONREF", "/OCMT/EUR9,/", ":86:/REMI/1", currency="CHF")
    assert [line.cents for line in lines(in_francs)] == [900]
    assert [line.kind for line in lines(in_francs, "USD")] == ["other_currency"]


@pytest.mark.parametrize(
    ("mark", "details", "cents"),
    [
        ("C", "159?20EREF+X?21OAMT+12,00?22SVWZ+RE-1", 1200),
        ("C", "159?20EREF+X?21SVWZ+RE-1 OAMT+12,00", 1000),
        ("C", "166?20EREF+X?29OAMT+12,00?21SVWZ+RE-1", 1000),
        ("C", "166?20SVWZ+RE-1 OAMT+12,00", 1000),
        ("C", "166?20SVWZ+RE-1?21OAMT+12,00?22ABWA+X", 1000),
        ("C", f"166?20EREF+{'X' * 22}?21OAMT+12,00?22SVWZ+RE-1", 1000),
        ("C", "166?20OAMT+12,00", 1000),
        ("C", "166?20EREF+X?21OAMT+12,00?21SVWZ+RE-1", 1000),
        ("C", f"166?20OAMT+12,00{' ' * 17}?21SVWZ+RE-1", 1000),
        ("C", "/REMI/RE-1/OCMT/EUR12,/", 1000),
        ("C", "/OCMT/EUR12,/", 1000),
        ("C", "RE-1 /OCMT/EUR12,/", 1000),
        ("D", "/REMI/RE-1/OCMT/EUR12,/", 1000),
        ("D", "/REMI/RE-1/OCMT/EUR9,/", 900),
    ],
)
def test_what_a_payer_can_write_never_raises_the_amount(mark, details, cents):
    entry = f":61:250102{mark}10,NTRFNONREF", f":86:{details}"
    assert [line.cents for line in lines(sta(*entry))] == [cents]
    assert [line.kind for line in lines(sta(*entry, currency="CHF"))] == ["other_currency"]


def test_a_batch_takes_its_parts_directions_only_if_they_add_up():
    parts = [Entry(-500, "A"), Entry(200, "C")]
    assert [x.incoming for x in lines(camt("B", Entry(-300, parts=parts)))] == [False, True]
    assert [x.incoming for x in lines(camt("B", Entry(-700, parts=parts)))] == [False, False]


def test_a_returns_other_party_is_found_where_the_bank_turns_the_roles_round():
    data = camt_v2("B", Entry(100, "A", back=True))
    assert [x.iban for x in lines(data.replace(b"CdtrAcct", b"DbtrAcct"))] == [A]


def test_a_notification_with_no_booking_date_is_of_the_day_that_it_was_made():
    data = camt("B", Entry(1, date=""), kind=54)
    assert [line.date for line in lines(data)] == ["2025-01-02"]


def test_the_pages_of_a_statement_are_one_and_other_statements_are_not():
    page = sta(":61:250102C10,NTRFNONREF")
    assert len(statements(page + b"\n" + page)) == 2
    [whole] = statements(page + b"\n" + page.replace(b":60F:", b":60M:"))
    assert [line.entry for line in whole.lines] == [1, 2]
    head, rest = camt("B", ENTRY).decode().split("<Stmt>")
    body, tail = rest.split("</Stmt>")
    paged = "".join(
        f"<Stmt><StmtPgntn><PgNb>{n}</PgNb></StmtPgntn>{body}</Stmt>" for n in (1, 2, 1)
    )
    assert [len(s.lines) for s in statements(f"{head}{paged}{tail}".encode())] == [2, 1]


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ([":61:2501020102DR1,5NTRFNONREF//B1"], dict(incoming=False, cents=150, reference="B1")),
        ([":61:2412310102C1,NTRFNONREF"], dict(date="2025-01-02")),
        ([":61:250102RD1,NTRFNONREF"], dict(incoming=True, kind="return")),
        ([":61:250102RC1,NCHGNONREF"], dict(incoming=False, kind="fee")),
        ([":61:250102C1,NTRF4711"], dict(text="4711")),
        (
            [":61:250102C1,NTRFEREF", A, ":86:/EREF/E 1/REMI/Ref 7"],
            dict(iban=A, end_to_end_id="E 1"),
        ),
        ([":61:250102C1,NTRFNONREF", f":86:Alder {A[:4]} {A[4:]}", "Inv 7"], dict(iban=A)),
        ([":61:250102C1,NTRFNONREF", ":86:EREF: E1 paid"], dict(end_to_end_id="E1")),
        ([":61:250102C1,NTRFNONREF", ":86:166?20EREF+NOTPROVIDED"], dict(end_to_end_id="")),
        ([":61:250102D1,NMSCNONREF", ":86:808?00Gebuehren"], dict(kind="fee")),
        (
            [":61:250102C1,NTRFNONREF", ":86:Z RACH.: 61109010140000071219812874; TYT.: FV 7"],
            dict(iban="PL61109010140000071219812874"),
        ),
    ],
)
def test_mt940_in_the_ways_that_banks_write_it(entry, expected):
    for data in (sta(*entry), b"{1:F01X}{2:O940}{4:\r\n" + sta(*entry) + b"}{5:}"):
        [line] = lines(data)
        assert {name: getattr(line, name) for name in expected} == expected


def test_files_may_come_packed():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("1.xml", camt("B", ENTRY))
        archive.writestr("2.sta.gz", gzip.compress(mt940("B", ENTRY)))
        archive.writestr("3.xml", pain002("M"))
    found = answers.read([("", packed.getvalue())], "EUR")
    assert [file.format for file in found] == ["camt.053", "mt940", "pain.002"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"Date,Amount\n2025-01-02,1.00", "can't tell which column has the text"),
        (b"/etc/hostname", "no bank statement"),
        (b"%PDF-1.7", "A PDF is not read"),
        (b"<Invoice/>", "The XML is no bank statement"),
        (b"<Document><CstmrCdtTrfInitn/></Document>", "a payment file, which goes to the bank"),
        (b"<Document><BkToCstmrStmt/></Document>", "has no statement in it"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', "has a DTD"),
        (camt("B", ENTRY)[:-40], "not well formed"),
        (
            camt("B", ENTRY).replace(b"123.45", b"123.456"),
            "In entry 1, 123.456 is no amount in EUR",
        ),
        (camt("B", ENTRY).replace(b"123.45", b"1e3"), "Entry 1 has no amount"),
        (camt("B", ENTRY).replace(b"123.45", b"-1"), "is no amount in EUR"),
        (camt("B", Entry(1, date="2025-02-30")), "'2025-02-30' is no date"),
        (camt("B", ENTRY).replace(b"CRDT", b"X"), "neither a credit nor a debit"),
        (
            camt("B", ENTRY).replace(b"<Cd>BOOK</Cd>", b""),
            "Entry 1 doesn't say whether it is booked",
        ),
        (mt940("B", ENTRY).partition(b":62F:")[0], "cut short"),
        (sta(":61:251302C1,NTRFNONREF"), "an entry that can't be read"),
        (sta(":61:250102C1,001NTRFNONREF"), "is no amount in EUR"),
        (sta().replace(b":60F:", b":34F:"), "MT942"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(data, words):
    with pytest.raises(UnreadableError, match=words):
        answers.read([("", data)], "EUR")


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("Müller & Söhne GmbH", "Muller + Sohne GmbH"),
        ("Țesătoria Łódź S.A.", "Tesatoria Lodz S.A."),
        ('RE_17 "a" <b> 50%', "RE-17 'a' b 50"),
        ("Рога и копыта 🌳", "Roga i kopyta"),
    ],
)
def test_text_for_a_bank_keeps_to_its_characters(text, spelled):
    assert sepa.spelled(text) == spelled
