"""Statements that come again or follow on, and text that a payer may have written."""

from itertools import permutations

import pytest
from msgspec.structs import replace

from commonday.formats.bank import answers
from commonday.kernel.bank import bank_statements
from commonday.kernel.bank.bank_lines import LineKind
from commonday.kernel.bank.counterparties import Counterparties
from tests.bank_downloads import coda, norma43
from tests.banks import Entry, camt, iban_of, mt940
from tests.stories import row
from tests.unit.books.hearing import left
from tests.unit.test_bank_files import A, lines, statements
from tests.unit.test_bank_formats import balanced, page

CREDIT = ":61:250102C0,30NTRFNONREF"
PART = f"{CREDIT}\n:86:{A} Invoice 1001"


def heard_formerly(books, data, **as_read):
    """As format 2's reader had it, which kept no balances."""
    [statement] = answers.read([("", data)], "EUR")[0].statements
    then = [replace(line, balances="", former=None, **as_read) for line in statement.lines]
    others = Counterparties(books.uow, "B", books.register().values())
    books._done(bank_statements.take(books.uow, replace(statement, lines=then), others, None))


@pytest.mark.parametrize(
    ("data", "as_read", "after"),
    [
        (
            page("0,", "0,30", f"{CREDIT}\n:86:0510<00Przelew<20Invoice 1001<38{A}"),
            dict(text=f"0510<00Przelew <20Invoice 1001 <38{A}"),
            70,
        ),
        (
            page("0,", "0,30", f"{CREDIT}\n:86:110~20Invoice 1001~31{A}") + b":86:~21Limit 5",
            dict(text="Invoice 1001 Limit 5"),
            70,
        ),
        (page("0,", "1.05", PART.replace("0,30", "1.05")), dict(cents=100), 0),
        (page("0,", "0,30", PART.replace("\n", "\n/OCMT/EUR0,40/\n")), dict(cents=40), 60),
        (camt("B", Entry(30, "A", "1001", code="XRTN")), dict(kind=LineKind.TRANSFER, iban=A), 70),
    ],
    ids=["subfields", "footer", "point", "fee", "return"],
)
def test_what_an_earlier_version_booked_counts_once(books, data, as_read, after):
    heard_formerly(books, data, **as_read)
    for _ in range(2):
        [taken] = books.hear("B", data)
        assert (left(books), books.troubles(), taken.duplicate) == ([after, 100, 70], [], True)
        assert taken.misread == ("text" not in as_read)


def test_what_was_applied_by_hand_under_an_earlier_version_counts_once(books):
    data = page("0,", "0,30", f"{CREDIT}\n:86:020\n:86:020~20Invoice 1001~38{A}")
    heard_formerly(books, data, text="020 020~20 Invoice 1001", iban="", accounts=())
    books.decide("apply")
    books.hear("B", data)
    assert (left(books), books.troubles()) == ([70, 100, 70], [])


def test_an_entry_that_is_unlike_one_of_an_earlier_version_is_held(books):
    heard_formerly(books, page("0,", "0,30", PART), text="Thanks for 1001")
    books.hear("B", page("0,", "0,30", PART))
    assert (left(books)[0], books.troubles()) == (70, [("unidentified_payment", 30)])


def in_mt940(start, count):
    ends = (f"0,{30 * n:02}" for n in (start, start + count))
    return page(*ends, *[PART] * count)


def in_camt(start, count):
    data = camt("B", *[Entry(30, "A", "Invoice 1001")] * count)
    return balanced(data, *(f"0.{30 * n:02}" for n in (start, start + count)))


def in_csv(start, count):
    rows = [f"2025-01-02,{A},1001,+0.30,0.{30 * (start + n + 1)}" for n in range(count)]
    return "\n".join(["Date,Partner IBAN,Text,Amount,Balance", *rows[::-1]]).encode()


@pytest.mark.parametrize("write", [in_mt940, in_camt, in_csv])
@pytest.mark.parametrize("applied", [False, True])
def test_twins_in_statements_that_follow_on_are_not_taken_for_one(books, write, applied):
    for start in (0, 1, 1, 0):
        books.hear("B", write(start, 1))
    assert (left(books)[0], books.troubles()) == (70, [("unidentified_payment", 30)])
    if applied:
        books.decide("apply")
    for start, count in ((0, 3), (1, 2), (2, 1), (0, 3)):
        books.hear("B", write(start, count))
        assert (left(books), books.troubles()) == ([10, 100, 70], [])


def pages(*numbers):
    ends = {n: dict(first="FMM"[n - 1], last="MMF"[n - 1]) for n in numbers}
    return b"".join(
        page(f"0,{30 * n - 30}", f"0,{30 * n}", PART, **ends[n]).replace(b"C:1", b"C:7/%d" % n)
        for n in numbers
    )


@pytest.mark.parametrize("sent", [*permutations([(1,), (2,)]), [(1, 3)], [(1,), (2, 3)]])
def test_mt940_pages_count_once_each_however_they_are_sent(books, sent):
    for numbers in sent * 2:
        books.hear("B", pages(*numbers))
    assert (left(books)[0], books.troubles()) == (100 - 30 * sum(map(len, sent)), [])
    books.hear("B", pages(1, 2, 3))
    assert (left(books), books.troubles()) == ([10, 100, 70], [])


@pytest.mark.parametrize("mark", ["@@", "{4:"])
def test_a_payer_cannot_write_entries_into_its_text(mark):
    text = f"x{mark}:61:250102C9,NTRF{mark}:61:250102D9,NTRF"
    assert [n.cents for n in lines(page("0,", "0,30", f"{CREDIT}\n:86:{text}"))] == [30]


@pytest.mark.parametrize(
    "data",
    [
        page("0,", "0,30", f"{CREDIT}\n:86:{iban_of('Z')} see {A}"),
        camt("B", Entry(30, text=f"see {A}", name="Oak Ltd")),
        f"Date,Name,Text,Amount\n2025-01-02,Oak Ltd,see {A},+0.30".encode(),
        f"Date,Text,IBAN,Amount\n2025-01-02,see {A},{iban_of('Z')},+0.30".encode(),
    ],
    ids=range(4),
)
def test_an_iban_that_a_stranger_quotes_is_only_one_sign(books, data):
    books.hear("B", data)
    assert (left(books), books.troubles()) == ([100, 100, 70], [("unidentified_payment", 30)])


def test_a_payers_word_does_not_turn_its_transfer_into_a_return():
    [line] = lines(b"Datum;Buchungstext;Betrag\n14.01.2025;Larch 1001 ohne Retoure;+0,30")
    assert line.kind == "transfer" and "may mean that it is a return" in line.doubt


def test_a_firms_own_notes_are_not_in_the_text_that_the_other_firm_sees():
    [line] = lines(b"Date,Name,Text,Amount,Tag\n2025-01-02,Larch,1001,+0.30,bad payer")
    assert line.text == "1001"


@pytest.mark.parametrize(
    "text",
    [
        "REF:RE-7002",
        "Rechnung:RE-7002",
        "Inv.RE-7002",
        "Rg.Nr.:RE-7002",
        "IND ID:RE-7002",
        ".ROC.RE-7002..RFB.22",
    ],
)
@pytest.mark.parametrize("write", [camt, mt940])
def test_a_number_is_found_after_a_label(books, write, text):
    books.send([row("abx", 100, number="RE-7002")])
    books.hear("B", write("B", Entry(30, "A", text)))
    assert (books.left("abx"), books.troubles()) == (70, [])


def test_a_customer_number_names_no_invoice(books):
    books.hear("B", camt("B", Entry(30, "A", "Kunde:1002 Inv.1003")))
    assert left(books) == [100, 100, 40]


@pytest.mark.parametrize(
    ("code", "kind"),
    [(code, "return") for code in ("0154", "0254", "0503", "0039", "0199")]
    + [(code, "fee") for code in ("0137", "0187", "4138", "8049")]
    + [(code, "transfer") for code in ("0250", "0552", "4150")],
)
def test_codas_codes(code, kind):
    data = coda("B", Entry(1, "A")).replace(b"00150000", f"0{code}000".encode())
    assert lines(data)[0].kind == kind


def test_norma43_says_that_records_are_missing():
    data = norma43("B", Entry(1))
    whole, _, last = data.rpartition(b"\r\n")
    assert statements(data)[0].notes == []
    assert "lacks its last record" in statements(whole)[0].notes[0]
    more = whole + b"\r\n" + last.replace(b"000004", b"000009")
    assert "counts 9 records, but has 4" in statements(more)[0].notes[0]


def test_a_page_is_known_again_when_the_one_before_it_comes(books):
    for numbers in ((1, 3), (1, 2, 3)):
        data = pages(*numbers).replace(b"1001\n:62F", b"1003\n:62F")
        books.hear("B", data)
    assert (left(books), books.troubles()) == ([40, 100, 40], [])
