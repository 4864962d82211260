"""Terms and differing copies, where they meet transfers, lists, corrections and withdrawals."""

import pytest

from tests.copies import UID, filed, pay, sent
from tests.holds import breaks
from tests.site import ok

pytestmark = pytest.mark.usefixtures("replayed")
DISCOUNT = {"more": "Cash discount,Discount until"}


@pytest.fixture
def ledger(site):
    return site.ledger(allocation="oldest_first", timing_days=14, tolerance_cents=100)


def owed(ledger):
    [found] = ledger.every("partner-accounts")
    return found["owed_at_least_cents"] / 100, found["owed_at_most_cents"] / 100


def withdraw(ledger, report):
    ledger.post(f"batches/{report['batch']}/withdrawal")


def lists(ledger, firm, euros, left, **options):
    return sent(ledger, firm, euros, left, more="Balance", mode="open_items", **options)


@pytest.mark.parametrize(
    "keep_back",
    [
        lambda ledger: ok(ledger.firm("A").change(UID, "dispute", amount_cents=200_00)),
        lambda ledger: sent(ledger, "A", 800),
        lambda ledger: sent(ledger, "A", 1000, "20%", more="Retention"),
    ],
)
def test_one_transfer_for_two_invoices_leaves_the_part_that_is_kept_back(ledger, keep_back):
    sent(ledger, None, 1000), sent(ledger, None, 500, number=8), keep_back(ledger)
    pay(ledger, 1300, "7", "8")
    assert (ledger.invoice(UID)["residual_cents"], filed(ledger)) == (200_00, 0)


def test_a_discount_is_taken_beside_a_retention(ledger):
    sent(ledger, None, 1000, 20, "2025-01-10", "5%", more=DISCOUNT["more"] + ",Retention")
    pay(ledger, 930)
    assert (owed(ledger), filed(ledger)) == ((50, 50), 0)


def test_a_discount_that_was_not_taken_writes_off_no_other_invoice(ledger):
    sent(ledger, None, 10000, 200, "2025-01-10", **DISCOUNT), sent(ledger, None, 1000, number=8)
    pay(ledger, 10900, "7", "8")
    assert filed(ledger) == 100


def test_a_discount_that_only_the_debtors_copy_has_is_held_until_it_gives_way(ledger):
    sent(ledger, "A", 1000, 20, "2025-01-10", **DISCOUNT), pay(ledger, 980)
    assert owed(ledger) == (0, 0)
    sent(ledger, "B", 1000)
    assert owed(ledger) == (0, 20)
    ok(ledger.firm("A").change(UID, "release"))
    assert filed(ledger) == 20


def test_a_discount_stands_when_its_invoice_is_corrected(ledger):
    sent(ledger, None, 1000, 20, "2025-01-10", **DISCOUNT), pay(ledger, 980)
    sent(ledger, None, 1000, 7, more="Corrects", number="7K")
    assert owed(ledger) == (0, 0)


def test_what_a_list_leaves_open_is_no_discount(ledger):
    sent(ledger, None, 1000, 20, "2025-01-10", **DISCOUNT), pay(ledger, 100)
    lists(ledger, "B", 1000, 10)
    assert owed(ledger)[1] == 10


def test_paying_the_creditors_higher_copy_accepts_it(ledger):
    sent(ledger, "A", 900), sent(ledger, "B", 1000), sent(ledger, None, 500, number=8)
    pay(ledger, 1000)
    assert (breaks(ledger), filed(ledger)) == ([], 500)


def test_no_more_is_owed_than_the_higher_copy(ledger):
    sent(ledger, "B", 1000), sent(ledger, "A", 999), sent(ledger, "A", 998)
    assert owed(ledger) == (998, 1000)


def test_a_members_lower_copy_stands_against_a_firm_that_cannot_answer(site):
    ledger = site.ledger(profile="live")
    sent(ledger, "A", 1000), sent(ledger, "A", 900)
    assert (owed(ledger), breaks(ledger)) == ((900, 900), [])
    sent(ledger, "A", 1000)
    assert owed(ledger) == (1000, 1000)
    assert ledger.invoice(f"{UID}~2")["one_sided"]


def test_an_invoice_that_was_sold_is_not_paid_by_leaving_the_sellers_list(ledger):
    sent(ledger, None, 1000), sent(ledger, "B", 1000, "Yew", more="Assigned to")
    lists(ledger, "B", 500, 500, number=8)
    assert ledger.invoice(UID)["residual_cents"] == 1000_00


def test_a_correction_lifts_a_term_with_an_empty_cell(ledger):
    sent(ledger, None, 1000, "10%", more="Retention")
    sent(ledger, None, 1000, 7, "", more="Corrects,Retention", number="7K")
    assert filed(ledger) == 1000


@pytest.mark.parametrize(("euros", "block", "expected"), [(1000, "X", 0), (700, "", 700)])
def test_a_withdrawn_correction_gives_back_the_debtors_copy(ledger, euros, block, expected):
    sent(ledger, None, 1000), sent(ledger, "A", euros, block, more="Payment block")
    withdraw(ledger, sent(ledger, None, 900, 7, more="Corrects", number="7K"))
    assert filed(ledger) == expected


@pytest.mark.parametrize(
    ("right", "wrong", "expected"),
    [((1000, ""), (100, ""), 1000), ((1000, ""), (1000, "X"), 1000), ((1000, "X"), (1000, ""), 0)],
)
def test_a_withdrawn_copy_gives_way_to_the_one_before(ledger, right, wrong, expected):
    sent(ledger, None, 1000), sent(ledger, "A", *right, more="Payment block")
    withdraw(ledger, sent(ledger, "A", *wrong, more="Payment block"))
    assert filed(ledger) == expected


def test_a_debtor_that_pays_its_own_higher_copy_has_overpaid(ledger):
    sent(ledger, "A", 2190), sent(ledger, "B", 1290), pay(ledger, 2190)
    sent(ledger, None, 2000, number=8)
    assert (owed(ledger), filed(ledger)) == ((1100, 1100), 1100)
