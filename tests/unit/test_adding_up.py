"""A table must add up, and of two readings the one that does is taken."""

import pytest

from commonday.formats.limits import UnreadableError
from tests.files import DUE, ISSUED
from tests.readings import outcome, read

HELD = "not_understood"


def table(titles, *rows, party="Customer"):
    lines = [f"{n},Birch,{ISSUED},{DUE},{row}" for n, row in enumerate(rows, 11)]
    return "\n".join([f"Invoice no,{party},Date,Due date,{titles}", *lines]) + "\n"


@pytest.mark.parametrize(
    ("titles", "row", "expected"),
    [
        ("Amount due,Paid,Balance", "100.00,40.00,60.00", 6000),
        ("Total,Amount due,Amount paid,Remaining", "100.00,100.00,40.00,60.00", 6000),
        ("Total,Amount due,Amount paid", "100.00,100.00,40.00", 6000),
        ("Total,Amount due,Amount paid", "100.00,60.00,40.00", 6000),
        ("Total,Amount due,Paid,Balance", "100.00,60.00,40.00,900.00", 6000),
        ("Gesamt,Bezahlt,Offener Betrag,Saldo", "100.00,40.00,100.00,60.00", 6000),
        ("Amount due,Balance", "100.00,100.00", 10000),
        ("Amount due,Balance", "100.00,60.00", HELD),
        ("Amount due,Amount paid", "100.00,40.00", HELD),
        ("Amount due,Amount paid", "10.00,40.00", 1000),
        ("Outstanding,Amount paid", "100.00,40.00", 10000),
        ("Total,Amount paid,Balance", "100.00,40.00,70.00", HELD),
        ("Total,Amount paid,Balance", "100.00,40.00,50.00", HELD),
        ("Total,Amount paid,Balance", "100.00,40.00,100.00", HELD),
        ("Total,Amount paid,Credit notes,Balance", "100.00,40.00,10.00,50.00", 5000),
        ("Total,Credit notes,Balance", "100.00,10.00,100.00", HELD),
        ("Amount,Amount (LCY)", "100.00,100.00", 10000),
        ("Amount,Amount (LCY)", "100.00,92.00", HELD),
        ("Amount,Amount (LCY),Currency", "100.00,92.00,EUR", 10000),
    ],
)
@pytest.mark.parametrize("listed", [False, True])
def test_total_less_paid_is_the_balance(titles, row, expected, listed):
    assert outcome(table(titles, row), open_items=listed) == [expected]


REPORT = f"""Invoice no,Customer,Date,Due date,Amount
11,Birch,{ISSUED},{DUE},100.00
12,Birch,{ISSUED},{DUE},20.00
Total Birch,,,,120.00
13,Cedar,{ISSUED},{DUE},5.00
Total Cedar,,,,5.00
Total,,,,125.00
Total overdue,,,,20.00
"""


def test_a_report_that_makes_its_totals_clears():
    assert outcome(REPORT) == [10000, 2000, 500]


def test_a_subtotal_that_is_not_made_holds_its_own_rows_alone():
    reading = read(REPORT.replace(f"12,Birch,{ISSUED},{DUE},20.00\n", ""))
    assert [[doubt.word for doubt in about.doubts] for about in reading.details] == [
        ["its rows make 100.00 under Amount, and row 3 says 120.00"],
        [],
    ]
    assert reading.incomplete


@pytest.mark.parametrize("label", ["Total", "Summe", ""])
def test_a_grand_total_that_is_not_made_holds_every_row(label):
    assert outcome(table("Amount", "100.00", "20.00") + f"{label},,,,170.00") == [HELD, HELD]


@pytest.mark.parametrize(
    ("titles", "rows", "total"),
    [
        ("Amount,Status", ["100.00,Open", "20.00,Void"], "100.00"),
        ("Amount,Type", ["100.00,Invoice", "20.00,Credit note"], "80.00"),
        ("Amount,Currency", ["100.00,EUR", "20.00,USD"], "118.40"),
        ("Amount", ["100.00", "n/a"], "170.00"),
        ("Amount", ["100.00"], "0.00"),
    ],
)
def test_a_total_may_be_made_in_another_way(titles, rows, total):
    assert outcome(table(titles, *rows) + f"Total,,,,{total}")[0] == 10000


def test_a_row_with_only_a_firm_and_an_amount_is_a_subtotal_only_if_it_adds_up():
    assert outcome(table("Amount", "100.00") + ",Birch,,,100.00") == [10000]
    assert outcome(table("Amount", "100.00") + ",Birch,,,30.00") == [10000, "bad_date"]


@pytest.mark.parametrize(
    "heading", ["CURRENT", "1 - 30 days past due", "31-60 Tage", "March 2025", "Overdue", "USD"]
)
def test_a_heading_that_is_no_name_is_no_firm(heading):
    data = f"Num,Date,Due date,Amount\n{heading},,,\n11,{ISSUED},{DUE},1.00\n"
    with pytest.raises(UnreadableError, match="No column was found for the debtor"):
        read(data)


def test_headings_are_no_firms_beside_a_column_that_may_have_them():
    data = f"Num,Customer trading name,Date,Due date,Amount\nAnn,,,,\n11,B,{ISSUED},{DUE},1.00\n"
    with pytest.raises(UnreadableError, match="map=debtor:COLUMN"):
        read(data)


def payables(data, **options):
    return outcome(data, creditor=None, debtor="Alder", **options)


def test_a_file_whose_signs_could_mean_either_is_asked_about():
    data = table("Amount", "-100.00", "(20.00)", "5.00", party="Supplier")
    with pytest.raises(UnreadableError, match=r"2 are below zero and 1 above.*debts=negative"):
        payables(data)
    assert payables(data, debts="negative") == [10000, 2000, "bad_amount"]
    assert payables(data, usual_debts="negative") == [10000, 2000, "bad_amount"]
    assert payables(data, debts="positive") == [500, "bad_amount", "bad_amount"]


def test_a_remembered_sign_makes_no_debt_of_a_file_that_looks_otherwise():
    with pytest.raises(UnreadableError, match="debts=negative"):
        payables(table("Amount", "5.00", party="Supplier"), usual_debts="negative")


def test_credit_notes_above_zero_show_that_payables_are_below():
    data = table("Amount,Type", "-100.00,Invoice", "5.00,Credit note", party="Supplier")
    assert payables(data) == [10000, "credit_note"]


POSTINGS = "Invoice no,Customer,Date,Due date,Debit,Credit,Balance\n"


@pytest.mark.parametrize(
    ("balances", "expected"),
    [
        (["100.00", "120.00", "90.00"], [7000, 2000]),
        (["", "20.00", "70.00"], [7000, 2000]),
        (["100.00", "20.00", "-30.00"], [7000, 2000]),
        (["", "20.00", "75.00"], [2000, HELD]),
    ],
)
def test_postings_under_one_number_are_one_invoice(balances, expected):
    rows = [f"11,Birch,{ISSUED},{DUE},100.00,", f"12,Birch,{ISSUED},{DUE},20.00,"]
    rows += [f"11,Birch,{DUE},,,30.00"]
    assert (
        outcome(POSTINGS + "\n".join(map(",".join, zip(rows, balances, strict=True)))) == expected
    )


def test_a_posting_that_cannot_be_read_takes_its_invoice_with_it():
    data = f"{POSTINGS}11,Birch,{ISSUED},{DUE},100.00,,\n11,Birch,{DUE},,,3o.00,\n"
    assert outcome(data) == ["bad_amount", "bad_amount"]


@pytest.mark.parametrize(
    "title", ["Blocked by", "Stop flag", "Factoring", "Special G/L ind.", "Dispute reason"]
)
def test_a_mark_in_a_column_that_may_stop_a_payment_is_asked_about(title):
    assert outcome(table(f"Amount,{title}", "1.00,", "2.00,QA", "3.00,-")) == [100, 300, HELD]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("Transferencia 30 días", 100),
        ("Cheque", 100),
        ("", 100),
        ("Recibo", "collected"),
        ("Giro bancario", "collected"),
        ("Giro", HELD),
        ("Pagaré", HELD),
        ("E", HELD),
    ],
)
def test_a_payment_method_that_is_not_known_is_asked_about(method, expected):
    assert outcome(table("Amount,Payment method", f"1.00,{method}")) == [expected]


@pytest.mark.parametrize("title", ["External Document No.", "Fremdbelegnummer", "Their ref"])
def test_the_suppliers_number_is_a_bills_and_the_customers_is_no_invoices(title):
    data = table(f"Amount,{title}", "1.00,B-7", party="Vendor").replace("Invoice no", "Document no")
    bills = read(data, debtor="Alder")
    assert (bills.invoices[0].uid, bills.details[0].terms.own_number) == ("Birch/B-7", "11")
    assert read(table(f"Amount,{title}", "1.00,PO-7")).invoices[0].uid == "Alder/11"


@pytest.mark.parametrize(
    ("title", "plain", "marked"),
    [
        ("Credit note", "No", "Yes"),
        ("Is Return", "0", "1"),
        ("Betaald", "nee", "ja"),
        ("Side", "D", "C"),
        ("Lettrage", "", "AA"),
        ("Payment date", "", "2025-01-14"),
        ("Source", "Receivable Invoice", "Receivable Credit Note"),
        ("Payment", "Not Paid", "In Payment"),
    ],
)
def test_a_column_is_told_by_its_cells_where_its_title_is_not_known(title, plain, marked):
    assert outcome(table(f"Total,{title}", f"1.00,{plain}", f"2.00,{marked}")) == [100, HELD]


def test_columns_that_change_nothing_hold_nothing():
    titles = "Total,Printed,Quantity,Region,Subtotal,IVA,Retención"
    assert outcome(table(titles, "106.00,Yes,1,S,100.00,21.00,15.00")) == [10600]


def test_the_amount_with_its_tax_is_the_total_whatever_it_is_called():
    assert outcome(table("Amount,Tax,Sum with tax", "100.00,19.00,119.00")) == [11900]


def test_rows_that_may_be_an_invoices_lines_are_added_up_only_when_that_is_said():
    data = table("Item,Amount", "Bolts,5.00", "Nuts,5.00").replace("\n12,", "\n11,")
    assert outcome(data) == ["bad_amount"] * 2
    assert outcome(data, mapping={"line_amount": "Amount"}) == [1000]
    assert outcome(data, mapping={"amount": "Amount"}) == [500]


@pytest.mark.parametrize(
    ("party", "debt", "credit"),
    [("Customer", "", " CR"), ("Customer", " Dr", " Cr"), ("Supplier", " Cr", " Dr")],
)
def test_a_mark_after_an_amount_is_its_sign(party, debt, credit):
    data = table("Balance", f"9.00{debt}", f"2.00{credit}", party=party)
    reading = read(data, creditor=None, own_firm="Alder", on_account=True)
    assert (reading.invoices[0].cents, reading.credits[0].note.cents) == (900, 200)


@pytest.mark.parametrize(
    ("rows", "held", "credit"),
    [
        (["Payment,4.00"], [], [400]),
        (["Payment,4.00", "Credit note,-1.00"], [400], [100]),
        (["Journal Entry,4.00"], [400], []),
    ],
)
def test_an_open_payment_above_zero_is_a_credit_unless_it_may_be_a_debt(rows, held, credit):
    reading = read(table("Type,Balance", *rows), on_account=True)
    assert [
        i.cents for i, d in zip(reading.invoices, reading.details, strict=True) if d.doubts
    ] == held
    assert ([each.note.cents for each in reading.credits], reading.rejected) == (credit, [])


def test_headings_may_stand_in_the_firms_own_column():
    rows = ["Birch,,,,", f",11,{ISSUED},{DUE},1.00", "Total - Birch,,,,1.00"]
    [invoice] = read("\n".join(["Customer,Invoice no,Date,Due date,Open amount", *rows])).invoices
    assert (invoice.debtor, invoice.cents) == ("Birch", 100)
