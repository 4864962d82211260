"""A partner's page, in real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.copies import sent
from tests.site import ADMIN_KEY, Ledger, invoice, ok, payment

pytestmark = pytest.mark.full
EVIL = "<script>alert(1)</script> & Co"


def test_a_firm_settles_each_reconciling_item_and_comes_back(visitor, site):
    v, ledger = visitor, site.ledger(timing_days=14)
    birch, other = ledger.firm("Birch"), ledger.firm(EVIL)
    rows = [invoice("1001", EVIL, "Birch", 1000_00), invoice("1002", EVIL, "Birch", 450_00)]
    ledger.send([*rows, invoice("77", "Birch", EVIL, 200_00), invoice("9", "Birch", "Elm", 80_00)])
    other.send([invoice("78", "Birch", EVIL, 60_00)])
    ok(other.change("1001", "payment", amount_cents=300_00)), ok(birch.change("77", "dispute"))
    birch.post("payments", {"payments": [payment(EVIL, "Birch", 70_00, "TX5")]})
    v.sign_in(birch.key)
    v.menu("Partners")
    v.sees("partners", f"{EVIL} owes Birch", "1,080.00", "300.00")
    v.follow(f"{EVIL} owes Birch")
    v.sees("partner", "Payment not yet confirmed", "Timing difference", "In dispute")
    v.follow("Look at it")
    v.sees("timing-difference", "A later report may explain it", "at most")
    v.follow("See the whole account")
    v.page.get_by_text("Settle it").click()
    v.sees("partner-settling", "Match it")
    v.fill("Other invoice numbers", "1002")
    for left, step in ((3, "Match it"), (2, "End the dispute"), (1, "Confirm…"), (0, "Confirm…")):
        v.record(step)
        expect(v.page.locator("h1")).to_have_text(EVIL)
        expect(v.page.locator("article")).to_have_count(left)
    v.sees("partner-agreed", "Nothing puts this in doubt", "260.00", "1,080.00")
    v.menu("Partners", "Our codes for them")
    v.fill("Code or other name", "70001"), v.choose("Partner", "Elm"), v.press("Set the code")
    v.sees("account-codes", "70001")
    v.page.get_by_role("link", name="Elm").click()
    v.sees("partner-by-code", "What Birch owes Elm", "80.00")


@pytest.mark.parametrize("role", ["operator", "auditor"])
def test_staff_reach_an_account_from_a_break(visitor, site, role):
    v, ledger = visitor, site.ledger()
    ledger.send([invoice("1", "Alder", "Birch", 180_00)])
    ledger.post("payments", {"payments": [payment("Alder", "Birch", 270_00, "TX5")]})
    v.sign_in(ledger.keyed(role).key)
    v.menu("Today", "Inbox")
    v.follow("Alder → Birch")
    v.sees(f"partner-{role}", "Alder and Birch", "Credit balance", "90.00")
    expect(v.page.get_by_text("Settle it")).to_have_count(int(role == "operator"))
    v.menu("Firms", "Accounts between firms")
    v.sees(f"partners-{role}", "Alder owes Birch")


@pytest.mark.parametrize("profile", ["network", "group"])
def test_an_operator_creates_a_ledger_that_pays_the_oldest_first(visitor, site, profile):
    visitor.sign_in(ADMIN_KEY)
    visitor.page.goto(f"{site.url}/console/new")
    visitor.follow(profile)
    visitor.sees(f"new-{profile}", f"✓ A {profile}")
    visitor.fill("Name", name := f"our-{profile}")
    visitor.press("Create the ledger")
    visitor.sees(f"created-{profile}", "The ledger is ready")
    made = Ledger(site.url, name).configure()
    assert (made["allocation"], made["timing_days"]) == ("oldest_first", 14)


def test_a_debtor_is_told_that_it_accepts_the_higher_of_two_copies(visitor, site):
    v, ledger = visitor, site.ledger()
    sent(ledger, "B", 500), sent(ledger, "A", 450)
    v.sign_in(ledger.firm("A").key)
    v.menu("Partners")
    v.follow("A owes B")
    v.page.get_by_text("Settle it").click()
    v.sees("partner-copies", "All of it may clear and be paid.")
    expect(v.page.locator("main")).not_to_contain_text("Changes nothing")
    v.record("The ledger's amount is right")
    v.sees("partner-copies-agreed", "Nothing puts this in doubt", "500.00")
