"""A firm's codes, words and bank account reach no firm that has only asked."""

import json
import re

import pytest

from tests.banks import iban_of
from tests.site import invoice, ok, payment, refused, unzipped

HEADER = "Invoice no,{},Total,Invoice date,Due date"


@pytest.fixture
def ledger(site):
    yield (made := site.ledger(profile="live", default_mandate={"takes_part": True}))
    made.verified()


def table(parties, *rows, more=""):
    lines = (f"{row},10.00,2025-01-01,2025-01-31{more and ',' + more}" for row in rows)
    return "\n".join([HEADER.format(parties) + ",Status" * bool(more), *lines]).encode()


def everything(firm):
    uids = [each["uid"] for each in firm.every("invoices")]
    return str(unzipped(firm.http.get("firm/export"))) + json.dumps([*map(firm.invoice, uids)])


def set_codes(firm, **codes):
    return firm.http.patch("account-codes", json={"codes": codes})


def probes(c, code):
    name, asked = f"{code}@B", []
    for rows in (
        json.dumps({"invoices": [invoice(f"x{code}", "C", name, 1)]}).encode(),
        table("Buyer,Supplier", f"1,C,{name}"),
        table("Buyer,Supplier no,Supplier name", f"2,C,{name},Guess"),
        table("Customer no,Supplier", f"3,{code},B"),
        table("Customer,Supplier", f"4,{name},D"),
    ):
        report = ok(c.http.post("invoices", content=rows))
        asked += [report, c.http.get(f"batches/{report['batch']}/rejected").text]
    for how, path, body in (
        ("PUT", "mandate", {"never_pay": [name]}),
        ("PUT", "chart", {"partners": {name: {"payable": "70001"}}}),
        ("POST", "payments", {"payments": [payment("C", name, 5, "T1")]}),
        ("POST", "proposals", {"route": ["A", "C", name]}),
        ("POST", "invitations", {"firm": name, "email": "x@example.com"}),
        ("GET", f"invoices?firm={name}", None),
    ):
        asked.append(c.http.request(how, path, json=body).json())
    asked.append([x for x in ok(set_codes(c, **{f"K{code}": name}))["items"] if code in x["code"]])
    counters = r'"(id|batch|open_breaks|net_position_cents|\w+_at)": [^,}]+'
    return re.sub(counters, "", json.dumps(asked)).replace(code, "CODE")


def test_no_answer_tells_whether_another_firms_code_exists_or_who_is_behind_it(ledger):
    b, c = ledger.firm("B"), ledger.firm("C")
    ok(ledger.http.patch("firm?firm=Secret", json={"aliases": ["10001@B"]}))
    ok(set_codes(b, **{"10002": "Secret"}))
    b.send(table("Customer no,Customer name,Supplier", "7,10003,Secret Two,B"))
    ok(ledger.http.patch("firm?firm=10003@B", json={"name": "Secret Two"}))
    c.send([invoice("own", "C", "B", 1)])
    unused = probes(c, "10009")
    for code in ("10001", "10002", "10003"):
        assert probes(c, code) == unused
    assert "Secret" not in everything(c)
    assert "10001" not in everything(ledger.firm("Secret"))


def test_a_code_works_for_its_owner_an_operator_and_the_firm_that_it_means(ledger):
    ok(ledger.http.patch("firm?firm=Oak", json={"aliases": ["10001@B"]}))
    for n, sender in enumerate((ledger, ledger.firm("B"), ledger.firm("Oak"))):
        sender.send(table("Customer no,Supplier", f"{n},10001,B"))
        sender.send([invoice(f"plain{n}", "10001@B", "B", 1)])
    assert [each["debtor"] for each in ledger.every("invoices")] == ["Oak"] * 6


def test_an_id_with_an_at_sign_is_a_firm_like_any_other(ledger):
    ledger.send([invoice("1", "Cafe@Home", "B", 1), invoice("2", "10001@B", "C", 1)])
    names = ["Cafe@Home", "jo@example.com", "10001@B"]
    (c := ledger.firm("C")).send([invoice(f"to {name}", name, "C", 1) for name in names])
    assert [each["debtor"] for each in c.every("invoices")][1:] == names


def test_a_firm_keeps_its_own_table_of_codes_and_aliases(ledger):
    b, c = ledger.firm("B"), ledger.firm("C")
    ok(set_codes(b, **{"10001": "Pine"}))
    ok(set_codes(b, **{"10001": "Oak", "The Elms": "Elm"}))
    ok(set_codes(c, **{"10001": "Fir"}))
    b.send(table("Customer no,Supplier", "1,10001,B", "2,10002,B"))
    b.send([invoice("3", "The Elms", "B", 1), invoice("4", "10001", "B", 1)])
    c.send([invoice("5", "The Elms", "C", 1), invoice("6", "10001", "C", 1)])
    debtors = [each["debtor"] for each in ledger.every("invoices")]
    assert debtors == ["Oak", "10002@B", "Elm", "Oak", "The Elms", "Fir"]
    own = {each["code"]: each["partner"] for each in b.get("account-codes")["items"]}
    assert own == {"10001": "Oak", "10002": "10002@B", "The Elms": "Elm"}
    for code in ("10001", "10002", "Oak"):
        assert "is in use" in refused(set_codes(b, **{code: "Pine"}), 409)
    for codes in ({"B": "Oak"}, {"7": "B"}, {"7": "8@B", "8": "7@B"}, {" ": "Oak"}):
        refused(set_codes(b, **codes), 422)
    refused(c.http.get("account-codes?firm=B"), 404)
    ledger.send([invoice("7", "Oak AG", "C", 1)])
    ledger.post("firm/merge", {"other": "Oak"}, firm="Oak AG")
    assert b.send(table("Customer no,Supplier", "1,10001,B"))["duplicates"] == 1


@pytest.mark.parametrize("sender", ["B", "operator"])
@pytest.mark.parametrize("known", [True, False])
def test_a_status_is_shown_to_no_other_firm(ledger, sender, known):
    a, b = ledger.firm("A"), ledger.firm("B")
    if known:
        ledger.send(table("Buyer,Supplier", "1,A,B"))
    doubtful = table("Buyer,Supplier", "1,A,B", more="Doubtful - pass to lawyer")
    b.send(doubtful) if sender == "B" else ledger.send(doubtful, creditor="B")
    assert "lawyer" not in everything(a)
    assert [each["doubt"] for each in a.every("breaks")] == ["status"]
    assert all("lawyer" in who.every("breaks")[0]["message"] for who in (b, ledger))


def test_nor_is_one_that_came_before_the_invoice(ledger):
    a, b = ledger.firm("A"), ledger.firm("B")
    collected = table("Buyer,Supplier", "1,A,B", more="Lastschrift")
    assert b.send(collected.replace(b"Status", b"Payment method"))["rejected"]
    assert a.send(table("Buyer,Supplier", "1,A,B"))["doubts"] == {"payment method": 1}
    assert "Lastschrift" not in everything(a) and "Lastschrift" in b.every("breaks")[0]["message"]


@pytest.mark.parametrize("word", ["payee", "operator", "operator's file"])
def test_a_false_invoice_shows_no_bank_account(ledger, word):
    for firm in "BC":
        entry = {"iban": iban_of(firm), "name": f"Registered {firm}"}
        ok(ledger.http.patch("firm", params={"firm": firm}, json=entry))
    c, run = ledger.firm("C"), {"include_invoices": True}
    c.send([false := invoice("1", "C", "B", 100), invoice("2", "C", "D", 100)])
    c.send([invoice("3", "B", "C", 100)])
    known, unknown = c.get("payees", **run)["items"]
    assert known | {"firm": "D"} == unknown
    assert "'B', 'D'" in refused(c.http.post("payment-files", json=run), 409)
    assert iban_of("B") not in everything(c)
    if word == "operator's file":
        ledger.post("payment-files", run, firm="C")
    else:
        (ledger.firm("B") if word == "payee" else ledger).send([false])
        assert c.post("payment-files", run)["amount_cents"] == 100
    assert iban_of("B") in json.dumps(c.get("payees", **run))


def test_a_firm_pays_the_account_that_was_entered_under_its_own_code(ledger):
    (c := ledger.firm("C")).send(table("Buyer,Supplier no", "1,C,70001"))
    for firm in ("C", "70001@C"):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    assert c.post("payment-files", {"include_invoices": True})["amount_cents"] == 1000


@pytest.mark.parametrize("known", [True, False])
def test_the_terms_in_a_firms_copy_are_not_in_its_partners_feed(ledger, known):
    a, b = ledger.firm("A"), ledger.firm("B")
    if known:
        b.send(table("Buyer,Supplier", "1,A,B"))
    a.send(table("Buyer,Supplier", "1,A,B", more="X").replace(b"Status", b"Payment block"))
    assert ['"terms"' in json.dumps(firm.get("feed")) for firm in (a, b)] == [True, False]
