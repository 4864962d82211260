"""Signing proposals in real Chromium, with a key that the browser makes and keeps."""

import json
import shutil

import pytest
from playwright.sync_api import expect

from commonday.audit import verify_receipt
from tests.parties import Party
from tests.site import invoice, ok, refused
from tests.visitor import Visitor

pytestmark = pytest.mark.full
ROUTE = ["Alder", "Birch", "Cedar"]
KEPT = """() => new Promise((resolve) => {
  indexedDB.open("commonday").onsuccess = ({ target }) => {
    const keys = target.result.transaction("signing-keys").objectStore("signing-keys").getAll();
    keys.onsuccess = () => resolve(Promise.all(keys.result.map(async ({ privateKey }) => [
      privateKey.algorithm.name,
      ...await Promise.all(["pkcs8", "jwk"].map(
        (form) => crypto.subtle.exportKey(form, privateKey).then(() => form, (e) => e.name))),
    ])));
  };
})"""


@pytest.fixture
def ledger(site):
    made = site.ledger(clearing="consent")
    rows = [invoice("A-1001", "Alder", "Birch", 1000_00)]
    made.send([*rows, invoice("B-2001", "Birch", "Cedar", 800_00, due="2025-01-20")])
    return made


def advertised(ledger, firm):
    return next((a for a in ledger.every("advertisements") if a["firm"] == firm), None)


def open_page(v, ledger, path):
    v.page.goto(f"{v.url}/console/ledgers/{ledger.id}/{path}")


def shows(v, text):
    """In sight, which the parts that the script has yet to reveal are not."""
    expect(v.page.get_by_text(text)).to_be_visible()


def with_key(v, ledger, firm):
    v.sign_in(ledger.firm(firm).key)
    open_page(v, ledger, "signing-key")
    v.press("Make a key in this browser")
    shows(v, "This browser holds the signing key")


def test_a_person_makes_a_key_signs_commits_and_verifies_the_receipt_offline(visitor, site, ledger):
    v = visitor
    v.sign_in(ledger.firm("Alder").key)
    v.menu("Invoices", "Proposals")
    v.follow("signing key")
    shows(v, "Alder has no signing key yet")
    v.sees("signing-key-none")
    v.press("Make a key in this browser")
    shows(v, "This browser holds the signing key of Alder")
    public_key = advertised(ledger, "Alder")["public_key"]
    v.sees("signing-key", public_key)
    v.page.reload()
    shows(v, "This browser holds the signing key of Alder")
    assert v.page.evaluate(KEPT) == [["Ed25519", "InvalidAccessError", "InvalidAccessError"]]

    birch, cedar = Party(ledger, "Birch"), Party(ledger, "Cedar")
    number = birch.propose(ROUTE, compensation_cents=4_00)
    v.menu("Invoices", "Proposals")
    v.follow(f"Proposal {number}")
    v.page.get_by_text("The exact text that is signed").click()
    shows(v, "Sign these terms for Alder")
    v.sees(
        "proposal",
        "You pay Cedar 800.00 EUR by 20\u00a0Jan\u00a02025. That is earlier than the invoice's 31",
        "Birch will owe you 4.00 EUR",
        "signed by 0 of 3",
    )
    assert "B-2001" not in v.page.content()
    v.press("Sign these terms")
    v.sees("proposal-ask", f"Sign proposal {number}, for 800.00 EUR?")
    v.press("Yes, sign it")
    v.sees("proposal-signed", "You have signed this version", "signed by 1 of 3")
    ok(birch.sign(number)), ok(cedar.sign(number))
    v.page.reload()
    v.sees("proposal-ready", "Every firm has signed")
    v.press("Let it take effect…")
    v.sees("proposal-effect", "What this will do", "A-1001", "200.00")
    assert "B-2001" not in v.page.content()
    v.press("Yes, let it take effect")
    v.sees("proposal-committed", "Agreed")

    ledger.run()
    v.follow("Redirect no. 1")
    receipt = v.download(v.follow, "Download the receipt").read_bytes()
    verdict = verify_receipt(receipt, [site.public_key])
    assert verdict.ok and verdict.trusted
    assert json.loads(receipt)["operation"]["consents"][0]["public_key"] == public_key
    assert ledger.verified()["pmr_cents"] == 800_00


def test_huge_amounts_and_odd_text_are_signed_exactly(visitor, site):
    ledger, firm = site.ledger(clearing="consent"), '</code><b>"😀～" & Söhne\\'
    rows = [
        invoice(f"{n}  é\u2028&amp;{debtor[0]}", debtor, creditor, 10**15 - 1)
        for n in range(11)
        for debtor, creditor in ((firm, "B"), ("B", firm))
    ]
    assert ledger.send(rows)["accepted"] == 22
    with_key(visitor, ledger, firm)
    other = Party(ledger, "B")
    number = other.propose([firm, "B", firm])
    ok(other.sign(number))
    open_page(visitor, ledger, f"proposals/{number}")
    visitor.sees("proposal-set-off", "109,999,999,999,999.89 EUR is set off")
    visitor.press("Sign these terms"), visitor.press("Yes, sign it")
    shows(visitor, "signed by 2 of 2")
    cents = ok(other.step(number, "commit"))["amount_cents"]
    assert cents == 11 * (10**15 - 1) != int(float(cents))
    assert ledger.verified()["operations"] == 1


def test_a_counter_offer_that_comes_before_the_signature_is_shown_and_not_signed(visitor, ledger):
    v = visitor
    with_key(v, ledger, "Cedar")
    alder, birch = Party(ledger, "Alder"), Party(ledger, "Birch")
    number = birch.propose(ROUTE)
    open_page(v, ledger, f"proposals/{number}")
    shows(v, "Alder pays you 800.00 EUR by 20")
    terms = {"version": 1, "due_date": "2025-01-31", "compensation_cents": 1_00}
    ok(alder.step(number, "counter", terms))
    v.press("Sign these terms")
    v.sees("proposal-overtaken", "A counter-offer came", "That is later", "costs you nothing")
    assert ledger.get(f"proposals/{number}")["signed_by"] == []
    v.press("Sign these terms"), v.press("Yes, sign it")
    v.sees("proposal-signed-anew", "Version 2, signed by 1 of 3")

    v.page.get_by_text("Make a counter-offer").click()
    v.fill("A lower amount", "800.01")
    v.press("Send the counter-offer")
    v.sees("counter-refused", "not raise it")
    open_page(v, ledger, f"proposals/{number}")
    v.page.get_by_text("Make a counter-offer").click()
    v.fill("A lower amount", "500")
    v.fill("For paying early", "0")
    v.press("Send the counter-offer")
    v.sees("proposal-countered", "Version 3, signed by 0 of 3", "you 500.00 EUR by 31")
    assert ledger.get(f"proposals/{number}")["compensation_cents"] == 0


def test_an_agents_key_is_replaced_only_after_a_warning_and_all_then_sign_again(visitor, ledger):
    v = visitor
    agent = Party(ledger, "Birch", kinds=["path"], min_amount_cents=50)
    others = [Party(ledger, "Alder"), Party(ledger, "Cedar")]
    signed, unsigned = (
        agent.propose(ROUTE, amount_cents=100_00, compensation_cents=9) for _ in "12"
    )
    for party in (agent, *others):
        ok(party.sign(signed))
    before = advertised(ledger, "Birch")
    v.sign_in(agent.api.key)
    open_page(v, ledger, f"proposals/{unsigned}")
    shows(v, "is not in this browser")
    expect(v.page.get_by_role("button", name="Sign these terms")).to_have_count(0)
    v.sees("proposal-elsewhere", "Alder pays Cedar 100.00 EUR directly", "You will owe Alder 0.09")
    v.follow("set up signing here")
    shows(v, "If you replace it, they can no longer sign")
    v.sees("signing-key-other")
    v.press("Use this browser's key instead…")
    v.sees("replace-key", "can no longer sign", f"has signed ({signed}) can't take effect")
    assert advertised(ledger, "Birch") == before
    v.press("Replace the key")
    shows(v, "Sign these terms for Birch")
    after = advertised(ledger, "Birch")
    assert after != before and after | {"public_key": before["public_key"]} == before
    assert "advertised" in refused(agent.sign(unsigned), 422)
    assert "changed its key" in refused(agent.step(signed, "commit"), 409)

    open_page(v, ledger, f"proposals/{signed}")
    v.sees("proposal-key-changed", "has replaced its key since it signed")
    v.press("Send the counter-offer")
    v.press("Sign these terms"), v.press("Yes, sign it")
    shows(v, "You have signed this version")
    for party in others:
        ok(party.sign(signed))
    assert ok(agent.step(signed, "commit"))["amount_cents"] == 100_00
    assert ledger.verified()["operations"] == 1


def test_a_key_that_changes_while_a_page_is_open_is_neither_overwritten_nor_signed_for(
    visitor, ledger
):
    v = visitor
    v.sign_in(ledger.firm("Alder").key)
    open_page(v, ledger, "signing-key")
    Party(ledger, "Alder")
    theirs = advertised(ledger, "Alder")
    v.press("Make a key in this browser")
    shows(v, "changed while this page was open")
    assert advertised(ledger, "Alder") == theirs

    open_page(v, ledger, "signing-key")
    v.press("Use this browser's key instead…")
    v.press("Replace the key")
    shows(v, "This browser holds the signing key")
    ours = advertised(ledger, "Alder")
    Party(ledger, "Cedar")
    open_page(v, ledger, f"proposals/{Party(ledger, 'Birch').propose(ROUTE)}")
    Party(ledger, "Alder")  # as an agent does when it starts
    v.press("Sign these terms")
    shows(v, "The signature doesn't fit the firm's key")

    open_page(v, ledger, "signing-key")
    v.press("Use this browser's key instead…")
    v.press("Replace the key")
    shows(v, "This browser holds the signing key")
    assert advertised(ledger, "Alder") == ours


def test_one_browser_keeps_a_key_for_each_firm_of_each_ledger(visitor, site, ledger):
    second, keys = site.ledger(clearing="consent"), set()
    for where, firm in ((ledger, "Alder"), (ledger, "Birch"), (second, "Alder")):
        with_key(visitor, where, firm)
        keys.add(advertised(where, firm)["public_key"])
        visitor.page.context.clear_cookies()
    assert len(keys) == 3
    visitor.sign_in(ledger.firm("Alder").key)
    open_page(visitor, ledger, "signing-key")
    shows(visitor, "This browser holds the signing key of Alder")


def test_an_operator_sees_all_the_terms_and_can_commit_but_not_sign(visitor, ledger):
    parties = [Party(ledger, firm) for firm in ROUTE]
    number = parties[1].propose(ROUTE, compensation_cents=4_00)
    ok(parties[0].sign(number))
    visitor.sign_in(ledger.keyed("operator").key)
    open_page(visitor, ledger, f"proposals/{number}")
    visitor.sees("proposal-operator", "Birch will owe Alder 4.00", "(Alder)", "Only they can sign")
    for party in parties[1:]:
        ok(party.sign(number))
    visitor.page.reload()
    visitor.press("Let it take effect…")
    visitor.press("Yes, let it take effect")
    shows(visitor, "It became")
    assert ledger.get(f"proposals/{number}")["status"] == "committed"


@pytest.mark.parametrize(
    ("lack", "message"),
    [
        (
            "SubtleCrypto.prototype.generateKey = () => Promise.reject("
            "new DOMException('Unrecognized name', 'NotSupportedError'))",
            "This browser can't make the kind of signature",
        ),
        (
            "IDBFactory.prototype.open = () => { throw new DOMException('Denied') }",
            "reload the page. The browser says: Denied",
        ),
    ],
)
def test_a_browser_that_lacks_something_says_what(visitor, ledger, lack, message):
    visitor.page.add_init_script(lack)
    visitor.sign_in(ledger.firm("Alder").key)
    open_page(visitor, ledger, "signing-key")
    shows(visitor, message)
    expect(visitor.page.locator("main").get_by_role("button")).to_have_count(0)
    visitor.sees("signing-unable")


def test_without_javascript_the_terms_are_shown_and_the_page_says_what_signing_needs(
    browser, site, ledger
):
    parties = [Party(ledger, firm) for firm in ROUTE]
    with browser.new_context(java_script_enabled=False) as context:
        v = Visitor(context.new_page(), site.url)
        v.sign_in(parties[0].api.key)
        open_page(v, ledger, f"proposals/{parties[1].propose(ROUTE)}")
        shows(v, "You pay Cedar 800.00 EUR")
        expect(v.page.locator("noscript p")).to_be_visible()
        expect(v.page.get_by_role("button", name="Sign these terms")).to_have_count(0)


def test_on_an_insecure_origin_the_page_asks_for_https(browser, site, ledger):
    """Loopback is a secure origin by its name, so this browser knows the site by another."""
    flags = ["--host-resolver-rules=MAP console.test 127.0.0.1", "--no-proxy-server"]
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with browser.browser_type.launch(executable_path=chromium, args=flags) as plain:
        v = Visitor(plain.new_page(), site.url.replace("127.0.0.1", "console.test"))
        v.sign_in(ledger.firm("Alder").key)
        open_page(v, ledger, "signing-key")
        shows(v, "Ask the operator for the console's https address")
        expect(v.page.locator("main").get_by_role("button")).to_have_count(0)
        assert not v.faults
