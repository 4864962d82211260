"""Credit notes and corrected invoices that come in files."""

import pytest

from tests.documents import CORRECTED, CREDIT, FACTOR, INVOICE, pay
from tests.files import ALDER, BIRCH, DUE, ISSUED, cii, table, term, ubl, zipped
from tests.holds import breaks, clears, resolve
from tests.site import invoice, ok, payment, refused

pytestmark = pytest.mark.usefixtures("replayed")


@pytest.mark.parametrize(
    ("files", "cleared"),
    [
        ([INVOICE, CREDIT], {"11": 7000}),
        ([CREDIT, INVOICE], {"11": 7000}),
        ([zipped({"a": CREDIT, "b": INVOICE})], {"11": 7000}),
        ([INVOICE, CREDIT, ubl("C2", 30, 381, [11])], {"11": 4000}),
        ([INVOICE, CREDIT, ubl("c-001", 30, 381, ["0011"])], {"11": 7000}),
        ([INVOICE, ubl("C1", -30, 380, [11])], {"11": 7000}),
        ([INVOICE, ubl(13, 5), ubl("C1", 105, 381, [11, 13])], {}),
        ([INVOICE, CORRECTED], {"12": 9000}),
        ([CORRECTED, INVOICE], {"12": 9000}),
        ([zipped({"a": CORRECTED, "b": INVOICE})], {"12": 9000}),
        ([INVOICE, ubl(11, 90, 384, [11])], {"11~2": 9000}),
        ([zipped({"a": ubl(11, 90, 384, [11]), "b": INVOICE})], {"11~2": 9000}),
        ([INVOICE, ubl(11, 90, 384, [11]), ubl(11, 100, 384, [11])], {"11~3": 10000}),
        ([INVOICE, ubl(13, 70, 384, [12]), CORRECTED], {"13": 7000}),
        ([zipped({"a": INVOICE, "b": ubl(13, 70, 384, [12]), "c": CORRECTED})], {"13": 7000}),
        ([CORRECTED, ubl(13, 70, 384, [11]), INVOICE], {"13": 7000}),
        ([ubl(12, 90, 384, ["INV-1"]), ubl("INV-0001", 100)], {"12": 9000}),
        ([ubl("RE-2022-001", 100), ubl(12, 90, 384, ["2022-001"])], {"12": 9000}),
        ([INVOICE, ubl(12, 90, 384, [11], buyer="DE136695976")], {"12": 9000}),
        ([INVOICE, ubl(12, 90, 384, [11], more=FACTOR)], {"12": 9000}),
        ([ubl(11, 100, 393, more=FACTOR), CREDIT], {"11": 7000}),
        ([zipped({"a": INVOICE, "b": CREDIT, "c": CORRECTED})], {"12": 9000}),
        ([INVOICE, CORRECTED, ubl(13, 80, 384, [11])], {"13": 8000}),
        ([INVOICE, CORRECTED, ubl(13, 80, 384, [12])], {"13": 8000}),
        ([INVOICE, CORRECTED, ubl("C1", 100, 381, [11])], {"12": 9000}),
        ([INVOICE, ubl("C1", 100, 381, [11]), CORRECTED], {"12": 9000}),
        ([INVOICE, CORRECTED, ubl("C1", 30, 381, [12])], {"12": 6000}),
        ([cii(term(DUE, 60), term("2025-03-01", 40)), ubl("C1", 50, 381, [11])], {"11": 5000}),
        ([cii(term(DUE, 60), term("2025-03-01", 40)), CORRECTED], {"12": 9000}),
    ],
    ids=range(29),
)
def test_a_credit_note_or_a_correction_needs_no_second_call_in_any_order(ledger, files, cleared):
    for data in files:
        ledger.send(data)
    log = ledger.events()
    for data in files:
        assert ledger.send(data)["accepted"] == 0
    assert (ledger.events(), breaks(ledger), clears(ledger)) == (log, [], cleared)


def test_a_credit_note_that_was_recorded_by_hand_does_not_count_twice(ledger):
    ledger.send(zipped({"a": INVOICE, "b": ubl(13, 100)}))
    ok(ledger.change(f"{ALDER}/11", "credit_note", amount_cents=3000))
    ok(ledger.change(f"{ALDER}/13", "credit_note", amount_cents=3000, reference="ticket 88"))
    report = ledger.send(zipped({"a": CREDIT, "b": ubl("C2", 30, 381, [13])}))
    assert [note["outcome"] for note in report["credit_notes"]] == ["applied", "held"]
    ok(resolve(ledger, "not_ours"))
    assert clears(ledger) == {"11": 7000, "13": 7000}


def test_a_credit_note_for_an_unknown_invoice_holds_that_much_until_it_is_placed(ledger):
    ledger.send(zipped({"a": ubl(13, 100), "b": CREDIT}))
    [found] = breaks(ledger)
    assert (found["kind"], found["credit_note"]) == ("unapplied_credit", "C1")
    assert ledger.invoice(f"{ALDER}/13")["held_cents"] == 3000
    refused(resolve(ledger, "apply"), 422)
    ok(resolve(ledger, "apply", references=["13"]))
    assert ledger.send(zipped({"a": INVOICE, "b": CREDIT}))["duplicates"] == 1
    assert clears(ledger) == {"13": 7000, "11": 10000}


def test_a_debtor_cannot_lower_or_replace_its_own_debt_by_a_file(ledger):
    ledger.send(zipped({"a": INVOICE, "b": ubl(21, 100)}))
    birch, alder, later = ledger.firm(BIRCH), ledger.firm(ALDER), ubl(22, 90, 384, [21])
    assert birch.send(CREDIT)["credit_notes"][0]["outcome"] == "held"
    refused(resolve(birch, "apply"), 403)
    assert "creditor or an operator" in birch.send(later)["rejected"][0]["message"]
    assert ledger.invoice(f"{ALDER}/21")["state"] == "disputed"
    assert ledger.firm("Elm").send(CREDIT)["rejected"][0]["reason"] == "bad_party"
    alder.send(zipped({"a": CREDIT, "b": later}))
    assert birch.send(later)["updated"] == 1
    assert (breaks(ledger), clears(ledger)) == ([], {"11": 7000, "22": 9000})


@pytest.mark.parametrize(
    ("paid", "corrected", "cleared", "overpaid"),
    [
        (3000, ubl(12, 90, 384, [11]), {"12": 6000}, []),
        (3000, ubl(12, 60, 384, [11], paid=30), {"12": 6000}, []),
        (10000, ubl(11, 120, 384, [11]), {"11~2": 2000}, []),
        (10000, ubl(12, 90, 384, [11]), {}, [1000]),
    ],
    ids=range(4),
)
def test_what_was_paid_comes_off_the_corrected_invoice(ledger, paid, corrected, cleared, overpaid):
    ledger.send(INVOICE)
    ledger.post("payments", {"payments": [payment(BIRCH, ALDER, paid, "T1", "11")]})
    assert [ledger.send(corrected)["accepted"] for _ in range(2)] == [1, 0]
    assert [found["amount_cents"] for found in breaks(ledger)] == overpaid
    assert clears(ledger) == cleared


def test_a_claim_and_a_failed_redirect_follow_a_correction(ledger):
    ledger.send(INVOICE)
    ledger.send([invoice("on", ALDER, "Cedar", 4000)])
    ledger.run(ISSUED)
    ledger.firm(BIRCH).post("payments", {"payments": [payment(BIRCH, ALDER, 1000, "T1", "11")]})
    ledger.send(CORRECTED)
    new = ledger.invoice(f"{ALDER}/12")
    assert (new["residual_cents"], new["held_cents"]) == (5000, 1000)
    ledger.post("payments", {"payments": [payment(BIRCH, ALDER, 1000, "T1", "11")]})
    ok(ledger.settle("1-1", "fail"))
    assert (breaks(ledger), clears(ledger)) == ([], {"11": 4000, "12": 4000, "on": 4000})


def test_a_correction_that_cannot_be_taken_holds_the_invoice_that_it_names(ledger):
    ledger.send(INVOICE)
    assert ledger.send(ubl(12, 90, 384, [11], due=""))["rejected"][0]["reason"] == "bad_date"
    assert ledger.invoice(f"{ALDER}/11")["held_cents"] == 10000
    ledger.send(CORRECTED)
    assert (breaks(ledger), clears(ledger)) == ([], {"12": 9000})


def test_a_withdrawal_takes_back_credit_notes_corrections_and_questions(ledger):
    ledger.send(zipped({"a": INVOICE, "b": ubl(21, 50)}))
    wrong = {
        "a": CREDIT,
        "b": ubl(22, 5, 384, [21]),
        "c": ubl("C9", 1, 381, [9]),
        "d": ubl(7, 1, 999),
    }
    undone = ledger.post(f"batches/{ledger.send(zipped(wrong))['batch']}/withdrawal")
    assert (undone["credit_notes_reversed"], undone["kept"], breaks(ledger)) == (1, [], [])
    assert clears(ledger) == {"11": 10000, "21~3": 5000}


def test_a_lists_balance_may_count_a_credit_note_in_the_same_file(ledger):
    rows = ("1,Birch,100,Invoice,,50", "C1,Birch,-30,Credit note,1,0")
    for _ in range(2):
        ledger.send(
            table(*rows, more="Type,Applies to,Balance"), creditor="Alder", mode="open_items"
        )
    summary = ledger.get("summary")
    assert (summary["paid_cents"], summary["credited_cents"], breaks(ledger)) == (2000, 3000, [])


def test_a_credit_that_the_amount_due_may_count_already_is_asked_about(ledger):
    rows = table(
        "1,Birch,100,80,Invoice,", "C1,Birch,20,20,Credit note,1", more="Amount due,Type,Applies to"
    )
    assert ledger.send(rows, creditor="Alder")["credit_notes"][0]["outcome"] == "held"
    ok(resolve(ledger, "not_ours"))
    assert clears(ledger) == {"1": 8000}


def test_a_sellers_credit_note_holds_the_invoice_that_its_factor_is_owed(ledger):
    ledger.send(ubl(11, 100, 393, more=FACTOR))
    seller = ledger.firm(ALDER)
    assert seller.send(CREDIT)["credit_notes"][0]["outcome"] == "held"
    refused(resolve(seller, "apply"), 422)
    assert clears(ledger) == {"11": 7000}


def test_a_debtors_early_correction_does_not_end_the_sellers_invoice(ledger):
    ledger.firm(BIRCH).send(CORRECTED)
    assert ledger.send(INVOICE)["held"] == 1
    assert ledger.invoice(f"{ALDER}/11")["residual_cents"] == 10000


@pytest.mark.parametrize("number", [11, 12])
@pytest.mark.parametrize("whose", [{"creditor": ALDER}, {"debtor": BIRCH}])
def test_a_list_that_still_has_the_original_does_not_pay_its_correction(ledger, number, whose):
    ledger.send(INVOICE)
    ledger.send(ubl(number, 80, 384, [11]))
    stale = table(f"11,{BIRCH},100,{ALDER}", more="Supplier")
    assert ledger.send(stale, mode="open_items", **whose)["missing"] == 0
    assert list(clears(ledger).values()) == [8000]


def test_cash_takes_the_place_of_a_listed_payment_across_a_correction(ledger):
    ledger.send(table(f"11,{BIRCH},100,70", more="Balance"), creditor=ALDER, mode="open_items")
    ledger.send(ubl(12, 80, 384, [11]))
    pay(ledger, 30)
    assert (breaks(ledger), clears(ledger)) == ([], {"12": 5000})


def test_a_reference_to_another_years_number_lowers_nothing(ledger):
    ledger.send(INVOICE)
    dated = b"<ID>11</ID><IssueDate>2024-01-05</IssueDate>"
    reports = [ledger.send(data.replace(b"<ID>11</ID>", dated)) for data in (CREDIT, CORRECTED)]
    assert reports[0]["credit_notes"][0]["outcome"] == "held"
    assert "another date" in reports[1]["rejected"][0]["message"]
    assert ledger.invoice(f"{ALDER}/11")["residual_cents"] == 10000


def test_a_strangers_correction_does_not_hide_the_sellers(ledger):
    ledger.send(CORRECTED)
    ledger.firm("X").send(ubl("Q", 1, 384, [11], buyer="X"))
    ledger.send(INVOICE)
    assert clears(ledger) == {"12": 9000, "Q": 100}
