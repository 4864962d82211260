"""From an invitation's link to a downloaded payment file, in real Chromium with real mail."""

import zipfile
from contextlib import ExitStack
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.banks import iban, read_pain001
from tests.post import joined
from tests.processes import ADMIN_KEY
from tests.site import CHAIN, invoice, ok
from tests.visitor import Visitor

pytestmark = pytest.mark.full
EVIL = "<img src=x onerror=alert(1)>"
PURCHASES = b"""Invoice no,Supplier,Total,Invoice date,Due date
1001,Birch,1000.00,2026-06-01,2026-06-30
"""


@pytest.fixture
def browsers(browser):
    with ExitStack() as stack:
        yield lambda site: Visitor(stack.enter_context(browser.new_context()).new_page(), site.url)


def upload(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def accept(v, link, name):
    v.page.goto(link)
    v.fill("Your name", name)
    v.page.get_by_label("I may act for").check()
    v.press("Join")


def test_a_firm_goes_from_its_invitation_to_a_payment_file(mailed, browsers):
    site, inbox = mailed, mailed.inbox
    ledger = site.ledger(profile="live", start_date="2026-06-01")
    operator, anna, bela = (browsers(site) for _ in range(3))
    operator.sign_in(ADMIN_KEY)
    operator.follow(ledger.id)
    operator.menu("Settings", "People")
    operator.fill("E-mail address", "olga@operator.example")
    operator.press("Add them"), operator.press("Yes, give it")
    operator.sees("people-staff", "olga@operator.example", "Operator")
    operator.page.goto(inbox.link("olga@operator.example", "sign in now"))
    operator.sees("enter", "signs you in")
    operator.press("Sign in")
    operator.menu("Firms", "Invitations")
    operator.sees("invitations-empty", "no terms")
    operator.follow("state the terms")
    operator.fill("The terms", f"1. Pay each instruction on its day.\n\n2. {EVIL} stays text.")
    operator.press("State the terms")
    operator.sees("terms-ask", "State version 1 of the terms?", EVIL)
    operator.press("Yes, state them")
    operator.sees("terms", "Version 1", EVIL)
    operator.menu("Firms", "Invitations")
    operator.page.get_by_text("Invite many").click()
    roster = f"""Id;Name;E-mail;Address;IBAN;Mandate;Pay only;Region
Alder;Alder {EVIL};anna@alder.example;Oak Lane 1, Cluj;;;;North
Birch;Birch GmbH;;;{iban(2)};all;nobody;North
Cedar;Cedar SRL;cora@cedar.example;;{iban(3)};never earlier;;South
"""
    upload(operator.page, "firms.csv", roster.encode())
    operator.press("Check the list")
    operator.sees("roster", "not read: Region", "pays no redirect", "never pays early")
    operator.press("Store the list, and send 2 invitations")
    operator.sees("invitations", "anna@alder.example", "on their way")

    anna.page.goto(link := inbox.link("anna@alder.example", "invited"))
    anna.sees("join", "What joining means", "Pay each instruction on its day", EVIL)
    accept(anna, link, "Anna Pop")
    anna.sees("welcome", "Three steps")
    anna.page.get_by_label("Clear as much as possible").check()
    anna.press("Save the choice")
    anna.fill("IBAN", iban(1))
    anna.press("Submit the account")
    anna.sees("welcome-waiting", "waits for a second person")
    upload(anna.page, "purchases.csv", PURCHASES)
    anna.press("Check the file")
    anna.press("Store it")
    anna.sees("first-file", "The file is stored")
    anna.menu("Partners", "Invitations")
    anna.fill("E-mail address", "bela@alder.example")
    anna.press("Send the invitation")
    anna.sees("invitations-firm", "An operator must also approve it")

    accept(bela, inbox.link("bela@alder.example", "invited"), "Béla Nagy")
    bela.sees("waiting-for-approval", "The operator now checks who you are")
    operator.page.goto(inbox.link("olga@operator.example", "waits for your approval"))
    operator.sees("to-approve", "Waiting for your approval")
    operator.page.get_by_label("Let bela@alder.example in").check()
    operator.press("Approve those ticked")
    operator.sees("approve-ask", "Let 1 person in?", "bela@alder.example")
    operator.press("Approve")
    assert "Béla Nagy" in inbox.next("anna@alder.example", "Someone new")
    bela.follow("Look again")
    bela.sees("second-person", "needs a second person")
    bela.follow("Check it")
    bela.sees("bank-waiting", "waits for a second person")
    bela.press("Approve…")
    bela.press("Yes, approve it")
    bela.sees("bank-approved", "Other firms pay to")

    ledger.firm("Birch").post("invoices/Birch%2F1001/changes", {"action": "confirm"})
    ledger.send([invoice("2001", "Birch", "Cedar", 80000, "2026-06-01", "2026-06-04")])
    ledger.run()
    ok(ledger.http.patch("firm?firm=Cedar", json={"iban": iban(4)}))
    cedar = ledger.firm("Cedar")
    cedar.post(f"bank-account/{cedar.get('firm')['waiting_account']['id']}/confirm")
    site.now += timedelta(days=1)
    digest = ""
    while "PAY" not in digest:
        digest = inbox.next("anna@alder.example", "what to do")
    assert 'Pay 800.00 EUR to "Cedar" by 4 Jun 2026' in " ".join(digest.split())

    anna.page.goto(site.url)
    anna.sees("sign-in-by-mail", "Your e-mail address")
    anna.fill("Your e-mail address", "Anna@Alder.example")
    anna.press("Send me a link")
    anna.sees("link-sent", "If that address has an account")
    anna.page.goto(inbox.link("anna@alder.example", "link to sign in"))
    anna.press("Sign in")
    anna.menu("Bank")
    anna.sees("bank-changed", "Payees whose account has changed")
    anna.press("Make a payment file")
    anna.sees("check-accounts", "Check these accounts first", "Cedar SRL", "Changed")
    anna.press("Make the file")
    [transfer] = read_pain001(anna.download(anna.follow, ".xml").read_bytes())
    assert (transfer.payer_iban, transfer.iban, transfer.cents) == (iban(1), iban(4), 80000)
    anna.menu("Settings", "People")
    anna.sees("people", "Béla Nagy", "Anna Pop")
    anna.page.get_by_role("link", name="Anna Pop").click()
    anna.sees("account", "Act as", "Erase my account")
    ledger.verified()


def test_without_a_mail_server_the_console_shows_the_link(visitor, browsers, site):
    ledger, guest = site.ledger(), browsers(site)
    visitor.sign_in(ledger.keyed("operator").key)
    visitor.menu("Firms", "Invitations")
    visitor.fill("The new firm's name", "Alder")
    visitor.fill("E-mail address", "nomail@alder.example")
    visitor.press("Send the invitation")
    visitor.sees("invitation-new-firm", "this makes a new one")
    visitor.press("Yes, invite a new firm")
    visitor.sees("invitation-link", "There is no mail server")
    accept(guest, link := visitor.page.locator("#link").inner_text(), "Anna Pop")
    guest.sees("welcome-no-terms", "Set up Alder")
    guest.page.goto(link)
    guest.sees("invitation-used", "used, withdrawn or too old")


def test_an_empty_only_list_shows_as_nobody_and_survives_saving(visitor, ledger):
    v, firm = visitor, ledger.firm("A")
    ok(firm.http.put("mandate", json={"pay_only": []}))
    v.sign_in(firm.key)
    v.menu("Settings")
    v.sees("mandate-nobody", "The list is empty, so no firm is allowed")
    pays, is_paid = v.page.get_by_label("Only the firms listed here").all()
    expect(is_paid).not_to_be_checked()
    v.fill("Bring our payments forward", "5"), v.press("Save")
    v.sees("mandate-saved", "Saved")
    mandate = firm.get("firm")["mandate"]
    assert (mandate["pay_only"], mandate["paid_only_by"]) == ([], None)
    pays.uncheck(), v.press("Save")
    expect(v.page.locator("main")).not_to_contain_text("no firm is allowed")
    assert firm.get("firm")["mandate"]["pay_only"] is None


def test_a_firm_takes_its_data_and_leaves_and_the_ledger_is_closed(mailed, browsers):
    ledger, v, operator = mailed.ledger(), browsers(mailed), browsers(mailed)
    ledger.send(CHAIN)
    ledger.run()
    joined(mailed, ledger, "A", "anna@alder.example").ask_for_link()
    v.page.goto(mailed.inbox.link("anna@alder.example", "link to sign in"))
    v.press("Sign in")
    v.menu("Settings", "More")
    v.follow("Take our data, or leave")
    v.sees("leave-unsettled", "Unpaid redirected payments (1)")
    assert "people.json" in (
        zipfile.ZipFile(v.download(v.follow, "Download everything")).namelist()
    )
    ok(ledger.settle("1-1", "payment"))
    v.press("Stop clearing")
    v.press("Leave…")
    v.press("Leave the ledger")
    v.sees("left", "The firm has left", "You have no role at present")

    operator.sign_in(ledger.keyed("operator").key)
    operator.menu("Settings", "More")
    operator.follow("Close the ledger")
    operator.sees("closure", "Nothing is left unsettled")
    operator.press("Close the ledger…")
    operator.press("Close it")
    operator.sees("ledger-closed", "This ledger is closed")
    expect(operator.page.get_by_role("link", name="Upload invoices")).to_have_count(0)
    ledger.verified()
