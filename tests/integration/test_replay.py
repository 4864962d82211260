import copy
import json

import pytest
from hypothesis import given, settings

from commonday.audit import verify_log, verify_receipt
from commonday.audit.replay import EVENTS
from commonday.audit.shelf import Shelf
from commonday.kernel import events as ev
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.events import TYPES
from commonday.service.audit import recovery
from commonday.service.audit.feed import VIEWS
from commonday.store.projections.dispatch import PROJECTIONS
from commonday.store.projections.projector import TABLES
from tests.books import as_csv, books, line, lines
from tests.forgery import PUBLIC_KEY, find, forge
from tests.share import share
from tests.site import invoice, ok


@pytest.fixture(scope="module")
def cleared(site):
    """One day with a cycle of three and a path, after a payment, a mandate and a block."""
    ledger = site.ledger()
    circle = [invoice(a + b, a.upper(), b.upper(), 50) for a, b in ("ab", "bc", "ca")]
    path = [invoice("de", "D", "E", 70), invoice("ef", "E", "F", 90, due="2025-01-20")]
    ledger.send([*circle, *path, invoice("gh", "G", "H", 5), invoice("ij", "I", "J", 5)])
    ok(ledger.change("gh", "payment", amount_cents=2))
    ok(ledger.http.put("mandate?firm=D", json={"max_acceleration_days": 11}))
    ok(ledger.http.put("block?firm=G", json={}))
    ledger.run()
    return ledger


def totals(events):
    return find(events, "day.sealed")["totals"]


def recorded(events, uid):
    return find(events, "invoice.recorded", uid=uid)


def operation(events, kind):
    return find(events, "operation.executed", kind=kind)


def enter_twice(events):
    recorded(events, "ij")["uid"] = "ab"


def unjoin_legs(events):
    operation(events, "cycle")["legs"].reverse()


def use_before_issue(events):
    recorded(events, "ab")["issue_date"] = "2025-01-02"


def overstate_amount(events):
    operation(events, "cycle")["amount_cents"] += 1


def overdraw(events):
    for uid in ("ab", "bc", "ca"):
        recorded(events, uid)["amount_cents"] -= 1
    totals(events)["mass_cents"] -= 3


def delay_instruction(events):
    operation(events, "path")["instructions"][0]["due_date"] = "2025-01-31"


def hide_a_position(events):
    totals(events)["net_payable_cents"] -= 1


def credit_another_year(events):
    totals(events)["pmr_by_year"] = {"2024": "1/2", "2025": "439/2"}


def pay_on_the_debtors_word(events):
    find(events, "invoice.changed")["by"] = "G"


def pass_the_cap(events):
    find(events, "mandate.stated")["mandate"]["max_acceleration_days"] = 10


def clear_a_blocked_firm(events):
    find(events, "firm.blocked")["firm"] = "B"


def miscount(events):
    totals(events)["invoices"] += 1


def fall_due_before_issue(events):
    recorded(events, "ij")["due_date"] = "2024-01-01"


@pytest.mark.parametrize(
    ("check", "event", "alter"),
    [
        ("invoice_known", 8, enter_twice),
        ("route", 12, unjoin_legs),
        ("active", 12, use_before_issue),
        ("leg_amounts", 12, overstate_amount),
        ("residuals", 12, overdraw),
        ("instructions", 13, delay_instruction),
        ("net_positions", 14, hide_a_position),
        ("attribution", 14, credit_another_year),
        ("changes", 9, pay_on_the_debtors_word),
        ("mandates", 13, pass_the_cap),
        ("mandates", 12, clear_a_blocked_firm),
        ("seals", 14, miscount),
        ("format", 8, fall_due_before_issue),
    ],
)
def test_each_check_alone_catches_its_own_forgery(cleared, check, event, alter):
    events = cleared.events()
    alter(events)
    failures = verify_log(forge(events), [PUBLIC_KEY]).failures
    assert {name: failure["event"] for name, failure in failures.items()} == {check: event}


def test_the_forger_alters_nothing_else_and_only_a_trusted_key_exposes_it(site, cleared):
    forged = forge(cleared.events())
    assert verify_log(forged, [PUBLIC_KEY]).trusted
    assert list(verify_log(forged, [site.public_key]).failures) == ["signatures"]
    unkeyed = verify_log(forged).describe()
    assert (unkeyed["ok"], unkeyed["trusted"]) == (True, False)
    assert "No trusted public key" in unkeyed["warning"]


@pytest.mark.parametrize("lie", [{"root": "0" * 64}, {"head": "0" * 64}, {"day": "2025-01-02"}])
def test_a_signed_seal_must_still_be_true(cleared, lie):
    assert list(verify_log(forge(cleared.events(), lie)).failures) == ["seals"]


def test_a_fragment_of_no_invoice_and_an_instruction_to_a_stranger_are_named_first(cleared):
    events = cleared.events()
    operation(events, "cycle")["legs"][0]["fragments"][0]["uid"] = "ghost"
    assert list(verify_log(forge(events)).failures) == ["invoice_known"]
    events = cleared.events()
    operation(events, "path")["instructions"][0]["payee"] = "Z"
    assert list(verify_log(forge(events)).failures) == ["instructions", "net_positions"]


def test_an_edit_without_new_hashes_breaks_the_chain_at_that_event(cleared):
    log = cleared.log().splitlines()
    log[7] = log[7].replace(b"2025-01-31", b"2025-02-28")
    assert [(f["check"], f["event"]) for f in verify_log(log).failures.values()] == [("chain", 8)]


def test_an_export_cut_short_anywhere_does_not_pass(cleared):
    log = cleared.log()
    assert not any(verify_log(log[:cut].splitlines()).ok for cut in range(0, len(log) - 1, 37))
    whole = log.splitlines()
    for kept in range(len(whole) - 1):
        assert list(verify_log(whole[:kept]).failures) == ["complete"]
        assert list(verify_log([*whole[:kept], whole[-1]]).failures) == ["complete"]
    assert verify_log(json.dumps(json.loads(text)).encode() for text in whole).ok


def altered(value):
    """Every copy of a JSON value with one leaf changed."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            for change in altered(value[key]):
                changed = copy.copy(value)
                changed[key] = change
                yield changed
    elif isinstance(value, str):
        yield value[:-1] + ("1" if value[-1:] != "1" else "2")
    else:
        yield (value or 0) + 1


@pytest.mark.parametrize("firm", [None, "D", "E", "F"])
def test_a_receipt_verifies_offline_and_no_field_of_it_can_change(site, cleared, firm):
    receipt = (cleared.firm(firm) if firm else cleared).get("operations/2/receipt")
    assert verify_receipt(json.dumps(receipt).encode(), [site.public_key]).trusted
    assert not verify_receipt(json.dumps(receipt).encode(), [PUBLIC_KEY]).ok
    assert {verify_receipt(json.dumps(r).encode()).ok for r in altered(receipt)} == {False}


def test_every_place_in_a_days_tree_has_a_proof(site):
    ledger = site.ledger()
    ledger.send(
        [invoice(f"{a}{n}", f"{a}{n}", f"{b}{n}", 9) for n in range(11) for a, b in ("xy", "yx")]
    )
    ledger.run()
    for number in range(1, 12):
        assert verify_receipt(ledger.http.get(f"operations/{number}/receipt").content).ok


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=share(3, 20))
@given(books())
def test_any_small_book_clears_as_the_kernel_does_and_passes_replay(site, policy, book):
    ledger = site.ledger(policy, start_date="2025-12-27")
    ledger.send(as_csv(book))
    ledger.run("2026-01-14")
    assert list(map(line, ledger.every("operations"))) == lines(simulate(book, Policy(policy)))
    ledger.verified()


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE invoices SET due = due + 1",
        "UPDATE movements SET taken = taken + 1",
        "DELETE FROM movements",
        "UPDATE instructions SET paid = 1",
        "DELETE FROM instructions",
        "UPDATE operations SET kind = 'chain'",
        "UPDATE days SET tree = ''",
        "UPDATE mentions SET firm = 'Z'",
        "UPDATE firms SET net = net + 1",
        "DELETE FROM records",
        "UPDATE ledgers SET state = jsonb_set(state, '{totals,pmr_cents}', '1')",
        "INSERT INTO settlements SELECT ledger, 1, 'x', '2025-01-01', 'payment', 1 FROM ledgers",
    ],
)
def test_replay_finds_a_damaged_projection_and_rebuild_recreates_it(site, cleared, damage):
    number = site.number(cleared)

    def tables():
        row = "(to_jsonb(x) - 'built')::text"  # each rebuild has a mark of its own
        return {
            t: sorted(site.sql(f"SELECT {row} FROM {t} x WHERE ledger = {number}")) for t in TABLES
        }

    before = tables()
    site.sql(f"{damage} WHERE ledger = {number}")
    checks = cleared.job("verifications")["checks"]
    assert [check["name"] for check in checks if not check["ok"]] == ["projections"]
    site.sql(f"DELETE FROM ledgers WHERE ledger = {number}")
    list(recovery.rebuild(site.service, cleared.id))
    assert tables() == before


def test_replay_gives_the_same_verdict_when_its_state_spills_to_disk(cleared, monkeypatch):
    monkeypatch.setattr(Shelf, "capacity", 1)
    monkeypatch.setattr("commonday.audit.replay._STRIDE", 1)
    monkeypatch.setattr("commonday.audit.shelf._BUCKETS", 2)
    cleared.verified()
    for alter, check in ((enter_twice, "invoice_known"), (overdraw, "residuals")):
        alter(events := cleared.events())
        assert list(verify_log(forge(events)).failures) == [check]


def test_every_event_is_known_to_the_verifier_the_rebuild_and_the_access_rules():
    assert set(TYPES) == set(EVENTS)
    assert set(TYPES.values()) == set(VIEWS)
    only_effects = {ev.InstructionReversed, ev.InstructionReinstated, ev.InstructionAwaited}
    only_effects |= {ev.PaymentFileIssued, ev.PaymentFileCarried}
    assert set(TYPES.values()) - set(PROJECTIONS) == only_effects


@pytest.mark.parametrize("events", [1, 3, 12, 13])
def test_a_long_table_is_compared_across_its_pieces(site, cleared, monkeypatch, events):
    monkeypatch.setattr("commonday.store.projections.stored._EVENTS", events)
    cleared.verified()
    own = f"ledger = {site.number(cleared)}"
    for seq in (0, 12, 13, 99):
        site.sql(f"INSERT INTO mentions VALUES ({site.number(cleared)}, {seq}, 'a\"\\é', 'x')")
        failure = cleared.job("verifications")["first_failure"]
        site.sql(f"DELETE FROM mentions WHERE {own} AND firm LIKE 'a%%'")
        assert (failure["check"], failure["event"]) == ("projections", seq)
