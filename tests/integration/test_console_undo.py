"""Undo leaves things as they were, and takes back nobody else's word."""

import pytest

from tests.banks import iban_of
from tests.console import Console
from tests.site import invoice, ok, payment

pytestmark = pytest.mark.usefixtures("replayed")


@pytest.fixture
def ledger(site):
    ledger = site.ledger()
    ledger.send([invoice(f"Birch/{n}", "Alder", "Birch", 10_000) for n in (1, 2)])
    return ledger


def at(ledger, firm=None, uid="Birch/1"):
    return Console(ledger.firm(firm) if firm else ledger).open("/invoice", uid=uid)


def record(someone, button, **fields):
    return someone.press(button, **fields).press("Yes, ")


def left(ledger, uid="Birch/1"):
    return ledger.invoice(uid)["residual_cents"]


def test_a_creditor_cannot_enlarge_a_debt_that_its_debtor_has_confirmed(ledger):
    ledger.firm("Birch").send([invoice("Birch/3", "Alder", "Birch", 1_000_000)])
    birch = record(at(ledger, "Birch", "Birch/3"), "Record the credit", amount="9990")
    record(at(ledger, "Alder", "Birch/3"), "Confirm it")
    assert birch.press("Undo").status == 403 and left(ledger, "Birch/3") == 1_000


def test_after_its_day_a_credit_is_the_operators_to_undo_and_never_the_debtors(ledger):
    record(at(ledger, "Birch"), "Write it off")

    def offered():
        return ["Undo…" in at(ledger, firm).buttons for firm in ("Alder", "Birch", None)]

    assert offered() == [False, True, True]
    ledger.run()
    assert offered() == [False, False, True]


def test_undo_is_not_offered_where_it_would_end_or_change_another_dispute(ledger):
    ok(ledger.firm("Alder").change("Birch/1", "dispute", amount_cents=1_000))
    assert "Undo…" not in record(at(ledger, "Alder"), "Dispute the invoice", amount="20").buttons
    assert "Undo…" not in record(at(ledger), "Dispute the invoice").buttons
    assert "Undo…" not in record(at(ledger), "Take it off hold").buttons


def test_a_new_date_is_undone_once(ledger):
    admin = record(at(ledger), "Move the date", due_date="2025-03-01")
    result = str(admin.answer.url)
    assert "Undo…" not in record(admin, "Undo").buttons + admin.go(result).buttons
    assert ledger.invoice("Birch/1")["due_date"] == "2025-01-31"


def test_a_second_report_of_a_payment_offers_no_undo_of_the_first(ledger):
    ledger.firm("Birch").post("payments", {"payments": [payment("Alder", "Birch", 3000, "T", "1")]})
    alder = Console(ledger.firm("Alder")).open("/payments")
    alder.press("Record the", partner="Birch", side="payable", amount="30", bank_reference="T")
    assert "counts it once" in alder.text and "Undo…" not in alder.press("Yes, ").buttons


@pytest.mark.parametrize("firm", ["Alder", "Birch"])
def test_a_payment_that_the_banks_report_replaced_is_not_recorded_again(ledger, firm):
    someone = record(at(ledger, firm), "Record the payment", amount="30").follow("Payment")
    page = str(someone.answer.url)
    ledger.firm(firm).post("payments", {"payments": [payment("Alder", "Birch", 3000, "T", "1")]})
    assert "Record it again…" not in someone.go(page).buttons


def test_a_payment_is_recorded_again_only_once(ledger):
    birch = record(at(ledger, "Birch"), "Record the payment", amount="30", reference="T")
    page = str(birch.follow("Payment").answer.url)
    record(birch.press("Reverse the payment").press("Reverse it"), "Record it again")
    assert "Record it again…" not in birch.go(page).buttons and left(ledger) == 7_000


@pytest.mark.parametrize(
    ("button", "amount", "after"),
    [
        ("Record the credit", "30", 7_000),
        ("Record the payment", "30", 7_000),
        ("Record the payment", "", 0),
    ],
)
def test_what_was_undone_is_recorded_under_the_same_reference(ledger, button, amount, after):
    record(at(ledger, "Birch", "Birch/2"), "Record the payment", amount="40", reference="T")
    record(record(at(ledger, "Birch"), button, amount="30", reference="T"), "Undo")
    record(at(ledger, "Birch"), button, amount=amount, reference="T")
    assert (left(ledger), left(ledger, "Birch/2")) == (after, 6_000)


def test_undo_takes_no_other_part_of_the_same_reference(ledger):
    record(at(ledger, "Birch"), "Record the payment", amount="30", reference="T")
    alder = Console(ledger.firm("Alder")).open("/payments")
    record(alder, "Record the", partner="Birch", side="payable", amount="30", bank_reference="T")
    assert "Undo…" not in alder.buttons and "Reverse the payment…" in alder.buttons


def test_a_credit_that_a_payment_file_rests_on_is_not_its_creditors_to_undo(ledger):
    for firm in ("Alder", "Birch"):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    birch = record(at(ledger, "Birch"), "Record the credit", amount="90")
    ledger.post("payment-files", {"include_invoices": True}, firm="Alder")
    assert birch.press("Undo").status == 403


def test_no_undo_is_promised_for_what_unwinds_a_redirect(ledger):
    ledger.send([invoice("c", "Birch", "Cedar", 20_000)]), ledger.run()
    asked = at(ledger, "Birch").press("Record the credit", amount="30").text
    assert "part of a redirect" in asked and "You can undo" not in asked
