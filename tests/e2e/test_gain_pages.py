"""What a firm gained, the settings behind it, and an invited firm's estimate."""

import pytest

from tests.integration.test_gain import BOOKS, CHAIN
from tests.processes import ADMIN_KEY
from tests.site import ok

pytestmark = pytest.mark.full


def test_a_firm_reads_its_month_and_the_one_before(site, visitor):
    v, ledger = visitor, site.ledger()
    ok(ledger.http.patch("firm?firm=Op", json={"name": "Op"}))
    v.sign_in(ADMIN_KEY)
    v.page.goto(f"{site.url}/console/ledgers/{ledger.id}/settings")
    v.unfold("Compensation and fees"), v.choose("The operator's own firm", "Op")
    v.fill("Compensation, in basis points a year", "3650")
    v.fill("Fee, in basis points", "100")
    v.fill("Least monthly fee", "12")
    v.press("Save"), v.press("Yes, save them")
    v.sees("settings-fees", "Compensation and fees")
    ledger.send(CHAIN)
    ledger.run("2025-01-02")
    v.page.context.clear_cookies()
    v.sign_in(ledger.firm("B").key)
    v.menu("Reports", "What we gain")
    v.sees("gain-running", "January 2025, so far", "You pay 20.00 EUR", "Your fee is 12.00 EUR")
    ledger.run("2025-01-31")
    v.page.reload()
    v.sees("gain-empty", "February 2025", "None of your invoices cleared")
    v.follow("← January 2025")
    v.sees("gain", "Days gained", "1,000.00", "You pay 20.00 EUR", "Monthly fee")


def test_an_invited_firm_gets_an_estimate(site, visitor):
    v, ledger = visitor, site.ledger(fee_bp=20, operator_firm="Op")
    link = ledger.post("invitations", {"firm": "N", "email": "anna@new.example"})["link"]
    v.page.goto(f"{site.url}/console/join?{link.partition('?')[2]}")
    v.sees("join-estimate", "What would I gain?")
    file = {"name": "books.csv", "mimeType": "text/csv", "buffer": BOOKS}
    v.page.get_by_label("Drop your payables").set_input_files(file)
    v.press("Get an estimate")
    v.sees("estimate", "New Ltd", "600.00", "0.2% of the payments")
    v.follow("Back to the invitation")
    v.sees("join-estimate", "What joining means")
