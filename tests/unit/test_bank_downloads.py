"""A bank's CSV or Excel download."""

import io
from datetime import date

import openpyxl
import pytest

from commonday.formats.bank import answers
from commonday.formats.bank.downloads.columns import ColumnsError
from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.formats.reading import Options
from tests.unit.test_bank_files import A

BOTH = [("2025-03-14", 125050), ("2025-03-15", -2000)]


def file(text, currency="EUR", **options):
    data = text if isinstance(text, bytes) else text.replace("¶", "\n").encode()
    return answers.read([("", data)], currency, Options(**options))[0]


def lines(text, **options):
    return [line for each in file(text, **options).statements for line in each.lines]


def booked(text, **options):
    sound = (n for n in lines(text, **options) if n.kind == "transfer" and not n.doubt)
    return sorted((n.date, n.cents * (1 if n.incoming else -1)) for n in sound)


LAYOUTS = {
    "signed": 'Date,Payee,Memo,Amount¶03/14/2025,L,RE-7,"1,250.50"¶03/15/2025,X,Y,(20.00)',
    "s or h": "Buchungstag;Verwendungszweck;Umsatz;¶14.03.25;RE-7;1.250,50;H¶15.03.25;Y;20,00;S",
    "mark after": "Valuta;Buchungstext;Betrag¶14.03.2025;RE-7;1.250,50 H¶15.03.2025;Y;20,00 S",
    "af bij": '"Datum","Af Bij","Bedrag (EUR)","Mededelingen"¶'
    '"20250314","Bij","1250,50","RE-7"¶"20250315","Af","20,00","Y"',
    "french": "Compte courant;;;¶Solde initial;0,00¶¶Date opération;Libellé;Débit;Crédit¶"
    "14/03/2025;RE-7;;1 250,50¶15/03/2025;Y;-20,00;¶;Total;-20,00;1 250,50¶Solde final;1 230,50",
    "spanish": "F. Operación\tConcepto\tImporte\tSaldo¶15/03/2025\tY\t-20,00 €\t1.230,50 €¶"
    "14/03/2025\tRE-7\t1.250,50 €\t1.250,50 €",
    "romanian": "Data,Detalii tranzactie,Debit,Credit¶"
    '14 martie 2025,Incasare,,"1.250,50"¶,RE-7,,¶15 martie 2025,Y,"20,00",',
    "polish": "#Data operacji;#Tytuł;#Kwota;#Saldo po operacji;¶2025-03-14;'RE-7';1250,50;1250,50;¶"
    "2025-03-15;Y;-20,00;1230,50;¶;;#Saldo końcowe;1230,50",
    "pending": "Date,Description,Amount,State¶2025-03-14,RE-7,1250.50,COMPLETED¶"
    "2025-03-15,Y,-20.00,COMPLETED¶2025-03-16,Z,9.00,PENDING¶Pending,Z,8.00,¶,Z,7.00,",
    "pending under any title": "Datum;Text;Betrag;Info¶14.03.25;RE-7;1250,50;Umsatz gebucht¶"
    "15.03.25;Y;-20;Umsatz gebucht¶16.03.25;Z;9;Umsatz vorgemerkt",
    "balances as rows": "Date,Details,Amount,D/K¶2025-03-01,Opening balance,10.00,D¶"
    "2025-03-14,RE-7,1250.50,K¶2025-03-15,Y,20.00,D¶2025-03-31,Turnover,20.00,D¶"
    "2025-03-31,Closing balance,1220.50,K",
    "signs from balances": "Date,Details,Amount,Balance¶2025-03-14,RE-7,1250.50,1250.50¶"
    "2025-03-15,Y,20.00,1230.50",
    "text under any title": "Date,Name,Amount,No,Grund¶2025-03-14,L,1250.50,1,RE-7¶"
    "2025-03-15,X,-20.00,2,Y",
    "a total with a date": "Date,Text,Amount¶2025-03-14,RE-7,1250.50¶2025-03-15,Y,-20.00¶"
    "2025-03-31,Total,1230.50",
    "fees": "Date,Details,Amount,Fee,Balance¶2025-03-14,RE-7,1250.50,0,1250.50¶"
    "2025-03-15,Y,-20.00,0.50,1230.00",
    "a row and the header again": "Date,Details,Amount,Balance¶2025-03-14,RE-7,1250.50,1250.50¶"
    "Date,Details,Amount,Balance¶2025-03-14,RE-7,1250.50,1250.50¶2025-03-15,Y,-20.00,1230.50",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_a_download_with_plain_titles_needs_no_option(text):
    assert booked(text) == BOTH
    assert "RE-7" in next(line.text for line in lines(text) if line.cents == 125050)


def test_a_workbook_is_read_from_the_sheet_that_has_the_entries():
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet("Movimenti")
    sheet.append(["Data contabile", "Descrizione", "Importo", "Saldo"])
    sheet.append([date(2025, 3, 14), "RE-7", 1250.5, 1250.5])
    sheet.append([date(2025, 3, 15), "Y", -20, 1230.5])
    book.save(out := io.BytesIO())
    assert booked(out.getvalue()) == BOTH


def test_the_other_party_is_the_payer_of_a_credit_and_the_payee_of_a_debit():
    text = "Date,Payer,Payee,IBAN,Amount¶" + f"2025-03-14,L,We,{A},1.00¶2025-03-14,We,M,,-1.00"
    assert [(n.name, n.accounts) for n in lines(text)] == [("L", (A,)), ("M", ())]


def test_an_iban_that_every_row_has_is_the_statements_own():
    text = f"IBAN,Date,Name,Amount¶{A},2025-03-14,L,1.00¶{A},2025-03-14,M,-1.00"
    [statement] = file(text).statements
    assert (statement.account, [line.accounts for line in statement.lines]) == (A, [(), ()])


def test_only_the_rows_that_the_running_balance_does_not_bear_out_are_in_doubt():
    rows = [f"2025-03-1{n},T{n},1.00,{total}.00" for n, total in enumerate((1, 2, 8, 9))]
    found = lines("¶".join(["Date,Text,Amount,Balance", *rows]))
    assert [bool(line.doubt) for line in found] == [False, False, True, False]
    assert "a balance of 2.00 and entries of 1.00 make 3.00" in found[2].doubt


def test_a_balance_may_be_that_of_the_days_end():
    rows = (
        "¶2025-03-14,A,1.00,3.00¶2025-03-14,B,2.00,3.00¶2025-03-15,C,4.00,6.00¶2025-03-15,D,-1,6.00"
    )
    assert len(booked(f"Date,Text,Amount,Balance{rows}")) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,Text,Debit,Credit¶2025-03-14,A,,1.00¶Total,,,5.00", "gives 5.00 for its credits"),
        ("Date,Text,Debit,Credit¶2025-03-14,A,,-1.00", "doesn't fit its column"),
        ("Date,Text,Debit,Credit¶2025-03-14,A,2.00,1.00", "both a debit and a credit"),
        ("Date,Text,Amount,D/C¶2025-03-14,A,1.00,D¶2025-03-14,B,-2.00,D", "or its mark"),
        ("Date,Text,Amount,Status¶2025-03-14,A,1.00,Parked", "'Parked', is not one"),
    ],
)
def test_what_may_not_be_as_it_seems_is_in_doubt(text, words):
    assert words in lines(text)[0].doubt


def test_a_payer_cannot_make_its_row_a_balance():
    assert booked("Date,Name,Text,Amount¶2025-03-14,L,Closing balance,1.00") == [(BOTH[0][0], 100)]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Text,Amount (USD)¶2025-03-14,A,1.00",
        "Date,Text,Amount¶2025-03-14,A,£1.00",
        "Date,Text,Amount,Unit¶2025-03-14,A,1.00,CHF",
        "Währung:;CHF¶Datum;Text;Betrag¶14.03.2025;A;1,00",
        "Kontostand:;12,00 CHF¶Datum;Text;Betrag¶14.03.2025;A;1,00",
        "Data;Causale;Importo;Valuta¶14.03.2025;A;1,00;CHF",
    ],
)
def test_a_currency_counts_wherever_the_file_names_it(text):
    assert [line.kind for line in lines(text)] == ["other_currency"]


def test_what_was_assumed_is_said():
    [statement] = file("Date,Text,Amount¶2025-03-14,A,1.00¶,B,2.00¶2025-03-14,C,").statements
    assert "which way the money went" in statement.doubt
    assert [note[-16:] for note in statement.notes] == [
        "re taken as EUR.",
        "s not booked: 3.",
        " passed over: 4.",
    ]


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        (
            "Wann|Was|Wieviel¶14.03.2025|RE-7|1250,50¶15.03.2025|Y|-20,00",
            "which column has the date or the amount or the text",
            dict(mapping=dict(date="wann", text="Was", amount="Wieviel")),
        ),
        (
            "14.03.2025;RE;7;-1250,50¶15.03.2025;Y;;20,00",
            "'Column 1 .date.', 'Column 2'",
            dict(mapping=dict(date="1", text="2+3", debit="4")),
        ),
        (
            "Date,Text,Currency,Amount,Amount Currency¶2025-03-14,A,EUR,1400,1250.50¶"
            "2025-03-15,B,EUR,-22,-20.00",
            "two amounts and one currency",
            dict(mapping=dict(amount="Amount Currency")),
        ),
        (
            "Date,Text,Amount,Due date¶2025-03-14,A,1250.50,¶2025-03-15,B,-20.00,",
            "a list of invoices",
            dict(mapping=dict(date="Date")),
        ),
        (
            "Дата;Назначение;Сума\n14.03.2025;Аб;1250,50\n15.03.2025;Вг;-20,00".encode("cp1251"),
            "which column",
            dict(encoding="cp1251", mapping=dict(date="Дата", text="Назначение")),
        ),
    ],
)
def test_other_columns_are_chosen_once(text, words, options):
    with pytest.raises(ColumnsError, match=words):
        file(text)
    assert booked(text, **options) == BOTH
    layouts = [file(text, **options).layout]
    assert booked(text, layouts=layouts) == BOTH and not file(text, layouts=layouts).layout


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("01/02/2025,A,1.00", "Set dates="),
        ("2025-03-14,A,1.250", "Set decimal="),
        ("2025-03-14,A,1.00¶2025-13-14,B,2.00", "Row 3: the date"),
        ("2025-03-14,A,1.00¶2025-03-14,B,abc", "Row 3: The amount 'abc'"),
        ("2025-03-14,A,1.00¶2025-03-14,B,7,2.00", "Row 3 has more cells"),
        ('2025-03-14,A,1.00¶2025-03-14,"B,1.00¶2025-03-14,C,2.00', "line 3 has a quote"),
        ("2025-03-14,A,1.00¶Amount,Date,Text¶1.00,2025-03-14,B", "Row 3 starts a table"),
    ],
)
def test_a_row_with_two_readings_or_none_stops_the_file(rows, words):
    with pytest.raises(UnreadableError, match=words):
        file(f"Date,Text,Amount¶{rows}")


def test_too_many_columns_are_too_large():
    with pytest.raises(TooLargeError, match="256 columns"):
        file("Date,Text,Amount" + ",x" * 300 + "¶2025-03-14,A,1.00")


def test_a_column_that_is_chosen_as_the_amount_and_as_money_out_is_money_out():
    text = "Date,Text,Sum¶2025-03-14,A,-1250.50¶2025-03-15,B,20.00"
    assert booked(text, mapping=dict(amount="Sum", debit="Sum")) == BOTH
