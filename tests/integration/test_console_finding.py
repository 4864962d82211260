"""The menu, the inbox, search and lists."""

import csv
import io

import pytest

from tests.console import Console
from tests.parties import Party
from tests.site import invoice, ok


@pytest.fixture
def ledger(site):
    ledger = site.ledger(clearing="both")
    rows = [invoice(f"Birch/{1000 + n}", "Alder", "Birch", 100 * n) for n in range(1, 61)]
    ledger.send(
        [*rows, invoice("Alder/RE-7", "Cedar", "Alder", 123_450), invoice("x", "X", "Y", 123_450)]
    )
    ok(ledger.http.patch("firm?firm=Birch", json={"name": "=Birch & Sons"}))
    return ledger


def test_a_firm_has_five_places_and_the_settings(ledger):
    menu = Console(ledger.firm("Alder")).open().page.xpath("//header//nav/a/text()")
    assert menu == ["Today", "Invoices", "Partners", "Bank", "Reports", "Settings"]


def test_many_invoices_are_confirmed_at_once_and_only_those_ticked(ledger):
    ledger.firm("Oak").send([invoice(f"Oak/{n}", "Alder", "Oak", 100 + n) for n in range(10, 40)])
    alder = Console(ledger.firm("Alder")).open().follow("30 Invoices to confirm")
    assert "Nothing is ticked" in alder.press("Confirm").text
    alder.open("/inbox").tick("1.1", "1.2").press("Confirm")
    assert "Confirm that these 20 invoices are owed?" in alder.text
    assert len(alder.press("Yes, record it").rows("Invoices to confirm")) == 10


def test_nothing_needs_you_is_true(ledger):
    def quiet(firm):
        said = [Console(ledger.firm(firm)).open(path).text for path in ("", "/inbox")]
        return ["Nothing needs you" in text for text in said]

    assert quiet("Alder")[0] is False  # no day has closed
    ledger.configure(clearing="consent"), ledger.run()
    assert quiet("Alder") == quiet("Birch") == [True, True]
    ok(ledger.firm("Alder").change("Birch/1060", "dispute", amount_cents=500))
    assert quiet("Alder") == quiet("Birch") == [False, False]
    birch = Console(ledger.firm("Birch")).open("/inbox")
    assert birch.rows("Invoices that others dispute")[0][::3] == ["1060", "5.00"]
    assert not birch.buttons
    Console(ledger.firm("Alder")).open("/inbox").press("End the dispute").press("Yes, record it")
    assert quiet("Birch") == [True, True]
    Party(ledger, "Cedar"), Party(ledger, "Birch")
    Party(ledger, "Alder").propose(["Cedar", "Alder", "Birch"])
    assert quiet("Birch") == [False, False]
    assert birch.open("/inbox").rows("Proposals to answer")


def test_what_a_firm_must_confirm_is_found_behind_all_that_others_must(ledger):
    ledger.firm("Oak").send([invoice("Oak/1", "Alder", "Oak", 100)])
    ledger.firm("Alder").send([invoice(f"Alder/{n}", "Elm", "Alder", n + 1) for n in range(1100)])
    assert len(Console(ledger.firm("Alder")).open("/inbox").rows("Invoices to confirm")) == 1


@pytest.mark.parametrize(
    ("language", "text", "found"),
    [
        ("en", "1001", "1001"),
        ("en", "re7", "RE-7"),
        ("de", "1.234,50", "RE-7"),
        ("en", "sons", "1060"),
    ],
)
def test_one_box_finds_a_number_an_amount_or_a_name(ledger, language, text, found):
    alder = Console(ledger.firm("Alder"), language).open("/search", q=text)
    assert alder.main.xpath(".//td[1]/a/text()")[0] == found
    assert "uid=x" not in alder.answer.text


@pytest.mark.parametrize("text", ["Schroeder Weiss", "schröder weiß", "SCHRODER"])
def test_a_german_name_is_found_in_each_of_its_spellings(ledger, text):
    ok(ledger.http.patch("firm?firm=Cedar", json={"name": "Schröder Weiß KG"}))
    assert "Schröder Weiß KG" in Console(ledger).open("/search", q=text).text


def test_a_list_downloads_as_it_is_shown_with_all_its_pages(ledger):
    alder = Console(ledger.firm("Alder")).open("/invoices")
    alder.press("Apply", sort="-amount", min="5", side="payable")
    shown = [row[0] for row in alder.rows("Invoices")]
    shown += [row[0] for row in alder.follow("Next page").rows("Invoices")]
    head, *rows = csv.reader(io.StringIO(alder.follow("CSV").answer.content.decode("utf-8-sig")))
    assert [row[0] for row in rows] == shown == [str(n) for n in range(1060, 1004, -1)]
    assert dict(zip(head, rows[0], strict=True)) == {
        "Invoice": "1060",
        "Owed by": "Alder",
        "Owed to": "'=Birch & Sons",
        "Issued": "2025-01-01",
        "Due": "2025-01-31",
        "Amount (EUR)": "60.00",
        "Left (EUR)": "60.00",
        "State": "Open",
    }
    assert alder.open("/invoices").follow("Excel").answer.content.startswith(b"PK")


def test_an_invoice_says_why_as_the_api_does_and_a_new_ledger_what_it_lacks(site):
    ledger = site.ledger({}, profile="live")
    ledger.send([invoice("a", "A", "B", 100), invoice("b", "B", "A", 100)])
    page = Console(ledger).open("/invoice", uid="a").page.get_element_by_id("why")
    assert ledger.invoice("a")["why"]["text"] in page.text_content()
    for path in ("", "/run"):
        said = Console(ledger).open(path).text
        assert (
            "To do No invoice is between two firms that take part" in said
            and "Nothing needs you" not in said
        )


def test_a_german_download_opens_in_a_german_spreadsheet(ledger):
    download = Console(ledger.firm("Cedar"), "de").open("/invoices", format="csv").answer.text
    assert ";1234,50;1234,50;" in download
