"""Each known layout, on generated files that tell one story as each system would write it."""

from pathlib import Path

import pytest

from commonday.formats import standalone
from commonday.formats.tables import headers
from commonday.formats.tables.exports import known_layouts
from tests.readings import read

FOLDER = Path(__file__).parents[1] / "fixtures" / "layouts"
OPEN = {
    "receivables": {"Alder/1017": 75000, "Alder/1044": 30000},
    "payables": {"Birch/B-7": 75000, "Cedar/C-9": 30000},
}
# Of each file: the credit that it shows beside its invoices, and why any other row won't clear.
FILES = {
    "business-central.payables": ([2500, 4000], ["blocked"]),
    "business-central.receivables": ([2500, 4000], []),
    "datev.payables": ([2500, 4000], ["bad_party"]),
    "erpnext.payables": ([2500], []),
    "odoo.payables": ([4000], ["column", "not_a_debt"]),
    "odoo.receivables": ([4000], ["bad_amount"]),
    "quickbooks.payables": ([2500, 4000], []),
    "quickbooks.receivables": ([2500, 4000], []),
    "sap.payables": ([2500, 4000], ["blocked"]),
    "sap.receivables": ([2500, 4000], []),
    "stripe.receivables": ([], ["collected", "not_a_debt"]),
    "xero-aged.receivables": ([4000], []),
    "xero-invoices.payables": ([2500, 4000], []),
}


def test_each_layout_has_a_file_and_names_only_real_fields():
    assert {name.partition(".")[0] for name in FILES} == set(known_layouts.every())
    assert {file.stem for file in FOLDER.iterdir()} == set(FILES)
    for layout in known_layouts.every().values():
        assert {*layout.columns, *layout.payables} <= {*headers.FIELDS, "partner"}


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("sender", ["firm", "operator"])
@pytest.mark.parametrize("name", FILES)
def test_an_export_is_read_with_no_option(name, sender, listed):
    system, side = name.split(".")
    data = (FOLDER / f"{name}.csv").read_bytes()
    options = {"creditor": None, "currency": "USD" if b"$" in data else "EUR"}
    own = {"receivables": "creditor", "payables": "debtor"}[side]
    options["own_firm" if sender == "firm" else own] = "Alder"
    reading = read(data, on_account=True, open_items=listed, **options)

    assert reading.understood[0].layout == known_layouts.every()[system].name
    assert {getattr(invoice, own) for invoice in reading.invoices} == {"Alder"}
    stopped = [row.reason for row in reading.rejected]
    stopped += [doubt.topic for about in reading.details for doubt in about.doubts]
    stopped += ["blocked" for about in reading.details if about.terms and about.terms.blocked]
    notes = {
        credit.note.number: credit.note.cents for credit in reading.credits if credit.note.cents
    }
    assert (sorted([*notes.values(), *reading.on_account.values()]), sorted(stopped)) == FILES[name]
    reading.keep([n for n, about in enumerate(reading.details) if not about.doubts])
    found = {invoice.uid: invoice.cents for invoice in standalone.clearable(reading)}
    codes = {"70001/B-7": "Birch/B-7", "70002/C-9": "Cedar/C-9"}
    assert {codes.get(uid, uid): cents for uid, cents in found.items()} == OPEN[side]


def test_the_senders_own_choice_wins_over_a_known_layout():
    data = (FOLDER / "datev.payables.csv").read_bytes()
    reading = read(data, creditor=None, debtor="Alder", mapping={"creditor": "Beschriftung"})
    assert [invoice.uid for invoice in reading.invoices] == ["Birch/B-7", "Cedar/C-9"]


def test_bills_that_are_sent_as_receivables_are_nobodys_debts():
    reading = read((FOLDER / "xero-invoices.payables.csv").read_bytes(), on_account=True)
    assert not (reading.invoices or reading.credits)
    assert "Send it again with debtor=FIRM" in reading.rejected[0].message


def test_a_rejected_row_comes_back_with_the_sign_and_the_words_that_it_had():
    data = (FOLDER / "sap.payables.csv").read_text().replace("21.05.2025", "soon")
    [row] = read(data, creditor=None, debtor="Alder", on_account=True).rejected
    assert (row.cells["Amount in doc. curr."], row.cells["Clearing Document"]) == ("750,00-", "")
