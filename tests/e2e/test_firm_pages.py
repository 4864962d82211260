"""Who would add the most, and a firm's export, in real Chromium."""

from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from tests.site import invoice, ok

pytestmark = pytest.mark.full
EVIL = "<script>alert(1)</script> & Co"


@pytest.fixture
def ledger(site):
    made = site.ledger(default_mandate={"takes_part": False})
    rows = [invoice("1", EVIL, "Alder", 1000_00), invoice("2", "Alder", "Birch", 800_00)]
    made.send(
        [*rows, invoice("3", "Birch", "Cedar", 5000_00), invoice("4", "Cedar", "Elm", 4000_00)]
    )
    return made


def test_each_role_sees_who_would_add_the_most(visitor, ledger):
    v, page = visitor, visitor.page
    here, first = f"{v.url}/console/ledgers/{ledger.id}", page.locator("tbody tr").first

    def look(key):
        page.context.clear_cookies()
        v.sign_in(key)
        page.goto(f"{here}/prospects")

    look(ledger.keyed("auditor").key)
    v.sees("prospects-cold", "no firm would add anything by joining alone", "not profit")
    expect(page.get_by_role("link", name="Invite")).to_have_count(0)
    for firm in ("Alder", "Birch"):
        ok(ledger.http.put("mandate", params={"firm": firm}, json={"takes_part": True}))
    look(ledger.keyed("operator").key)
    v.sees("prospects", EVIL, "These are estimates")
    v.follow("Rank by “If all join”")
    expect(first).to_contain_text("Cedar800.004,800.00")
    expect(first.get_by_role("link", name="Invite Cedar")).to_have_attribute(
        "href", f"/console/ledgers/{ledger.id}/invitations?firm=Cedar"
    )
    look(ledger.firm("Alder").key)
    v.sees("prospects-firm", "Your partners", EVIL, "800.00", "own invoices alone")
    assert "Cedar" not in page.content()


def test_a_firm_downloads_its_data(visitor, ledger):
    visitor.sign_in(ledger.firm("Alder").key)
    place = f"/console/ledgers/{ledger.id}/export"
    path = visitor.download(lambda to: visitor.page.evaluate("to => location = to", to), place)
    assert len(ZipFile(path).read("invoices.jsonl").splitlines()) == 2


def test_an_operator_sets_weekly_rounds_and_reads_a_long_circuit(visitor, site):
    v, ledger = visitor, site.ledger()
    ledger.send([invoice(f"r{n}", f"F{n}", f"F{(n + 1) % 20}", 700) for n in range(20)])
    v.sign_in(ledger.keyed("operator").key)
    v.menu("Settings")
    v.page.get_by_label("Policy").first.select_option("max-set-off")
    v.page.get_by_label("Days that clear").select_option("weekly")
    v.press("Save"), v.press("Yes, save them")
    v.menu("Today", "Close days")
    v.sees("between-rounds", "next clears on 3\u00a0Jan")
    ledger.run("2025-01-03")
    v.menu("Invoices", "Cleared")
    v.sees("long-circuits", "→ …")
    v.follow("Set-off no.")
    v.sees("long-circuit", "A circle of 20 firms", "140.00")
