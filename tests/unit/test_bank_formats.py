"""MT940's dialects, CODA, Norma 43 and OFX, and the check that each statement adds up."""

import pytest

from commonday.formats.bank import answers
from commonday.formats.limits import TooLargeError, UnreadableError
from tests.bank_downloads import WEAK, coda, csv_german, norma43, ofx1, ofx2
from tests.banks import Entry, camt, iban_of, mt940
from tests.unit.test_bank_files import A, lines, statements

TWO = Entry(12345, "A", "Invoice 1001", name="Äl"), Entry(-500, text="Rent", date="2025-01-03")
POLISH = "PL61109010140000071219812874"


def signed(data, currency="EUR"):
    return [line.cents * (1 if line.incoming else -1) for line in lines(data, currency)]


def page(opening, closing, *entries, first="F", last="F"):
    ends = f":60{first}:C250101EUR{opening}", f":62{last}:C250102EUR{closing}"
    return "\n".join([":20:X", ":25:1/2", ":28C:1", ends[0], *entries, ends[1], ""]).encode()


def balanced(data, opening, closing):
    def balance(code, amount):
        kind = f"<Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>"
        return f'<Bal>{kind}<Amt Ccy="EUR">{amount}</Amt><CdtDbtInd>CRDT</CdtDbtInd></Bal>'

    head, _, rest = data.decode().partition("<Bal>")
    both = balance("OPBD", opening) + balance("CLBD", closing)
    return (head + both + rest.partition("</Bal>")[2]).encode()


def paged(data, number, last):
    said = f"<MsgPgntn><PgNb>{number}</PgNb><LastPgInd>{str(last).lower()}</LastPgInd></MsgPgntn>"
    return data.replace(b"</GrpHdr>", said.encode() + b"</GrpHdr>")


@pytest.mark.parametrize("write", [*WEAK, coda])
def test_each_format_gives_the_same_money(write):
    [statement] = statements(write("B", *TWO))
    found = sorted((n.date, n.cents, n.incoming, n.doubt) for n in statement.lines)
    assert found == [("2025-01-02", 12345, True, ""), ("2025-01-03", 500, False, "")]
    assert any("Invoice 1001" in n.text and "Äl" in n.name + n.text for n in statement.lines)


@pytest.mark.parametrize(
    ("entry", "closing", "cents"),
    [
        (":61:250102C000000000640.75NMSCNONREF", "000000001640.75", 64075),
        (":61:250102C1.640,75NTRFNONREF", "2640,75", 164075),
        (":61:250102C1.640NTRFNONREF", "2640,", 164000),
        (":61:250102C1,640NTRFNONREF", "1001,64", 164),
        (":61:250102D-12,00NMSCNONREF", "1012,", 1200),
        (":61:250102D-12,00NMSCNONREF", "988,", -1200),
        (":61:250102RC12,NTRFNONREF", "988,", -1200),
        (":61:250102RC12,NTRFNONREF", "1012,", 1200),
        (":61:2501020102CR5,00//77", "1005,", 500),
        (":61:250102    D5NONREF", "995,", -500),
        ("-\n:61:2502300301DR5,N024NONREF\n-", "995,", -500),
    ],
)
def test_mt940_is_read_in_the_way_that_adds_up(entry, closing, cents):
    data = page("1000,", closing, entry)
    assert (signed(data), lines(data)[0].doubt) == ([cents], "")


@pytest.mark.parametrize(
    ("details", "text"),
    [
        (f"020\n:86:020~00X~20FV 7~21\n~38{POLISH}", "FV 7"),
        (f"0510<00Przelew<20FV 7<38{POLISH[2:]}", "FV 7"),
        (f"000+20Plata+31{POLISH}\n+32LJ SRL+23FACT 7", "Plata FACT 7"),
        (f"110~25FACT 7~32LJ SRL~33{POLISH[:9]}\n{POLISH[9:]}", "FACT 7"),
        (f"|20FV 7|34{POLISH}", "FV 7"),
        (f"FV 7\n:86:{POLISH}", f"FV 7 {POLISH}"),
        (f"166?20FV 7 at 10\n:20:15?31{POLISH}", "FV 7 at 10:20:15"),
    ],
)
def test_the_other_account_and_the_text_are_found_in_any_dialect(details, text):
    data = page("0,", "1,", ":61:250102C1,NTRFNONREF", f":86:{details}") + b":86:Credit line 9"
    assert [(line.iban, line.text) for line in lines(data)] == [(POLISH, text)]


@pytest.mark.parametrize(
    ("rest", "cents"),
    [
        (["/OCMT/EUR10,5/", ":86:RE-1"], 1050),
        (["/OCMT/EUR1000,/", ":86:RE-1"], 1000),
        (["RE-1 /OCMT/EUR10,5/", ":86:RE-1"], 1000),
        (["/OCMT/EUR10,5/", ":86:000+23/OCMT/EUR10,5/"], 1000),
    ],
)
def test_a_payers_text_that_the_bank_repeats_in_field_61_raises_no_amount(rest, cents):
    assert signed(page("0,", "10,", ":61:250102C10,NTRFNONREF", *rest)) == [cents]


@pytest.mark.parametrize(
    "data",
    [
        mt940("B", *TWO).replace(b"EUR118,45", b"EUR218,45"),
        balanced(camt("B", *TWO), "0", "218.45"),
        coda("B", *TWO, gap=10000),
        norma43("B", *TWO, gap=10000),
    ],
    ids=["mt940", "camt", "coda", "norma43"],
)
def test_a_statement_that_does_not_add_up_says_so_with_its_figures(data):
    [statement] = statements(data)
    [note] = statement.notes
    assert "make 118.45, but its next balance is 218.45. That is 100.00 apart" in note
    assert [line.doubt for line in statement.lines] == [note, note]


@pytest.mark.parametrize(("closing", "second"), [("2,", "transfer"), ("1,", "repeated")])
def test_the_balances_tell_twins_from_an_entry_that_is_repeated(closing, second):
    entry = ":61:250102C1,NTRFNONREF", ":86:Invoice 7"
    found = lines(page("0,", closing, *entry, *entry))
    assert [(line.kind, line.doubt) for line in found] == [("transfer", ""), (second, "")]


def test_two_readings_that_both_add_up_prove_neither():
    data = page("0,", "0,", ":61:250102RD5,NTRFNONREF", ":61:250102D-5,NTRFNONREF")
    assert all(line.doubt for line in lines(data))


@pytest.mark.parametrize("closing", ["1.00", "3.00"])
def test_a_balance_may_have_what_is_pending_or_not(closing):
    data = balanced(camt("B", Entry(100), Entry(200, status="PDNG")), "0", closing)
    assert [(line.kind, line.doubt) for line in lines(data)] == [("transfer", ""), ("pending", "")]


def test_totals_hold_a_statement_only_if_it_has_no_balances_to_bear_it_out():
    summary = b"<TxsSummry><TtlNtries><NbOfNtries>3</NbOfNtries></TtlNtries></TxsSummry><Ntry>"
    data = camt("B", *TWO).replace(b"<Ntry>", summary, 1)
    assert "it counts 3 entries, but has 2" in lines(data)[0].doubt
    [statement] = statements(balanced(data, "0", "118.45"))
    assert "counts 3" in statement.notes[0] and not statement.lines[0].doubt


@pytest.mark.parametrize("write", [camt, coda])
def test_a_batch_is_its_parts_and_they_must_make_its_sum(write):
    parts = [Entry(500, "A"), Entry(200, "C")]
    sound, short = (lines(write("B", Entry(whole, parts=parts))) for whole in (700, 600))
    assert [(line.cents, line.doubt) for line in sound] == [(500, ""), (200, "")]
    assert all("for 6.00, and its transactions make 7.00" in line.doubt for line in short)


def test_a_page_that_is_missing_is_told_and_the_others_stand():
    entry = ":61:250102C1,NTRFNONREF"
    [whole] = statements(page("0,", "1,", entry, last="M") + page("5,", "6,", entry, first="M"))
    assert "ends with a balance of 1.00, and the next starts with 5.00" in whole.notes[0]
    assert [line.doubt for line in whole.lines] == ["", ""]


@pytest.mark.parametrize(("closing", "held"), [("2.00", False), ("3.00", True)])
def test_pages_in_several_files_are_checked_as_a_whole(closing, held):
    one = balanced(camt("B", Entry(100)), "0", closing)
    files = answers.read([("2", paged(one, 2, True)), ("1", paged(one, 1, False))], "EUR")
    assert [bool(file.statements[0].lines[0].doubt) for file in files] == [held, held]
    assert "more pages than those sent (1)" in statements(paged(one, 1, False))[0].notes[0]


@pytest.mark.parametrize("code", ["XRTN", "ARET", "AREV"])
def test_each_code_of_a_return_is_one(code):
    assert [line.kind for line in lines(camt("B", Entry(100, "A", code=code)))] == ["return"]


def test_coda_gives_its_parties_references_and_returns():
    long = "A text that goes on in the second record, with RE-20250017 at the cut"
    first, second = lines(coda("B", Entry(1, "A", long, "E-1"), Entry(1, "A", "+090933755493")))
    assert (first.iban, first.end_to_end_id, first.text) == (A, "E-1", long)
    assert second.text == "+++090/9337/55493+++"
    assert lines(coda("B", Entry(1, "A", back=True)))[0].kind == "return"
    assert statements(coda("B"))[0].account == iban_of("B")


def test_norma43_gives_its_iban_and_may_lack_line_ends_or_padding():
    data = norma43("B", *TWO)
    assert statements(data)[0].account == "ES9121000418450200051332"
    bare = b"\n".join(record.rstrip() for record in data.split(b"\r\n")) + b"\x1a"
    assert lines(data.replace(b"\r\n", b"")) == lines(bare) == lines(data)


@pytest.mark.parametrize("write", [norma43, coda, ofx1, csv_german])
def test_another_currency_is_not_the_ledgers(write):
    assert {line.kind for line in lines(write("B", *TWO), "CHF")} == {"other_currency"}


def test_ofx_in_the_ways_that_banks_write_it():
    data = ofx2("B", *TWO)
    assert signed(data.replace(b"-5.00", b"5,00").replace(b"123.45", b"123,45")) == [12345, -500]
    assert lines(data.replace(b"Rent", b"<![CDATA[R&D <1>]]>"))[1].text == "R&D <1>"
    assert lines(data.replace(b"Rent", b"R&amp;D < 1"))[1].text == "R&D < 1"
    assert "doesn't fit the sign" in lines(data.replace(b">CREDIT", b">DEBIT"))[0].doubt
    in_dollars = b"<CURRENCY><CURSYM>USD</CURSYM></CURRENCY><MEMO>Rent"
    assert lines(data.replace(b"<MEMO>Rent", in_dollars))[1].kind == "other_currency"
    assert signed(data.replace(b"<MEMO>Rent", in_dollars.replace(b"CURR", b"ORIGCURR")))[1] == -500
    twice = lines(ofx1("B", *[Entry(1, reference="7")] * 2))
    assert [bool(line.doubt) for line in twice] == [False, True]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (coda("B", *TWO)[:-129], "CODA file is cut short"),
        (coda("B", *TWO).replace(b"123450", b"12345X"), "has no number at position"),
        (norma43("B", *TWO)[:-162], "Norma 43 file is cut short"),
        (norma43("B", *TWO).replace(b"\n22", b"\n27"), "Record 2 of the Norma 43 file"),
        (ofx1("B", *TWO)[:-60], "OFX file is cut short"),
        (ofx2("B", *TWO).replace(b"123.45", b"$1"), "Entry 1 has no amount"),
        (b"<OFX></OFX>", "no statement in it"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_damaged_file_is_refused(data, words):
    with pytest.raises(UnreadableError, match=words):
        lines(data)


@pytest.mark.parametrize("write", [mt940, csv_german, ofx1, norma43, coda])
def test_a_file_over_a_limit_is_too_large(write, monkeypatch):
    monkeypatch.setattr("commonday.formats.bank.values.MAX_ENTRIES", 3)
    with pytest.raises(TooLargeError, match="'x': The file has more than 3 entries"):
        answers.read([("x", write("B", *TWO, *TWO))], "EUR")
    with pytest.raises(TooLargeError, match="bytes"):
        answers.read([("x", write("B") + b" " * 2**25)], "EUR")
