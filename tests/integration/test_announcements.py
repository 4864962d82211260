"""An operation on old data waits for objections, and one on very old data is not made."""

import pytest

from tests.networks import (
    CHAIN,
    MUTUAL,
    announcements,
    block,
    grown_old,
    left,
    made,
    network,
    routes,
    show,
)
from tests.site import invoice, ok, payment, refused

pytestmark = pytest.mark.usefixtures("replayed")


@pytest.fixture
def ledger(site):
    return network(site)


@pytest.fixture
def notice(ledger):
    grown_old(ledger, MUTUAL)
    ledger.run("2025-01-06")
    [found] = announcements(ledger)
    return found


def objection(ledger, notice, **body):
    return ledger.http.post(f"announcements/{notice['id']}/objection", json=body or None)


def outcome(ledger, notice):
    return ledger.get(f"announcements/{notice['id']}")["outcome"]


def test_invoices_that_were_just_sent_are_set_off_at_once(ledger):
    grown_old(ledger, MUTUAL, "2025-01-03")
    ledger.run("2025-01-04")
    assert (made(ledger), announcements(ledger)) == ([("ABA", 60_000)], [])


def test_an_announcement_holds_its_amounts_and_is_final_after_two_business_days(ledger, notice):
    assert (notice["final_on"], routes([notice])) == ("2025-01-08", [("ABA", 60_000)])
    assert left(ledger, "ab", "ba") == [(100_000, 60_000), (60_000, 60_000)]
    assert ledger.get("payables", firm="A")["pay_cents"] == 40_000
    ledger.run("2025-01-07")
    assert (made(ledger), announcements(ledger)) == ([], [notice])
    assert routes(ledger.get("preview")["items"]) == [("ABA", 60_000)]
    ledger.run("2025-01-08")
    assert [each["day"] for each in ledger.every("operations")] == ["2025-01-08"]
    assert left(ledger, "ab", "ba") == [(40_000, 0), (0, 0)]
    ended = ledger.get(f"announcements/{notice['id']}")
    assert (ended["outcome"], ended["operation"]) == ("final", 1)
    assert "record that payment" in refused(objection(ledger.firm("A"), notice), 409)


def test_a_weekend_is_no_time_to_object(ledger):
    grown_old(ledger, MUTUAL, "2025-01-09")
    assert ledger.get("preview")["announced_pmr_cents"] == 120_000
    ledger.run("2025-01-10")
    assert [each["final_on"] for each in announcements(ledger)] == ["2025-01-14"]


def test_debtors_that_have_just_sent_their_lists_never_wait(ledger):
    grown_old(ledger, MUTUAL)
    show(ledger.firm("A"), "A", MUTUAL[:1]), show(ledger, "B", MUTUAL[1:])
    ledger.run("2025-01-06")
    assert made(ledger) == [("ABA", 60_000)]


@pytest.mark.parametrize("case", ["creditor's", "old", "withdrawn", "one debtor's"])
def test_no_other_list_spares_the_notice(ledger, case):
    grown_old(ledger, MUTUAL)
    show(ledger, "A", MUTUAL[:1])
    if case == "creditor's":
        show(ledger, "A", MUTUAL[1:], "creditor")
    elif case == "old":
        show(ledger, "B", MUTUAL[1:], as_of="2025-01-02")
    elif case == "withdrawn":
        ledger.post(f"batches/{show(ledger, 'B', MUTUAL[1:])['batch']}/withdrawal")
    ledger.run("2025-01-06")
    assert (made(ledger), len(announcements(ledger))) == ([], 1)


def test_new_invoices_in_an_old_list_are_as_old_as_the_list(ledger):
    ledger.run("2025-01-12")
    show(ledger, "A", MUTUAL[:1], as_of="2025-01-03"), ledger.send(MUTUAL[1:])
    ledger.run("2025-01-13")
    assert (made(ledger), len(announcements(ledger))) == ([], 1)


def test_the_same_list_on_the_same_day_adds_no_event(ledger):
    grown_old(ledger, MUTUAL)
    show(ledger, "A", MUTUAL[:1]), ledger.send(MUTUAL)
    before = len(ledger.events())
    show(ledger, "A", MUTUAL[:1]), ledger.send(MUTUAL)
    assert len(ledger.events()) == before


def test_after_an_objection_the_invoice_waits_for_that_firms_own_word(ledger, notice):
    a = ledger.firm("A")
    assert ok(objection(a, notice, invoices=["ab"], reason="Paid"))["outcome"] == "objected"
    assert left(ledger, "ab", "ba") == [(100_000, 0), (60_000, 0)]
    ledger.run("2025-01-09")
    ledger.send(MUTUAL), show(ledger, "B", MUTUAL[:1], "creditor")
    show(a, "A", MUTUAL[:1], as_of="2025-01-06")
    ledger.run("2025-01-10")
    assert (made(ledger), announcements(ledger)) == ([], [])
    assert a.invoice("ab")["not_clearing"] == "objected"
    show(a, "A", MUTUAL[:1])
    ledger.run("2025-01-11")
    assert made(ledger) == [("ABA", 60_000)]


def test_a_second_firms_objection_is_kept_too(ledger, notice):
    ok(objection(ledger.firm("A"), notice, invoices=["ab"]))
    ok(objection(ledger.firm("B"), notice, invoices=["ba"]))
    show(ledger, "A", MUTUAL[:1])
    ledger.run("2025-01-15")
    assert (made(ledger), announcements(ledger)) == ([], [])


def test_a_firm_sees_its_own_legs_and_not_who_objected(ledger):
    ring = [invoice(a + b, a, b, 50_000) for a, b in ("AB", "BC", "CD", "DA")]
    grown_old(ledger, ring)
    ledger.run("2025-01-06")
    a, stranger = ledger.firm("A"), ledger.firm("X")
    [own] = announcements(a)
    assert [(leg["debtor"], leg["creditor"]) for leg in own["legs"]] == [("A", "B"), ("D", "A")]
    assert announcements(stranger) == []
    refused(objection(stranger, own), 404), refused(stranger.http.get("announcements/1"), 404)
    assert "of yours" in refused(objection(a, own, invoices=["BC"]), 422)
    ok(objection(ledger.firm("C"), own))
    assert '"C"' not in a.http.get("feed").text + a.http.get("invoices/AB").text


CHANGES = {
    "a claim": lambda x: ok(x.firm("A").change("ab", "payment")),
    "a part payment": lambda x: ok(x.change("ab", "payment", amount_cents=1000)),
    "a whole payment": lambda x: x.post("payments", {"payments": [payment("B", "A", 60_000, "T")]}),
    "money that names nothing": lambda x: x.firm("B").post(
        "payments", {"payments": [payment("B", "A", 777, "T", "elsewhere")]}
    ),
    "a credit note": lambda x: ok(x.change("ba", "credit_note")),
    "a cancellation": lambda x: ok(x.change("ba", "cancel")),
    "a dispute": lambda x: ok(x.firm("B").change("ba", "dispute")),
    "a new due date": lambda x: ok(x.change("ba", "reschedule", due_date="2025-03-31")),
    "a list without it": lambda x: show(x.firm("B"), "B", [invoice("bx", "B", "X", 5)]),
    "a block": lambda x: block(x, "B"),
    "opting out": lambda x: ok(x.firm("B").http.put("mandate", json={"takes_part": False})),
    "a merge": lambda x: (
        x.send([invoice("xy", "X", "Y", 5)]),
        x.post("firm/merge", {"other": "B"}, firm="X"),
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_taken_as_if_nothing_were_announced_and_ends_it(ledger, notice, change):
    CHANGES[change](ledger)
    assert (outcome(ledger, notice), announcements(ledger)) == ("changed", [])
    ledger.run("2025-01-08")
    assert made(ledger) == [] and ledger.get("summary")["open_breaks"] == 0


def test_paying_just_the_rest_leaves_it_standing(ledger, notice):
    claim = ok(ledger.firm("A").change("ab", "payment", amount_cents=40_000))
    ledger.firm("B").post(f"requests/{claim['event']}/confirm")
    ledger.run("2025-01-08")
    assert outcome(ledger, notice) == "final" and left(ledger, "ab", "ba") == [(0, 0), (0, 0)]


def test_an_objection_may_name_an_invoice_by_its_number(ledger):
    rows = "1001,A,B,900.00,2025-01-01,2025-02-28\n7,B,A,600.00,2025-01-01,2025-02-28\n"
    grown_old(ledger, f"Invoice no,Buyer,Supplier,Total,Invoice date,Due date\n{rows}")
    ledger.run("2025-01-06")
    ok(objection(ledger.firm("A"), announcements(ledger)[0], invoices=["1001"]))
    assert [ledger.invoice(uid)["not_clearing"] for uid in ("B/1001", "A/7")] == ["objected", None]


def test_lists_that_agree_leave_it_standing(ledger, notice):
    for firm, owes, owed in (("A", MUTUAL[:1], MUTUAL[1:]), ("B", MUTUAL[1:], MUTUAL[:1])):
        own = ledger.firm(firm)
        show(own, firm, owes), show(own, firm, owed, "creditor")
    ledger.run("2025-01-08")
    assert outcome(ledger, notice) == "final" and ledger.every("breaks") == []


@pytest.mark.parametrize(
    "change", [{"clearing": "consent"}, {"fresh_days": None, "stale_days": None}]
)
def test_a_change_of_settings_ends_it(ledger, notice, change):
    ledger.configure(**change)
    assert outcome(ledger, notice) == "changed" and left(ledger, "ba") == [(60_000, 0)]
    assert objection(ledger.firm("A"), notice).status_code == (409 if len(change) > 1 else 200)
    ledger.run("2025-01-08")


def test_closing_the_ledger_frees_what_is_announced(site):
    grown_old(ledger := network(site), MUTUAL)
    ledger.run("2025-01-06"), ledger.post("closure", {"confirm": True})
    assert ledger.get("payables", firm="A")["pay_cents"] == 100_000


def test_nothing_is_announced_that_would_be_stale_by_its_final_day(ledger):
    ledger.configure(stale_days=6)
    grown_old(ledger, MUTUAL), ledger.run("2025-01-06")
    assert announcements(ledger) == []


def test_a_redirect_is_announced_only_if_it_still_leaves_time_to_pay(ledger):
    late = [each | {"due_date": "2025-01-10"} for each in CHAIN]
    soon = [invoice(a + b, a, b, 60_000, due="2025-01-09") for a, b in ("XY", "YZ")]
    grown_old(ledger, late + soon)
    ledger.run("2025-01-06")
    [notice] = announcements(ledger)
    assert (notice["payer"], notice["payee"]) == ("A", "C")
    assert announcements(ledger.firm("B"))[0]["payer"] is None
    ledger.run("2025-01-08")
    [order] = ledger.every("instructions")
    assert (order["day"], order["due_date"]) == ("2025-01-08", "2025-01-10")


def test_a_mandate_that_changes_meanwhile_binds_it(ledger):
    grown_old(ledger, [each | {"due_date": "2025-01-10"} for each in CHAIN])
    ledger.run("2025-01-06")
    [notice] = announcements(ledger)
    ok(ledger.firm("C").http.put("mandate", json={"never_paid_by": ["A"]}))
    ledger.run("2025-01-08")
    assert (made(ledger), outcome(ledger, notice)) == ([], "changed")


def test_without_overdue_set_off_its_invoices_must_be_live_on_the_final_day(site):
    ledger = network(site, overdue_set_off=False)
    grown_old(ledger, [each | {"due_date": "2025-01-07"} for each in MUTUAL])
    ledger.run("2025-01-10")
    assert not any(e["type"].startswith("operation.") for e in ledger.events())


def test_an_invoice_that_nobody_has_shown_for_45_days_doesnt_clear_until_one_does(ledger):
    ledger.send(MUTUAL[:1])
    ledger.run("2025-02-15")
    ledger.send([MUTUAL[1] | {"due_date": "2025-03-31"}])
    ledger.run("2025-02-17")
    assert (made(ledger), announcements(ledger)) == ([], [])
    stale = ledger.invoice("ab")
    assert (stale["not_clearing"], stale["last_shown_open"]) == ("stale", "2025-01-01")
    show(ledger, "B", MUTUAL[:1], "creditor")
    ledger.run("2025-02-20")
    assert made(ledger) == [("ABA", 60_000)]


def test_a_small_set_off_is_made_only_if_it_closes_an_invoice(ledger):
    rows = ("AB", 50_400), ("BA", 50_000), ("BC", 9_000), ("CA", 9_000), ("XY", 300), ("YX", 800)
    ledger.send([invoice(uid, *uid, cents, due="2025-06-30") for uid, cents in rows])
    ledger.run("2025-01-03")
    found = made(ledger)
    assert ("XYX", 300) in found
    closed = {i["uid"] for i in ledger.every("invoices") if not i["residual_cents"]}
    for each in ledger.every("operations"):
        uids = {f["uid"] for leg in each["legs"] for f in leg["fragments"]}
        assert each["amount_cents"] >= 1000 or uids & closed
