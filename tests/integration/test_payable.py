"""A ledger's calendar, lead days, least instruction and cost of a payee, and replay of them."""

import pytest

from commonday.analysis.generated import generate
from commonday.audit import verify_log
from commonday.kernel.clearing import recording
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import day_of, iso
from tests.books import as_csv, line, lines
from tests.forgery import find, forge
from tests.parties import Party
from tests.site import invoice, ok, refused

RULES = dict(
    calendar="ECB", lead_days=2, min_instruction_cents=50_000, new_payee_cost_cents=500_000
)
WEEKEND = [invoice("ab", "A", "B", 100), invoice("bc", "B", "C", 60, due="2025-01-19")]


def settings_of(ledger):
    found = ledger.get(f"{ledger.url}/v1/ledgers/{ledger.id}")
    return [found[name] for name in RULES]


def test_they_are_off_by_default_and_the_live_profile_sets_them_by_its_currency(site):
    assert settings_of(site.ledger()) == [None, 0, 0, 0]
    assert settings_of(site.ledger(profile="live")) == ["ECB", 2, 1000, 10000]
    assert settings_of(site.ledger(profile="live", currency="JPY")) == ["weekdays", 2, 10, 100]
    ledger = site.ledger(profile="live", calendar=None, min_instruction_cents=0)
    assert settings_of(ledger) == [None, 2, 0, 10000]
    assert ledger.configure(calendar="ro")["calendar"] == "RO"
    unknown = ledger.http.patch(f"{site.url}/v1/ledgers/{ledger.id}", json={"calendar": "Mars"})
    assert "Use weekdays, ECB" in refused(unknown, 422)


def test_the_service_does_what_a_simulation_does_however_often_it_stops(site):
    book = generate("small", 5)[:1800]
    ledger = site.ledger("deadline", start_date="2022-01-01", **RULES)
    ledger.send(as_csv(book))
    for day in range(day_of("2022-01-20"), day_of("2022-10-01"), 23):
        ledger.run(iso(day))
    expected = simulate(book, Policy("deadline"), Mandates(payability=Payability(**RULES)))
    assert list(map(line, ledger.every("operations"))) == lines(expected)
    assert ledger.verified()["instruction_cents"]
    assert [e["data"]["year"] for e in ledger.events() if e["type"] == "calendar.stated"] == [2022]


def test_a_holiday_that_is_decreed_later_is_stated_anew_and_earlier_days_still_replay(
    site, monkeypatch
):
    ledger, known = site.ledger("path", calendar="weekdays"), recording.closed_days
    ledger.send(WEEKEND)
    ledger.run()
    monkeypatch.setattr(recording, "closed_days", lambda *a: known(*a) | {day_of("2025-01-17")})
    ledger.send([invoice("bd", "B", "D", 10)])
    ledger.run()
    stated = [e["data"]["closed"] for e in ledger.events() if e["type"] == "calendar.stated"]
    assert ["2025-01-17" in closed for closed in stated] == [False, True]
    assert ledger.get("instructions/1-1")["due_date"] == "2025-01-17"
    ledger.verified()


def failure(events):
    found = verify_log(forge(events)).describe()["first_failure"]
    return found and f"{found['check']}: {found['message']}"


def due_on_sunday(events):
    find(events, "operation.executed")["instructions"][0]["due_date"] = "2025-01-19"


def due_too_early(events):
    find(events, "operation.executed")["instructions"][0]["due_date"] = "2025-01-16"


def with_no_calendar(events):
    find(events, "calendar.stated")["calendar"] = "RO"


def with_a_longer_lead(events):
    find(events, "ledger.created")["settings"]["lead_days"] = 13


def with_a_higher_least(events):
    find(events, "ledger.created")["settings"]["min_instruction_cents"] = 61


@pytest.mark.parametrize(
    ("lie", "words"),
    [
        (due_on_sunday, "instructions: instruction 1-1 should be due on 2025-01-17"),
        (due_too_early, "instructions: instruction 1-1 should be due on 2025-01-17"),
        (with_no_calendar, "payable: the log doesn't state the calendar 'ECB' for 2025"),
        (with_a_longer_lead, "payable: instruction 1-1: it is due before 2025-01-20"),
        (with_a_higher_least, "payable: instruction 1-1: it is for less than 61"),
    ],
)
def test_replay_checks_the_calendar_the_lead_and_the_least(site, lie, words):
    ledger = site.ledger("path", calendar="ECB", lead_days=12, min_instruction_cents=60)
    ledger.send(WEEKEND)
    ledger.run()
    events = ledger.events()
    assert not failure(events)
    lie(events)
    assert failure(events).startswith(words)


@pytest.mark.parametrize("closing", [("B", "A"), ("B", "C")])
@pytest.mark.parametrize("earlier", [{}, {"due": "2025-01-30"}, {"issued": "2024-12-31"}])
def test_replay_sees_an_invoice_that_was_passed_over(site, closing, earlier):
    ledger = site.ledger()
    rows = [invoice("a1", "A", "B", 50, **earlier), invoice("a2", "A", "B", 50)]
    ledger.send([*rows, invoice("b", *closing, 50, due="2025-01-10")])
    ledger.run()
    events = ledger.events()
    assert not failure(events)
    find(events, "operation.executed")["legs"][0]["fragments"][0] |= {"uid": "a2", "year": 2025}
    assert failure(events) == "order: invoice 'a1' was passed over for 'a2'"


def test_nor_may_fragments_change_places_or_one_that_came_back_be_forgotten(site):
    ledger = site.ledger()
    ledger.send([invoice(uid, "A", "B", 50) for uid in ("a1", "a2", "a3")])
    paid = ok(ledger.change("a1", "payment"))["event"]
    ledger.send([invoice("b1", "B", "A", 10)])
    ledger.run()
    ledger.post(f"payments/{paid}/reversal")
    ledger.send([invoice("b2", "B", "A", 60)])
    ledger.run()
    for lie, words in (
        (lambda fragments: fragments.reverse(), "are not in the order of due dates"),
        (lambda fragments: fragments[0].update(uid="a3") or fragments.reverse(), "'a1' was passed"),
    ):
        events = ledger.events()
        assert not failure(events)
        lie(find(events, "operation.executed", id=2)["legs"][0]["fragments"])
        assert words in failure(events)


def test_firms_that_agree_a_path_sign_for_a_business_day(site):
    ledger = site.ledger(clearing="consent", calendar="ECB", lead_days=2, min_instruction_cents=10)
    ledger.send([*WEEKEND, invoice("close", "B", "C", 500, due="2025-01-02")])
    a, b, c = (Party(ledger, firm) for firm in "ABC")
    for terms, words in (
        ({"due_date": "2025-01-18"}, "on a business day"),
        ({"due_date": "2025-01-02"}, "from 2025-01-03 on"),
        ({"amount_cents": 9}, "less than 10"),
    ):
        assert words in refused(b.api.http.post("proposals", json={"route": [*"ABC"]} | terms), 409)
    number = b.propose("ABC")
    [instruction] = a.api.get(f"proposals/{number}")["to_sign"]["instructions"]
    assert (instruction["amount_cents"], instruction["due_date"]) == (60, "2025-01-17")
    for party in (a, b, c):
        ok(party.sign(number))
    ledger.configure(calendar=None)  # what was signed stands
    ok(a.step(number, "commit"))
    assert ledger.get("instructions/1-1")["due_date"] == "2025-01-17"
    ledger.configure(calendar="ECB")
    ledger.send([invoice("more", "B", "C", 40, due="2026-01-01")])
    number = b.propose("ABC", due_date="2026-01-02")
    for party in (a, b, c):
        ok(party.sign(number))
    ok(a.step(number, "commit"))
    assert ledger.verified()["pmr_cents"] == 100


@pytest.mark.full
def test_a_comparison_shows_what_each_cost_of_a_payee_buys(site):
    ledger = site.ledger("deadline", start_date="2022-01-01", **RULES)
    ledger.send(as_csv(generate("small", 5)[:1000]))
    found = ledger.job("diagnostics/comparison")
    [own] = [row for row in found["policies"] if row["policy"] == "deadline"]
    steps = {step.pop("new_payee_cost_cents"): step for step in found["new_payee_costs"]}
    assert steps[500_000].items() <= own.items()
    assert steps[0]["new_payees"] > own["new_payees"] > steps[max(steps)]["new_payees"]
    assert own["transfers"] >= own["new_payees"] and own["mean_notice_days"] >= 2
