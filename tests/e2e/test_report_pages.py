"""Analysis and audit, in real Chromium."""

import pytest
from playwright.sync_api import expect

from commonday.service import demo
from tests.processes import client
from tests.site import Ledger, invoice

pytestmark = pytest.mark.full


def test_an_operator_compares_and_studies_a_ledger(visitor, site):
    v, page, ledger = visitor, visitor.page, site.ledger()
    rows = [
        ("Alder", "Birch", 100_000, 31),
        ("Birch", "Cedar", 80_000, 20),
        ("Cedar", "Alder", 50_000, 25),
    ]
    ledger.send([invoice(a + b, a, b, cents, due=f"2025-01-{due}") for a, b, cents, due in rows])
    ledger.run("2025-01-10")
    v.sign_in(ledger.keyed("operator").key)
    v.menu("Reports", "Analysis")
    v.sees("analysis")
    v.press("Compare the policies")
    v.sees("comparison", "Up to 8 debts in one redirect", "In use", "Recommendation")
    v.menu("Reports", "Analysis")
    v.press("Find the best possible")
    v.sees("lp", "Solved exactly", "1,800.00")
    v.menu("Reports", "Analysis")
    page.get_by_label("Part").select_option("policies")
    v.press("Run the study")
    v.sees("study", "The study is ready")
    v.follow("Read the report")
    v.sees("report", "The best policy", "Policies compared")


def test_the_demos_link_takes_an_auditor_to_an_operation_its_receipt_and_replay(
    visitor, site, tmp_path
):
    v, page = visitor, visitor.page
    links = {
        guest.role: f"{site.url}/console/enter?token={guest.link}"
        for guest in demo.prepare(site.service, float).guests
    }
    page.goto(links["firm"])
    v.sees(
        "demo-firm",
        "To pay",
        "2 Things to check",
        "Payments and due dates to confirm",
        "Invoices to confirm",
    )
    page.goto(links["operator"])
    v.sees("demo", "Invoices: 4,001", "At most", "all is right")
    page.goto(links["auditor"])
    assert "token" not in page.url
    assert client(site.url, None).get(links["auditor"]).status_code == 401
    expect(page.get_by_role("link", name="Close days")).to_have_count(0)

    cycle = max(
        Ledger(site.url, "demo").every("operations", kind="cycle"), key=lambda o: len(o["legs"])
    )
    v.menu("Invoices", "Cleared")
    v.sees("operations", "Next page")
    v.unfold("More filters")
    page.get_by_role("combobox", name="Firm").fill(cycle["legs"][1]["debtor"])
    v.fill("Day, from", cycle["day"]), v.fill("Day, to", cycle["day"])
    v.press("Apply the filters")
    v.follow(f"Set-off no. {cycle['id']}")
    v.sees("operation", "The invoices", cycle["legs"][2]["debtor"])
    receipt = v.download(v.follow, "Download the receipt").read_text()
    v.follow("Check it now")
    v.sees("receipt", "checks pass")
    (forged := tmp_path / "receipt.json").write_text(receipt.replace(cycle["day"], "2020-01-01"))
    v.menu("Reports", "Audit")
    v.sees("audit", site.public_key)
    page.get_by_label("The receipt's file").set_input_files(forged)
    v.press("Check the receipt")
    v.sees("bad-receipt", "It does not verify")
    v.menu("Reports", "Audit")
    v.press("Run the check")
    v.sees("replay", "checks pass", "No invoice has less than nothing left")
    v.press("Sign out")
    page.goto(f"{site.url}/console/ledgers/demo")
    v.sees("signed-out", "Sign in to go on")
