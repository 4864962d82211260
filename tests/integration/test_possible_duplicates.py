"""One invoice that reaches the ledger under two numbers."""

import pytest

from tests.files import ALDER, BIRCH, table, ubl
from tests.holds import breaks, clears, resolve
from tests.site import invoice, ok, payment, refused

pytestmark = pytest.mark.usefixtures("replayed")


def both_books(ledger, sellers, buyers, more=""):
    ledger.send(table(f"{sellers},Birch,100"), creditor="Alder")
    rows = table(f"{buyers},Alder,100{more and ',yes'}", party="Supplier", more=more)
    return ledger.send(rows, debtor="Birch")


@pytest.mark.parametrize(
    ("sellers", "buyers", "held"),
    [
        ("INV-0001", "INV-001", 1),
        ("INV-0001", "inv 1", 1),
        ("2025/17", "202517", 1),
        ("RE-17", "17", 1),
        ("17", "5100000123", 1),
        ("INV-0001", "INV-0002", 0),
        ("1-12", "11-3", 0),
    ],
)
def test_one_invoice_under_two_numbers_holds_the_later(ledger, sellers, buyers, held):
    assert both_books(ledger, sellers, buyers)["held"] == held
    assert [found["kind"] for found in breaks(ledger)] == ["possible_duplicate"] * held
    assert list(clears(ledger)) == sorted([sellers, buyers][: 2 - held])


def test_rows_with_their_own_uid_are_only_reported(ledger):
    report = ledger.send([invoice(f"INV-{n}", "B", "A", 5, number="INV-1") for n in ("01", "1")])
    assert (report["held"], len(report["possible_duplicates"]), len(clears(ledger))) == (0, 1, 2)


def test_distinct_frees_both_for_good(ledger):
    both_books(ledger, "INV-0001", "INV-001")
    refused(resolve(ledger.firm("Alder"), "distinct"), 403)
    refused(resolve(ledger.firm("Birch"), "same"), 403)
    ok(resolve(ledger, "distinct"))
    assert both_books(ledger, "INV-0001", "INV-001")["open_breaks"] == 0
    assert len(clears(ledger)) == 2


def test_same_makes_the_copys_word_and_number_the_originals(ledger):
    alder, birch = ledger.firm("Alder"), ledger.firm("Birch")
    payables = table("INV-001,Alder,100", party="Supplier")
    alder.send(table("INV-0001,Birch,100"))
    birch.send(payables)
    ok(resolve(birch, "same"))
    report = birch.send(payables, mode="open_items")
    assert (report["duplicates"], report["missing"], report["open_breaks"]) == (1, 0, 0)
    alder.post("payments", {"payments": [payment("Birch", "Alder", 3000, "T1", "INV-001")]})
    assert clears(ledger) == {"INV-0001": 7000}


def test_a_copy_that_is_paid_holds_the_original_and_then_pays_it(ledger):
    both_books(ledger, "INV-0001", "INV-001", more="Paid")
    assert ledger.invoice("Alder/INV-0001")["held_cents"] == 10000
    ok(resolve(ledger, "same"))
    assert (breaks(ledger), clears(ledger), ledger.get("summary")["paid_cents"]) == ([], {}, 10000)


def test_cash_for_the_copy_makes_it_the_one_that_stays(ledger):
    both_books(ledger, "INV-0001", "INV-001")
    ledger.post("payments", {"payments": [payment("Birch", "Alder", 3000, "T1", "INV-001")]})
    ok(resolve(ledger, "same"))
    assert (breaks(ledger), clears(ledger)) == ([], {"INV-001": 7000})


@pytest.mark.parametrize("ending", [None, ubl("INV-0002", 80, 384, ["INV-0001"])])
def test_a_copy_under_another_number_does_not_revive_an_ended_invoice(ledger, ending):
    ledger.send(ubl("INV-0001", 100))
    ledger.send(ending) if ending else ok(ledger.change(f"{ALDER}/INV-0001", "cancel"))
    assert ledger.firm(BIRCH).send(ubl("INV-001", 100))["held"] == 1
    ok(resolve(ledger, "same"))
    assert clears(ledger) == ({"INV-0002": 8000} if ending else {})


def test_a_withdrawal_after_same_lets_both_firms_send_their_rows_again(ledger):
    alder, birch = ledger.firm("Alder"), ledger.firm("Birch")
    sale, bill = table("INV-0001,Birch,100"), table("INV-001,Alder,100", party="Supplier")
    batch = alder.send(sale, mode="open_items")["batch"]
    assert birch.send(bill, mode="open_items")["held"] == 1
    ok(resolve(birch, "same"))
    alder.post(f"batches/{batch}/withdrawal")
    assert (alder.send(sale)["held"], birch.send(bill)["duplicates"]) == (0, 1)
    assert clears(ledger) == {"INV-0001~2": 10000}
