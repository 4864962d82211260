"""A payer's way through what a bank would refuse, and its payee check, in real Chromium."""

import pytest

from tests.banks import pain002, read_pain001
from tests.integration.test_bank import register
from tests.integration.test_payment_files import BERN, owing
from tests.schemas import account, rf
from tests.visitor import Visitor

pytestmark = pytest.mark.full


def test_a_payer_gives_its_address_makes_two_files_and_answers_a_payee_check(site, ledger, browser):
    rows = f"B,500.00,{rf(7)}", "C,70.00,", "D,9.00,"
    a = owing(ledger, *rows, C=account("TR"), D=account("CH"))
    register(ledger, "B", name="Birch <b>Ltd</b>")
    register(ledger, "C", iban=account("TR"), bic="TGBATRIS", postal_address=BERN)
    with browser.new_context() as context:
        v = Visitor(context.new_page(), site.url)
        v.sign_in(a.key)
        v.menu("Bank")
        v.sees("bank-left-out", "What a file would leave out", "need your postal address")
        v.unfold("Give the address")
        v.fill("Town", "München"), v.fill("Country", "Germany")
        v.press("Save the address")
        v.page.get_by_label("What it pays").select_option("yes")
        v.page.get_by_label("Format").select_option("pain.001.001.03")
        v.press("Make a payment file…")
        v.sees("file-left-out", "These will be left out", "the payee's BIC", "announced the end")
        v.sees("file-total", "It will pay 570.00", "2 transfers")
        v.press("Make the file")
        v.sees("bank-two-files", "Two files are ready", "München DE")
        first, _ = a.get("payment-files")["items"]
        [asked] = read_pain001(a.http.get(f"payment-files/{first['id']}").content)
        report = pain002(asked.message, [asked.e2e], status="RVNM", reason="")
        file = {"name": "vop.xml", "mimeType": "text/xml", "buffer": report}
        v.page.locator("input[type=file]").set_input_files(file)
        v.press("Read the statement"), v.press("Book the statement")
        v.sees("payee-check-report", "To check", "500.00")
        v.follow("Things to check")
        v.sees("payee-check-inbox", "Is it the payee's account?", "A → B", "500.00")
        v.follow("Look at it")
        v.sees("payee-check", "not in that name")
        v.record("The bank will not pay")
        v.menu("Bank")
        v.follow("1, 1 rejected")
        v.sees("transfers-rejected", rf(7), "Birch b Ltd /b")
    assert a.get("payables")["pay_cents"] == 50_900
