"""An operator's spreadsheet of firms, as people save it."""

import io

import pytest
from openpyxl import Workbook

from commonday.formats.limits import UnreadableError
from commonday.formats.roster import columns, rows
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.events import PostalAddress
from commonday.kernel.firms.register import MandateTerms
from commonday.kernel.joining.stances import Stance, stance_of, taken

IBAN = "DE89370400440532013000"


def read(content):
    return rows.read(
        columns.find(content if isinstance(content, bytes) else content.encode()), "EUR"
    )


def test_a_german_export_with_a_title_and_an_address_in_parts():
    spaced = f"{IBAN[:4]} {IBAN[4:]}"
    text = f"""Teilnehmer 2026\r
\r
Firma;USt-IdNr.;E-Mail;Straße;PLZ;Ort;IBAN;Mandat\r
Müller GmbH;DE136695976;Eva M <Eva@mueller.example>;Hauptstr. 1;80331;München;{spaced};ja\r
"""
    [firm], bad = read(text.encode("cp1252"))
    assert (bad, firm.row, firm.firm, firm.name) == ([], 4, "DE136695976", "Müller GmbH")
    assert (firm.emails, firm.address) == (["eva@mueller.example"], "Hauptstr. 1, 80331, München")
    assert (firm.iban, firm.stance) == (IBAN, Stance.ALL)


def test_a_workbook_with_numbers_for_ids_and_notes_on_another_sheet():
    book, out = Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Firms")
    sheet.append(
        ["Id", "Address", "Max exposure", "Takes part", "Pay only", "Max acceleration days"]
    )
    sheet.append([10001, "a@a.example\nb@a.example", 1234.5, True, "nobody", 3])
    book.save(out)
    [firm], bad = read(out.getvalue())
    assert (bad, firm.firm, firm.emails, firm.address) == (
        [],
        "10001",
        ["a@a.example", "b@a.example"],
        None,
    )
    assert firm.terms == MandateTerms(
        takes_part=True, max_exposure_cents=123450, pay_only=frozenset(), max_acceleration_days=3
    )


@pytest.mark.parametrize(
    ("title", "cell", "cause"),
    [
        ("IBAN", IBAN[:-1] + "1", "not a valid IBAN"),
        ("BIC", "COBADEFFXXX", "no IBAN"),
        ("Email", "anna at alder", "not one e-mail address"),
        ("Mandate", "mostly", "never earlier"),
        ("Takes part", "maybe", "neither yes nor no"),
        ("Max exposure", "1.500", "no plain amount"),
        ("Max exposure", "15.00 USD", "no plain amount"),
        ("Max acceleration days", "-1", "whole number"),
        ("Never pay", ";", "names no firm"),
        ("Name", "Alder|SRL", "more cells"),
    ],
)
def test_a_cell_that_is_not_understood_refuses_its_row(title, cell, cause):
    good, [bad] = read(f"Id|{title}\nA|{cell}\nB|\n")
    assert ([each.firm for each in good], bad.row) == (["B"], 2) and cause in bad.message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "No list of firms"),
        (b"%PDF-1.7", "No list of firms"),
        (b"Email,IBAN\n", "No column names the firm"),
        (b"Id,VAT no,Email\n", "could both be the id"),
        (b"Id,Email\n" + b"a,\n" * 10_001, "more than 10,000 rows"),
    ],
)
def test_a_file_that_is_no_roster_says_why(content, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(content)


@pytest.mark.parametrize("stance", Stance)
def test_a_stance_reads_back_as_itself_and_loosens_no_other_limit(stance):
    own = Mandate(takes_part=False, max_acceleration_days=5, pay_only=frozenset())
    assert stance_of(chosen := taken(own, stance)) is stance
    assert chosen.pay_only == frozenset() and chosen.max_acceleration_days in (0, 5)


def test_a_row_of_totals_is_no_firm_and_a_whole_number_may_have_a_point():
    firms, bad = read("Id,Email,Max acceleration days\nTotal,a@total.example,5.0\nTotal,,5\n")
    assert (bad, [(f.row, f.terms.max_acceleration_days) for f in firms]) == ([], [(2, 5)])


def test_an_address_is_kept_in_parts_if_it_has_a_town_and_a_country():
    good, _ = read(
        "Name,Street,House number,ZIP,City,Country\n"
        "Alder,Bahnhofstrasse,1,8001,Zürich,Schweiz\nBirch,Main St,2,,Hull,\nCedar,,,,Oz,Narnia\n"
    )
    assert good[0].address == "Bahnhofstrasse, 1, 8001, Zürich, Schweiz"
    assert good[0].postal_address == PostalAddress(
        street="Bahnhofstrasse", building="1", postcode="8001", town="Zürich", country="CH"
    )
    assert [each.postal_address for each in good[1:]] == [None, None]
    assert "no country" in good[1].note and "'Narnia' is not known" in good[2].note


@pytest.mark.parametrize("column", ["Name", "Email", "Address", "Town", "Never pay", "Mandate"])
@pytest.mark.parametrize("run", [" ", " \t", "@"])
def test_a_very_long_cell_refuses_its_row(column, run):
    good, [bad] = read(f"Id,{column}\nAlder,A{run * 48_000}B\n")
    assert not good and "longer than" in bad.message
