"""A statement's line that only suggests whose it is."""

import json

import pytest
from msgspec.structs import replace

from tests.banks import Entry, camt, iban_of, mt940
from tests.forgery import find
from tests.site import invoice, ok, refused
from tests.stories import Ledger, row
from tests.unit.test_long_runs import calls

pytestmark = pytest.mark.usefixtures("replayed")
PINE = Entry(734510, "Z", "RE-1001 Nordhafen", name="Pine AG")


@pytest.fixture
def b(ledger):
    ledger.send([invoice("B/RE-1001", "A", "B", 1000, number="RE-1001")])
    for firm in "ABC":
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    return ledger.firm("B")


def hear(who, *entries, write=camt):
    return ok(who.http.post("bank-statements", content=write(who.get("firm")["id"], *entries)))


def answer(who, resolution, **more):
    [asked] = who.every("breaks", status="open")
    return who.http.post(f"breaks/{asked['id']}/resolution", json={"resolution": resolution} | more)


def stands(ledger, uid="B/RE-1001"):
    found = ledger.invoice(uid)
    return found["residual_cents"], found["held_cents"]


@pytest.mark.parametrize(
    "entry",
    [PINE, Entry(30, text="RE-1001"), Entry(1000, "C", "RE-1001"), Entry(30, name="A")],
)
def test_one_sign_holds_the_invoice_and_only_the_owner_sees_the_line(ledger, b, entry):
    a, c = ledger.firm("A"), ledger.firm("C")
    before = [firm.get("feed") for firm in (a, c)]
    report = hear(b, entry)
    [asked] = b.every("breaks")
    assert (report["unapplied"], report["items"][0]["break_id"]) == (1, asked["id"])
    assert (asked["kind"], asked["amount_cents"]) == ("unidentified_payment", entry.cents)
    assert entry.text in asked["message"] and stands(a) == (1000, 1000)
    assert a.http.get(f"breaks/{asked['id']}").status_code == 404
    assert hear(b, entry)["duplicates"] == hear(b, entry, write=mt940)["duplicates"] == 1
    ok(answer(b, "not_ours"))
    assert hear(b, entry)["ignored"] == 1 and stands(a) == (1000, 0)
    assert [firm.get("feed") for firm in (a, c)] == before
    assert not any(firm.every(what) for firm in (a, c) for what in ("breaks", "payments"))


@pytest.mark.parametrize("references", [[], ["RE-1001"], ["B/RE-1001"]])
def test_a_parent_pays_once_however_often_it_is_shown(ledger, b, references):
    hear(b, parent := Entry(1000, "C", "RE-1001 fuer A", reference="R1"))
    ok(answer(b, "apply", references=references))
    for write in (camt, mt940):
        assert hear(b, parent, write=write)["duplicates"] == 1
    assert (stands(ledger), ledger.every("breaks", status="open")) == ((0, 0), [])
    assert [(p["payer"], p["amount_cents"]) for p in ledger.every("payments")] == [("A", 1000)]


def test_a_member_that_mistypes_has_its_own_debts_held_too(ledger, b):
    ledger.send([invoice("B/RE-1010", "C", "B", 700, number="RE-1010")])
    hear(b, Entry(500, "C", "RE-1001"))
    assert (stands(ledger), stands(ledger, "B/RE-1010")) == ((1000, 1000), (700, 700))
    assert "Give references" in refused(answer(b, "apply"), 422)
    ok(answer(b, "apply", references=["RE-1010"]))
    hear(b, Entry(200, "C", "RE-1001"))  # its account and its amount agree, but not the number
    assert (stands(ledger), stands(ledger, "B/RE-1010")) == ((1000, 0), (200, 200))


def test_a_factor_pays_for_two_firms_and_neither_learns_the_rest(ledger, b):
    ledger.send([invoice("B/RE-1002", "C", "B", 700), invoice("far", "C", "A", 5)])
    hear(b, Entry(734510, "Z", "RE-1001 RE-1002 Nordhafen", name="Pine AG"))
    assert "names nothing" in refused(answer(b, "apply", references=["far"]), 422)
    refused(answer(b, "apply", references=["RE-1001"], amount_cents=734511), 409)
    ok(answer(b, "apply", references=["RE-1001", "RE-1002"], amount_cents=1700))
    assert stands(ledger) == stands(ledger, "B/RE-1002") == (0, 0)
    seen = json.dumps([ledger.firm("A").get(path) for path in ("feed", "payments", "breaks")])
    assert not any(word in seen for word in ("Nordhafen", "Pine", "734510", "RE-1002"))


def test_twins_are_two_questions_and_two_payments(ledger, b):
    hear(b, *[Entry(300, "Z", "RE-1001")] * 2)
    ids = [each["id"] for each in b.every("breaks")]
    b.post("break-resolutions", {"ids": ids, "resolution": "apply"})
    assert stands(ledger) == (400, 0)


def test_what_the_payer_applies_is_a_claim_that_the_payees_line_confirms(ledger, b):
    hear(a := ledger.firm("A"), Entry(-400, "Z", "RE-1001"))
    assert b.every("breaks") == []
    ok(answer(a, "apply"))
    assert stands(ledger) == (1000, 400)
    hear(b, Entry(400, "Z", "RE-1001"))
    ok(answer(b, "apply"))
    assert stands(ledger) == (600, 0)


def test_the_payers_text_in_an_mt940_sets_no_amount(ledger, b):
    hear(b, Entry(100, "A", "RE-1001 OAMT+10,00"), write=mt940)
    assert stands(ledger) == (900, 0)


@pytest.mark.full
def test_strangers_lines_cost_in_step_with_their_number():
    def steps(size):
        books = Ledger()
        owed, said = row("ab")
        rows = [replace(owed, uid=f"RE-{n}", debtor=f"Customer {n}") for n in range(size)]
        books.send([(each, said) for each in rows])
        lines = [Entry(7, "Z", f"Order X{n}Y", name=f"Stranger {n}") for n in range(size)]
        heard = []
        made = calls(lambda data: heard.extend(books.hear("B", data)), camt("B", *lines))
        assert [each.reason for each in heard] == ["not_between_firms"] * size
        assert not books.breaks()
        return made

    assert steps(2000) < 15 * steps(200)


def test_replay_refuses_one_that_holds_another_firms_debt():
    books = Ledger(("ab1001", 100), ("cd1002", 100))
    books.hear("B", camt("B", Entry(30, text="ab1001")), "B")
    assert not books.replay()
    find(log := books.log(), "break.stated")["difference"]["holds"]["invoices"]["cd1002"] = 100
    assert "its own debts" in books.replay(log)["holds"]["message"]


def test_a_member_pays_its_own_invoice_and_another_firms_together(ledger, b):
    ledger.send([invoice("B/RE-1010", "C", "B", 700, number="RE-1010")])
    hear(b, Entry(1700, "C", "RE-1001 RE-1010"))
    assert (stands(ledger), stands(ledger, "B/RE-1010")) == ((1000, 1000), (700, 700))
    ok(answer(b, "apply", references=["RE-1001", "RE-1010"]))
    assert stands(ledger) == stands(ledger, "B/RE-1010") == (0, 0)
