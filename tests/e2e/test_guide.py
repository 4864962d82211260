"""The guide for a member firm, step by step. PICTURES=docs renews the manual's pictures."""

import os
from pathlib import Path

import pytest

from commonday.service import demo
from tests.site import Ledger, invoice, ok

pytestmark = pytest.mark.full
EXPORT = b"""Invoice no,Customer,Supplier,Total,Invoice date,Due date
1001,Alder,Birch,1000.00,2025-01-01,2025-01-31
E-88,Alder,Elm,240.00,2025-01-01,2025-02-15
A-17,Cedar,Alder,500.00,2025-01-01,2025-01-25
"""


def picture(page, name, width=1100, height=640):
    if folder := os.environ.get("PICTURES"):
        page.set_viewport_size({"width": width, "height": height})
        page.screenshot(path=Path(folder) / f"{name}.png")


def test_a_bookkeeper_follows_the_guide(visitor, site):
    v, page = visitor, visitor.page
    ok(site.admin.post("/v1/ledgers", json={"id": "chamber", "start_date": "2025-01-01"}))
    ledger = Ledger(site.url, "chamber")

    def step(name, *texts):
        v.sees(f"guide-{name}", *texts)
        picture(page, f"start/pictures/{name}")

    v.sign_in(ledger.firm("Alder").key)
    v.menu("Invoices", "Upload")
    file = {"name": "open-items.csv", "mimeType": "text/csv", "buffer": EXPORT}
    page.locator("input[type=file]").set_input_files(file)
    v.press("Check the file")
    step("upload", "It adds 3 invoices, for 1,740.00 EUR")
    v.press("Store it")
    ok(ledger.firm("Cedar").change("Alder/A-17", "confirm"))
    ledger.send([invoice("Cedar/7", "Birch", "Cedar", 80_000)]), ledger.run()
    ledger.firm("Oak").send([invoice(f"Oak/{n}", "Alder", "Oak", 35 * n) for n in (301, 342, 377)])
    v.menu("Today")
    step("today", "3 Invoices to confirm", "Redirected payment")
    picture(page, "start/pictures/phone", 375, 700)
    v.follow("Invoices to confirm")
    page.get_by_label("Tick 301").check(), page.get_by_label("Tick 342").check()
    step("inbox", "For those ticked")
    v.record("Confirm")
    page.get_by_role("searchbox").fill("e88"), v.press("Search"), v.follow("E-88")
    step("why", "Invoice E-88", ledger.invoice("Elm/E-88")["why"]["text"])
    v.unfold("It was paid"), v.fill("Amount paid", "100"), v.press("Record the payment")
    step("effect", "100.00 EUR goes on hold", "You can undo this afterwards")
    assert [
        i["uid"] for i in ledger.every("invoices") if i["state"] == "awaiting_confirmation"
    ] == ["Oak/377"]


def test_the_demos_first_page(visitor, site):
    [link] = [g.link for g in demo.prepare(site.service, float).guests if g.role == "operator"]
    visitor.page.goto(f"{site.url}/console/enter?token={link}")
    visitor.sees("guide-demo", "Payments saved", "At most")
    picture(visitor.page, "console", 1280, 1000)
