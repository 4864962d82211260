import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from commonday.formats.limits import MAX_BYTES
from commonday.kernel.money import MAX_CENTS
from tests.site import TRIANGLE, invoice, ok, refused

MIXED = [*TRIANGLE, invoice("x", "A", "B", -1), invoice("y", "A", "A", 1)]
OWN_LIST = (
    b"Invoice no;Customer;Total;Date;Due date;Status\n007;A;1.234,56;15.01.2025;14.02.2025;%b\n"
)


def test_good_rows_are_stored_and_bad_rows_come_back_with_a_cure(ledger):
    report = ledger.send(gzip.compress(json.dumps({"invoices": MIXED}).encode()))
    assert (report["accepted"], report["duplicates"]) == (3, 0)
    assert [(r["row"], r["reason"]) for r in report["rejected"]] == [
        (4, "bad_amount"),
        (5, "bad_party"),
    ]
    assert "Check the debtor" in report["rejected"][1]["message"]
    assert ledger.verified()["mass_cents"] == 210


def test_strict_and_dry_run_store_nothing(ledger):
    before = ledger.log()
    answer = ledger.http.post("invoices?strict=true", json={"invoices": MIXED})
    assert "stored none" in refused(answer, 422)
    assert len(answer.json()["rejected"]) == 2
    assert ledger.send(MIXED, dry_run=True)["accepted"] == 3
    assert ledger.log() == before
    assert ledger.get("batches")["items"] == []


def test_sending_a_batch_again_changes_nothing_even_after_it_cleared(ledger):
    ledger.send(TRIANGLE)
    ledger.run()
    ok(ledger.change("ab", "reschedule", due_date="2025-03-01"))
    before, report = ledger.log(), ledger.send([*TRIANGLE, TRIANGLE[0]])
    assert (report["accepted"], report["duplicates"], report["rejected"]) == (0, 4, [])
    assert ledger.log() == before


def test_a_different_invoice_under_a_known_uid_is_rejected(ledger):
    ledger.send(TRIANGLE)
    [rejection] = ledger.send([invoice("ab", "A", "B", 101)])["rejected"]
    assert rejection["reason"] == "overlap"
    assert "its amount is 1.00, not 1.01" in rejection["message"]
    assert ledger.invoice("ab")["amount_cents"] == 100


def test_racing_copies_of_a_batch_store_it_once(ledger):
    with ThreadPoolExecutor(6) as pool:
        assert sum(r["accepted"] for r in pool.map(ledger.send, [TRIANGLE] * 6)) == 3


def test_a_late_invoice_clears_from_the_next_open_day_and_one_past_due_never(ledger):
    ledger.run("2025-01-10")
    report = ledger.send([*TRIANGLE, invoice("old", "B", "A", 999, due="2025-01-10")])
    assert report["past_due"] == ["old"]
    ledger.run()
    assert {operation["day"] for operation in ledger.every("operations")} == {"2025-01-11"}
    assert (ledger.invoice("old")["state"], ledger.invoice("old")["residual_cents"]) == (
        "past_due",
        999,
    )


@pytest.mark.parametrize(
    "text",
    [
        "a/b c",
        "50%?#x",
        'q"\\N,\\',
        "null",
        "Ω😀\u2028x",
        "'; DROP TABLE events;--",
        "a/changes",
        "\\.",
    ],
)
def test_any_text_is_stored_found_and_replayed_as_it_came(ledger, text):
    ledger.send([invoice(text, text, "B", 5), invoice("bc", "B", "C", 5)])
    ledger.run()
    assert ledger.invoice(text)["debtor"] == text
    assert len(ledger.every("operations", firm=text, invoice=text)) == 1
    ledger.verified()


def test_totals_past_two_to_the_63_do_not_wrap(ledger):
    ledger.send([invoice(f"{a}{n}", a, b, MAX_CENTS) for n in range(9300) for a, b in ("AB", "BA")])
    ledger.run()
    assert ledger.every("operations")[0]["amount_cents"] == 9300 * MAX_CENTS > 2**63
    assert ledger.verified()["pmr_cents"] == 18600 * MAX_CENTS


def test_the_report_lists_new_firms_aliases_and_twins_and_can_be_fetched_again(ledger):
    ledger.send([invoice("1", "Acme SRL", "B", 5)])
    report = ledger.send([invoice("2", "Acme SRL", "B", 5), invoice("3", "ACME s.r.l.", "B", 6)])
    assert report["possible_duplicates"] == [{"uid": "2", "same_as": "1"}]
    assert report["new_firms"] == ["ACME s.r.l."]
    assert report["likely_aliases"] == [{"firm": "ACME s.r.l.", "like": "Acme SRL"}]
    assert report["files"][0]["columns"]["debtor"] == "debtor"
    assert ledger.get(f"batches/{report['batch']}") == report


def test_rejected_rows_come_back_as_a_file_to_correct_and_resend(ledger):
    batch = ledger.send([invoice("=1+1", "A", "B", 5, due="2025-02-30")])["batch"]
    file = ledger.http.get(f"batches/{batch}/rejected").content
    assert b"'=1+1" in file
    assert ledger.send(file.replace(b"02-30", b"02-28"))["accepted"] == 1
    assert ledger.invoice("=1+1")["due_date"] == "2025-02-28"


def test_an_alias_makes_two_codes_one_firm(ledger):
    ok(ledger.http.patch("firm?firm=RO 123 456", json={"name": "Old", "aliases": ["K-17"]}))
    assert ledger.send(OWN_LIST % b"", creditor="K-17")["accepted"] == 1
    assert ledger.send(OWN_LIST % b"", creditor="ro123456")["duplicates"] == 1
    assert ledger.invoice("RO123456/007")["amount_cents"] == 123456
    assert "firm of its own" in refused(
        ledger.http.patch("firm?firm=Z", json={"aliases": ["A"]}), 409
    )
    assert "IBAN" in refused(ledger.http.patch("firm?firm=Z", json={"iban": "DE00 1"}), 422)
    ledger.verified()


def test_the_sellers_and_the_buyers_copies_become_one_confirmed_invoice(ledger):
    assert ledger.firm("S").send(OWN_LIST % b"")["awaiting_confirmation"] == 1
    assert ledger.get("summary")["mass_cents"] == 0
    payables = "Supplier,Number,Amount,Date,Terms\nS,007,{},2025-01-15,30\n"
    for total, open_breaks in (("1234.65", 1), ("1234.56", 0)):
        report = ledger.firm("A").send(payables.format(total).encode())
        assert (report["updated"], report["open_breaks"]) == (1, open_breaks)
    assert ledger.verified()["mass_cents"] == 123456


@pytest.mark.parametrize("first", [[], [b"open"]])
@pytest.mark.parametrize(("status", "state"), [(b"paid", "closed"), (b"disputed", "disputed")])
def test_a_row_that_is_paid_or_disputed_does_not_clear(ledger, first, status, state):
    for word in [*first, status]:
        ledger.send(OWN_LIST % word, creditor="S")
    before = ledger.log()
    ledger.send(OWN_LIST % status, creditor="S")
    assert ledger.log() == before
    ledger.send([invoice("back", "S", "A", 5)])
    assert ledger.run("2025-01-31")["operations"] == 0
    assert ledger.invoice("S/007")["state"] == state
    ledger.verified()


def test_a_form_upload_is_read_like_a_body(ledger):
    answer = ledger.http.post("invoices?creditor=S", files={"file": ("list.csv", OWN_LIST % b"")})
    assert ok(answer)["accepted"] == 1


def test_an_idempotency_key_repeats_the_answer_and_refuses_another_body(site, ledger):
    once = {"Idempotency-Key": ledger.id}
    answers = [
        ok(ledger.http.post("invoices", json={"invoices": TRIANGLE}, headers=once)) for _ in "12"
    ]
    assert answers[0] == answers[1]
    assert answers[1]["accepted"] == 3
    other = ledger.http.post("invoices", json={"invoices": []}, headers=once)
    assert "another request" in refused(other, 422)
    once = {"Idempotency-Key": f"run {ledger.id}", "Prefer": "wait=60"}
    assert len({ok(ledger.http.post("runs", headers=once))["id"] for _ in "12"}) == 1
    assert ledger.get("summary")["cleared_through"] == "2025-01-01"


@pytest.mark.full
def test_past_a_limit_the_refusal_is_clear(site, ledger):
    bomb = gzip.compress(bytes(2**20)) * (MAX_BYTES // 2**20 + 1)
    assert "once unpacked" in refused(ledger.http.post("invoices", content=bomb), 413)
    assert "bytes" in refused(ledger.http.post("runs", content=b" " * (8 * 2**20 + 1)), 413)
    assert "nested" in refused(ledger.http.post("runs", content=b"[" * 5000), 422)
    assert "at most 7,400 days" in refused(
        ledger.http.post("runs", json={"through": "2052-01-01"}), 422
    )
    assert "NUL" in refused(ledger.http.get("invoices/%00"), 422)
    long = site.admin.post("/v1/ledgers", json={"id": "x", "policy": {"max_cycle": 13}})
    assert "max_cycle" in refused(long, 422)
    rows = [invoice("u" * 201, "A", "B", 1), invoice("v", "A", "B", MAX_CENTS + 1)]
    assert [r["reason"] for r in ledger.send(rows)["rejected"]] == ["bad_uid", "bad_amount"]


@pytest.mark.parametrize(
    "change", ["UPDATE events SET hash = ''", "DELETE FROM events", "TRUNCATE events"]
)
@pytest.mark.parametrize("role", ["origin", "replica"])
def test_postgres_refuses_to_change_an_event(site, change, role):
    with pytest.raises(psycopg.errors.RaiseException, match="append-only"):
        site.sql(f"SET session_replication_role = {role}; {change}")


def test_a_file_that_needs_more_memory_than_its_ledger_allows_is_too_large(site):
    ledger = site.ledger(upload_megabytes=200)
    lines = gzip.compress(b"a,b\n" + b" " * 80 * 10**6)
    assert "upload_megabytes" in refused(ledger.http.post("invoices", content=lines), 413)
    wide = b"uid" + b",x" * 256 + b"\n"
    assert "256 columns" in refused(ledger.http.post("invoices", content=wide), 413)
