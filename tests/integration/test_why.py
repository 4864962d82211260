"""Why an invoice has not cleared, and what a new ledger still lacks."""

import json
from itertools import repeat
from random import Random

import pytest

from commonday.kernel.clearing.obligation_graph import ObligationGraph
from commonday.kernel.invoice import day_of, iso
from commonday.service.clearing import network_days
from commonday.service.clearing.kept import KeptGraph
from commonday.store.eventlog import ledgers
from tests.networks import MUTUAL, block, grown_old, network
from tests.site import CHAIN, invoice, ok, payment

AB = invoice("ab", "A", "B", 100_000, due="2025-02-28")
EVERYONE = {"default_mandate": {"takes_part": True}}


def reason(seat, uid="ab"):
    return seat.invoice(uid)["why"]["reason"]


def live(site, **settings):
    return site.ledger({}, profile="live", **EVERYONE | settings)


def test_an_invoice_goes_from_unconfirmed_to_cleared(site):
    ledger = site.ledger({}, profile="live", clearing_days="weekly")
    a, b = ledger.firm("A"), ledger.firm("B")
    ok(ledger.http.patch("firm?firm=A", json={"name": "Alder Ltd"}))

    def left(seat):
        return [step["task"] for step in seat.get("checklist")["steps"] if not step["done"]]

    assert left(ledger) == ["firms", "invoices", "take_part", "confirmations", "days"]
    b.send([AB])
    assert a.invoice("ab")["why"] == {
        "reason": "awaits_confirmation",
        "text": "Alder Ltd has not yet confirmed that it owes this.",
        "next_step": "Alder Ltd confirms it, or uploads its own copy of it.",
        "can_clear": False,
    }
    assert left(b) == ["take_part", "partners", "confirmations", "days"]
    ok(a.change("ab", "confirm"))
    assert b.invoice("ab")["why"]["text"] == "B does not take part in clearing at present."
    ok(b.http.put("mandate", json={"takes_part": True}))
    assert (left(a), left(b)) == (["take_part", "days"], ["partners", "days"])
    assert left(ledger) == ["take_part", "days"] and reason(b) == "takes_no_part"
    ok(a.http.put("mandate", json={"takes_part": True}))
    assert reason(a) == "no_day_closed"
    ledger.run("2025-01-01")
    assert reason(a) == "next_round" and "2025-01-03" in a.invoice("ab")["why"]["next_step"]
    assert ledger.get("checklist")["ready"] and a.get("checklist")["ready"]
    ledger.run("2025-01-03")
    assert reason(a) == "notice_days"
    ledger.send([invoice("ba", "B", "A", 100_000, "2025-01-20")])
    assert reason(a, "ba") == "not_issued"
    ledger.run("2025-01-24")
    assert reason(a) == reason(b, "ba") == "cleared"


def test_the_day_named_for_a_redirect_is_the_day_on_which_it_is_made(site):
    for days in ("daily", "weekly", "monthly"):
        ledger = live(site, clearing_days=days)
        ledger.send(
            [AB | {"due_date": "2025-04-22"}, invoice("bc", "B", "C", 100_000, due="2025-06-30")]
        )
        ledger.run("2025-01-31")
        said = ledger.invoice("ab")["why"]["next_step"]
        ledger.run("2025-04-22")
        [made] = ledger.every("operations")
        assert said == f"From {made['day']}, it may be redirected instead."


@pytest.mark.parametrize(
    ("expected", "can_clear", "act"),
    [
        ("cancelled", False, lambda on: on.change("ab", "cancel")),
        ("paid", False, lambda on: on.change("ab", "payment")),
        ("credited", False, lambda on: on.change("ab", "write_off")),
        ("disputed", False, lambda on: on.firm("A").change("ab", "dispute")),
        ("disputed", True, lambda on: on.change("ab", "dispute", amount_cents=5)),
        ("payment_claimed", False, lambda on: on.firm("A").change("ab", "payment")),
        ("payment_claimed", True, lambda on: on.firm("A").change("ab", "payment", amount_cents=5)),
        (
            "to_check",
            True,
            lambda on: on.post("payments", {"payments": [payment("A", "B", 7, "T")]}),
        ),
        ("insolvent", False, lambda on: block(on, "B", blocked=True, since="2025-01-01")),
        ("blocked", False, lambda on: block(on, "A", blocked=True)),
        ("takes_no_part", False, lambda on: block(on, "B", blocked=True)),
        ("by_agreement_only", False, lambda on: on.configure(clearing="consent")),
        ("overdue", False, lambda on: on.run("2025-02-28")),
        ("no_match", True, lambda on: on.http.put("mandate?firm=B", json={"never_pay": ["Z"]})),
        ("limits", True, lambda on: on.http.put("mandate?firm=A", json={"never_pay": ["Z"]})),
        ("below_least_amount", True, lambda on: on.configure(min_instruction_cents=10**6)),
        ("too_late_to_redirect", True, lambda on: on.configure(lead_days=60)),
        ("payment_block", False, lambda on: on.firm("A").send([AB | {"payment_block": "yes"}])),
        ("partners_terms", False, lambda on: on.firm("B").send([AB | {"payment_block": "yes"}])),
        ("assigned", False, lambda on: on.firm("A").send([AB | {"assignee": "Factor"}])),
        ("retention", True, lambda on: on.firm("A").send([AB | {"retention": "50.00"}])),
    ],
)
def test_the_debtor_is_told_the_reason_and_nothing_private(ledger, expected, can_clear, act):
    ledger.send([AB])
    ledger.run("2025-01-01")
    act(ledger)
    why = ledger.firm("A").invoice("ab")["why"]
    assert (why["reason"], why["can_clear"]) == (expected, can_clear)


def test_a_direct_debit_is_on_hold(ledger):
    books = {"debtor": "A", "terms": 30}
    ledger.send(b"No,Supplier,Date,Total,Payment method\n1,B,2025-01-01,5.00,Direct debit", **books)
    ledger.send(b"No,Supplier,Date,Total\n1,B,2025-01-01,5.00", **books)
    assert reason(ledger, "B/1") == "direct_debit"


def test_a_payment_file_and_a_failed_redirect(site):
    ledger = site.ledger(redirect_after_failure=False)
    ledger.send(CHAIN)
    ledger.run("2025-01-01")
    assert "comes back" in ledger.invoice("bc")["why"]["next_step"]
    assert "C" not in json.dumps(ledger.firm("A").invoice("ab")["why"])
    ok(ledger.settle("1-1", "fail"))
    assert reason(ledger) == "redirect_failed"
    for firm, iban in {"A": "DE89370400440532013000", "B": "DE02120300000000202051"}.items():
        ok(ledger.http.patch(f"firm?firm={firm}", json={"name": f"{firm} Ltd", "iban": iban}))
    ledger.firm("A").post("payment-files", {"due_by": "2025-01-31", "include_invoices": True})
    assert reason(ledger) == "in_payment_file"


def test_a_network_announces_and_forgets(site):
    ledger = network(site)
    grown_old(ledger, [*MUTUAL, invoice("xy", "X", "Y", 5000, due="2025-06-30")])
    ledger.run()
    assert reason(ledger, "ba") == "announced"
    [notice] = ledger.every("announcements")
    ledger.firm("B").post(f"announcements/{notice['id']}/objection", {"invoices": ["ba"]})
    assert reason(ledger, "ba") == "objected"
    ledger.firm("X").send([invoice("xz", "X", "Z", 5000, due="2025-06-30")])
    ledger.run()
    assert reason(ledger, "xz") == "one_sided"
    ledger.run("2025-02-16")
    assert reason(ledger, "xy") == "stale"


def test_an_upload_says_whether_overdue_invoices_can_clear(site, ledger):
    old = [invoice("old", "A", "B", 5, "2024-11-01", "2024-12-01")]
    assert [on.send(old)["past_due_can_clear"] for on in (ledger, live(site))] == [False, True]


def _in_the_days_graph(site, ledger, monkeypatch):
    """All that the real loop has on an edge or aside, as it opens the day. It clears nothing."""
    found, open_day = set(), ObligationGraph.open_day

    def noted(graph, day, arrivals):
        open_day(graph, day, arrivals)
        found.update(item.uid for edge in graph.edges() for item in edge.queue)
        found.update(each.uid for each in graph.aside or ())
        open_day(graph, day + 10**4, [])
        graph.aside = graph.aside and []

    with monkeypatch.context() as patch, site.service.work() as work:
        patch.setattr(ObligationGraph, "open_day", noted)
        stored = ledgers.find(work.db, ledger.id)
        if stored.settings.has_network_rules:
            network_days.decide(work.db, stored, True, repeat(""))
        else:
            KeptGraph().clear_open_day(work.db, stored, stored.open_day)
    return found


@pytest.mark.parametrize("seed", range(6))
def test_what_is_said_to_be_able_to_clear_is_what_the_day_looks_at(site, seed, monkeypatch):
    rng, firms = Random(seed), "ABCDEFGH"
    ledger = [
        lambda: site.ledger("path", grace_days=seed),
        lambda: live(site, overdue_set_off=seed > 1),
        # An announcement or an expiry would change the books before the day's graph is made.
        lambda: network(site, stale_days=9, announce_days=0, instruction_expiry_days=None),
    ][seed % 3]()
    seats, day, said = {firm: ledger.firm(firm) for firm in firms}, day_of("2025-01-01"), set()
    for turn in range(4):
        for n in range(12):
            debtor, creditor = rng.sample(firms, 2)
            issued = day + rng.randint(-8, 4)
            cents, due = rng.choice([300, 5000, 70_000]), iso(issued + rng.randint(0, 20))
            row = invoice(f"i{turn}-{n}", debtor, creditor, cents, iso(issued), due)
            rng.choice([ledger, ledger, seats[debtor], seats[creditor]]).send([row])
        rows = ledger.every("invoices")
        for row in rng.sample(rows, 6):
            part = rng.choice([{}, {"amount_cents": 100}])
            seat = rng.choice([ledger, seats[row["debtor"]]])
            seat.change(
                row["uid"], rng.choice(["dispute", "payment", "confirm", "release"]), **part
            )
        ledger.http.put(f"mandate?firm={rng.choice(firms)}", json={"takes_part": turn != 1})
        block(ledger, "H", blocked=turn == 2)
        whys = {row["uid"]: ledger.invoice(row["uid"])["why"] for row in rows}
        able = {uid for uid, why in whys.items() if why["can_clear"]}
        assert able and able == _in_the_days_graph(site, ledger, monkeypatch)
        said |= {why["reason"] for why in whys.values()}
        ledger.run(iso((day := day + 5) - 1))
    assert len(said) > 7
