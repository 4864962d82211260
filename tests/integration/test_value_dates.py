"""Which month an entry counts in, by value date."""

import csv
import io

import pytest

from tests.banks import Entry, camt
from tests.figures import (
    CHAIN,
    JANUARY,
    ROWS,
    Firm,
    closing,
    lines,
    live,
    pay,
)
from tests.site import invoice, ok, refused


def test_by_value_date_a_month_has_what_arrived_after_it_closed_and_marks_it_late(site):
    ledger = live(
        site,
        [invoice("B/1", "A", "B", 100_000), invoice("C/2", "B", "C", 30_000, due="2025-02-20")],
    )
    ledger.run("2025-01-31")
    before = ledger.get("journal", firm="C", dates="value")["entries"]
    entry = Entry(30_000, "A", text="1-1", date="2025-01-31", reference="BANK-7")
    ok(ledger.http.post("bank-statements?firm=C", content=camt("C", entry)))
    ledger.send([invoice("C/3", "A", "C", 5_000, "2025-01-27", "2025-03-01")])
    january = {"firm": "C", "to": "2025-01-31"}
    assert ledger.get("statement", **january)["totals"]["receivable"]["closing_cents"] == 30_000
    found = ledger.get("statement", **january, dates="value")
    assert found["totals"]["receivable"]["closing_cents"] == 5_000
    late = [
        (x["kind"], x["value_date"], x["day"], x["bank_reference"])
        for x in found["lines"]
        if x["late"]
    ]
    assert late == [
        ("invoice", "2025-01-27", "2025-02-01", None),
        ("payment", "2025-01-31", "2025-02-01", "BANK-7"),
    ]
    [entry] = ledger.get("journal", **january, dates="value")["entries"]
    assert (before, entry["late"], entry["bank_reference"]) == ([], True, "BANK-7")
    assert ledger.get("journal", **january)["entries"] == []
    assert ledger.get("journal", firm="C")["entries"] == [entry]
    table = Firm(site, ledger, "C").served.browser.get(
        f"/console/ledgers/{ledger.id}/statement?format=csv&end=2025-01-31"
    )
    [row] = [
        r
        for r in csv.DictReader(io.StringIO(table.content.decode("utf-8-sig")))
        if r["Entry"] == "Paid"
    ]
    assert [row[c] for c in ("Date", "Booked on", "Late", "Bank reference")] == [
        "2025-01-31",
        "2025-02-01",
        "late",
        "BANK-7",
    ]
    assert "value" in refused(ledger.http.get("statement?firm=C&dates=bank"), 422)


@pytest.mark.parametrize(
    ("row", "left"),
    [
        ("Invoice,9,A,B,1050.00,2025-01-21,2025-03-01,", 205_000),
        ("Credit note,CN,A,B,100.00,2025-01-21,2025-03-01,1", 90_000),
        ("Corrected invoice,1K,A,B,900.00,2025-01-01,2025-01-31,1", 90_000),
    ],
)
def test_a_late_document_counts_once_in_its_month_and_not_at_all_if_it_is_withdrawn(
    site, row, left
):
    ledger = live(site, CHAIN[:1])
    ledger.run("2025-01-31")
    batch = ledger.send(ROWS + row)["batch"]
    assert closing(ledger, "A", **JANUARY) == (left, 0)
    ledger.post(f"batches/{batch}/withdrawal")
    assert closing(ledger, "A", **JANUARY) == closing(ledger, "A", to="2025-01-31") == (100_000, 0)
    ledger.verified()


def test_cash_waits_on_account_for_its_invoices_date_and_takes_the_banks_date_when_that_comes(site):
    ledger = live(site, CHAIN[:1])
    pay(ledger, "A", "B", 400, "EARLY", "x", date="2025-01-10")
    ledger.run("2025-01-31")
    ledger.send([invoice("B/x", "A", "B", 400, "2025-02-10", "2025-03-01")])
    assert (closing(ledger, "A", **JANUARY), closing(ledger, "A")) == ((100_000, 400), (100_000, 0))
    ok(ledger.change("B%2F1", "payment", amount_cents=7, reference="T"))
    pay(ledger, "A", "B", 7, "T", date="2025-01-30")
    assert closing(ledger, "A", **JANUARY) == (99_993, 400)
    assert [cents for words, cents in lines(ledger, "A") if words == "Paid"] == [-400, -7]
    Firm(site, ledger, "A"), ledger.verified()


def test_an_invoice_that_is_issued_again_counts_once_in_its_month(site):
    ledger = live(site, CHAIN[:1])
    ledger.run("2025-01-31")
    batch = ledger.send(ROWS + "Corrected invoice,1K,A,B,900.00,2025-02-01,2025-03-01,1")["batch"]
    assert closing(ledger, "A", **JANUARY) == (100_000, 0)
    ledger.post(f"batches/{batch}/withdrawal")
    assert closing(ledger, "A", **JANUARY) == (100_000, 0)


def test_a_payment_that_was_entered_by_hand_takes_the_payees_date_over_the_payers(site):
    ledger = live(site, CHAIN[:1])
    ledger.run("2025-02-04")
    ok(ledger.change("B%2F1", "payment", amount_cents=7, reference="T"))
    for firm, date, left in (("A", "2025-01-30", 99_993), ("B", "2025-02-02", 100_000)):
        pay(ledger.firm(firm), "A", "B", 7, "T", date=date)
        assert closing(ledger, "A", **JANUARY) == (left, 0)
    Firm(site, ledger, "A"), ledger.verified()


def test_an_overpayment_that_gets_its_banks_date_is_on_account_in_that_month(site):
    ledger = live(site, CHAIN[:1])
    ledger.run("2025-02-04")
    change = {"action": "payment", "amount_cents": 120_000, "reference": "T"}
    ledger.post("invoices/B%2F1/changes", change, on_conflict="record")
    ledger.post("invoices/B%2F1/changes", change | {"reference": "U"}, on_conflict="record")
    pay(ledger, "A", "B", 120_000, "T", date="2025-01-30")
    assert closing(ledger, "A", **JANUARY) == (0, 20_000)
    Firm(site, ledger, "A"), ledger.verified()
