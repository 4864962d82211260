"""A firm issues and downloads a paper, and the operator words the next."""

import pytest
from pypdf import PdfReader

from tests.processes import ADMIN_KEY
from tests.site import TRIANGLE

pytestmark = pytest.mark.full


def test_a_paper_is_issued_reworded_and_replaced(site, visitor, ledger):
    v, place = visitor, f"{site.url}/console/ledgers/{ledger.id}/papers"
    ledger.send(TRIANGLE)
    v.sign_in(ledger.firm("A").key)
    v.page.goto(place)
    v.sees("papers-empty", "No paper has been issued yet", "no day is closed yet")
    ledger.run("2025-02-03")
    v.page.reload()
    for _ in range(2):
        v.press("Issue the paper"), v.press("Yes, issue it")
        v.sees("papers", "Paper number 1 is ready", "1 Jan 2025 to 31 Jan 2025")
    v.page.context.clear_cookies()
    v.sign_in(ADMIN_KEY)
    v.page.goto(place)
    v.page.locator("summary", has_text="English").click()
    v.fill("Title", "Confirmation of set-off")
    v.press("Save the wording")
    v.page.locator("select[name=firm]").select_option("A")
    v.press("Issue the paper"), v.press("Yes, issue it")
    v.page.locator("summary", has_text="English").click()
    v.sees("papers-operator", "It replaces paper number 1", "Replaced by number 2")
    [page, *_] = PdfReader(v.download(v.follow, "Download it")).pages
    assert "Confirmation of set-off" in page.extract_text()
