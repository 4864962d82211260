"""Headline figures, statements and comparisons after corrections, on a live ledger."""

import csv
import io
import re
from datetime import UTC, datetime

import pytest

from tests.banks import Entry, camt, iban_of, read_pain001
from tests.site import invoice, ok, payment, refused
from tests.world import properties, reports

FIRMS = "ABC"
CHAIN = [invoice("B/1", "A", "B", 100_000), invoice("C/2", "B", "C", 30_000, due="2025-01-20")]
README = [
    invoice("B/1001", "A", "B", 100_000, "2025-01-02"),
    invoice("C/2001", "B", "C", 80_000, "2025-01-02", "2025-01-20"),
    invoice("A/3001", "C", "A", 50_000, "2025-01-02", "2025-01-25"),
]


def live(site, rows=(), policy="cycle-then-path", **settings):
    usual = {"profile": "live", "four_eyes": False, "default_mandate": {"takes_part": True}}
    ledger = site.ledger(policy, **usual | settings)
    for firm in FIRMS:
        ok(ledger.http.patch(f"firm?firm={firm}", json={"iban": iban_of(firm)}))
    if rows:
        ledger.send(list(rows))
    return ledger


def pay(ledger, *terms, **more):
    return ledger.post("payments", {"payments": [payment(*terms) | more]})["items"][0]["id"]


class Firm:
    """Its pages, once every place that shows a figure has given the same one."""

    at_once = ()

    def __init__(self, site, ledger, name):
        self.port, self.key = self, ledger.firm(name)
        self.served = reports.Served(site, self.key, name)
        self.reports = lambda _: self.served()
        properties.one_answer(self, name)

    def page(self, path=""):
        answer = self.served.browser.get(
            f"/console/ledgers/{self.key.id}{path}", follow_redirects=True
        )
        assert answer.is_success, answer.text
        return words(answer.text)


def words(html):
    return " ".join(re.sub(r"<[^>]+>", " ", html).split())


def console(site, ledger, path=""):
    browser = reports.client(site.url, None)
    browser.post("/console/sign-in", data={"key": ledger.key})
    return browser, browser.get(f"/console/ledgers/{ledger.id}{path}", follow_redirects=True).text


def lines(ledger, firm, **params):
    found = ledger.get("statement", firm=firm, **params)["lines"]
    return [(x["description"], x["amount_cents"]) for x in found]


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
    assert "100% of it is reached" in console(site, ledger, "/chart")[1]
    assert "Debts set off or redirected 300.00" in Firm(site, ledger, "B").page()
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
    assert "Instruction" in page.partition("Paid, waits for the payee")[2]
    assert "Overdue" not in page and "Instructions due" not in page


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
    assert "Redirect taken back" in notice.partition("Redirects that were reversed")[2]
    assert "Failed" not in ledger.http.get("statement", params=month | {"format": "csv"}).text
    entries = ledger.get("journal", **month)["entries"]
    assert [e["description"] for e in entries] == ["Redirect", "Redirect taken back"]
    Firm(site, ledger, "B")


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
    assert "100.00 EUR is on account" in Firm(site, ledger, "A").page()
    [overpaid] = ledger.every("breaks")
    ledger.post(f"breaks/{overpaid['id']}/resolution", {"resolution": "refund"})
    assert lines(ledger, "A")[3:] == [("Refund of an overpayment", 10_000)]
    assert (
        "refund/"
        not in ledger.http.get("statement?firm=A&format=html").text.partition("Left to pay")[2]
    )
    assert ledger.verified()["face_value_cents"] == 50_000
    Firm(site, ledger, "B")


@pytest.mark.parametrize(
    ("settings", "saved"),
    [
        ({}, 160_000),
        pytest.param({"overdue_set_off": False, "grace_days": 5}, 160_000, marks=pytest.mark.full),
        pytest.param({"overdue_set_off": False, "grace_days": 4}, 0, marks=pytest.mark.full),
        pytest.param({"clearing_days": "weekly"}, 160_000, marks=pytest.mark.full),
    ],
)
def test_a_comparison_and_the_bounds_keep_to_the_ledgers_own_settings(site, settings, saved):
    rows = [
        invoice("B/1", "A", "B", 100_000, "2025-01-02", "2025-01-08"),
        invoice("A/2", "B", "A", 80_000, "2025-01-13", "2025-01-20"),
    ]
    ledger = live(site, rows, "flow", **settings)
    assert ledger.run("2025-01-31")["saved_cents"] == saved
    found = ledger.job("diagnostics/comparison")
    [own] = [row for row in found["policies"] if row["policy"] == "flow"]
    assert (own["pmr_cents"], found["ceiling_cents"], found["as_of"]) == (
        saved,
        saved,
        "2025-02-01",
    )
    if "clearing_days" not in settings:
        assert ledger.job("diagnostics/optimum", {})["best"]["pmr_cents"] == saved


def test_a_comparison_knows_an_invoice_only_from_when_it_came_and_who_has_stated_it(site):
    ledger = live(site, CHAIN[:1], overdue_set_off=False)
    ledger.firm("B").send([invoice("C/2", "B", "C", 30_000)])  # its creditor has yet to state it
    ledger.run("2025-01-20")
    ledger.send([invoice("A/3", "B", "A", 5_000, due="2025-01-10"), invoice("A/4", "B", "A", 700)])
    assert ledger.run("2025-01-22")["saved_cents"] == 1_400
    assert {row["pmr_cents"] for row in ledger.job("diagnostics/comparison")["policies"]} == {
        1_400,
        0,
    }


def test_the_best_possible_is_no_less_than_what_cleared_and_a_comparison_has_its_date(site):
    ledger = live(site, README, "flow")
    assert ledger.run("2025-01-17")["saved_cents"] == 180_000
    browser, form = console(site, ledger, "/analysis")
    chosen = re.search(r'name="move_set">\s*<option value="(\w+)"', form)[1]
    csrf = re.search(r'name="csrf" value="(\w+)"', form)[1]
    fields = {"csrf": csrf, "kind": "lp", "move_set": chosen, "time_limit_seconds": 60}
    started = browser.post(f"/console/ledgers/{ledger.id}/analysis", data=fields)
    ledger.job("diagnostics/comparison")  # jobs of one ledger run in turn
    page = words(browser.get(started.headers["location"]).text)
    assert "Best possible PMR 1,800.00" in page
    assert "paths, and circles of up to 8 firms, on the 3 confirmed invoices" in page
    ledger.run("2025-03-01")
    page = words(console(site, ledger)[1])
    assert re.search(r"for the days through 17.Jan\w*.2025, .* More days have closed since", page)


def closing(ledger, firm, side="payable", **params):
    totals = ledger.get("statement", firm=firm, **params)["totals"][side]
    return totals["closing_cents"], totals["on_account_cents"]


JANUARY = {"to": "2025-01-31", "dates": "value"}
ROWS = "Type,Invoice no,Buyer,Supplier,Total,Invoice date,Due date,Original invoice\n"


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


def test_a_redirect_that_no_longer_stands_is_not_under_do_not_pay(site):
    ledger = live(site, CHAIN)
    ledger.run()
    pay(ledger, "A", "B", 80_000, "TX1", "1")
    notice = words(ledger.http.get("statement?firm=B&format=html").text)
    standing, _, undone = notice.partition("Do not pay these")[2].partition("that were reversed")
    assert "C/2 C 200.00" in standing and "and 100.00 since reversed" in undone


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


def test_an_overpayment_that_gets_its_banks_date_is_on_account_in_that_month(site):
    ledger = live(site, CHAIN[:1])
    ledger.run("2025-02-04")
    change = {"action": "payment", "amount_cents": 120_000, "reference": "T"}
    ledger.post("invoices/B%2F1/changes", change, on_conflict="record")
    ledger.post("invoices/B%2F1/changes", change | {"reference": "U"}, on_conflict="record")
    pay(ledger, "A", "B", 120_000, "T", date="2025-01-30")
    assert closing(ledger, "A", **JANUARY) == (0, 20_000)
    Firm(site, ledger, "A"), ledger.verified()
