"""What confirms an invoice, and what becomes of cash on one that is never confirmed."""

import pytest

from tests.figures import (
    CHAIN,
    JANUARY,
    ROWS,
    Firm,
    closing,
    live,
    pay,
)
from tests.site import ok


@pytest.mark.parametrize("reported", [True, False])
def test_cash_on_an_invoice_that_is_rejected_gets_a_break(site, reported):
    ledger = live(site)
    (seller := ledger.firm("B")).send(CHAIN[:1])
    if reported:
        pay(seller, "A", "B", 40_000, "TX1", "1")
    else:
        ok(seller.change("B%2F1", "payment", amount_cents=40_000))
    assert closing(ledger, "A") == (0, 40_000)
    ok(Firm(site, ledger, "A").key.change("B%2F1", "reject"))
    [found] = ledger.every("breaks", status="open")
    assert (found["kind"], found["amount_cents"], closing(ledger, "A")) == (
        "overpaid",
        40_000,
        (0, 40_000),
    )
    ledger.post(f"breaks/{found['id']}/resolution", {"resolution": "refund"})
    assert (closing(ledger, "A"), closing(ledger, "B")) == ((0, 0), (40_000, 0))
    Firm(site, ledger, "B"), ledger.verified()


def test_cash_on_an_unconfirmed_invoice_stays_settled_when_it_is_corrected(site):
    ledger = live(site)
    (seller := ledger.firm("B")).send(CHAIN[:1])
    pay(seller, "A", "B", 40_000, "TX1", "1")
    ledger.send(ROWS + "Corrected invoice,1K,A,B,900.00,2025-01-01,2025-01-31,1\n")
    summary = ledger.verified()
    assert (summary["face_value_cents"], summary["open_breaks"]) == (90_000, 0)
    assert closing(ledger, "A") == closing(ledger, "A", dates="value") == (50_000, 0)
    Firm(site, ledger, "A")


@pytest.mark.parametrize(
    ("columns", "figures", "mode", "state"),
    [
        ("Total,Balance due", "1000.00,900.00", {}, "open"),
        ("Total,Balance due", "1000.00,900.00", {"mode": "open_items"}, "open"),
        ("Balance due", "900.00", {}, "awaiting_confirmation"),
        ("Balance due", "900.00", {"mode": "open_items"}, "awaiting_confirmation"),
    ],
)
def test_only_a_buyers_row_with_the_whole_amount_confirms_it(site, columns, figures, mode, state):
    ledger = live(site)
    (seller := ledger.firm("B")).send(CHAIN[:1])
    pay(seller, "A", "B", 10_000, "TX1", "1")  # which it could take back on its own word
    table = f"Invoice no,Buyer,Supplier,Invoice date,Due date,{columns}\n"
    ledger.firm("A").send(table + f"1,A,B,2025-01-01,2025-01-31,{figures}", **mode)
    assert ledger.invoice("B/1")["state"] == state


def test_a_late_payment_on_an_invoice_that_is_rejected_counts_once_and_can_be_reversed(site):
    ledger = live(site)
    (seller := ledger.firm("B")).send(CHAIN[:1])
    ledger.run("2025-01-31")
    number = pay(seller, "A", "B", 105_000, "TX1", "1", date="2025-01-10")
    [found] = ledger.every("breaks", status="open")
    ledger.post(f"breaks/{found['id']}/resolution", {"resolution": "refund"})
    ok(ledger.change("B%2F1", "reject"))
    assert [b["amount_cents"] for b in ledger.every("breaks", status="open")] == [100_000]
    assert closing(ledger, "A", **JANUARY) == (0, 105_000)
    ledger.post(f"payments/{number}/reversal")
    assert (ledger.verified()["open_breaks"], closing(ledger, "A")) == (0, (5_000, 0))
    Firm(site, ledger, "A")


def test_cash_beyond_the_correction_of_an_unconfirmed_invoice_is_overpaid(site):
    ledger = live(site)
    (seller := ledger.firm("B")).send(CHAIN[:1])
    pay(ledger, "A", "B", 100_000, "TX1", "1")
    seller.send(ROWS + "Corrected invoice,1K,A,B,1.00,2025-01-01,2025-01-31,1\n")
    ok(ledger.change("B%2F1K", "confirm"))
    assert [b["amount_cents"] for b in ledger.every("breaks", status="open")] == [99_900]
    assert (ledger.verified()["face_value_cents"], closing(ledger, "A")) == (100, (0, 99_900))
    Firm(site, ledger, "A")


def test_what_a_list_implied_on_a_rejected_invoice_does_not_swallow_the_cash(site):
    ledger = live(site)
    (seller := ledger.firm("B")).send(CHAIN[:1])
    header = "Invoice no,Buyer,Supplier,Invoice date,Due date,Total,Balance\n"
    seller.send(header + "1,A,B,2025-01-01,2025-01-31,1000.00,600.00", mode="open_items")
    assert ledger.invoice("B/1")["residual_cents"] == 60_000
    ok(ledger.firm("A").change("B%2F1", "reject"))
    assert ledger.every("breaks", status="open") == []
    pay(seller, "A", "B", 40_000, "TX1", "1")
    assert (ledger.verified()["face_value_cents"], closing(ledger, "A")) == (0, (0, 40_000))
