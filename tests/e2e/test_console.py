"""Each role's journey in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from commonday.service.jobs import queue
from tests.banks import Entry, camt, iban, iban_of, pain002, read_pain001
from tests.files import table
from tests.parties import Party
from tests.processes import ADMIN_KEY
from tests.site import Ledger, invoice, ok

pytestmark = pytest.mark.full
EVIL = "<script>alert(1)</script>"
FILE = f"""Nr;Who;Lieferant;Betrag;Datum;Fällig am
1;Alder;{EVIL};1.000,00;02.01.2025;31.01.2025
2;{EVIL};Cedar;800,00;02.01.2025;20.01.2025
3;Cedar;Alder;500,00;02.01.2025;25.01.2025
4;Cedar;Alder;viel;02.01.2025;25.01.2025
"""


def test_an_operator_goes_from_nothing_to_a_cleared_and_studied_ledger(visitor, site):
    v, page = visitor, visitor.page
    v.sign_in("wrong")
    v.sees("sign-in", "unknown or revoked")
    v.sign_in(ADMIN_KEY)
    v.sees("ledgers", "A ledger is")
    v.follow("Create a ledger")
    v.sees("new-live-ledger", "✓ Firms that really pay")
    expect(page.get_by_label("Days after today")).to_have_value("no")
    v.follow("A study of past invoices")
    v.fill("Name", "group")
    v.fill("Currency", "EURO")
    v.fill("First day", "2025-01-02")
    v.sees("new-ledger")
    v.press("Create the ledger")
    v.sees("error", "urrency")
    v.follow("Go back")
    v.fill("Currency", "EUR")
    v.press("Create the ledger")
    v.sees("empty", "Before anything can clear")

    v.follow("Upload the open invoices")
    v.sees("upload", "Drop a file")
    drop = (
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'a.csv')); return d }"
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": page.evaluate_handle(drop, FILE)})
    v.sees("unmapped", "No column was found for the debtor")
    page.get_by_label("Debtor (who owes)").select_option("Who")
    v.press("Check again")
    v.sees("review", "2,300.00 EUR", "'viel' is not a number", EVIL)
    ledger = Ledger(site.url, "group")
    assert ledger.get("summary")["invoices"] == 0
    v.press("Store it")
    v.sees("stored", "The file is stored")
    assert b"viel" in v.download(v.follow, "Download these rows").read_bytes()

    v.menu("Today", "Close days")
    v.sees("preview", "1,800.00", f"Alder → {EVIL} → Cedar")
    v.fill("Close every day through", "2025-01-10")
    v.press("Close…")
    v.sees("confirm", "A closed day is final")
    v.press("Close the days")
    v.sees("closed", "closed through 10\u00a0Jan\u00a02025")
    with site.service.work() as work:  # holds a run up, so that its progress bar can be seen
        work.db.lock("ledger group")
        with site.service.work() as other:
            job = queue.run(other, "group", "2025-01-11")
        page.goto(f"{site.url}/console/ledgers/group/jobs/{job.id}")
        expect(page.get_by_role("progressbar")).to_be_visible()
        v.sees("progress", "Working")
    v.sees("closed", "closed through 11\u00a0Jan\u00a02025")
    v.menu("Today")
    v.sees("overview", "1,800.00", "500.00", "At most", "in a circle 1,500.00", "Redirect 300.00")

    v.menu("Firms")
    v.sees("firms", EVIL)
    v.follow(EVIL)
    v.fill("IBAN", "DE89 3704 0044 0532 0130 00")
    v.press("Save"), v.press("Yes, save it")
    v.press("Block this firm"), v.press("Block it")
    v.sees("firm", "has blocked this firm")
    v.menu("Settings")
    page.get_by_label("Policy").first.select_option("deadline")
    v.unfold("Redirected payments")
    v.fill("Business days", "ro")
    v.fill("Least redirected payment", "25.50")
    v.press("Save")
    v.sees("settings-changes", "Change these rules?", "25.50")
    v.press("Yes, save them")
    v.sees("settings", "Saved")
    saved = ledger.get(f"{site.url}/v1/ledgers/group")
    assert (saved["policy"]["name"], saved["calendar"]) == ("deadline", "RO")
    assert saved["min_instruction_cents"] == 2550
    v.menu("Settings", "More"), v.follow("Keys")
    v.choose("Which firm", "Alder")
    v.press("Make the key")
    v.sees("keys", "shown only here")
    firm = Ledger(site.url, "group", page.locator("#new-key").inner_text())
    assert firm.get("firm")["id"] == "Alder"
    page.get_by_role("row", name="Alder").get_by_role("button").click()
    v.press("Revoke it")
    v.sees("revoked", "The key is revoked")
    assert firm.http.get("firm").status_code == 401
    ledger.verified()


def test_a_firm_sees_what_it_pays_confirms_disputes_and_gets_its_files(visitor, site):
    v, page, ledger = visitor, visitor.page, site.ledger(clearing="both")
    ledger.send(
        [
            invoice("a/1", "Alder", EVIL, 100000),
            invoice("secret", EVIL, "Cedar", 60000, due="2025-01-20"),
        ]
    )
    ledger.run()
    ledger.send([invoice("c/9", "Cedar", "Alder", 9000)])
    ledger.firm("Birch").send([invoice("b/7", "Alder", "Birch", 2500)])
    ok(ledger.firm("Cedar").change("c/9", "payment", amount_cents=4000))
    for name in ("Alder", "Cedar"):
        ok(ledger.http.patch(f"firm?firm={name}", json={"iban": "DE89370400440532013000"}))
    Party(ledger, "Cedar"), Party(ledger, EVIL)
    Party(ledger, "Alder").propose(["Cedar", "Alder", EVIL])

    v.sign_in(ledger.firm("Alder").key)
    v.sees(
        "firm-home", "1,000.00", "Payments and due dates to confirm", "Invoices to confirm", EVIL
    )
    expect(page.get_by_label("Table: To pay").get_by_role("row").nth(1)).to_have_text(
        re.compile(r"20.Jan.2025\s*Cedar\s*Redirected payment 1-1\s*600.00")
    )
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the page")).to_be_focused()
    page.get_by_role("link", name="Redirected", exact=True).click()
    v.sees("own-operation", "only your own part")
    assert "secret" not in page.content()

    v.menu("Today", "Inbox")
    v.sees("waiting", "b/7", "A payment", "40.00")
    for _ in range(2):
        v.press("Confirm…")
        v.press("Yes, record it")
        v.menu("Today", "Inbox")
    assert [ledger.invoice("b/7")["state"], ledger.invoice("c/9")["residual_cents"]] == [
        "open",
        5000,
    ]
    v.menu("Invoices")
    v.sees("invoices", "a/1")
    v.follow("a/1")
    page.get_by_text("It was paid", exact=True).click()
    v.fill("Amount paid", "12,50")
    v.press("Record the payment")
    v.sees("ask", "Record a payment of 12.50 EUR on invoice a/1?")
    v.press("Yes, record it")
    v.unfold("It is in dispute")
    v.record("Dispute the invoice")
    v.sees("invoice", "Payment of 12.50 EUR reported", "Disputed")
    v.menu("Invoices", "Redirected payments")
    v.sees("instructions", "600.00")
    v.follow("1-1")
    v.sees("instruction", "Alder is to pay Cedar", "Don't pay 600.00 EUR of it for now")
    v.follow("a/1")
    v.unfold("It need no longer be on hold")
    v.record("Take it off hold")

    v.menu("Invoices", "Proposals")
    v.sees("proposals", f"Cedar → Alder → {EVIL}", "0\u00a0of\u00a03")
    v.press("Decline…")
    v.press("Decline it")
    v.sees("declined", "Withdrawn")
    v.menu("Settings")
    v.fill("Bring our payments forward", "5")
    v.unfold("With whom")
    v.choose("Add a firm", "Cedar"), v.fill("Or a firm that is not your partner", "Birch")
    v.press("Save")
    v.sees("mandate", "Saved")
    mandate = ledger.get("firm", firm="Alder")["mandate"]
    assert (mandate["max_acceleration_days"], mandate["never_pay"], mandate["takes_part"]) == (
        5,
        ["Birch", "Cedar"],
        True,
    )
    v.menu("Bank")
    v.press("Make a payment file")
    v.press("Make the file")
    v.sees("filed", "ready to download")
    assert b">600.00<" in v.download(v.follow, ".xml").read_bytes()
    v.menu("Reports")
    assert v.download(v.press, "Excel").read_bytes().startswith(b"PK")
    v.press("To print")
    v.sees("notice", "Set-off notice", EVIL)
    ledger.verified()


def test_an_intermediary_keeps_its_books_in_step_and_resolves_its_breaks(visitor, site, tmp_path):
    v, page, ledger = visitor, visitor.page, site.ledger()
    sold = [invoice(f"Birch/{n}", EVIL, "Birch", 10000 * n, due="2025-01-04") for n in (1, 2, 3)]
    ledger.send([*sold, invoice("Cedar/7", "Birch", "Cedar", 60000)])
    ledger.run()
    ledger.send([invoice("Birch/4", "Oak", "Birch", 5000)])
    v.sign_in(ledger.firm("Birch").key)
    v.sees("intermediary", "Nothing needs you today", "you would owe 600.00 EUR again")

    (file := tmp_path / "open.csv").write_text(
        "Invoice no,Customer,Invoice date,Due date,Total,Balance\n"
        "4,Oak,2025-01-01,2025-01-31,50,20\n"
    )
    v.menu("Invoices", "Upload")
    page.get_by_label("What the file is").select_option("open_items")
    page.locator("input[type=file]").set_input_files(file)
    v.press("Check the file")
    v.sees(
        "review-open-items",
        "the file changes: 4",
        "missing from the list",
        "something new to check",
    )
    v.press("Store it")
    v.sees("stored-open-items", "in the Inbox: 1")
    v.menu("Today")
    v.sees("today", "1 Things to check")
    v.follow("Things to check"), v.follow("Look at it")
    v.sees("break", "Left in the ledger", "Left in the list", "600.00")
    v.fill("Amount", "300.00")
    v.record("It was paid")
    v.sees("breaks", "That is settled")
    more = "Invoice no,Supplier,Invoice date,Due date,Balance\n7,Cedar,2025-01-01,2025-01-31,10"
    ledger.send(more.encode(), mode="open_items", debtor="Birch")
    v.menu("Today", "Inbox")
    v.sees("list-differs", "A list of open items differs")
    v.record("The ledger is right")
    v.sees("no-breaks", "Nothing needs you")
    assert [order["status"] for order in ledger.every("instructions")] == [
        "open",
        "open",
        "unwound",
    ]

    v.menu("Bank", "Payments")
    v.unfold("Record a payment"), v.choose("The other firm", "Oak")
    for label, text in {"Amount paid": "12.34", "Bank reference": EVIL}.items():
        v.fill(label, text)
    v.sees("payments")
    v.record("Record the payment")
    v.sees("payment", "12.34 EUR of it matches no invoice", EVIL)
    v.follow("See the whole account"), v.follow("Look at it")
    v.sees("unapplied", "Invoice 4")
    v.record("Match it")
    page.get_by_role("searchbox").fill("oak"), v.press("Search")
    v.sees("search", "Partners", "Invoices", "Payments")
    page.get_by_role("link", name="4", exact=True).click()
    v.sees("inferred", "A list or a tick says so", "A later report takes its place")
    page.get_by_role("row", name=EVIL).get_by_role("link").click()
    v.press("Reverse the payment")
    v.press("Reverse it")
    v.sees("reversed", "Reversed")
    v.menu("Invoices", "Upload")
    v.follow("open.csv")
    v.press("Withdraw this upload")
    v.press("Withdraw it")
    v.sees("withdrawn", "Payments taken back")
    assert ledger.invoice("Birch/4")["residual_cents"] == 5000

    for number, firm in enumerate((EVIL, "Cedar"), 1):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban(number)}))
    (payer := ledger.firm(EVIL)).post("payment-files")
    v.press("Sign out")
    v.sign_in(payer.key)
    v.sees("payer", "Redirected payments that are due", "In a payment file")
    v.menu("Bank")
    v.press("Void…")
    v.sees("void", "a void file that is paid pays twice")
    v.press("Void the file")
    v.sees("voided", "The file is void")
    assert payer.post("payment-files")["amount_cents"] == 30000
    ledger.verified()


def test_an_operator_answers_what_a_file_leaves_in_doubt(visitor, site, tmp_path):
    v, page, ledger = visitor, visitor.page, site.ledger()
    ledger.send(table("INV-0001,Birch,100"), creditor="Alder")
    ledger.send(table("7,10001,5,Fir Ltd", party="Vendor no", more="Vendor name"), debtor="Elm")
    rows = ("INV-001,,100,Birch,Open,,,", "2,,20,Birch,Parked,,,", "3,10001,30,Oak,Open,,,")
    rows += ("C1,,-4,Birch,Open,99,,", "4,,40,Birch,Draft,,,", "5,,50,Birch,Open,,1.25,")
    more = "Customer name,Status,Applies to,Points,Note"
    (file := tmp_path / "sales.csv").write_text(table(*rows, party="Customer no", more=more))
    v.sign_in(ledger.keyed("operator").key)
    v.menu("Invoices", "Upload")
    page.locator("input[type=file]").set_input_files(file)
    v.press("Check the file")
    v.choose("Whose invoices they are", "creditor"), v.choose("That firm", "Alder")
    v.press("Check again")
    v.sees("review-doubts", "answers in the Inbox: 4", "so it is no open debt")
    page.get_by_label("Pass over “Points”").check()
    v.press("Check again")
    v.press("Store it")
    v.menu("Today", "Inbox")
    v.sees("questions", "status: Parked", "INV-0001", "10001 (Oak)", "Credit note C1")
    found = {each["kind"]: each["id"] for each in ledger.every("breaks")}
    for kind, answer in (
        ("unapplied_credit", "Refund it"),
        ("possible_duplicate", "They are the same"),
        ("not_understood", "It is a debt"),
        ("identity", "They are different"),
    ):
        page.locator(f"a[href$='/breaks/{found[kind]}']").click()
        v.sees(f"break-{kind}", "What it concerns")
        for box in page.get_by_label("Give the same answer").all():
            box.check()
        v.record(answer)
    assert ledger.verified()["open_breaks"] == 0

    v.menu("Invoices", "Upload")
    v.sees("remembered", "Pass over “Points”", "“parked”")
    page.get_by_role("button", name="Forget").first.click()
    v.sees("forgotten", "Forgotten")
    v.menu("Firms")
    page.locator("a[href$='firm=10001']").click()
    v.choose("The other firm", "10001 (Oak)")
    v.press("Merge it into this firm…")
    v.press("Merge them")
    v.sees("merged", "one firm now", "It has 10001 (Oak)")
    assert len(ledger.get("choices")["items"]) == 1


def test_a_treasurer_pays_a_whole_run_reads_the_banks_answer_and_takes_a_journal(visitor, site):
    v, page, ledger = visitor, visitor.page, site.ledger()
    rows = [invoice("Birch/1001", "Alder", "Birch", 100000), invoice("x", "Birch", EVIL, 60000)]
    ledger.send([*rows, invoice("Alder/7", "Birch", "Alder", 2500)])
    ledger.run()

    def register(firm, account):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": account}))

    def send(content):
        v.menu("Bank")
        file = {"name": "bank.xml", "mimeType": "text/xml", "buffer": content}
        page.get_by_label("Drop a statement").set_input_files(file)
        v.press("Read the statement"), v.press("Book the statement")

    def make_file():
        page.get_by_label("What it pays").select_option("yes")
        page.get_by_label("Format").select_option("pain.001.001.03")
        v.press("Make a payment file")
        v.press("Make the file")
        return read_pain001(v.download(v.follow, ".xml").read_bytes())

    for firm in ("Alder", "Birch", EVIL):
        register(firm, iban_of(firm))
    v.sign_in(ledger.firm("Alder").key)
    v.menu("Bank")
    make_file()
    register("Birch", iban(5))
    page.reload()
    v.sees("bank", "The bank account of Birch has changed", "Account changed")
    v.press("Void…")
    v.press("Void the file")
    redirect, own = make_file()
    assert (own.iban, own.cents, redirect.cents) == (iban(5), 37500, 60000)

    send(pain002(own.message, [own.e2e]))
    v.sees("rejection", "Rejected")
    paid, wage = Entry(-60000, EVIL, e2e=redirect.e2e), Entry(-5, "Z")
    send(camt("Alder", paid, wage, Entry(-100, name="Birch", text=EVIL)))
    v.sees("bank-statement", "Waits for the payee", "no firm of this ledger")
    v.menu("Bank")
    v.follow("1 rejected")
    v.sees("transfers", "AC04")
    v.follow(redirect.e2e)
    v.sees("advice", "1001", "600.00")
    assert b"Birch/1001" in v.download(v.follow, "Download it as CSV").read_bytes()

    v.menu("Reports")
    v.fill("Accounts of partners", "Birch\t70001\t10001")
    for label, value in (("Clearing", "1590"), ("consultant", "1001"), ("client number", "17")):
        v.fill(label, value)
    v.press("Save the accounts")
    v.sees("documents", "Recorded")
    expect(page.get_by_label("Accounts of partners")).to_have_value("Birch;70001;10001\n")
    assert b",70001,25.00," in v.download(v.press, "Journal as CSV").read_bytes()
    assert b'25,00;"H";"EUR";;;"";10001;1590' in v.download(v.press, "For DATEV").read_bytes()
    ledger.verified()


def test_going_back_to_an_older_form_keeps_only_what_was_typed(visitor, site):
    v, ledger = visitor, site.ledger()
    v.sign_in(ledger.keyed("operator").key)
    v.menu("Settings"), v.choose("Days that clear", "weekly")
    ledger.configure(overdue_set_off=True)
    v.press("Save"), v.follow("No, go back")
    expect(v.page.get_by_label("Days that clear")).to_have_value("weekly")
    v.press("Save"), v.press("Yes, save them")
    v.sees("settings-again", "Saved")
    saved = ledger.configure()
    assert (saved["clearing_days"], saved["overdue_set_off"]) == ("weekly", True)
