"""One invoice in several instalments, however each file splits it."""

import pytest

from tests.documents import parts, pay
from tests.files import ALDER, BIRCH, DUE, ISSUED, table
from tests.holds import breaks, clears, resolve
from tests.site import ok, payment

pytestmark = pytest.mark.usefixtures("replayed")


@pytest.mark.parametrize(
    ("first", "second", "cleared"),
    [
        ([(60, 1), (40, 2)], [(40, 2)], {"11": 6000, "11@2025-02-28": 4000}),
        ([(60, 1), (40, 2)], [(100, 1)], {"11": 6000, "11@2025-02-28": 4000}),
        ([(100, 1)], [(60, 1), (40, 2)], {"11": 10000}),
        ([(60, 1)], [(60, 1), (40, 2)], {"11": 6000, "11@2025-02-28": 4000}),
        ([(40, 2)], [(60, 1), (40, 2)], {"11": 4000, "11@2025-01-28": 6000}),
    ],
)
def test_instalments_count_once_however_each_file_splits_them(ledger, first, second, cleared):
    reports = [ledger.send(parts(*rows), creditor=ALDER) for rows in (first, second, second)]
    assert [report["rejected"] for report in reports] == [[]] * 3
    assert clears(ledger) == cleared


def test_instalments_that_cannot_be_told_from_those_stored_are_turned_away(ledger):
    ledger.send(parts((60, 1), (40, 2)), creditor=ALDER)
    for rows, mode in (([(60, 1), (40, 3)], {}), ([(90, 1)], {"mode": "open_items"})):
        report = ledger.send(parts(*rows), creditor=ALDER, **mode)
        assert [row["reason"] for row in report["rejected"]] == ["overlap"]
    assert clears(ledger) == {"11": 6000, "11@2025-02-28": 4000}


def test_a_list_and_a_payment_find_each_instalment(ledger):
    ledger.send(parts((50, 1), (30, 2), (20, 3)), creditor=ALDER)
    assert ledger.send(parts((30, 2), (20, 3)), creditor=ALDER, mode="open_items")["missing"] == 1
    for cents, reference in ((5000, "T1"), (3500, "T2")):
        ledger.post("payments", {"payments": [payment(BIRCH, ALDER, cents, reference, "11")]})
    assert (breaks(ledger), clears(ledger)) == ([], {"11@2025-03-28": 1500})


def corrected_parts(number, *rows):
    lines = (
        f"{number},{BIRCH},{amount},Corrected invoice,11,{ISSUED},2025-0{month}-28"
        for amount, month in rows
    )
    return "\n".join([table(more="Type,Corrects"), *lines])


@pytest.mark.parametrize(("paid", "owed"), [(50, 20000), (0, 30000)])
def test_a_withdrawal_brings_back_instalments_only_if_their_correction_ends(ledger, paid, owed):
    ledger.send(parts((100, 1), (200, 2)), creditor=ALDER)
    if paid:
        pay(ledger, paid)
    batch = ledger.send(corrected_parts(12, (250, 1)), creditor=ALDER)["batch"]
    ledger.post(f"batches/{batch}/withdrawal")
    assert sum(clears(ledger).values()) == owed


def test_a_list_finds_the_open_instalment_of_a_corrected_invoice(ledger):
    ledger.send(parts((100, 1), (200, 2)), creditor=ALDER)
    ledger.send(corrected_parts(11, (80, 1), (80, 2)), creditor=ALDER)
    pay(ledger, 90)
    report = ledger.send(
        parts((70, 2)).replace("Total", "Balance"), creditor=ALDER, mode="open_items"
    )
    assert (report["missing"], report["rejected"], breaks(ledger)) == (0, [], [])
    assert clears(ledger) == {"11@2025-02-28~2": 7000}


@pytest.mark.parametrize("mode", [{}, {"mode": "open_items"}])
@pytest.mark.parametrize("number", ["11", "011"])
def test_a_buyers_one_row_stands_for_all_instalments(ledger, mode, number):
    ledger.firm(ALDER).send(parts((100, 1), (200, 2)))
    birch, row = ledger.firm(BIRCH), table(f"{number},{ALDER},300", party="Supplier")
    for _ in range(2):
        assert birch.send(row.replace(DUE, "2025-02-28"), **mode)["rejected"] == []
        if breaks(ledger):
            ok(resolve(birch, "same"))
    pay(ledger, 250, number)
    assert (breaks(ledger), clears(ledger)) == ([], {"11@2025-02-28": 5000})
