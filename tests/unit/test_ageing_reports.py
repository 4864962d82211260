"""Ageing reports, whose rows stand under their firm's heading."""

import pytest

from commonday.formats.limits import UnreadableError
from tests.files import DUE, ISSUED
from tests.readings import outcome, read

AGEING = f"""Alder Ltd
Aged receivables detail

Invoice no,Invoice date,Due date,Current,1 - 30,Older,Total
Birch Ltd,,,,,,
11,{ISSUED},{DUE},100.00,,,100.00
Aged receivables detail,,,,,,
12,{ISSUED},{DUE},,20.00,,20.00
Total Birch Ltd,,,100.00,20.00,,120.00
Total Oil SA,,,,,,
13,{ISSUED},{DUE},5.00,,,5.00
Total Total Oil SA,,,5.00,,,5.00
Total,,,105.00,20.00,,125.00
"""


@pytest.mark.parametrize("options", [{}, {"creditor": None, "own_firm": "Alder"}])
@pytest.mark.parametrize("total", ["Total", "Sum of ages"])
def test_an_ageing_report_gives_each_row_its_headings_firm(options, total):
    reading = read(AGEING.replace(",Total\n", f",{total}\n"), **options)
    found = [(i.uid, i.debtor, i.cents) for i in reading.invoices]
    assert found == [
        ("Alder/11", "Birch Ltd", 10000),
        ("Alder/12", "Birch Ltd", 2000),
        ("Alder/13", "Total Oil SA", 500),
    ]
    assert not reading.rejected


@pytest.mark.parametrize("ages", [",,", "90.00,,"])
def test_ages_that_differ_from_the_total_pay_nothing(ages):
    assert outcome(AGEING.replace("100.00,,,", f"{ages},", 1)) == [2000, 500, "bad_amount"]


def test_a_row_with_no_heading_of_its_own_is_nobodys():
    assert outcome(AGEING.replace("Total Oil SA,,,,,,\n", "")) == [10000, 2000, "bad_party"]


@pytest.mark.parametrize("heading", ["Bolt Ltd,,,5.00,,,5.00", "Bolt,Tel 0123,,,,,", "3M,,,,,,"])
def test_a_heading_that_is_not_understood_ends_the_group_before_it(heading):
    rows = [line for line in AGEING.splitlines() if not line.startswith("Total")]
    reading = read("\n".join([*rows[:-1], heading, rows[-1]]))
    assert [invoice.uid for invoice in reading.invoices] == ["Alder/11", "Alder/12"]


@pytest.mark.parametrize("after", ["Birch Ltd,,,,,,\n", "Aged receivables detail,,,,,,\n"])
def test_headings_on_two_levels_are_refused(after):
    job = f"Garden job,,,,,,\n9,{ISSUED},{DUE},1.00,,,1.00\nTotal Garden job,,,1.00,,,1.00\n"
    with pytest.raises(UnreadableError, match="two levels"):
        read(AGEING.replace(after, after + job, 1))
