"""Headline figures and statements after corrections, on a live ledger."""

from datetime import UTC, datetime

from tests.banks import Entry, camt, read_pain001
from tests.figures import (
    CHAIN,
    README,
    ROWS,
    Firm,
    console,
    lines,
    live,
    pay,
    words,
)
from tests.site import invoice, ok, refused


def test_face_value_leaves_out_what_was_withdrawn_or_cancelled_but_not_a_credit_note(site):
    ledger = live(site, README)
    ledger.run("2025-01-02")
    wrong = ledger.send([invoice("B/9", "A", "B", 10_500_000, "2025-01-03")])["batch"]
    assert ledger.get("summary")["face_value_cents"] == 10_730_000
    ledger.post(f"batches/{wrong}/withdrawal")
    ledger.send([invoice("x", "A", "C", 7, "2025-01-03"), invoice("y", "A", "C", 11, "2025-01-03")])
    ok(ledger.change("x", "cancel")), ok(ledger.change("y", "credit_note"))
    summary = ledger.verified()
    assert (summary["face_value_cents"], summary["mass_cents"]) == (230_011, 10_730_018)
    assert "2,300.11 EUR" in (page := words(console(site, ledger)[1])) and "78.3%" in page
    assert ledger.job("diagnostics/comparison")["mass_cents"] == 230_000


def test_what_is_cleared_again_after_a_failure_is_saved_once(site):
    ledger = live(site, CHAIN, redirect_after_failure=True)
    ledger.run()
    ok(ledger.settle("1-1", "fail"))
    ledger.run()
    summary = ledger.verified()
    assert (summary["saved_cents"], summary["pmr_cents"]) == (30_000, 60_000)
    assert "100% of that is reached" in console(site, ledger, "/chart")[1]
    assert "So far, 300.00 EUR" in console(site, ledger.firm("B"), "/cleared")[1]
    [b] = ledger.get("diagnostics/ceiling")["firms"]
    assert (b["saved_cents"], b["gap_cents"]) == (30_000, 0)


def test_what_a_firm_has_paid_by_file_waits_for_the_payee_and_is_not_overdue(own_site):
    own_site.now = datetime(2025, 1, 2, tzinfo=UTC)
    ledger = live(own_site, CHAIN)
    ledger.run()
    number = (payer := ledger.firm("A")).post("payment-files", {"due_by": "2025-01-25"})["id"]
    [sent] = read_pain001(payer.http.get(f"payment-files/{number}").content)
    entry = Entry(-30_000, "C", e2e=sent.e2e, date="2025-01-02", reference="R1")
    ok(payer.http.post("bank-statements", content=camt("A", entry)))
    own_site.now = datetime(2025, 1, 28, tzinfo=UTC)
    ledger.run("2025-01-25")
    page = Firm(own_site, ledger, "A").page()
    assert "To pay 700.00 EUR None of it is overdue" in page
    assert "Redirected payment" in page.partition("Paid, waits for the payee")[2]
    assert "Overdue" not in page and "that are due" not in page


def test_a_redirect_that_was_taken_back_is_in_its_month_in_its_own_words(site):
    ledger = live(site, CHAIN)
    ledger.run("2025-01-31")
    pay(ledger, "A", "B", 100_000, "TX1", "1", date="2025-02-01")
    month = {"firm": "B", "from": "2025-02-01", "to": "2025-02-28"}
    assert sorted(lines(ledger, **month)) == [
        ("Paid", -100_000),
        *[("Redirect taken back", 30_000)] * 2,
    ]
    notice = words(ledger.http.get("statement", params=month | {"format": "html"}).text)
    assert "Nothing was replaced in this period" in notice
    assert "Redirected payment taken back" in notice.partition("that were reversed")[2]
    assert "Failed" not in ledger.http.get("statement", params=month | {"format": "csv"}).text
    entries = ledger.get("journal", **month)["entries"]
    assert [e["description"] for e in entries] == ["Redirect", "Redirect taken back"]
    Firm(site, ledger, "B")


def test_a_credit_note_that_is_withdrawn_is_a_reversed_credit(site):
    ledger = live(site, CHAIN[:1])
    note = "Type,Invoice no,Buyer,Supplier,Total,Invoice date,Due date,Original invoice\n"
    batch = ledger.send(note + "Credit note,CN1,A,B,100.00,2025-01-01,2025-01-31,1\n")["batch"]
    ledger.post(f"batches/{batch}/withdrawal")
    assert lines(ledger, "A")[1:] == [("Credit note", -10_000), ("Credit note taken back", 10_000)]
    accounts = {x["account"] for x in ledger.get("trial-balance", firm="A")["lines"]}
    assert accounts == {"payable/invoices", "payable/invoiced"}
    ledger.verified()


def test_an_overpayment_that_is_refunded_shows_all_that_was_paid(site):
    ledger = live(site, [invoice("B/1", "A", "B", 50_000)])
    pay(ledger, "A", "B", 60_000, "TX1", "1")
    assert lines(ledger, "A")[1:] == [("Paid", -60_000), ("Put on account", 10_000)]
    assert "100.00 EUR was paid to suppliers beyond" in Firm(site, ledger, "A").page()
    [overpaid] = ledger.every("breaks")
    ledger.post(f"breaks/{overpaid['id']}/resolution", {"resolution": "refund"})
    assert lines(ledger, "A")[3:] == [("Refund of an overpayment", 10_000)]
    assert (
        "refund/"
        not in ledger.http.get("statement?firm=A&format=html").text.partition("Left to pay")[2]
    )
    assert ledger.verified()["face_value_cents"] == 50_000
    Firm(site, ledger, "B")


def test_a_redirect_that_no_longer_stands_is_not_under_do_not_pay(site):
    ledger = live(site, CHAIN)
    ledger.run()
    pay(ledger, "A", "B", 80_000, "TX1", "1")
    notice = words(ledger.http.get("statement?firm=B&format=html").text)
    standing, _, undone = notice.partition("Do not pay these")[2].partition("that were reversed")
    assert " 2 C 200.00" in standing and "and 100.00 since reversed" in undone


def test_refunds_stay_out_of_the_face_value_and_a_refunded_credit_note_is_a_credit(site):
    ledger = live(site, [invoice("B/1", "A", "B", 500)])
    pay(ledger, "A", "B", 5_000, "TX1", "1")
    ledger.send(ROWS + "Credit note,CN,C,B,1.20,2025-01-01,2025-03-01,unknown")
    for found in ledger.every("breaks", status="open"):
        ledger.post(f"breaks/{found['id']}/resolution", {"resolution": "refund"})
    [owed] = ledger.every("invoices", firm="A")[1:]
    ok(ledger.change(owed["uid"].replace("/", "%2F"), "cancel"))
    assert ledger.verified()["face_value_cents"] == 500
    assert ("Credit note", -120) in lines(ledger, "C")
    Firm(site, ledger, "B"), Firm(site, ledger, "C")
    assert "no firm" in refused(ledger.http.get("trial-balance?firm=Nobody"), 404)
