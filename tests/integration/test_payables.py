"""What a firm is told to pay is what a payment file would pay."""

from datetime import UTC, datetime

import pytest

from tests.site import CHAIN, invoice, ok, payment, refused

IBANS = {
    "A": "DE89370400440532013000",
    "B": "NL91ABNA0417164300",
    "C": "FR1420041010050500013M02606",
}


def shares(firm, **params):
    return {
        each["reference"]: (each["pay_cents"], each["at_bank_cents"], each["held_cents"])
        for each in firm.every("payables", **params)
    }


def test_nothing_is_to_pay_that_is_cleared_held_claimed_or_at_the_bank(ledger):
    for firm, iban in IBANS.items():
        ok(ledger.http.patch(f"firm?firm={firm}", json={"iban": iban}))
    a = ledger.firm("A")
    ledger.send([*CHAIN, invoice("disputed", "A", "C", 7), invoice("claimed", "A", "C", 30)])
    ledger.firm("C").send([invoice("unconfirmed", "A", "C", 900)])
    ledger.run()
    ok(a.change("disputed", "dispute"))
    ok(a.change("claimed", "payment", amount_cents=10))
    assert shares(a) == {
        "1-1": (60, 0, 0),
        "ab": (40, 0, 0),
        "disputed": (0, 0, 7),
        "claimed": (20, 0, 10),
    }
    assert a.get("payables")["pay_cents"] == 120
    assert a.post("payment-files", {"include_invoices": True})["amount_cents"] == 120
    found = a.get("payables")
    assert (found["pay_cents"], found["at_bank_cents"], found["held_cents"]) == (0, 120, 17)
    assert shares(ledger.firm("B")) == shares(ledger.firm("C")) == {}
    assert "no other firm" in refused(a.http.get("payables?firm=B"), 404)


def test_cash_that_matched_nothing_holds_an_instruction_made_after_it(ledger):
    ledger.send(CHAIN)
    ledger.post("payments", {"payments": [payment("A", "C", 25, "TX1")]})
    ledger.run()
    events = len(ledger.events())
    assert shares(ledger.firm("A")) == {"1-1": (35, 0, 25), "ab": (40, 0, 0)}
    assert len(ledger.events()) == events


def test_the_week_goes_by_the_clock_and_a_payment_between_pages_hides_nothing(own_site):
    own_site.now = datetime(2025, 1, 6, 12, tzinfo=UTC)  # a Monday
    ledger = own_site.ledger()
    dues = {"late": 3, "monday": 6, "twin": 6, "sunday": 12, "next": 13}
    ledger.send([invoice(uid, "A", "B", day, due=f"2025-01-{day:02}") for uid, day in dues.items()])
    a = ledger.firm("A")
    first = a.get("payables", limit=2)
    assert (first["today"], first["due_by"], first["count"], first["pay_cents"]) == (
        "2025-01-06",
        "2025-01-12",
        4,
        27,
    )
    ok(ledger.change("late", "payment"))
    rest = a.get("payables", cursor=first["next_cursor"])
    assert [each["reference"] for each in first["items"] + rest["items"]] == list(dues)[:4]
    assert rest["next_cursor"] is None
    assert list(shares(a, due_by="2025-01-10")) == ["monday", "twin", "sunday"]  # banks are shut
    assert "cursor" in refused(a.http.get("payables?cursor=x"), 422)


@pytest.mark.parametrize(("profile", "overdue"), [({}, False), ({"overdue_set_off": True}, True)])
def test_what_may_still_clear_is_marked_and_what_is_unconfirmed_is_told(site, profile, overdue):
    ledger = site.ledger(**profile)
    ledger.send([*CHAIN, invoice("late", "A", "D", 7, due="2025-01-01")])
    ledger.firm("C").send([invoice("unconfirmed", "A", "C", 900)])
    ledger.run()
    found = (a := ledger.firm("A")).get("payables")
    marks = {each["reference"]: each["may_clear"] for each in found["items"]}
    assert marks == {"late": overdue, "1-1": False, "ab": True}
    assert (found["may_clear_cents"], found["unconfirmed_cents"]) == (40 + 7 * overdue, 900)
    ok(a.http.put("mandate", json={"takes_part": False}))
    assert a.get("payables")["may_clear_cents"] == 0
