"""Announcements, a recall and an insolvency, in a browser."""

import pytest

from tests.networks import CHAIN, MUTUAL, announcements, grown_old, network
from tests.processes import ADMIN_KEY
from tests.site import invoice

pytestmark = pytest.mark.full


def test_a_debtor_objects_in_one_step(site, visitor):
    v, ledger = visitor, network(site)
    onward = [invoice(a + b, a, b, 70_000, due="2025-01-13") for a, b in ("AX", "XY")]
    grown_old(ledger, MUTUAL + onward)
    ledger.run("2025-01-06")
    v.sign_in(ledger.firm("A").key)
    v.sees("today-announced", "Don't pay these", "You will be asked to pay Y", "Don't chase these")
    v.press("Object to the clearing of ab")
    v.sees("today-objected", "is called off")
    assert [each["payee"] for each in announcements(ledger)] == ["Y"]
    v.menu("Today", "Inbox")
    v.sees("announcements", "AX", "8\u00a0Jan\u00a02025")
    v.page.goto(f"{site.url}/console/ledgers/{ledger.id}/invoice?uid=ab")
    v.sees("invoice-objected", "object", "Announced for clearing")
    v.menu("Today")
    v.sees("today-objected", "You have objected to the clearing of ab.")
    v.press("We have paid it…")
    v.press("Yes, record it")
    v.sees("today-paid", "Paid, waits for the payee")
    assert (announcements(ledger), ledger.invoice("AX")["held_cents"]) == ([], 70_000)
    ledger.run("2025-02-20")
    v.menu("Today")
    v.sees("today-stale", "so it no longer clears")


def test_the_firm_in_the_middle_takes_its_claim_back(site, visitor):
    v, ledger = visitor, network(site)
    ledger.send(CHAIN)
    ledger.run("2025-01-09")
    v.sign_in(ledger.firm("B").key)
    v.sees("today-recallable", "Its redirected payment is overdue")
    v.press("Take the claim back…")
    v.press("Yes, take the claim back")
    v.sees("today-recalled", "Recorded.")
    assert ledger.get("instructions/1-1")["reversal_cause"] == "recalled"


def test_an_operator_sets_the_rules_and_records_an_insolvency(site, visitor):
    v, ledger = visitor, network(site)
    ledger.send(CHAIN)
    ledger.run("2025-01-02")
    v.sign_in(ADMIN_KEY)
    home = f"{site.url}/console/ledgers/{ledger.id}"
    before = ledger.configure()
    v.page.goto(f"{home}/settings")
    v.unfold("Firms that pay late"), v.fill("Stop clearing an invoice", "")
    v.press("Save"), v.press("Yes, save them")
    v.sees("settings-network", "Firms that pay late")
    assert ledger.configure() == before | {"stale_days": None}
    v.page.goto(f"{home}/firm?firm=A")
    v.fill("Insolvent since", "2025-01-01")
    v.press("Record the insolvency…")
    v.press("Record the insolvency")
    v.follow("See the list for its administrator")
    v.sees("insolvency", "Cleared since then", "600.00", "1,000.00")
    v.page.context.clear_cookies()
    v.sign_in(ledger.firm("B").key)
    v.follow("See your statement and the next step")
    v.sees("claims", "File this claim", "1,000.00")
