"""Replay finds a forger who breaks a rule of a network, though it has the signing key."""

from copy import deepcopy
from itertools import pairwise

import pytest

from commonday.audit.replay import verify_log
from commonday.service.audit import recovery
from tests.forgery import find, forge
from tests.networks import (
    CHAIN,
    MUTUAL,
    OF_NETWORKS,
    announcements,
    block,
    grown_old,
    network,
    show,
)
from tests.site import Ledger, invoice, ok


def owing(route, cents, issued, due):
    return [invoice(a + b, a, b, cents, issued, due) for a, b in pairwise(route)]


@pytest.fixture(scope="module")
def ledgers(site):
    plain = network(site, default_mandate={"accepts_overdue": True})
    grown_old(plain, MUTUAL + owing("PQP", 5_000, "2025-01-01", "2025-03-31"))
    plain.run("2025-01-06")
    objected = announcements(plain.firm("P"))[0]
    plain.firm("P").post(f"announcements/{objected['id']}/objection")
    plain.run("2025-01-08")
    for route in ("CDE", "FGH", "IJK"):
        plain.send(owing(route, 20_000, "2025-01-09", "2025-01-15"))
    plain.send(owing("XYZ", 20_000, "2025-01-01", "2025-01-02"))
    plain.run("2025-01-16")
    paying = {each["payer"]: each["id"] for each in plain.every("instructions")}
    ok(plain.firm("G").settle(paying["F"], "recall"))
    block(plain, "J", since="2025-01-10")
    own = plain.firm("P")
    show(own, "P", owing("PQ", 5_000, "2025-01-01", "2025-03-31"))
    show(own, "P", owing("QP", 5_000, "2025-01-01", "2025-03-31"), "creditor")
    plain.configure(redirect_in_arrears=True)
    plain.send(owing("CMN", 20_000, "2025-01-17", "2025-01-23"))
    plain.run("2025-01-30")

    novated = network(site, discharge="novation")
    novated.send(CHAIN), novated.run("2025-01-08")
    novated.send(owing("CA", 9_000, "2025-01-09", "2025-03-31")), novated.run("2025-01-09")
    return plain, novated


def setting(name, value, start=0):
    def change(events):
        for event in events[start:]:
            event["data"].get("settings", {name: 0})[name] = value

    return change


def edit(kind, where, **fields):
    return lambda events: find(events, kind, **where).update(fields)


def without(kind, **where):
    """A harmless event takes its place, so that the others keep their numbers."""

    def change(events):
        data = find(events, kind, **where)
        event = next(event for event in events if event["data"] is data)
        event |= {"type": "name.stated", "data": {"firm": "A", "name": "A"}}

    return change


def disputed_meanwhile(events):
    seq = find(events, "operation.announced", route=["A", "B", "A"])["id"]
    said = {"uid": "ab", "debtor": "A", "creditor": "B", "action": "dispute", "stage": "done"}
    event = next(e for e in events[seq:] if e["type"] == "invoices.objected")
    event |= {"type": "invoice.changed", "data": said | {"day": "2025-01-07", "amount_cents": 1}}


def other_fragments(events):
    for leg in find(events, "operation.executed", id=1)["legs"]:
        leg["fragments"][0]["amount_cents"] -= 1


def never_accepted(events):
    for event in events:
        event["data"].get("settings", {}).get("default_mandate", {})["accepts_overdue"] = False


EXPIRED, RECALLED = {"cause": "expired"}, {"cause": "recalled"}
FORGERIES = {
    "it should be final on": setting("announce_days", 3),
    "needs no notice": setting("fresh_days", 30),
    "has not been shown open for 4 days": setting("stale_days", 4),
    "is objected to": without("invoices.shown", side="payable"),
    "it has no such invoice": edit("invoices.shown", {"side": "payable"}, uids=["ab"]),
    "should have ended": disputed_meanwhile,
    "is not what announcement": other_fragments,
    "its time has not come": setting("instruction_expiry_days", 15),
    "stands past its expiry": setting("instruction_expiry_days", 12),
    "it should be for 20000": edit("instruction.reversed", EXPIRED, amount_cents=100),
    "it is not for 'F' to do": edit("instruction.reversed", RECALLED, by="F"),
    "no firm on its route is insolvent": lambda events: find(events, "firm.blocked").pop("since"),
    "is in arrears": setting("redirect_in_arrears", False),
    "runs from 2025-01-01 to 2025-01-02": never_accepted,
    "should be due on 2025-01-15": setting("overdue_redirect_days", 4),
}
NOVATED = {
    "the ledger doesn't ask for it": setting("instruction_expiry_days", None),
    "is overdrawn": edit("instruction.set_off", {}, amount_cents=9_001),
    "there is no invoice 'ab'": edit("instruction.set_off", {}, invoice="ab"),
}


def failure(events, forgery=lambda events: None):
    forgery(events := deepcopy(events))
    found = verify_log(forge(events)).describe()["first_failure"]
    return found and found["message"]


@pytest.fixture(scope="module")
def logs(ledgers):
    found = [ledger.events() for ledger in ledgers]
    assert [*map(failure, found)] == [None, None]
    return found


@pytest.mark.parametrize("fault", FORGERIES | NOVATED)
def test_a_forgery_is_found(logs, fault):
    assert fault in failure(logs[fault in NOVATED], (FORGERIES | NOVATED)[fault])


def test_an_operation_on_old_data_must_be_announced_and_a_set_off_large_enough(site):
    ledger = network(site, fresh_days=None)
    grown_old(ledger, MUTUAL), ledger.run("2025-01-06")
    events = ledger.events()
    assert "is not announced" in failure(events, setting("fresh_days", 3))

    def less(events):
        operation = find(events, "operation.executed")
        operation |= {"amount_cents": 999, "pmr_cents": 1998}
        for leg in operation["legs"]:
            leg["fragments"][0]["amount_cents"] = 999

    assert "too small" in failure(events, less)


def test_the_logs_are_restored_whole_elsewhere(site, own_site, ledgers, logs):
    assert {event["type"] for events in logs for event in events} >= OF_NETWORKS
    for ledger in ledgers:
        with own_site.service.work() as work:
            recovery.restore(work, ledger.log().splitlines, [site.public_key])
        copy = Ledger(own_site.url, ledger.id)
        assert (copy.verified(), copy.every("invoices")) == (
            ledger.verified(),
            ledger.every("invoices"),
        )
