"""Rows in doubt, and the answers that are remembered, on a real ledger."""

import pytest

from tests.documents import INVOICE
from tests.files import ALDER, BIRCH, DUE, cii, table, term, ubl
from tests.holds import breaks, clears, resolve
from tests.site import invoice, ok, payment, refused

pytestmark = pytest.mark.usefixtures("replayed")


def statuses(ledger, *rows, creditor="Alder", **options):
    return ledger.send(table(*rows, more="Status"), creditor=creditor, **options)


def test_an_unknown_word_is_held_and_its_answer_is_remembered_for_that_sender(ledger):
    report = statuses(ledger, "1,Birch,1,Parked", "2,Cedar,2,parked", "3,Birch,3,Odd")
    assert (report["held"], report["doubts"]["status: Odd"]) == (3, 1)
    first, second, _ = breaks(ledger)
    assert (first["kind"], first["resolutions"]) == ("not_understood", ["is_debt", "not_a_debt"])
    assert "Parked" in first["message"]
    ok(resolve(ledger, "is_debt"))
    ledger.post(f"breaks/{second['id']}/resolution", {"resolution": "is_debt"})
    ok(resolve(ledger, "not_a_debt"))
    again = statuses(ledger, "4,Birch,4,PARKED", "5,Birch,5,Odd", "3,Birch,3,Odd")
    assert (again["held"], [row["reason"] for row in again["rejected"]]) == (0, ["not_a_debt"] * 2)
    assert statuses(ledger, "6,Birch,6,Parked", creditor="Elm")["held"] == 1
    assert statuses(ledger, "3,Birch,3,Open")["accepted"] == 1
    assert clears(ledger) == {"1": 100, "2": 200, "4": 400, "3~2": 300}


def test_a_word_can_be_forgotten_and_only_by_its_sender(ledger):
    statuses(alder := ledger.firm("Alder"), "1,Birch,1,Parked")
    ok(resolve(alder, "is_debt"))
    [choice], birch = alder.get("choices")["items"], ledger.firm("Birch")
    assert not birch.get("choices")["items"]
    refused(birch.http.delete(f"choices/{choice['id']}"), 404)
    ok(alder.http.delete(f"choices/{choice['id']}"))
    assert statuses(alder, "1,Birch,1,Parked", "2,Birch,2,Parked")["held"] == 1


def test_no_firm_answers_in_its_own_favour(ledger):
    statuses(ledger, "1,Birch,1,Parked")
    refused(resolve(ledger.firm("Alder"), "is_debt"), 403)
    refused(resolve(birch := ledger.firm("Birch"), "not_a_debt"), 403)
    ok(resolve(birch, "is_debt"))
    assert not ledger.get("choices")["items"]
    birch.send(table("2,Alder,2,Parked", more="Status", party="Supplier"))
    ok(resolve(birch, "not_a_debt"))
    assert clears(ledger) == {"1": 100}


@pytest.mark.parametrize("mode", [{}, {"mode": "open_items"}])
def test_a_later_row_holds_a_stored_invoice_and_a_still_later_one_frees_it(ledger, mode):
    statuses(ledger, "1,Birch,1,Open", "2,Birch,2,Open", "3,Birch,3,Parked", **mode)
    report = statuses(ledger, "1,Birch,1,Factored", "2,Birch,2,Odd", "3,Birch,3,Open", **mode)
    assert [report[key] for key in ("duplicates", "held", "missing", "rejected")] == [3, 2, 0, []]
    assert clears(ledger) == {"3": 300}


def test_what_is_no_longer_a_debt_keeps_what_was_paid_and_finds_later_cash(ledger):
    statuses(ledger, "1,Birch,100,Open")
    ledger.post("payments", {"payments": [payment("Birch", "Alder", 3000, "T1", "1")]})
    statuses(ledger, "1,Birch,100,Written off")
    ok(resolve(ledger, "not_a_debt"))
    ledger.post("payments", {"payments": [payment("Birch", "Alder", 1000, "T2", "1")]})
    assert (breaks(ledger), clears(ledger), ledger.get("summary")["paid_cents"]) == ([], {}, 4000)


def test_a_payment_row_under_its_invoices_number_says_nothing_of_the_invoice(ledger):
    rows = table("1,Birch,100,SI", "1,Birch,100,SR", ",Birch,5,SA", more="Type")
    ledger.send(table("2,Birch,7"), creditor="Alder")
    for _ in range(2):
        report = ledger.send(rows, creditor="Alder", mode="open_items")
    assert [row["reason"] for row in report["rejected"]] == ["not_a_debt"] * 2
    assert clears(ledger) == {"1": 10000}


def test_a_balance_beside_a_total_follows_the_books(ledger):
    for balance in (100, 40, 100, 40):
        ledger.send(table(f"1,Birch,100,{balance}", more="Balance"), creditor="Alder")
    assert (breaks(ledger), clears(ledger)) == ([], {"1": 4000})


def test_naming_an_unread_column_frees_its_rows_and_is_remembered(ledger):
    def send(number, **options):
        rows = table(f"{number},Birch,100,12.34", more="Xyzzy")
        return ledger.send(rows, **{"creditor": "Alder"} | options)

    assert send(1)["held"] == 1
    assert send(1, map="balance:Xyzzy")["open_breaks"] == 0
    assert "Remembered" in send(2)["files"][0]["notes"][0]
    assert send(3, creditor="Elm")["held"] == 1
    assert send(4, ignore="Xyzzy", dry_run=True)["paid"] == 0
    assert clears(ledger) == {"1": 1234, "2": 1234}


def test_options_are_remembered_for_a_layout_unless_the_file_shows_otherwise(ledger):
    def sent(number, day, encoding="cp1251", **options):
        data = f"Отчёт\nНомер;Клиент;Сумма;Дата\n{number};Берёза;1,234;{day}\n".encode(encoding)
        [row] = ledger.send(data, creditor="Alder", **options)["sample"]
        return row["debtor"], row["amount_cents"], row["issue_date"], row["due_date"]

    fields = ["number:Номер", "debtor:Клиент", "amount:Сумма", "issue_date:Дата"]
    options = {"map": fields, "dates": "month-first", "decimal": "point", "terms": 1}
    first = ledger.send(
        "Отчёт\nНомер;Клиент;Сумма;Дата\n1;Б;1;2025-01-01".encode("cp1251"),
        creditor="Alder",
        encoding="cp1251",
        **options,
    )
    assert first["accepted"] == 1
    assert sent(2, "02/03/2025") == ("Берёза", 123400, "2025-02-03", "2025-02-04")
    assert sent(3, "13/03/2025", "utf-8") == ("Берёза", 123400, "2025-03-13", "2025-03-14")
    assert sent(4, "02/03/2025", terms=2)[3] == sent(5, "02/03/2025")[3] == "2025-02-05"


DEBIT = "<PaymentMeans><PaymentMeansCode>59</PaymentMeansCode></PaymentMeans>"


NOBODY = table("11,000000,100,Fir", party="Customer VAT", more="Customer name")


@pytest.mark.parametrize(
    ("data", "stored", "held"),
    [
        (cii(term("2025-01-11", words="2% Skonto"), term(DUE)), {"due": "2025-01-11"}, 0),
        (cii(term(DUE, 60), term("2025-03-01", 40)), {}, 0),
        (cii(term(words="14 Tage")), {}, 0),
        (NOBODY, {"debtor": "000000"}, 0),
        (NOBODY.replace("Fir", ""), {"debtor": "000000"}, 1),
        (ubl(11, 100, 325), {}, 1),
        (ubl(11, 100, 502), {}, 1),
        (ubl(11, 100, more=DEBIT), {}, 1),
        (ubl(11, 100, 384, [10]), {}, 0),
        (table(f"11,{BIRCH},100,120", more="Amount incl. MwSt").replace("Total", "Amount"), {}, 0),
        (table(f"11,{BIRCH},100,CHF", more="WKZ"), {}, 1),
        (table(f"11,{BIRCH},100,Draft", more="Status"), {}, 1),
    ],
    ids=range(12),
)
@pytest.mark.full
def test_a_file_that_format_1_read_otherwise_is_still_a_duplicate(ledger, data, stored, held):
    """`stored` is what that release made of it."""
    was = {"uid": f"{ALDER}/11", "debtor": BIRCH, "creditor": ALDER, "cents": 10000} | stored
    ledger.send([invoice(**was)])
    report = ledger.send(data, creditor=ALDER, terms=30)
    assert [report[key] for key in ("accepted", "duplicates", "rejected", "held")] == [
        0,
        1,
        [],
        held,
    ]
    assert clears(ledger) == ({} if held else {"11": 10000})


@pytest.mark.parametrize(("later", "cleared"), [("0.00,Paid", {}), ("40.00,Open", {"1": 4000})])
def test_a_later_file_with_less_due_pays_the_difference(ledger, later, cleared):
    for cells in ("100.00,Open", later, later):
        report = ledger.send(
            table(f"1,Birch,100,{cells}", more="Open Balance,Status"), creditor="Alder"
        )
    assert (report["duplicates"], breaks(ledger), clears(ledger)) == (1, [], cleared)


def test_a_later_void_is_turned_away_and_holds_the_stored_invoice(ledger):
    statuses(ledger, "1,Birch,1,Open")
    assert statuses(ledger, "1,Birch,1,Void")["rejected"][0]["reason"] == "cancelled"
    assert clears(ledger) == {}


def test_what_the_seller_said_of_an_invoice_holds_the_buyers_copy(ledger):
    collected = table("1,Birch,1,Lastschrift", "2,Birch,2,Lastschrift", more="Zahlungsart")
    for _ in range(2):
        assert len(ledger.send(collected, creditor="Alder")["rejected"]) == 2
    assert [event["type"] for event in ledger.events()].count("invoice.denied") == 2
    assert ledger.send(table("1,Alder,1", party="Supplier"), debtor="Birch")["held"] == 1
    assert ledger.send(table("2,Birch,2"), creditor="Alder")["held"] == 0
    assert clears(ledger) == {"2": 200}


def test_a_remembered_column_changes_sides_with_the_option(ledger):
    me = ledger.firm("Alder")
    me.send(table("1,Birch,1", party="Who"), map="debtor:Who")
    [bill] = me.send(table("2,Cedar,1", party="Who"), debtor="Alder")["sample"]
    [sale] = me.send(table("3,Elm,1", party="Who"))["sample"]
    assert (bill["creditor"], sale["debtor"]) == ("Cedar", "Elm")


def test_a_stranger_cannot_hold_an_invoice_before_it_comes(ledger):
    stranger = ledger.firm("X")
    stranger.send(table(f"1,{BIRCH},1,{ALDER}/11,Factored", more="uid,Status"))
    stranger.send(ubl("Q", 1, 384, [11], buyer="X"))
    assert (ledger.send(INVOICE)["held"], clears(ledger)["11"]) == (0, 10000)


@pytest.mark.parametrize(
    ("more", "cells", "message"),
    [
        ("Payment method", "Giro", "payment method 'Giro'"),
        ("Blocked by", "QA", "column 'Blocked by' was not understood"),
        ("Paid,Balance", "2.00,7.00", "add up: Total less Paid is more than Balance."),
    ],
)
def test_what_could_change_a_debt_is_asked_about_once(ledger, more, cells, message):
    def send(*numbers):
        rows = [f"{n},Birch,10.00,{cells}" for n in numbers]
        return ledger.send(table(*rows, more=more), creditor="Alder")["held"]

    assert send(1, 2) == 2
    assert message in breaks(ledger)[0]["message"]
    ok(resolve(ledger, "is_debt"))
    assert (send(3), breaks(ledger)) == (0, [])
    assert set(clears(ledger)) == {"1", "2", "3"}


def test_open_credit_in_an_export_is_not_free_to_clear_on_any_ledger(ledger):
    rows = "1,Birch,7.00,Invoice,7.00", ",Birch,-2.00,Payment,-2.00", "2,Birch,-3.00,Credit,-1.00"
    for _ in range(2):
        report = ledger.send(table(*rows, more="Type,Open balance"), creditor="Alder")
    assert (report["rejected"], clears(ledger)) == ([], {"1": 400})


@pytest.mark.parametrize("profile", ["live", "network"])
def test_a_credit_that_is_used_up_week_by_week_counts_once(site, profile):
    ledger, lowered = site.ledger(profile=profile, confirmation="debtor"), []
    for invoice_left, credit_left in ((10, 3), (9, 2), (7, 0)):
        rows = f"1,Birch,10,Invoice,{invoice_left}", f"C1,Birch,-3,Credit note,-{credit_left}"
        ledger.send(table(*rows, more="Type,Balance"), creditor="Alder")
        [found] = ledger.every("invoices")
        lowered.append(found["residual_cents"] - found["held_cents"])
    assert (lowered, breaks(ledger)) == ([700] * 3, [])


def owed(ledger):
    return [each["owed_at_most_cents"] for each in ledger.every("partner-accounts")]


@pytest.mark.parametrize("profile", ["live", "network"])
@pytest.mark.parametrize(
    ("more", "cells"), [("Balance", ("10", "0", "-3")), ("Status", ("Open", "Paid", "Open"))]
)
def test_a_credit_that_is_still_open_is_not_taken_for_part_of_a_payment(site, profile, more, cells):
    ledger = site.ledger(profile=profile)
    rows = "1,Birch,10,Invoice,{}", "2,Birch,5,Invoice,{}", "C1,Birch,-3,Credit note,{}"
    data = table(*map(str.format, rows, cells), more=f"Type,{more}")
    for _ in range(2):
        ledger.send(data, creditor="Alder")
        assert owed(ledger) == [700]


def test_a_credit_that_a_later_export_leaves_out_may_be_in_its_balances(site):
    ledger = site.ledger(profile="live")
    for rows in (
        ("1,Birch,10,Invoice,10", "C1,Birch,-3,Credit note,-3"),
        ("1,Birch,10,Invoice,7",),
    ):
        ledger.send(table(*rows, more="Type,Balance"), creditor="Alder")
    assert owed(ledger) == [700]


@pytest.mark.parametrize("profile", ["live", "network"])
def test_unnumbered_credits_of_one_day_count_once_as_they_grow(site, profile):
    ledger = site.ledger(profile=profile)
    rows = "1,Birch,10,Invoice,10", ",Birch,-3,Credit note,-3", ",Birch,-2,Credit note,-2"
    for count in (2, 3, 3):
        ledger.send(table(*rows[:count], more="Type,Balance"), creditor="Alder")
    assert owed(ledger) == [500]


def test_a_number_that_was_stored_without_its_series_is_known_with_it(ledger):
    ledger.send(table("1,Birch,5"), creditor="Alder")
    report = ledger.send(table("1,Birch,5,A", "1,Birch,5,B", more="Serie"), creditor="Alder")
    assert (report["duplicates"], clears(ledger)) == (1, {"1": 500, "B1": 500})
    changed = ledger.send(table("1,Birch,4,A", more="Serie"), creditor="Alder")
    assert (changed["accepted"], changed["open_breaks"]) == (0, 1)


def test_a_ref_stays_the_firm_where_the_ledger_has_that_firm(ledger):
    ledger.send(table("1,X-88,5"), creditor="Alder")
    ledger.send(table("2,Birch,6,X-88", more="Customer ref"), creditor="Alder")
    assert {each["debtor"] for each in ledger.every("invoices")} == {"X-88"}


def test_a_name_is_held_if_the_ledger_has_another_firm_by_its_tax_number(ledger):
    ledger.send(table(f"1,{BIRCH},5"), creditor="Alder")
    rows = f"2,Birch Ltd,6,{BIRCH}", "3,Cedar,7,"
    assert ledger.send(table(*rows, more="VAT number"), creditor="Alder")["held"] == 1
    assert clears(ledger) == {"1": 500, "3": 700}


def test_a_buyers_list_with_no_payment_methods_does_not_end_a_direct_debit(ledger):
    def send(row, **more):
        return ledger.send(table(row, party="Supplier", **more), debtor="Birch")

    assert send("1,Alder,1,Direct debit", more="Payment method")["accepted"] == 0
    assert (send("1,Alder,1")["held"], clears(ledger)) == (1, {})


def test_an_invoice_that_is_paid_under_its_sellers_other_name_is_held(ledger):
    for row in ("INV-0101,Alder Ltd,12,Open", "INV-0101,Alder Limited,12,Paid"):
        ledger.send(table(row, party="Supplier", more="Status"), debtor="Birch")
    assert (clears(ledger), [each["kind"] for each in breaks(ledger)]) == (
        {},
        ["possible_duplicate"],
    )
    ok(resolve(ledger, "same"))
    left = [each["residual_cents"] for each in ledger.every("invoices") if "INV" in each["uid"]]
    assert (left, breaks(ledger)) == ([0, 0], [])


@pytest.mark.parametrize("profile", ["live", "network"])
@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (["C1,Birch,-2,Credit note,0,Voided"], 1200),
        (["C1,Birch,-2,Credit note,0,Paid"], 1200),
        (["C1,Birch,-2,Credit note,0,Paid", "2,Birch,5,Invoice,3,Open"], 1500),
    ],
)
def test_a_credit_that_went_elsewhere_comes_off_the_oldest_invoice(site, profile, later, expected):
    ledger = site.ledger(profile=profile)
    for rows in (["C1,Birch,-2,Credit note,-2,Open"], later, later):
        data = table("1,Birch,12,Invoice,12,Open", *rows, more="Type,Balance,Status")
        ledger.send(data, creditor="Alder")
    assert owed(ledger) == [expected]


@pytest.mark.parametrize("profile", ["live", "network"])
def test_a_deposit_that_the_books_put_to_a_new_invoice_does_not_count_twice(site, profile):
    ledger = site.ledger(profile=profile)
    ledger.send(table("1,Birch,12,12", more="Balance"), creditor="Alder")
    ledger.post("payments", {"payments": [payment("Birch", "Alder", 300, "TX")]})
    ledger.send(table("1,Birch,12,12", "2,Birch,10,7", more="Balance"), creditor="Alder")
    assert owed(ledger) == [1900]


def test_a_payment_that_the_books_lack_does_not_undo_their_used_credit(site):
    ledger = site.ledger(profile="network")
    rows = "1,Birch,12,Invoice,{}", "C1,Birch,-2,Credit note,{}"
    ledger.send(table(*map(str.format, rows, (12, -2)), more="Type,Balance"), creditor="Alder")
    ledger.post("payments", {"payments": [payment("Birch", "Alder", 200, "TX", "Alder/1")]})
    ledger.send(table(*map(str.format, rows, (10, 0)), more="Type,Balance"), creditor="Alder")
    assert owed(ledger) == [800]


def test_a_void_credit_leaves_a_live_one_of_its_number(site):
    ledger = site.ledger(profile="live")
    rows = "1,Birch,10,Invoice,10,", "C1,Birch,-3,Credit note,-3,", "C1,Birch,-2,Credit note,0,Void"
    ledger.send(table(*rows, more="Type,Balance,Status"), creditor="Alder")
    assert owed(ledger) == [700]


def test_a_number_with_no_series_is_the_row_that_fits_it(ledger):
    ledger.send(table("1,Birch,5"), creditor="Alder")
    ledger.send(table("1,Birch,7,B", "1,Birch,5,A", more="Serie"), creditor="Alder")
    assert {each["uid"] for each in ledger.every("invoices")} == {"Alder/1", "Alder/B1"}


@pytest.mark.parametrize("total", [5, 3])
def test_next_months_bill_under_the_same_number_is_no_copy(ledger, total):
    header = "Invoice no,Supplier,Total,Date,Due date\n"
    ledger.send(f"{header}55,Alder,5,2024-11-15,2025-01-15".encode(), debtor="Birch")
    later = ledger.send(f"{header}55,Alder,{total},2024-12-15,2025-02-15".encode(), debtor="Birch")
    assert ([row["reason"] for row in later["rejected"]], owed(ledger)) == (["overlap"], [500])
