"""The account between two firms, over HTTP."""

import json

from tests.banks import Entry, camt, iban_of
from tests.site import invoice, ok, payment, refused, unzipped

LIST = "Invoice no,Customer,Invoice date,Due date,Total,Balance due\n1,A,2025-01-01,2025-01-31,{}"


def stands(who, **params):
    [found] = who.every("partner-accounts", **params)
    items = [(item["kind"], item["amount_cents"]) for item in found["reconciling_items"]]
    assert sum(cents for _, cents in items) == found["difference_cents"]
    return found["owed_at_least_cents"], found["owed_at_most_cents"], items


def test_both_firms_see_the_same_figures_and_a_stranger_sees_none(ledger):
    a, b = ledger.firm("A"), ledger.firm("B")
    ledger.send([invoice("1", "A", "B", 1000), invoice("2", "A", "B", 200)])
    b.send([invoice("3", "A", "B", 50)])
    ok(a.change("1", "payment", amount_cents=300)), ok(a.change("2", "dispute", amount_cents=20))
    items = [("claim", 300), ("dispute", 20), ("unconfirmed_invoice", 50)]
    assert stands(a) == stands(b) == stands(ledger) == (880, 1250, items)
    assert a.get("payables", due_by="2026-12-31")["pay_cents"] == 880
    assert ledger.firm("C").every("partner-accounts", partner="A") == []
    refused(ledger.firm("C").http.get("partner-accounts?firm=A"), 404)


def test_pages_and_filters(ledger):
    ledger.send(
        [invoice(f"{n}", "A", f"Ω{n}", 100) for n in range(7)] + [invoice("x", "B", "A", 5)]
    )
    for uid in "26":
        ok(ledger.change(uid, "dispute"))

    def creditors(**params):
        return [each["creditor"] for each in ledger.every("partner-accounts", 1, **params)]

    assert creditors() == creditors(firm="A") == [*(f"Ω{n}" for n in range(7)), "A"]
    assert creditors(differing=True) == ["Ω2", "Ω6"]
    assert creditors(firm="A", partner="B") == creditors(partner="B") == ["A"]
    ok(ledger.http.get("partner-accounts?cursor=00ff"))
    assert ledger.http.get("partner-accounts?cursor=x").is_client_error


def test_a_creditors_list_that_shows_more_raises_only_the_higher_figure(ledger):
    b = ledger.firm("B")
    ledger.send([invoice("B/1", "A", "B", 10000)])
    ledger.post("payments", {"payments": [payment("A", "B", 3000, "TX1", "B/1")]})
    ledger.run("2025-01-25")
    b.send(LIST.format("100.00,85.00").encode(), mode="open_items", as_of="2025-01-25")
    least, most, _ = stands(b)
    assert (least, most) == (7000, 8500)


def test_money_on_account_is_not_forgotten_for_being_no_break_yet(site):
    ledger = site.ledger(timing_days=14)
    b = ledger.firm("B")
    ledger.send([invoice("1", "C", "B", 10)])
    b.post("payments", {"payments": [payment("A", "B", 300, "TX1")]})
    [account] = b.every("partner-accounts", partner="A")
    [item] = account["reconciling_items"]
    assert (account["credit_balance_cents"], item["kind"]) == (300, "timing_difference")
    assert b.every("breaks") == [] and item["becomes_break_on"] == "2025-01-15"
    found = b.get(f"breaks/{item['break_id']}")
    assert (found["status"], found["account"]) == ("timing", account)
    assert b.every("breaks", status="timing") == [found | {"account": None}]
    assert "timing differences" in refused(b.http.post("firm/departure", json={}), 409)
    merge = ledger.http.post("firm/merge?firm=B", json={"other": "A"})
    assert "Timing difference" in refused(merge, 409)
    kept = unzipped(b.http.get("firm/export"))["partner-accounts.jsonl"]
    assert account in map(json.loads, kept.splitlines())
    ledger.post("firm/merge", {"other": "A"}, firm="C")
    [merged] = b.every("partner-accounts")
    assert (merged["debtor"], merged["credit_balance_cents"]) == ("C", 290)
    b.post(f"breaks/{item['break_id']}/resolution", {"resolution": "not_ours"})
    assert stands(b) == (10, 10, [])


def test_a_line_of_a_statement_shows_to_the_other_firm_only_as_a_hold(ledger):
    a, b = ledger.firm("A"), ledger.firm("B")
    ledger.send([invoice("B/RE-1001", "A", "B", 1000, number="RE-1001")])
    ok(ledger.http.patch("firm?firm=B", json={"iban": iban_of("B")}))
    line = Entry(734510, "Z", "RE-1001 Nordhafen", name="Pine AG")
    ok(b.http.post("bank-statements", content=camt("B", line)))
    assert (stands(a), stands(b)) == ((0, 1000, [("held", 1000)]), (0, 1000, [("break", 1000)]))
    shown = a.http.get("partner-accounts").text
    assert not [word for word in ("Pine", "Nordhafen", "7345", "7,345") if word in shown]
