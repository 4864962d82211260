"""Cash discounts, small differences, retention, payment blocks and assignment."""

import pytest

from tests.copies import UID, filed, pay, sent
from tests.files import ubl
from tests.holds import breaks, clears
from tests.site import ok, payment

pytestmark = pytest.mark.usefixtures("replayed")


def nominal(ledger, account):
    lines = ledger.get("trial-balance", firm="B")["lines"]
    own = (line for line in lines if line["account"] == f"receivable/{account}")
    return sum(line["debit_cents"] - line["credit_cents"] for line in own)


@pytest.mark.parametrize(
    ("more", "cells"),
    [
        ("Terms", ["2/10 net 30"]),
        ("Zahlungsbedingungen", ["10 Tage 2% Skonto oder 30 Tage netto"]),
        ("Cash discount,Discount date", [6, "2025-01-11"]),
        ("Skonto %,Skontotage", [2, 10]),
    ],
)
@pytest.mark.parametrize(
    ("euros", "day", "left"), [(294, "01-11", 0), (294, "01-12", 600), (290, "01-11", 1000)]
)
def test_a_discount_closes_an_invoice_that_is_paid_in_time(ledger, more, cells, euros, day, left):
    sent(ledger, None, 300, *cells, more=more)
    pay(ledger, euros, day=f"2025-{day}")
    assert ledger.invoice(UID)["residual_cents"] == left
    assert nominal(ledger, "discounts") == (0 if left else 600)


def test_one_transfer_takes_the_discounts_of_all_its_invoices(ledger):
    for number, euros in ((7, 1000), (8, 100)):
        sent(ledger, None, euros, "2/10 net 30", more="Terms", number=number)
    pay(ledger, 1078, "7", "8")
    assert (filed(ledger), nominal(ledger, "discounts")) == (0, 2200)


def test_a_discount_is_held_while_only_the_debtor_reports_the_payment(ledger):
    sent(ledger, None, 300, "2/10 net 30", more="Terms")
    paid = payment("A", "B", 29400, "T1", "7") | {"date": "2025-01-02"}
    ledger.firm("A").post("payments", {"payments": [paid]})
    assert (filed(ledger), nominal(ledger, "discounts")) == (0, 0)


def test_a_debtor_cannot_grant_itself_a_discount(ledger):
    sent(ledger, "A", 300, "2/10 net 30", more="Terms")
    sent(ledger, "B", 300)
    pay(ledger, 294)
    assert (ledger.invoice(UID)["residual_cents"], filed(ledger)) == (600, 0)


@pytest.mark.parametrize(
    ("euros", "account", "cents"),
    [(294, "discounts", 600), (299.99, "discounts", 1), (300.01, "small_differences", -1)],
)
def test_a_deduction_is_undone_with_its_payment(site, euros, account, cents):
    ledger = site.ledger(tolerance_cents=100)
    sent(ledger, None, 300, "2/10 net 30", more="Terms")
    number = pay(ledger, euros)
    assert (nominal(ledger, account), breaks(ledger)) == (cents, [])
    assert ledger.get("statement", firm="A")["totals"]["payable"]["closing_cents"] == 0
    ledger.post(f"payments/{number}/reversal", {})
    assert (nominal(ledger, account), filed(ledger)) == (0, 300)


@pytest.mark.parametrize(("euros", "cents"), [(299, 100), (298.99, 0), (301, -100), (301.01, 0)])
def test_a_payment_within_the_tolerance_leaves_a_small_difference(site, euros, cents):
    ledger = site.ledger(tolerance_cents=100)
    sent(ledger, None, 300)
    pay(ledger, euros)
    assert nominal(ledger, "small_differences") == cents


@pytest.mark.parametrize("first", [None, "B"])
@pytest.mark.parametrize(
    ("more", "cell", "free"),
    [("Payment block", "R", 0), ("Assigned to", "Yew Factoring", 0), ("Retention", "5%", 285)],
)
def test_a_term_holds_until_its_own_sides_file_drops_it(ledger, first, more, cell, free):
    if first:
        sent(ledger, first, 300)
    sent(ledger, "A", 300, cell, more=more)
    sent(ledger, "B", 300, "", more=more)
    sent(ledger, "A", 300)
    assert (filed(ledger), breaks(ledger)) == (free, [])
    sent(ledger, "A", 300, "", more=more)
    assert filed(ledger) == 300 - free


def test_a_block_can_be_released_by_hand(ledger):
    sent(ledger, "A", 300, "X", more="Zahlsperre")
    assert ledger.firm("B").change(UID, "release").status_code == 409
    ok(ledger.firm("A").change(UID, "release"))
    assert clears(ledger) == {"7": 30000}


def test_a_retention_is_paid_when_it_is_due(ledger):
    sent(ledger, None, 300, 15, "2027-01-29", more="Retention,Retention due")
    assert [filed(ledger, due_by=day) for day in ("2026-12-31", "2027-01-29")] == [285, 15]


def test_an_einvoice_keeps_its_discount_and_its_payment_reference(ledger):
    more = """<PaymentMeans><PaymentID>RF18 5390 0754 7034</PaymentID></PaymentMeans>
    <PaymentTerms><Note>#SKONTO#TAGE=14#PROZENT=3.00#</Note></PaymentTerms>"""
    name = "<PartyName><Name>{}</Name></PartyName>".format
    ledger.send(ubl(7, 300, more=more, buyer=name("A"), seller=name("B")))
    assert ledger.invoice(UID)["payment_reference"] == "RF18 5390 0754 7034"
    pay(ledger, 291)
    assert nominal(ledger, "discounts") == 900
