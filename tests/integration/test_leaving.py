"""A firm leaves, and a ledger closes."""

import re
from datetime import timedelta
from html import unescape

import pytest

from commonday.audit import verify_log
from commonday.service.audit import recovery
from commonday.service.jobs import scheduler
from tests.banks import iban
from tests.forgery import PUBLIC_KEY, find, forge
from tests.parties import Party
from tests.post import Someone, joined
from tests.site import CHAIN, TRIANGLE, invoice, ok, payment, refused


@pytest.mark.parametrize(
    ("firm", "cause"),
    [("A", "unpaid instructions (1)"), ("B", "in its place (2)"), ("C", "unpaid")],
)
def test_no_firm_of_an_unpaid_redirect_leaves_unless_an_operator_says_so(ledger, firm, cause):
    ledger.send(CHAIN)
    ledger.run()
    own = ledger.firm(firm)
    assert cause in refused(own.http.post("firm/departure"), 409)
    assert "Only an operator" in refused(
        own.http.post("firm/departure", json={"confirm": True}), 403
    )
    assert ledger.post("firm/departure", {"confirm": True}, firm=firm)["left"]
    ledger.verified()


def test_a_firm_that_left_clears_nothing_has_no_access_and_can_come_back(mailed):
    ledger = mailed.ledger()
    ledger.send(TRIANGLE)
    anna, key = joined(mailed, ledger, "A", "anna@alder.example"), ledger.firm("A")
    ledger.post("invitations", {"firm": "A", "email": "late@alder.example"})
    late = mailed.inbox.link("late@alder.example")
    assert key.post("firm/departure")["left"]
    assert key.http.get("firm").status_code == 401
    assert (anna.get(anna.home).url.path, anna.get(late).status_code) == ("/console/me", 404)
    assert '"A" has left' in mailed.inbox.next(anna.email, "access has ended")
    assert ledger.run()["operations"] == 0 and ledger.invoice("ab")["residual_cents"] == 100
    for answer in (
        ledger.http.put("mandate?firm=A", json={}),
        ledger.http.delete("mandate?firm=A"),
    ):
        assert "has left" in refused(answer, 409)
    assert ledger.http.get("firm/export?firm=A").content.startswith(b"PK")
    lying = ledger.events()
    find(lying, "mandate.stated")["mandate"]["takes_part"] = True
    assert "mandates" in verify_log(forge(lying), [PUBLIC_KEY]).failures

    joined(mailed, ledger, "A", anna.email)
    back = ledger.get("firm", firm="A")
    assert (back["left"], back["mandate"]["takes_part"]) == (False, False)
    ledger.verified()


def test_a_ledger_closes_only_once_it_is_settled_or_the_operator_confirms(site):
    ledger = site.ledger(clearing="both")
    ledger.send(CHAIN)
    a, b, _ = (Party(ledger, firm) for firm in "ABC")
    number = b.propose("ABC")
    assert "open proposals (1)" in refused(ledger.http.post("closure", json={"confirm": True}), 409)
    ok(a.step(number, "decline"))
    ledger.run()
    ledger.post("payments", {"payments": [payment("X", "Y", 7, "T1")]})
    assert "unpaid instructions (1), open breaks (1)" in refused(ledger.http.post("closure"), 409)
    assert ledger.post("closure", {"confirm": True, "reason": "wound up"})["closed"]
    assert ledger.events()[-1]["data"] == {"reason": "wound up"}


def test_a_closed_ledger_is_read_verified_and_rebuilt_and_takes_no_write(mailed):
    ledger = mailed.ledger(clock="daily", start_date="2026-06-01", clearing="both")
    ledger.send([invoice("ab", "A", "B", 100, "2026-06-01", "2026-06-30")])
    anna = joined(mailed, ledger, "A", "anna@alder.example")
    ledger.post("invitations", {"firm": "B", "email": "bert@birch.example"})
    link = mailed.inbox.link("bert@birch.example")
    assert ledger.post("closure")["next_run"] is None
    assert "closed the ledger" in mailed.inbox.next(anna.email, "is closed")
    closed = ledger.log()
    list(recovery.rebuild(mailed.service, ledger.id))
    for method, path, body in (
        ("POST", "invoices", {"invoices": CHAIN}),
        ("POST", "invoices/ab/changes", {"action": "cancel"}),
        ("POST", "payments", {"payments": [payment("A", "B", 7, "T1")]}),
        ("POST", "runs", None),
        ("POST", "closure", None),
        ("POST", "invitations", {"firm": "B", "email": "b@b.example"}),
        ("PUT", "bank-account?firm=A", {"iban": iban(1)}),
        ("PUT", "mandate?firm=A", {}),
        ("PATCH", f"{ledger.url}/v1/ledgers/{ledger.id}", {"grace_days": 1}),
    ):
        assert "is closed" in refused(ledger.http.request(method, path, json=body), 409), path
    assert Someone(mailed, None).get(link).status_code == 404
    mailed.now += timedelta(hours=11)
    scheduler.tick(mailed.service)
    assert ledger.get("jobs")["items"] == []
    pages = re.findall(r'<a href="(/console/ledgers/[^"]+)"', anna.get(anna.home).text)
    assert len(pages) > 8 and {anna.get(unescape(page)).status_code for page in pages} == {200}
    assert ledger.keyed("auditor").verified()["invoices"] == 1 and ledger.log() == closed
    assert verify_log(closed.splitlines(), [mailed.public_key]).trusted
    events = ledger.events()
    more = events[1] | {"data": events[1]["data"] | {"uid": "late"}}
    assert "closed before" in verify_log(forge([*events, more])).failures["changes"]["message"]


def test_someone_who_acted_for_two_merged_firms_has_one_role_which_ends_with_it(mailed):
    ledger = mailed.ledger()
    ledger.send([invoice(firm, firm, "Z", 5) for firm in "ABC"])
    anna = joined(mailed, ledger, "A", "anna@alder.example")
    joined(mailed, ledger, "B", anna.email)
    third = ledger.post("invitations", {"firm": "C", "email": anna.email})["id"]
    Someone(mailed, anna.email).accept(mailed.inbox.link(anna.email, "invited"))
    for other in "BC":
        ledger.post("firm/merge", {"other": other}, firm="A")
    ledger.post(f"invitations/{third}/approval")
    assert [role["firm"] for role in anna.record["roles"]] == ["A"]
    assert ledger.post("firm/departure", firm="A")["left"] and anna.record["roles"] == []
