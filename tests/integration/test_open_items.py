"""Lists of open items, over HTTP and as files."""

import pytest

from tests.holds import clears
from tests.site import invoice, ok, refused

HEADER = "Invoice no,Customer,Invoice date,Due date"


def listing(*rows, columns="Total,Balance due", due="2025-01-31"):
    """Rows of a number and the cells of `columns`, all owed by A."""
    lines = [f"{number},A,2025-01-01,{due},{cells}" for number, cells in rows]
    return "\n".join([f"{HEADER},{columns}", *lines]).encode()


def books(site, count=3, **settings):
    ledger = site.ledger(**settings)
    ledger.send([invoice(f"B/{n}", "A", "B", 10000) for n in range(1, count + 1)])
    return ledger, ledger.firm("B")


def left(ledger):
    return [found["residual_cents"] for found in ledger.every("invoices")]


@pytest.mark.parametrize(
    ("columns", "part", "whole", "nothing"),
    [
        ("Total,Balance due", "100.00,40.00", "100.00,100.00", "100.00,0.00"),
        ("Amount,Remaining Amount", "100,40", "100,100", "100,0"),
        ("Betrag,Saldo", '"100,00","40,00"', '"100,00","100,00"', '"100,00","0,00"'),
        ("Open amount", "40.00", "100.00", "0"),
        ("Total,Amount paid", "100.00,60.00", "100.00,0.00", "100.00,100.00"),
        ("amount_cents,balance_cents", "10000,4000", "10000,10000", "10000,0"),
        ("Balance,Status", "40.00,Partly paid", "100.00,Open", "100.00,Paid"),
    ],
)
def test_a_lower_balance_nothing_left_and_no_row_all_count_once(
    site, columns, part, whole, nothing
):
    ledger, b = books(site, 4)
    tonight = listing((1, part), (2, whole), (3, nothing), columns=columns)
    report = b.send(tonight, mode="open_items", dry_run=True)
    assert (report["updated"], report["missing"], left(ledger)) == (3, 1, [10000] * 4)
    report = b.send(tonight, mode="open_items")
    assert (report["updated"], report["rejected"], report["open_breaks"]) == (3, [], 0)
    assert left(ledger) == [4000, 10000, 0, 0]
    before = ledger.log()
    assert b.send(tonight, mode="open_items")["updated"] == 0
    assert ledger.log() == before and ledger.verified()["paid_cents"] == 26000


def test_a_new_row_enters_at_its_total_with_what_is_paid(site):
    ledger = site.ledger()
    rows = listing((1, "100.00,40.00,"), (2, "50.00,50.00,Void"), columns="Total,Balance,Status")
    report = ledger.send(rows, mode="open_items", creditor="B")
    assert (report["accepted"], report["paid"], len(report["notes"])) == (1, 1, 1)
    assert (ledger.invoice("B/1")["amount_cents"], left(ledger)) == (10000, [4000])


def test_a_list_with_no_balance_column_says_so(site):
    _, b = books(site, 1)
    [note] = b.send(listing((1, "100,40"), columns="Total,Still to come"), mode="open_items")[
        "notes"
    ]
    assert "map=balance" in note
    named = dict(mode="open_items", map="amount_due:Still to come")
    assert b.send(listing((1, "100,40"), columns="Total,Still to come"), **named)["updated"] == 1


def test_a_debtors_list_is_a_claim_even_from_an_operator(site):
    ledger, _ = books(site, 1)
    ledger.send(b"Invoice no,Supplier,Date,Due date,Balance\n", mode="open_items", debtor="A")
    assert [(r["by"], r["amount_cents"]) for r in ledger.every("requests")] == [("A", 10000)]


def test_a_new_due_date_and_a_cancellation_are_the_senders_word(site):
    ledger, b = books(site, 2)
    rows = listing(
        (1, "100,100,"), (2, "100,0,Cancelled"), columns="Total,Balance,Status", due="2025-03-01"
    )
    b.send(rows, mode="open_items")
    assert [(r["by"], r["due_date"]) for r in ledger.every("requests")] == [("B", "2025-03-01")]
    assert ledger.invoice("B/2")["state"] == "cancelled"


def test_an_older_list_changes_nothing(site):
    ledger, b = books(site, 2)
    b.send(listing((1, "100,100"), (2, "100,100")), mode="open_items", as_of="2025-01-05")
    before = ledger.log()
    report = b.send(listing((9, "5,5")), mode="open_items", as_of="2025-01-04")
    assert (report["outdated"], report["accepted"], ledger.log()) == (True, 0, before)


def test_a_list_that_seems_cut_short_is_refused_until_it_is_confirmed(site):
    ledger, b = books(site, 30)
    before, cut = ledger.log(), listing((1, "100,40"), (99, "1,1"))
    answer = b.http.post("invoices?mode=open_items", content=cut)
    assert "29 of the firm's 30" in refused(answer, 409) and ledger.log() == before
    assert b.send(cut, mode="open_items", confirm=True)["missing"] == 29


@pytest.mark.parametrize(
    ("bad", "expected"),
    [
        ([(2, "100,much")], [10000, 10000, 0]),
        ([(2, "100,60"), (2, "100,40")], [10000, 10000, 0]),
        ([("", "100,100")], [10000, 10000, 10000]),
        ([("2.0", "100,40"), (3, "100,100")], [10000, 10000, 10000]),
    ],
)
def test_a_row_that_is_turned_away_is_not_missing(site, bad, expected):
    ledger, b = books(site)
    assert len(b.send(listing((1, "100,100"), *bad), mode="open_items")["rejected"]) == 1
    assert left(ledger) == expected


def test_a_list_closes_only_its_senders_own_side(site):
    ledger, b = books(site, 1)
    ledger.send([invoice("bc", "B", "C", 7), invoice("xy", "X", "Y", 7)])
    b.send(listing((1, "100,100")), mode="open_items")
    assert (left(ledger), ledger.every("requests")) == ([10000, 7, 7], [])


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("mode=open_items", "Name the firm"),
        ("mode=open_items&creditor=B&debtor=A", "not both"),
        ("mode=open_items&creditor=B&as_of=2035-01-01", "has not come"),
        ("as_of=2025-01-01", "mode=open_items"),
    ],
)
def test_a_list_that_does_not_say_whose_it_is_or_when_is_refused(site, query, words):
    rows = {"invoices": [invoice("B/1", "A", "B", 5)]}
    assert words in refused(site.ledger().http.post(f"invoices?{query}", json=rows), 422)


def test_a_firm_says_itself_when_it_books_a_redirect_but_not_its_bank_account(site):
    ledger, b = books(site, 1)
    ledger.send([invoice("C/1", "B", "C", 10000)])
    ledger.run()
    refused(b.http.patch("firm", json={"books_redirects": "at_once", "name": "B"}), 403)
    assert (
        ok(b.http.patch("firm", json={"books_redirects": "at_once"}))["books_redirects"]
        == "at_once"
    )
    assert b.send(listing(), mode="open_items", creditor="B")["open_breaks"] == 0
    assert ledger.firm("C").send(listing(), mode="open_items", creditor="C")["open_breaks"] == 1
    ledger.verified()


def test_what_a_row_shows_as_overpaid_is_held_on_the_other_invoices(site):
    ledger, b = books(site, 2)
    report = b.send(listing((1, "100.00,-20.00"), (2, "100.00,100.00")), mode="open_items")
    assert left(ledger) == [0, 10000] and "on account" in report["files"][0]["notes"][-1]
    assert [each["held_cents"] for each in ledger.every("invoices")] == [0, 2000]


def test_a_resolved_figure_lapses_when_the_firm_agrees_again(site):
    ledger, b = books(site, 1)
    opened = []
    for cells in ("120,120", "120,120", "100,100", "120,120"):
        opened.append(b.send(listing((1, cells)), mode="open_items")["open_breaks"])
        for found in b.every("breaks", status="open"):
            b.post(f"breaks/{found['id']}/resolution", {"resolution": "ledger_is_right"})
    assert opened == [1, 0, 0, 1] and ledger.verified()
    assert [found["resolution"] for found in b.every("breaks")] == ["ledger_is_right"] * 2


def test_an_invoice_cancelled_after_a_redirect_can_be_issued_again(site):
    ledger, b = books(site, 1)
    ledger.send([invoice("C/1", "B", "C", 10000)])
    ledger.run("2025-01-01")
    b.send(listing((1, "100,Cancelled"), columns="Total,Status"), mode="open_items")
    reports = [b.send(listing((1, "90,90")), mode="open_items") for _ in range(2)]
    assert [report["replaced"] for report in reports] == [[{"uid": "B/1~2", "replaces": "B/1"}], []]
    assert (reports[1]["open_breaks"], ledger.invoice("B/1~2")["residual_cents"]) == (0, 9000)
    assert ledger.verified()


def test_a_withdrawn_list_neither_cancels_nor_outdates(site):
    ledger, b = books(site, 1)
    wrong = listing((1, "100,Cancelled"), columns="Total,Status")
    batch = b.send(wrong, mode="open_items", as_of="2026-01-01")["batch"]
    assert b.post(f"batches/{batch}/withdrawal")["reissued"] == ["B/1~2"]
    assert not b.send(listing((1, "100,40")), mode="open_items")["outdated"]
    assert ledger.invoice("B/1~2")["residual_cents"] == 4000 and ledger.verified()


@pytest.mark.parametrize(
    ("columns", "cells", "mode", "sender"),
    [
        ("Total", "90.00", {"mode": "open_items"}, "A"),
        ("Total", "90.00", {"mode": "open_items", "debtor": "A"}, None),
        ("Total,Balance due", "90.00,90.00", {"mode": "open_items"}, "A"),
        ("Open amount", "90.00", {"mode": "open_items"}, "A"),
        ("Amount due", "90.00", {}, "A"),
    ],
)
def test_a_buyers_row_for_less_does_not_confirm_the_sellers_amount(
    site, columns, cells, mode, sender
):
    ledger = site.ledger()
    (seller := ledger.firm("B")).send(listing((1, "100.00"), columns="Total"))
    row = f"Invoice no,Buyer,Supplier,Date,Due date,{columns}\n1,A,B,2025-01-01,2025-01-31,{cells}"
    (ledger.firm(sender) if sender else ledger).send(row.encode(), **mode)
    found, claims = seller.every("breaks"), seller.every("requests")
    assert found or claims, "the seller is shown the difference"
    for each in found:
        seller.http.post(f"breaks/{each['id']}/resolution", json={"resolution": "ledger_is_right"})
    for claim in claims:
        seller.post(f"requests/{claim['id']}/decline")
    assert clears(ledger) == ({"1": 9000} if "Total" in columns else {})


def test_withdrawing_a_list_after_its_correction_came_reopens_nothing_that_is_paid(site):
    ledger, b = books(site)
    wrong = b.send(listing((1, "100,100")), mode="open_items")["batch"]
    b.send(listing((1, "100,100"), (2, "100,100")), mode="open_items")
    assert b.post(f"batches/{wrong}/withdrawal")["payments_reversed"] == 0
    assert left(ledger) == [10000, 10000, 0] and ledger.verified()


def test_a_list_that_writes_its_debts_with_a_minus_closes_nothing(site):
    ledger, b = books(site, 1)
    data, whole = listing((1, "-60.00"), columns="Total"), {"mode": "open_items", "creditor": "B"}
    assert "debts=negative" in b.http.post("invoices", content=data, params=whole).json()["detail"]
    assert left(ledger) == [10000]
    b.send(data, debts="negative", **whole)
    assert left(ledger) == [6000]


def test_a_list_whose_rows_do_not_make_its_total_leaves_out_nothing(site):
    ledger, b = books(site)
    rows = listing((1, "100.00"), (2, "100.00"), columns="Open amount")
    report = b.send(rows + b"\nTotal,,,,300.00", mode="open_items")
    assert (report["missing"], report["held"], left(ledger)) == (0, 2, [10000] * 3)
    assert "cut off" in report["notes"][0]
    report = b.send(rows + b"\nTotal,,,,200.00", mode="open_items")
    assert (report["open_breaks"], left(ledger)) == (0, [10000, 10000, 0])


def test_a_list_is_as_of_the_date_in_its_title(site):
    ledger, b = books(site, 1, start_date="2025-03-31")
    ledger.send([invoice("B/2", "A", "B", 500, "2025-03-14", "2025-04-14")])
    report = b.send(b"As of February 28 2025\n" + listing((1, "100.00,100.00")), mode="open_items")
    assert (report["missing"], left(ledger)) == (0, [10000, 500])


def test_a_datev_list_with_marks_on_its_balances_holds_nothing(site):
    head = "Konto;Beschriftung;Rechnungs-Nr.;Datum;Fälligkeit;Betrag Soll;Betrag Haben;Saldo\n"
    row = "70001;Weiß KG;0815;01.01.2025;15.01.2025;;1.190,00;1.190,00 H"
    report = site.ledger().firm("Alder").send((head + row).encode(), debtor="Alder")
    assert (report["accepted_cents"], report["held"]) == (119_000, 0)
