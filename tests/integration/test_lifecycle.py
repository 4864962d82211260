import csv
import io
from importlib.resources import files

import openpyxl
import pytest
from lxml import etree

from commonday.audit import verify_log
from tests.forgery import find, forge
from tests.site import CHAIN, invoice, ok, refused

IBANS = {"A": "DE89370400440532013000", "C": "RO49AAAA1B31007593840000"}


def chain(site, **settings):
    """A owes B 100 and B owes C 60, so instruction 1-1 has A pay C 60 by 20 January."""
    ledger = site.ledger(**settings)
    ledger.send(CHAIN)
    ledger.run()
    return ledger


def pmr(ledger):
    summary = ledger.verified()
    return [summary[f"pmr_{part}_cents"] for part in ("proposed", "realized", "reversed")]


def residuals(ledger):
    return [ledger.invoice(uid)["residual_cents"] for uid in ("ab", "bc")]


def test_payments_and_credit_notes_shrink_what_can_clear(ledger):
    ledger.send(CHAIN)
    changes = [
        {"uid": "bc", "action": "payment", "amount_cents": 10, "reference": "bank 1"},
        {"uid": "bc", "action": "payment", "amount_cents": 10, "reference": "bank 1"},
        {"uid": "bc", "action": "credit_note", "amount_cents": 5},
        {"uid": "bc", "action": "payment", "amount_cents": 46},
    ]
    refused(ledger.http.post("invoice-changes?strict=true", json={"changes": changes}), 422)
    assert residuals(ledger) == [100, 60]
    report = ledger.post("invoice-changes", {"changes": changes})
    assert (report["accepted"], report["duplicates"], report["rejected"][0]["row"]) == (2, 1, 4)
    assert ledger.run()["pmr_cents"] == 45
    assert ledger.verified()["left_to_pay_cents"] == 100


def test_nothing_takes_more_than_the_residual_and_the_refusal_names_the_operations(site):
    ledger = chain(site)
    for action, more in (
        ("payment", {"amount_cents": 41}),
        ("credit_note", {"amount_cents": 41}),
        ("cancel", {}),
    ):
        answer = ledger.change("ab", action, **more)
        assert "Only 0.40 EUR" in refused(answer, 409)
        assert answer.json()["operations"] == [1]


@pytest.mark.parametrize(("action", "cleared"), [("dispute", 60), ("cancel", 0)])
def test_a_held_invoice_clears_only_once_it_is_released(ledger, action, cleared):
    ledger.send(CHAIN)
    debtor, creditor = ledger.firm("A"), ledger.firm("B")
    ok((debtor if action == "dispute" else creditor).change("ab", action))
    assert ledger.run()["pmr_cents"] == 0
    assert not creditor.change("ab", "release").is_success
    debtor.change("ab", "release")
    ledger.run()
    assert ledger.verified()["pmr_cents"] == cleared


def test_no_firm_can_create_anothers_debt_or_wipe_out_its_own(ledger):
    debtor, creditor = ledger.firm("A"), ledger.firm("B")
    creditor.send(CHAIN)
    assert [i["uid"] for i in debtor.every("invoices", only="awaiting")] == ["ab"]
    assert ledger.run()["pmr_cents"] == 0
    refused(creditor.change("ab", "confirm"), 403)
    ok(debtor.change("ab", "confirm"))
    for action in ("credit_note", "cancel"):
        refused(debtor.change("ab", action), 403)
    claim = ok(debtor.change("ab", "payment", amount_cents=70))
    assert (claim["stage"], ledger.invoice("ab")["held_cents"]) == ("requested", 70)
    assert ledger.run()["pmr_cents"] == 30
    refused(debtor.http.post(f"requests/{claim['event']}/confirm"), 403)
    refused(ledger.firm("C").http.post(f"requests/{claim['event']}/confirm"), 404)
    creditor.post(f"requests/{creditor.every('requests')[0]['id']}/decline")
    assert ledger.run()["pmr_cents"] == 60
    ok(debtor.change("ab", "payment", amount_cents=15))
    ok(creditor.change("ab", "payment", amount_cents=15))  # the same money, not a second payment
    assert (residuals(ledger), creditor.every("requests")) == ([25, 0], [])
    ledger.verified()


def test_a_new_due_date_needs_both_firms_and_revives_an_overdue_invoice(ledger):
    ledger.run("2025-01-25")
    ledger.send(CHAIN)
    asked = ok(ledger.firm("B").change("bc", "reschedule", due_date="2025-02-15"))
    assert ledger.run()["pmr_cents"] == 0
    ledger.firm("C").post(f"requests/{asked['event']}/confirm")
    ledger.run()
    assert ledger.get("instructions/1-1")["due_date"] == "2025-01-31"
    ledger.verified()


def test_grace_days_keep_an_overdue_invoice_clearable(site):
    ledger = site.ledger(grace_days=5, start_date="2025-01-25")
    assert ledger.send(CHAIN)["past_due"] == []
    ledger.run()
    assert ledger.verified()["pmr_cents"] == 60


def test_on_performance_a_payment_realizes_and_a_failure_restores_the_rest(site):
    ledger = chain(site)
    assert (pmr(ledger), ledger.invoice("ab")["undischarged_cents"]) == ([60, 0, 0], 60)
    assert ok(ledger.firm("A").settle("1-1", "payment", amount_cents=25))["stage"] == "requested"
    assert pmr(ledger) == [60, 0, 0]
    ok(ledger.firm("C").settle("1-1", "payment", amount_cents=25))
    assert (pmr(ledger), ledger.get("instructions/1-1")["status"]) == ([35, 25, 0], "part_paid")
    refused(ledger.settle("1-1", "payment", amount_cents=36), 409)
    refused(ledger.firm("A").settle("1-1", "fail"), 403)
    ledger.run("2025-01-20")
    assert ledger.get("instructions/1-1")["status"] == "overdue"
    ok(ledger.settle("1-1", "fail"))
    assert (pmr(ledger), residuals(ledger)) == ([0, 25, 35], [75, 35])
    assert ledger.get("summary")["pmr_cents"] == 60
    refused(ledger.settle("1-1", "fail"), 409)


def test_instruction_only_waits_for_the_payee_to_call_the_payment_final(site):
    ledger = chain(site, discharge="instruction_only")
    ok(ledger.settle("1-1", "payment"))
    assert pmr(ledger) == [60, 0, 0]
    refused(ledger.firm("A").settle("1-1", "finalize"), 403)
    ok(ledger.firm("C").settle("1-1", "finalize", amount_cents=45))
    refused(ledger.settle("1-1", "fail", returned_cents=16), 409)
    ok(ledger.settle("1-1", "fail", returned_cents=15))
    assert (pmr(ledger), residuals(ledger)) == ([0, 45, 15], [55, 15])


def test_under_novation_the_payer_still_owes_the_payee(site):
    ledger = chain(site, discharge="novation")
    ok(ledger.settle("1-1", "fail"))
    assert (pmr(ledger), residuals(ledger)) == ([0, 60, 0], [40, 0])
    assert [(i["status"], i["unpaid_cents"]) for i in ledger.every("instructions")] == [
        ("failed", 60)
    ]
    ok(ledger.settle("1-1", "payment"))
    assert (pmr(ledger), ledger.get("instructions/1-1")["status"]) == ([0, 60, 0], "paid")


@pytest.mark.parametrize(
    ("kind", "lie"),
    [
        ("instruction.reversed", {"amount_cents": 36}),
        ("instruction.reversed", {"by": "A"}),
        ("instruction.changed", {"by": "A"}),
        ("instruction.changed", {"amount_cents": 61}),
    ],
)
def test_replay_checks_a_settlement_against_the_state_at_that_point(site, kind, lie):
    ledger = chain(site)
    ok(ledger.settle("1-1", "payment", amount_cents=25))
    ok(ledger.settle("1-1", "fail"))
    find(events := ledger.events(), kind).update(lie)
    assert next(iter(verify_log(forge(events)).failures)) == "changes"


def test_mandates_defaults_and_blocks_bind_the_daily_run(site):
    ledger = site.ledger(default_mandate={"max_exposure_cents": 25})
    ledger.send(CHAIN)
    ok(ledger.http.put("block?firm=C", json={"reason": "sanctions"}))
    assert ledger.run()["pmr_cents"] == 0
    ok(ledger.http.put("block?firm=C", json={"blocked": False}))
    ok(ledger.firm("A").http.put("mandate", json={"max_acceleration_days": 10}))
    assert ledger.run()["pmr_cents"] == 0
    ok(ledger.firm("A").http.delete("mandate"))
    assert ledger.run("2025-01-05")["pmr_cents"] == 25
    assert ledger.run()["pmr_cents"] == 25
    ok(ledger.settle("1-1", "payment", amount_cents=10))
    ledger.run()
    assert ledger.verified()["pmr_cents"] == 35
    refused(ledger.firm("A").http.put("mandate?firm=B", json={}), 404)


def test_a_statement_reconciles_in_every_format_and_text_stays_text(site):
    ledger, evil = chain(site), "=2+2<script>"
    ledger.send(
        [invoice("@x", evil, "A", 30, "2025-01-02"), invoice("y", "A", evil, 30, "2025-01-02")]
    )
    ledger.configure(policy={"name": "cycle"})
    ledger.run()
    ok(ledger.settle("1-1", "payment", amount_cents=25))
    firm, period = ledger.firm("A"), {"from": "2025-01-02", "to": "2025-01-31"}
    statement = firm.get("statement", **period)
    payable = statement["totals"]["payable"]
    assert (payable["opening_cents"], payable["closing_cents"]) == (100, 75)
    assert {k: v for k, v in payable["movements"].items() if v} == {
        "invoice": 30,
        "set_off": -30,
        "payment": -25,
    }
    left = [(i["counterparty"], i["due_date"], i["amount_cents"]) for i in statement["open_items"]]
    assert left == [("C", "2025-01-20", 35), ("B", "2025-01-31", 40)]

    def fetch(form):
        return firm.http.get("statement", params=period | {"format": form}).content

    rows = list(csv.reader(io.StringIO(fetch("csv").decode("utf-8-sig"))))
    assert [row[6] for row in rows if "balance" in row[1]] == ["1.00", "0.75"]
    assert {row[4] for row in rows if "script" in row[4]} == {f"'{evil}"}
    cells = [
        cell for row in openpyxl.load_workbook(io.BytesIO(fetch("xlsx"))).active for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == evil} == {"s"}
    assert b"<script>" not in fetch("html") and b"=2+2&lt;script&gt;" in fetch("html")


def test_a_payment_file_is_valid_and_no_instruction_is_in_two(site):
    ledger = chain(site)
    ledger.send([invoice("bc2", "B", "C", 15, due="2025-01-20"), invoice("bd", "B", "D", 5)])
    ledger.run()
    firm = ledger.firm("A")
    assert "No bank account" in refused(firm.http.post("payment-files"), 409)
    for name, iban in IBANS.items():
        ok(ledger.http.patch(f"firm?firm={name}", json={"name": f"{name} & <Co>", "iban": iban}))
    file = firm.post("payment-files")
    assert (file["amount_cents"], file["payees_without_account"]) == (75, ["D"])
    content = firm.http.get(f"payment-files/{file['id']}").content
    schema = etree.XMLSchema(etree.parse(str(files("sepaxml") / "schemas/pain.001.001.09.xsd")))
    schema.assertValid(document := etree.fromstring(content))
    assert [e.text for e in document.iterfind(".//{*}InstdAmt")] == ["0.75"]
    assert document.findtext(".//{*}Ustrd") == "ab (instruction 1-1), ab (instruction 2-1)"
    ok(ledger.settle("1-1", "payment"))
    assert firm.http.get(f"payment-files/{file['id']}").content == content
    refused(firm.http.post("payment-files"), 409)
    refused(ledger.firm("C").http.get(f"payment-files/{file['id']}"), 404)
    assert [f["id"] for f in firm.get("payment-files")["items"]] == [file["id"]]
    ledger.verified()


def test_a_feed_gives_each_of_a_firms_events_once_and_resumes(site):
    ledger = chain(site)
    firm = ledger.firm("C")
    seen = firm.every("feed", limit=1)
    assert [event["type"] for event in seen] == ["invoice.recorded", "operation.executed"]
    cursor = firm.get("feed", cursor=seen[-1]["seq"])["next_cursor"]
    ok(ledger.settle("1-1", "fail"))
    [event] = firm.get("feed", cursor=cursor)["items"]
    assert [source["uid"] for source in event["data"]["restored"]] == ["bc"]
