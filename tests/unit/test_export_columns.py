"""Columns that mean one thing in one system, and another in the next."""

import pytest

from commonday.formats.limits import UnreadableError
from tests.files import DUE, ISSUED, ubl
from tests.readings import outcome, read

D = f"{ISSUED},{DUE}"
HELD = "not_understood"
PAYABLES = {"creditor": None, "debtor": "Alder"}


def csv(*lines):
    return "\n".join(lines) + "\n"


def uids(data, **options):
    return [invoice.uid for invoice in read(data, **options).invoices]


def test_each_series_has_its_own_numbers():
    rows = (f"{series},1,Birch,{D},5.00" for series in ("A", "B", "/PA", ""))
    data = csv("Serie,Número,Cliente,Fecha,Vencimiento,Total", *rows)
    assert uids(data) == ["Alder/A1", "Alder/B1", "Alder/1/PA", "Alder/1"]


def test_a_series_that_runs_into_another_rows_number_is_rejected():
    rows = f"1,15,Birch,{D},5.00", f"11,5,Birch,{D},5.00"
    assert outcome(csv("Serie,Número,Cliente,Fecha,Vencimiento,Total", *rows)) == [500, "bad_uid"]


@pytest.mark.parametrize(
    ("titles", "refs", "is_code"),
    [
        ("Customer ref,Customer", "XY", False),
        ("Réf. client,Tiers", "X", False),
        ("Customer ref,Customer", "XX", True),
        ("Customer ref,Customer name", "X", True),
        ("Customer no,Customer", "X", True),
    ],
)
def test_a_ref_that_may_be_an_orders_is_not_taken_for_the_firm(titles, refs, is_code):
    rows = (f"{n},{ref}-88,Birch,{D},5.00" for n, ref in enumerate(refs, 1))
    data = csv(f"Number,{titles},Date,Due date,Total", *rows)
    if is_code:
        assert {invoice.debtor for invoice in read(data).invoices} == {"X-88"}
    else:
        with pytest.raises(UnreadableError, match="Choose one with map=debtor"):
            read(data)


def test_a_credit_names_a_sellers_number_before_the_buyers_own():
    data = csv(
        "Document no,Vendor invoice no,Type,Corrects,Supplier,Date,Due date,Total",
        f"1,2,Invoice,,Birch,{D},100",
        f"2,77,Invoice,,Birch,{D},500",
        f"3,C1,Credit note,2,Birch,{D},30",
    )
    assert [credit.note.names for credit in read(data, **PAYABLES).credits] == [("2",)]


def test_an_amount_due_above_its_debit_is_held():
    rows = f"Birch,7,{D},100.00,,100.00", f"Birch,8,{D},50.00,,150.00"
    assert outcome(csv("Customer,Number,Date,Due date,Debit,Credit,Amount due", *rows)) == [
        10000,
        HELD,
    ]


def test_two_bills_under_one_sellers_number_are_held_and_not_merged():
    rows = (f"{own},PO-1,Birch,{D},5.00" for own in (1, 2))
    data = csv("Document no,External document no,Supplier,Date,Due date,Total", *rows)
    assert outcome(data, **PAYABLES) == [HELD, HELD]


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("Fecha cobro", ISSUED, HELD),
        ("Ausgeglichen am", ISSUED, HELD),
        ("Date d'encaissement", ISSUED, HELD),
        ("Date cleared", "", 500),
        ("Notes", "paid 20/03", HELD),
        ("Notes", "paid parking", 500),
        ("Objet", "Avoir sur facture 6", HELD),
    ],
)
def test_a_sign_of_payment_or_credit_is_asked_about(titles, cells, expected):
    data = csv(f"Number,Customer,Date,Due date,Total,{titles}", f"7,Birch,{D},5.00,{cells}")
    assert outcome(data) == [expected]


def test_a_usual_column_wins_over_a_layouts():
    data = csv(
        "Customer,Document Number,Date,Net due date,Amount,VAT,Total",
        f"Birch,B-7,{D},100.00,19.00,119.00",
    )
    assert (uids(data), outcome(data)) == (["Alder/B-7"], [11900])


@pytest.mark.parametrize(
    ("more", "first", "second"),
    [
        ("Currency", "EUR", "40.00,USD"),
        ("Status", "open", "40.00,void"),
        ("Note", "", "1,500.00,x"),
    ],
)
def test_postings_that_cannot_be_added_up_are_all_rejected(more, first, second):
    data = csv(
        f"Customer,Number,Date,Due date,Debit,Credit,{more}",
        f"Birch,7,{D},2000.00,,{first}",
        f"Birch,7,{D},,{second}",
    )
    assert (uids(data), len(read(data).rejected)) == ([], 2)


def test_a_balance_that_falls_by_a_debit_is_no_running_one():
    rows = f"Birch,7,{D},100.00,,100.00", f"Birch,8,{D},100.00,,0.00"
    found = outcome(csv("Customer,Number,Date,Due date,Debit,Credit,Balance", *rows))
    assert found == [10000, HELD]


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        (["Total Energies,1002,,,250.00,"], [5000, "bad_date"]),
        (["Total outstanding,,,,50.00,"], [5000]),
        (["Subtotal,,,,126.05,", "Total,,,,150.00,"], [5000]),
    ],
)
def test_what_is_a_total_and_what_it_may_leave_out(last, expected):
    rows = f"Birch,1,{D},100.00,paid", f"Birch,2,{D},50.00,open", *last
    found = outcome(csv("Customer,Number,Date,Due date,Total,Status", *rows))
    assert [each for each in found if each != "paid"] == expected


def test_a_phone_number_under_a_heading_is_no_firm():
    rows = "Birch,,,,", "(555) 123-4567,,,,", f",{D},B-7,5.00", "Total for Birch,,,,5.00"
    assert uids(csv(",Date,Due Date,Num,Open Balance", *rows), **PAYABLES) == ["Birch/B-7"]


def test_business_central_in_spanish_has_its_debts_below_zero():
    data = csv(
        "Fecha registro,Fecha vencimiento,Tipo documento,Nº documento,Nº documento externo,"
        "Nombre del proveedor,Importe,Importe pendiente",
        f"{D},Factura,108,A-1,Roble,-121.00,-60.50",
    )
    assert (uids(data, **PAYABLES), outcome(data, **PAYABLES)) == (["Roble/A-1"], [6050])


@pytest.mark.parametrize("day", ["2025-01-09", "29.01.2025", "29/01/2025"])
def test_a_date_in_the_paid_column_says_that_it_is_paid(day):
    data = csv("Number,Customer,Date,Due date,Total,On", f"7,Birch,{D},5,{day}", f"8,Birch,{D},6,")
    assert [about.paid_cents for about in read(data, mapping={"paid": "On"}).details] == [500, 0]


@pytest.mark.parametrize("day", ["1970-01-01", "9999-12-31"])
def test_a_date_that_stands_for_none_does_not(day):
    data = csv("Number,Customer,Date,Due date,Total,Paid", f"7,Birch,{D},5,{day}")
    assert outcome(data) == ["bad_amount"]


def test_a_sub_customer_is_not_taken_for_a_firm():
    rows = "Oak,,,,", f",{D},1,5.00", "Kitchen,,,,", f",{D},2,2.00", "Total for Kitchen,,,,2.00"
    data = csv(",Date,Due Date,Num,Open Balance", *rows, "Total for Oak with sub-customers,,,,7.00")
    with pytest.raises(UnreadableError, match="two levels"):
        read(data)


@pytest.mark.parametrize(("prepaid", "expected"), [(0, HELD), (2, 500)])
def test_a_note_that_says_paid_holds_an_einvoice_with_no_prepayment(prepaid, expected):
    data = ubl(7, "5.00", more="<Note>Bereits bezahlt per PayPal.</Note>", paid=prepaid)
    assert outcome(data, creditor=None) == [expected]
