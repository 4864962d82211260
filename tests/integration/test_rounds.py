"""Set-off in circuits of any length, and ledgers that clear only on set days."""

import json

import pytest

from commonday.analysis.generated import generate
from commonday.analysis.measured import Run, measure
from commonday.audit import verify_log, verify_receipt
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.invoice import day_of, iso
from tests.forgery import find, forge
from tests.parties import Party
from tests.site import CHAIN, TRIANGLE, invoice, ok


def ring(count):
    return [invoice(f"r{n}", f"firm{n}x", f"firm{(n + 1) % count}x", 7) for n in range(count)]


def test_a_circuit_of_any_length_verifies_and_a_firms_receipt_names_only_its_neighbours(site):
    ledger = site.ledger("max-set-off")
    ledger.send(ring(150))
    assert ledger.run()["pmr_cents"] == 150 * 7
    receipt = ledger.firm("firm70x").http.get("operations/1/receipt").content
    assert verify_receipt(receipt, [site.public_key]).trusted
    assert [n for n in range(150) if f"firm{n}x".encode() in receipt] == [69, 70, 71]
    assert len(json.loads(receipt)["operation"]["legs"]) == 150
    ledger.verified()


def test_what_is_held_stays_out_of_the_circulation(site):
    ledger = site.ledger("max-set-off")
    ledger.send([*TRIANGLE, invoice("ba", "B", "A", 30)])
    ok(ledger.firm("C").change("ca", "payment", amount_cents=45))
    ok(ledger.change("ba", "dispute"))
    assert ledger.run()["pmr_cents"] == 3 * 5
    ledger.verified()


def test_a_broker_proposes_only_the_circuits_that_firms_can_sign(site):
    ledger = site.ledger("max-set-off", clearing="consent")
    ledger.send([*ring(13), *TRIANGLE])
    for firm in (*"ABC", *(row["debtor"] for row in ring(13))):
        Party(ledger, firm)
    assert [each["parties"] for each in ledger.post("preview/proposals")["items"]] == [3]


@pytest.mark.parametrize(
    ("rounds", "day", "before", "after"),
    [
        ("weekly", "2025-01-02", "2024-12-27", "2025-01-03"),
        ("weekly", "2025-01-03", "2025-01-03", "2025-01-03"),
        ("monthly", "2024-02-01", "2024-01-31", "2024-02-29"),
        ("monthly", "9999-12-31", "9999-12-31", "9999-12-31"),
    ],
)
def test_rounds_are_on_fridays_or_on_a_months_last_day(rounds, day, before, after):
    days = ClearingDays(rounds)
    assert (iso(days.on_or_before(day_of(day))), iso(days.on_or_after(day_of(day)))) == (
        before,
        after,
    )


@pytest.mark.parametrize(("policy", "rounds"), [("max-set-off", "monthly"), ("deadline", "weekly")])
@pytest.mark.full
def test_a_ledger_clears_on_its_rounds_alone_as_a_simulation_does(site, policy, rounds):
    last = "2025-03-31"
    book = [i for i in generate("small", first_year=2025) if iso(i.issued) <= last]
    ledger, expected = site.ledger(policy, clearing_days=rounds), []
    ledger.send(
        [invoice(i.uid, i.debtor, i.creditor, i.cents, iso(i.issued), iso(i.due)) for i in book]
    )
    for stop in ("2025-01-15", "2025-02-28", last):
        ledger.run(stop)
    measure(
        book,
        Run(Policy(policy), through=day_of(last), rounds=ClearingDays(rounds)),
        expected.append,
    )
    made = [
        (o["day"], o["legs"][0]["debtor"], o["amount_cents"]) for o in ledger.every("operations")
    ]
    assert made == [(iso(o.day), o.route[0], o.cents) for o in expected]
    assert len({day for day, *_ in made}) == {"monthly": 3, "weekly": 13}[rounds]
    assert len(ledger.every("days")) == 90
    ledger.verified()


def test_deadline_redirects_at_the_last_round_that_leaves_its_notice(site):
    ledger = site.ledger("deadline", clearing_days="weekly")
    ledger.send([CHAIN[0], CHAIN[1] | {"due_date": "2025-01-19"}])
    assert ledger.configure()["next_round"] == "2025-01-03"
    ledger.run("2025-01-31")
    assert [o["day"] for o in ledger.every("operations")] == ["2025-01-10"]
    ledger.verified()


@pytest.mark.parametrize("rounds", ["weekly", "monthly"])
def test_replay_finds_an_operation_between_rounds(ledger, rounds):
    ledger.send(TRIANGLE)
    ledger.run()
    find(events := ledger.events(), "ledger.created")["settings"]["clearing_days"] = rounds
    assert f"{rounds} rounds" in verify_log(forge(events)).failures["active"]["message"]
