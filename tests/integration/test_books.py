"""Payments, breaks, reversals and the live profile, over HTTP and through the store."""

import io
from datetime import timedelta

import openpyxl
import pytest

from commonday.audit.replay import EVENTS
from commonday.service.audit import recovery
from commonday.service.reports import statements
from commonday.store.queries import instructions
from tests.banks import Entry, camt, iban, pain002
from tests.networks import OF_NETWORKS
from tests.released.fixtures import read
from tests.site import Ledger, invoice, ok, payment, refused

REDIRECT = [invoice("B/1", "A", "B", 100), invoice("C/2", "B", "C", 100)]


def redirected(site, **settings):
    ledger = site.ledger(**settings)
    ledger.send(REDIRECT)
    ledger.run()
    for number, firm in enumerate("AC", 1):
        ok(ledger.http.patch(f"firm?firm={firm}", json={"iban": iban(number)}))
    return ledger


def pay(ledger, *terms):
    return ledger.post("payments", {"payments": [payment(*terms)]})["items"][0]


def test_a_payments_answer_says_what_it_paid_and_it_can_be_named_by_its_number(site):
    ledger = redirected(site)
    claim = pay(ledger.firm("A"), "A", "B", 30, "TX1", "1")
    [item], order = claim["paid"], ledger.get("instructions/1-1")
    assert (claim["status"], item["invoice"], order["held"], order["held_cents"]) == (
        "claimed",
        "B/1",
        True,
        30,
    )
    ledger.firm("B").post(f"requests/{item['request']}/confirm")
    again = pay(ledger, "A", "B", 30, "TX1")
    assert (again["id"], again["status"], again["duplicate"]) == (claim["id"], "applied", True)
    assert [found["id"] for found in ledger.every("payments")] == [claim["id"]]
    [unwound] = [e["data"] for e in ledger.firm("C").every("feed") if "reversed" in e["type"]]
    assert (unwound["unwound"], [leg["uid"] for leg in unwound["restored"]]) == (True, ["C/2"])
    assert ledger.post(f"payments/{claim['id']}/reversal")["status"] == "reversed"
    assert ledger.verified()["paid_cents"] == 0


def test_one_bad_payment_stores_none(site):
    ledger = redirected(site)
    cash = [payment("A", "B", 1, "TX1"), payment("A", "B", 1, " ")]
    assert "Payment 2" in refused(ledger.http.post("payments", json={"payments": cash}), 422)
    assert ledger.every("payments") == []


def test_a_break_shows_each_caller_its_own_choices_and_is_counted_until_it_closes(own_site):
    ledger = redirected(own_site)
    assert ledger.firm("B").send([REDIRECT[0] | {"status": "Paid"}])["open_breaks"] == 1
    callers = {"A": ledger.firm("A"), "B": ledger.firm("B"), "auditor": ledger.keyed("auditor")}
    seen = {name: caller.every("breaks", status="open")[0] for name, caller in callers.items()}
    assert {
        name: (found["resolutions"], found["instructions"]) for name, found in seen.items()
    } == {
        "A": (["ledger_is_right"], ["1-1"]),
        "B": (["payment", "credit_note", "ledger_is_right"], []),
        "auditor": ([], ["1-1"]),
    }
    assert (seen["A"]["ledger_cents"], seen["A"]["stated_cents"], seen["A"]["stated_by"]) == (
        100,
        0,
        "B",
    )
    assert ledger.firm("C").every("breaks") == [] and ledger.get("summary")["open_breaks"] == 1
    assert "held by" in refused(callers["A"].http.post("payment-files"), 409)
    own_site.now += timedelta(hours=1)
    metrics = own_site.admin.get("/metrics").text
    assert f'ledger_open_breaks{{ledger="{ledger.id}"}} 1.0' in metrics
    assert f'ledger_oldest_break_seconds{{ledger="{ledger.id}"}} 3600.0' in metrics
    path = f"breaks/{seen['A']['id']}/resolution"
    refused(callers["A"].http.post(path, json={"resolution": "payment"}), 403)
    assert "Choose from" in refused(ledger.http.post(path, json={"resolution": "refund"}), 422)
    closed = callers["B"].post(path, {"resolution": "credit_note"})
    assert (closed["status"], closed["resolution"]) == ("closed", "credit_note")
    refused(ledger.http.post(path, json={"resolution": "payment"}), 409)
    summary = ledger.verified()
    assert (summary["open_breaks"], summary["credited_cents"]) == (0, 100)


def test_many_breaks_are_resolved_at_once_or_not_at_all(site):
    ledger = redirected(site)
    ledger.send([row | {"status": "Paid"} for row in REDIRECT])
    pay(ledger, "X", "Y", 5, "TX1")
    ids = [found["id"] for found in ledger.every("breaks")]
    body = {"ids": ids, "resolution": "ledger_is_right"}
    refused(ledger.http.post("break-resolutions", json=body), 422)
    assert len(ledger.post("break-resolutions", body | {"ids": ids[:2]})["items"]) == 2
    assert [found["id"] for found in ledger.every("breaks", status="open")] == ids[2:]


def test_what_would_come_back_is_read_from_accounts_only_where_the_tables_cannot_tell(
    site, monkeypatch
):
    ledger = site.ledger()
    ledger.send(
        [invoice("a1", "A", "B", 30), invoice("a2", "A", "B", 70), invoice("c", "B", "C", 100)]
    )
    ledger.run()
    loaded, accounts = [], instructions.accounts
    monkeypatch.setattr(
        instructions, "accounts", lambda *asked: loaded.extend(asked[-1]) or accounts(*asked)
    )

    def back():
        loaded.clear()
        with site.service.work() as work:
            items = statements.contingent(work, ledger.id, "B")
        return {item.reference: item.amount_cents for item in items}, bool(loaded)

    assert back() == ({"a1": 30, "a2": 70, "c": 100}, False)
    ok(ledger.settle("1-2", "payment", amount_cents=20))
    assert back() == ({"a1": 30, "a2": 50, "c": 80}, True)
    ok(ledger.settle("1-1", "fail"))
    assert back() == ({"a2": 50, "c": 50}, True)
    ok(ledger.settle("1-2", "payment", amount_cents=50))
    assert back() == ({}, False)


def test_an_intermediary_sees_what_would_come_back_to_it(site):
    ledger = redirected(site)
    ok(ledger.settle("1-1", "payment", amount_cents=25))
    b = ledger.firm("B")
    back = [
        (i["reference"], i["side"], i["amount_cents"])
        for i in b.get("statement")["if_redirects_fail"]
    ]
    assert back == [("B/1", "receivable", 75), ("C/2", "payable", 75)]
    assert ledger.firm("A").get("statement")["if_redirects_fail"] == []
    assert "If redirected payments fail" in b.http.get("statement?format=html").text
    workbook = openpyxl.load_workbook(io.BytesIO(b.http.get("statement?format=xlsx").content))
    assert workbook["If redirects fail"].max_row == 3


def test_a_batch_is_withdrawn_and_sent_again_corrected(site):
    ledger = site.ledger()
    wrong = [*REDIRECT, invoice("Y/3", "X", "Y", 900), invoice("Y/4", "X", "Y", 7)]
    batch = ledger.send(wrong)["batch"]
    ledger.run()
    done = ledger.post(f"batches/{batch}/withdrawal")
    assert (done["withdrawn_cents"], [kept["operations"] for kept in done["kept"]]) == (
        907,
        [[1], [1]],
    )
    wrong[2]["amount_cents"] = 90
    first, second = ledger.send(wrong), ledger.send(wrong)
    assert (first["accepted_cents"], first["replaced"][0]) == (
        97,
        {"uid": "Y/3~2", "replaces": "Y/3"},
    )
    assert (second["accepted"], second["duplicates"]) == (0, 4)
    assert ledger.invoice("Y/3")["replaced_by"] == "Y/3~2"
    assert ledger.verified()["residual_cents"] == 97


def test_a_stranger_cannot_take_the_number_of_an_ended_invoice(site):
    ledger = site.ledger()
    ledger.send(REDIRECT[:1])
    ok(ledger.change("B/1", "cancel"))
    [row] = ledger.firm("X").send([invoice("B/1", "X", "Y", 5)])["rejected"]
    assert row["reason"] == "overlap"


def test_the_live_profile_is_a_preset_that_a_setting_beside_it_overrules(site):
    def made(**settings):
        body = {"id": f"live-{len(settings)}", "profile": "live", "start_date": "2026-05-30"}
        return ok(site.admin.post("/v1/ledgers", json=body | settings))

    live, own = made(), made(future_days=True, default_mandate={"max_acceleration_days": 5})
    names = ("confirmation", "redirect_after_failure", "future_days", "overdue_set_off")
    assert [live[name] for name in names] == ["both", False, False, True]
    assert (live["policy"]["name"], live["default_mandate"]["takes_part"]) == ("flow", False)
    assert own["future_days"] and own["default_mandate"] == live["default_mandate"] | {
        "max_acceleration_days": 5
    }
    ledger = Ledger(site.url, live["id"])
    assert "future" in refused(ledger.http.post("runs", json={"through": "2026-06-02"}), 409)
    assert ledger.run("2026-06-01")["cleared_through"] == "2026-06-01"


@pytest.mark.parametrize("policy", ["path", "cycle-then-path", "deadline", "flow"])
def test_a_long_overdue_invoice_is_set_off_in_one_run_as_in_many(site, policy):
    found = []
    for stops in (["2025-03-05"], ["2025-02-10", "2025-03-01", "2025-03-05"]):
        ledger = site.ledger(policy, overdue_set_off=True)
        later = "2025-03-02", "2025-03-03"
        ledger.send(
            [REDIRECT[0], invoice("bc", "B", "C", 9, *later), invoice("ba", "B", "A", 30, *later)]
        )
        for stop in stops:
            ledger.run(stop)
        found.append((ledger.every("operations"), ledger.verified()["pmr_cents"]))
    assert found[0] == found[1] and found[0][1] == 60


def test_every_new_event_survives_a_rebuild_and_a_restore_and_reaches_the_statement(site, own_site):
    ledger = redirected(site)
    file = ledger.firm("A").post("payment-files")
    ok(ledger.settle("1-1", "fail"))
    pay(ledger, "A", "C", 40, "LATE", "1-1")
    assert ledger.firm("A").post(f"payment-files/{file['id']}/void")["voided"]
    ok(ledger.change("C/2", "write_off", amount_cents=10))
    ledger.post(f"payments/{pay(ledger, 'B', 'C', 55, 'TX1', 'C/2')['id']}/reversal")
    pay(ledger, "A", "B", 70, "TX2", "B/1")
    ledger.post(f"breaks/{ledger.every('breaks')[0]['id']}/resolution", {"resolution": "refund"})
    ledger.firm("C").send([REDIRECT[1] | {"balance_cents": 3}], mode="open_items")
    c = ledger.firm("C")
    c.send([REDIRECT[1] | {"balance_cents": 300}], mode="open_items")
    for found in c.every("breaks", status="open", kind="balance_differs"):
        c.post(f"breaks/{found['id']}/resolution", {"resolution": "ledger_is_right"})
    c.send([REDIRECT[1] | {"balance_cents": 3}], mode="open_items")
    ledger.send("No,Client no,Client name,Date,Total\n7,17,Fir,2025-01-03,1", creditor="D", terms=9)
    ledger.send("No,Client,Date,Total,Status\n8,C,2025-01-03,1,Factored", creditor="D", terms=9)
    ledger.post("firm/merge", {"other": "17"}, firm="C")
    ledger.configure(calendar="ECB")
    ledger.send([invoice("de", "D", "E", 9), invoice("ef", "E", "F", 9)])
    ledger.run()
    ledger.send([invoice("ag", "A", "G", 9)])
    ok(ledger.http.patch("firm?firm=G", json={"iban": iban(77)}))
    a = ledger.firm("A")
    *_, transfer = a.post("payment-files", {"include_invoices": True})["transfers"]
    ok(ledger.change("ag", "cancel"))
    ledger.send([invoice("ag", "A", "G", 8)])
    for answer in (
        pain002("", [transfer["end_to_end_id"]]),
        camt("A", Entry(-3, text="ag", name="G")),
    ):
        ok(a.http.post("bank-statements", content=answer))
    ledger.send(
        b"Invoice no,Buyer,Supplier VAT,Supplier name,Total,Invoice date,Due date\n"
        b"1,A,DE136695976,Eiche GmbH,5.00,2025-01-01,2025-01-31\n"
    )
    ok(a.http.put("chart", json={"payables": "1600"}))
    ok(a.http.patch("account-codes", json={"codes": {"70001": "G"}}))
    ok(c.http.post("bank-statements", content=camt("C", Entry(3, name="B"))))
    ok(ledger.http.put("terms", json={"text": "Pay on time."}))
    a.post("terms/acceptance", {"version": 1})
    ledger.configure(four_eyes=True)
    ok(ledger.http.put("bank-account?firm=G", json={"iban": iban(78)}))
    ledger.post("firm/departure", {"confirm": True}, firm="G")
    ledger.post("closure", {"confirm": True})
    released = {line["type"] for line in read(1, "log.jsonl")}
    assert {event["type"] for event in ledger.events()} >= set(EVENTS) - released - OF_NETWORKS

    def answers(of):
        lists = [of.every(path) for path in ("invoices", "instructions", "breaks", "payments")]
        return of.verified(), lists, of.get("statement", firm="B"), of.every("feed", firm="B")

    before = answers(ledger)
    totals = before[2]["totals"]["payable"]
    assert totals["closing_cents"] == sum(totals["movements"].values()) == 55 + 10
    assert (totals["movements"]["write_off"], totals["movements"]["payment_reversal"]) == (-5, 55)
    list(recovery.rebuild(site.service, ledger.id))
    with own_site.service.work() as work:
        recovery.restore(work, ledger.log().splitlines, [site.public_key])
    assert answers(ledger) == before == answers(Ledger(own_site.url, ledger.id))


def test_a_statement_says_what_is_held(site):
    ledger = redirected(site)
    ledger.change("B/1", "dispute")
    a = ledger.firm("A")
    assert [item["held_cents"] for item in a.get("statement")["open_items"]] == [100]
    assert "1.00 is on hold" in a.http.get("statement?format=html").text
