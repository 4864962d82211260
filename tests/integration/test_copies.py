"""Each side's own copy of an invoice, and numbers that start again each year."""

import pytest

from tests.copies import UID, choose, filed, pay, sent
from tests.holds import breaks, clears, resolve
from tests.site import ok, refused

pytestmark = pytest.mark.usefixtures("replayed")
CREDIT = {"more": "Type,Applies to", "number": "C1"}


def differ(ledger, creditors=300, debtors=270, first="B", **options):
    for firm in sorted("AB", key=lambda firm: firm != first):
        report = sent(ledger, firm, creditors if firm == "B" else debtors, **options)
        assert report["rejected"] == []


def owed(ledger):
    return sum(row["residual_cents"] for row in ledger.every("invoices")) // 100


@pytest.mark.parametrize("first", "AB")
@pytest.mark.parametrize("amounts", [(300, 270), (270, 300)])
@pytest.mark.parametrize("mode", [{}, {"mode": "open_items"}])
def test_the_lower_of_two_copies_clears_under_one_break(ledger, first, amounts, mode):
    for _ in range(2):
        for firm in sorted("AB", key=lambda firm: firm != first):
            euros = amounts[firm == "A"]
            assert sent(ledger, firm, euros, euros, more="Balance", **mode)["rejected"] == []
    [found] = breaks(ledger)
    assert (found["kind"], found["amount_cents"]) == ("copies_differ", 3000)
    assert {found["ledger_cents"], found["stated_cents"]} == {30000, 27000}
    assert clears(ledger) == {"7": 27000}


@pytest.mark.parametrize("first", "AB")
@pytest.mark.parametrize(("loser", "agreed"), [("A", 300), ("B", 270)])
def test_only_the_firm_that_would_lose_concedes_and_for_good(ledger, first, loser, agreed):
    differ(ledger, first=first)
    [how] = breaks(ledger.firm(loser))[0]["resolutions"]
    refused(resolve(ledger.firm("A" if loser == "B" else "B"), how), 403)
    ok(resolve(ledger.firm(loser), how))
    differ(ledger, first=first)
    assert (breaks(ledger), owed(ledger), filed(ledger)) == ([], agreed, agreed)


@pytest.mark.parametrize("first", "AB")
@pytest.mark.parametrize(("firm", "agreed"), [("A", 300), ("B", 270)])
def test_a_corrected_copy_closes_the_break(ledger, first, firm, agreed):
    differ(ledger, first=first)
    assert sent(ledger, firm, agreed)["rejected"] == []
    assert (breaks(ledger), owed(ledger), filed(ledger)) == ([], agreed, agreed)


def test_an_invoice_that_is_raised_keeps_its_payments_and_credit_notes(ledger):
    differ(ledger, first="A")
    pay(ledger, 100)
    sent(ledger, "B", 20, "Credit note", "7", **CREDIT)
    choose(ledger, "A")
    assert (breaks(ledger), owed(ledger), filed(ledger)) == ([], 180, 180)


def test_a_credit_note_explains_the_difference_only_while_it_stands(ledger):
    differ(ledger)
    batch = sent(ledger, "B", 30, "Credit note", "7", **CREDIT)["batch"]
    assert breaks(ledger) == []
    ledger.firm("B").post(f"batches/{batch}/withdrawal")
    assert (len(breaks(ledger)), filed(ledger)) == (1, 270)


def test_a_credit_note_of_another_amount_comes_on_top(ledger):
    differ(ledger)
    sent(ledger, "B", 50, "Credit note", "7", **CREDIT)
    assert (len(breaks(ledger)), filed(ledger)) == (1, 220)


def test_a_corrected_invoice_for_the_debtors_amount_is_confirmed_already(ledger):
    differ(ledger)
    sent(ledger, "B", 270, "7", more="Corrects", number="8")
    assert (breaks(ledger), filed(ledger)) == ([], 270)


def test_a_part_payment_in_the_debtors_list_is_read_against_its_own_total(ledger):
    differ(ledger)
    sent(ledger, "A", 270, 170, more="Balance", mode="open_items")
    assert filed(ledger) == 170


def test_a_debtor_that_has_paid_its_own_amount_claims_no_more(ledger):
    differ(ledger)
    pay(ledger, 270)
    sent(ledger, "A", 10, number=8, mode="open_items")
    assert (ledger.every("requests"), len(breaks(ledger)), filed(ledger)) == ([], 1, 10)


def test_a_sender_that_says_less_than_before_is_turned_away_with_a_hold(ledger):
    sent(ledger, None, 300)
    assert [row["reason"] for row in sent(ledger, None, 270)["rejected"]] == ["overlap"]
    assert (len(breaks(ledger)), filed(ledger)) == (1, 270)


def test_an_operators_file_again_does_not_undo_the_debtors_copy(ledger):
    for firm, euros in ((None, 300), ("A", 270), (None, 300)):
        sent(ledger, firm, euros)
    assert (len(breaks(ledger)), filed(ledger)) == (1, 270)


def test_copies_that_differ_within_the_tolerance_need_nobody(site):
    ledger = site.ledger(tolerance_cents=100)
    differ(ledger, 300, 299)
    assert (breaks(ledger), owed(ledger)) == ([], 299)


@pytest.mark.parametrize("first", "AB")
@pytest.mark.parametrize("mode", [{}, {"mode": "open_items"}])
def test_a_copy_with_other_dates_confirms_for_the_debtors_date(ledger, first, mode):
    for firm in sorted("AB", key=lambda firm: firm != first) * 2:
        dates = {"issued": "2024-12-30"} if firm == "B" else {"due": "2025-02-04"}
        assert sent(ledger, firm, 300, **dates, **mode)["rejected"] == []
    [stored] = ledger.every("invoices")
    assert (stored["state"], stored["due_date"], breaks(ledger)) == ("open", "2025-02-04", [])


def test_a_debtors_instalments_are_each_paid_on_their_own_day(ledger):
    sent(ledger, "B", 300)
    rows = "Invoice no,Supplier,Total,Invoice date,Due date\n"
    rows += "7,B,280,2025-01-01,2025-01-31\n7,B,20,2025-01-01,2026-10-30"
    for _ in range(2):
        assert ledger.firm("A").send(rows)["rejected"] == []
    assert (breaks(ledger), filed(ledger, due_by="2025-12-31")) == ([], 280)
    assert ledger.firm("A").get("payables", due_by="2026-12-31")["pay_cents"] == 2000
    file = ledger.firm("A").post("payment-files", {"include_invoices": True})
    assert [(t["amount_cents"], t["execution_date"]) for t in file["transfers"]] == [
        (2000, "2026-10-30")
    ]


@pytest.mark.parametrize("end", ["release", "credit_note"])
def test_a_disputed_part_is_held_and_the_rest_is_paid(ledger, end):
    sent(ledger, None, 300)
    ok(ledger.firm("A").change(UID, "dispute", amount_cents=3000))
    refused(ledger.firm("B").change(UID, "release"), 403)
    assert filed(ledger) == 270
    ok(ledger.change(UID, end, **({"amount_cents": 3000} if end == "credit_note" else {})))
    assert filed(ledger) == (30 if end == "release" else 0)
    assert ledger.invoice(UID)["held_cents"] == ledger.invoice(UID)["residual_cents"]  # in files


@pytest.mark.parametrize("first", [None, "B"])
def test_a_buyers_own_number_and_posting_date_count_once(ledger, first):
    sent(ledger, first, 300)
    sent(ledger, "A", 300, number="ER-5500017", issued="2025-01-06")
    assert ([b["kind"] for b in breaks(ledger)], filed(ledger)) == (["possible_duplicate"], 300)


def test_the_sellers_number_beside_the_buyers_own_finds_the_invoice(ledger):
    sent(ledger, "B", 300)
    report = sent(ledger, "A", 300, "7", more="Vendor invoice no", number="5500017")
    assert (report["duplicates"], breaks(ledger), filed(ledger)) == (1, [], 300)


def test_a_debtor_that_books_what_it_rejected_owes_it(ledger):
    sent(ledger, "B", 300)
    ok(ledger.firm("A").change(UID, "reject"))
    for firm in "BAAB":
        sent(ledger, firm, 300)
    assert filed(ledger) == 300


def test_a_credit_note_on_a_second_copy_lowers_the_one_invoice(ledger):
    sent(ledger, None, 300)
    pay(ledger, 100)
    sent(ledger, None, 300, number="07")
    sent(ledger, None, 50, "Credit note", "07", **CREDIT)
    ok(resolve(ledger, "same"))
    assert (breaks(ledger), filed(ledger)) == ([], 150)


def test_a_withdrawal_keeps_what_a_later_file_has_too(ledger):
    head, row = (
        "Invoice no,Buyer,Supplier,Total,Invoice date,Due date",
        "{},A,B,{},2025-01-01,2025-01-31",
    )
    wrong, right = (
        ledger.send("\n".join([head, row.format(7, 300), row.format(*more)]))["batch"]
        for more in ((9, 900), (8, 50))
    )
    kept = ledger.post(f"batches/{wrong}/withdrawal")["kept"]
    assert ([each["reason"] for each in kept], owed(ledger)) == (["sent_again"], 350)
    for batch in (right, wrong):
        ledger.post(f"batches/{batch}/withdrawal")
    assert owed(ledger) == 0


def test_a_number_is_unique_for_its_year_and_names_the_open_invoice(ledger):
    sent(ledger, None, 100, issued="2024-01-05")
    pay(ledger, 100, bank="T0")
    for firm in (None, "A", "B"):
        assert sent(ledger, firm, 300)["rejected"] == []
    assert sent(ledger, None, 100, issued="2024-01-05")["duplicates"] == 1
    pay(ledger, 200)
    sent(ledger, "B", 30, "Credit note", "7", **CREDIT)
    assert (ledger.invoice("B/7#2025")["residual_cents"], breaks(ledger)) == (7000, [])


def rows(*parts):
    lines = (f"7,A,B,{euros},2025-01-01,2025-{due}" for euros, due in parts)
    return "\n".join(["Invoice no,Buyer,Supplier,Total,Invoice date,Due date", *lines])


@pytest.mark.parametrize(
    ("debtors", "agreed", "kinds"),
    [
        ([(290, "01-31")], 290, {"copies_differ"}),
        ([(310, "01-31")], 300, {"copies_differ"}),
        ([(200, "02-03"), (100, "03-05")], 300, set()),
        ([(90, "02-03"), (90, "03-05"), (90, "04-04")], 0, {"not_understood"}),
    ],
)
def test_a_copy_of_an_invoice_in_instalments(ledger, debtors, agreed, kinds):
    ledger.firm("B").send(rows((200, "01-31"), (100, "02-28")))
    for _ in range(2):
        ledger.firm("A").send(rows(*debtors))
    assert ({found["kind"] for found in breaks(ledger)}, filed(ledger)) == (kinds, agreed)


def test_a_second_row_for_less_holds_the_first_until_the_file_is_corrected(ledger):
    for _ in range(2):
        assert len(ledger.send(rows((300, "01-31"), (270, "01-31")))["rejected"]) == 1
    assert filed(ledger) == 0
    ledger.send(rows((300, "01-31")))
    assert filed(ledger) == 300


def test_a_second_copy_for_less_keeps_its_amount_when_it_is_merged(ledger):
    sent(ledger, "B", 300)
    sent(ledger, "A", 270, number="007")
    ok(resolve(ledger, "same"))
    assert ([found["kind"] for found in breaks(ledger)], filed(ledger)) == (["copies_differ"], 270)
