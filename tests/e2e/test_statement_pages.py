"""A download whose columns are chosen in the console, and a statement that doesn't add up."""

import pytest

from tests.banks import iban_of
from tests.site import invoice, ok

pytestmark = pytest.mark.full


def test_columns_are_chosen_once_and_what_does_not_add_up_is_held(site, visitor):
    v, page, ledger = visitor, visitor.page, site.ledger()
    ledger.send([invoice("Birch/1001", "Alder", "Birch", 100000, number="1001")])
    for firm in ("Alder", "Birch"):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))

    def choose(label, *rows):
        content = "\n".join(["Wann;Wer;Was;Wieviel;Danach", *rows]).encode()
        page.get_by_label(label).set_input_files(
            {"name": "bank.csv", "mimeType": "text/csv", "buffer": content}
        )

    first = f"02.01.2025;{iban_of('Alder')};<b>Invoice</b> 1001;300,00;300,00"
    second = f"03.01.2025;{iban_of('Alder')};Invoice 1001;200,00;900,00"
    v.sign_in(ledger.firm("Birch").key)
    v.menu("Bank")
    choose("Drop a statement", first)
    v.press("Read the statement")
    v.sees("bank-columns", "can't tell which column has the date")
    chosen = {"Booking date": "Wann", "Amount": "Wieviel", "Text": "Was", "Balance": "Danach"}
    for label, title in chosen.items():
        page.get_by_role("combobox", name=label).first.select_option(title)
    page.get_by_label("Order of dates").select_option("day-first")
    v.press("Show what is understood")
    v.sees("bank-preview", "What is understood", "<b>Invoice</b> 1001", "300.00", "300,00")
    assert ledger.invoice("Birch/1001")["residual_cents"] == 100000
    v.press("That is right"), v.press("Book the statement")
    v.sees("bank-download", "Wieviel", "Bank entry of 2\u00a0Jan\u00a02025, 300.00 EUR")

    v.menu("Bank")
    choose("Drop a statement", first, second)
    v.press("Read the statement")
    v.sees("bank-held", "That is 400.00 apart", "would be put on hold")
    v.press("Its figures and its account are right"), v.press("Book the statement")
    assert ledger.invoice("Birch/1001")["residual_cents"] == 50000
    assert ledger.every("breaks", status="open") == []
