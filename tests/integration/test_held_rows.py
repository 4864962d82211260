"""Rows in doubt, credit notes and corrections, on a real ledger."""

import pytest

from tests.files import ALDER, BIRCH, DUE, ISSUED, cii, table, term, ubl, zipped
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


FACTOR = "<PayeeParty><PartyName><Name>Factor</Name></PartyName></PayeeParty>"
INVOICE, CREDIT, CORRECTED = ubl(11, 100), ubl("C1", 30, 381, [11]), ubl(12, 90, 384, [11])


@pytest.mark.parametrize(
    ("files", "cleared"),
    [
        ([INVOICE, CREDIT], {"11": 7000}),
        ([CREDIT, INVOICE], {"11": 7000}),
        ([zipped({"a": CREDIT, "b": INVOICE})], {"11": 7000}),
        ([INVOICE, CREDIT, ubl("C2", 30, 381, [11])], {"11": 4000}),
        ([INVOICE, CREDIT, ubl("c-001", 30, 381, ["0011"])], {"11": 7000}),
        ([INVOICE, ubl("C1", -30, 380, [11])], {"11": 7000}),
        ([INVOICE, ubl(13, 5), ubl("C1", 105, 381, [11, 13])], {}),
        ([INVOICE, CORRECTED], {"12": 9000}),
        ([CORRECTED, INVOICE], {"12": 9000}),
        ([zipped({"a": CORRECTED, "b": INVOICE})], {"12": 9000}),
        ([INVOICE, ubl(11, 90, 384, [11])], {"11~2": 9000}),
        ([zipped({"a": ubl(11, 90, 384, [11]), "b": INVOICE})], {"11~2": 9000}),
        ([INVOICE, ubl(11, 90, 384, [11]), ubl(11, 100, 384, [11])], {"11~3": 10000}),
        ([INVOICE, ubl(13, 70, 384, [12]), CORRECTED], {"13": 7000}),
        ([zipped({"a": INVOICE, "b": ubl(13, 70, 384, [12]), "c": CORRECTED})], {"13": 7000}),
        ([CORRECTED, ubl(13, 70, 384, [11]), INVOICE], {"13": 7000}),
        ([ubl(12, 90, 384, ["INV-1"]), ubl("INV-0001", 100)], {"12": 9000}),
        ([ubl("RE-2022-001", 100), ubl(12, 90, 384, ["2022-001"])], {"12": 9000}),
        ([INVOICE, ubl(12, 90, 384, [11], buyer="DE136695976")], {"12": 9000}),
        ([INVOICE, ubl(12, 90, 384, [11], more=FACTOR)], {"12": 9000}),
        ([ubl(11, 100, 393, more=FACTOR), CREDIT], {"11": 7000}),
        ([zipped({"a": INVOICE, "b": CREDIT, "c": CORRECTED})], {"12": 9000}),
        ([INVOICE, CORRECTED, ubl(13, 80, 384, [11])], {"13": 8000}),
        ([INVOICE, CORRECTED, ubl(13, 80, 384, [12])], {"13": 8000}),
        ([INVOICE, CORRECTED, ubl("C1", 100, 381, [11])], {"12": 9000}),
        ([INVOICE, ubl("C1", 100, 381, [11]), CORRECTED], {"12": 9000}),
        ([INVOICE, CORRECTED, ubl("C1", 30, 381, [12])], {"12": 6000}),
        ([cii(term(DUE, 60), term("2025-03-01", 40)), ubl("C1", 50, 381, [11])], {"11": 5000}),
        ([cii(term(DUE, 60), term("2025-03-01", 40)), CORRECTED], {"12": 9000}),
    ],
    ids=range(29),
)
def test_a_credit_note_or_a_correction_needs_no_second_call_in_any_order(ledger, files, cleared):
    for data in files:
        ledger.send(data)
    log = ledger.events()
    for data in files:
        assert ledger.send(data)["accepted"] == 0
    assert (ledger.events(), breaks(ledger), clears(ledger)) == (log, [], cleared)


def test_a_credit_note_that_was_recorded_by_hand_does_not_count_twice(ledger):
    ledger.send(zipped({"a": INVOICE, "b": ubl(13, 100)}))
    ok(ledger.change(f"{ALDER}/11", "credit_note", amount_cents=3000))
    ok(ledger.change(f"{ALDER}/13", "credit_note", amount_cents=3000, reference="ticket 88"))
    report = ledger.send(zipped({"a": CREDIT, "b": ubl("C2", 30, 381, [13])}))
    assert [note["outcome"] for note in report["credit_notes"]] == ["applied", "held"]
    ok(resolve(ledger, "not_ours"))
    assert clears(ledger) == {"11": 7000, "13": 7000}


def test_a_credit_note_for_an_unknown_invoice_holds_that_much_until_it_is_placed(ledger):
    ledger.send(zipped({"a": ubl(13, 100), "b": CREDIT}))
    [found] = breaks(ledger)
    assert (found["kind"], found["credit_note"]) == ("unapplied_credit", "C1")
    assert ledger.invoice(f"{ALDER}/13")["held_cents"] == 3000
    refused(resolve(ledger, "apply"), 422)
    ok(resolve(ledger, "apply", references=["13"]))
    assert ledger.send(zipped({"a": INVOICE, "b": CREDIT}))["duplicates"] == 1
    assert clears(ledger) == {"13": 7000, "11": 10000}


def test_a_debtor_cannot_lower_or_replace_its_own_debt_by_a_file(ledger):
    ledger.send(zipped({"a": INVOICE, "b": ubl(21, 100)}))
    birch, alder, later = ledger.firm(BIRCH), ledger.firm(ALDER), ubl(22, 90, 384, [21])
    assert birch.send(CREDIT)["credit_notes"][0]["outcome"] == "held"
    refused(resolve(birch, "apply"), 403)
    assert "creditor or an operator" in birch.send(later)["rejected"][0]["message"]
    assert ledger.invoice(f"{ALDER}/21")["state"] == "disputed"
    assert ledger.firm("Elm").send(CREDIT)["rejected"][0]["reason"] == "bad_party"
    alder.send(zipped({"a": CREDIT, "b": later}))
    assert birch.send(later)["updated"] == 1
    assert (breaks(ledger), clears(ledger)) == ([], {"11": 7000, "22": 9000})


@pytest.mark.parametrize(
    ("paid", "corrected", "cleared", "overpaid"),
    [
        (3000, ubl(12, 90, 384, [11]), {"12": 6000}, []),
        (3000, ubl(12, 60, 384, [11], paid=30), {"12": 6000}, []),
        (10000, ubl(11, 120, 384, [11]), {"11~2": 2000}, []),
        (10000, ubl(12, 90, 384, [11]), {}, [1000]),
    ],
    ids=range(4),
)
def test_what_was_paid_comes_off_the_corrected_invoice(ledger, paid, corrected, cleared, overpaid):
    ledger.send(INVOICE)
    ledger.post("payments", {"payments": [payment(BIRCH, ALDER, paid, "T1", "11")]})
    assert [ledger.send(corrected)["accepted"] for _ in range(2)] == [1, 0]
    assert [found["amount_cents"] for found in breaks(ledger)] == overpaid
    assert clears(ledger) == cleared


def test_a_claim_and_a_failed_redirect_follow_a_correction(ledger):
    ledger.send(INVOICE)
    ledger.send([invoice("on", ALDER, "Cedar", 4000)])
    ledger.run(ISSUED)
    ledger.firm(BIRCH).post("payments", {"payments": [payment(BIRCH, ALDER, 1000, "T1", "11")]})
    ledger.send(CORRECTED)
    new = ledger.invoice(f"{ALDER}/12")
    assert (new["residual_cents"], new["held_cents"]) == (5000, 1000)
    ledger.post("payments", {"payments": [payment(BIRCH, ALDER, 1000, "T1", "11")]})
    ok(ledger.settle("1-1", "fail"))
    assert (breaks(ledger), clears(ledger)) == ([], {"11": 4000, "12": 4000, "on": 4000})


def test_a_correction_that_cannot_be_taken_holds_the_invoice_that_it_names(ledger):
    ledger.send(INVOICE)
    assert ledger.send(ubl(12, 90, 384, [11], due=""))["rejected"][0]["reason"] == "bad_date"
    assert ledger.invoice(f"{ALDER}/11")["held_cents"] == 10000
    ledger.send(CORRECTED)
    assert (breaks(ledger), clears(ledger)) == ([], {"12": 9000})


def test_a_withdrawal_takes_back_credit_notes_corrections_and_questions(ledger):
    ledger.send(zipped({"a": INVOICE, "b": ubl(21, 50)}))
    wrong = {
        "a": CREDIT,
        "b": ubl(22, 5, 384, [21]),
        "c": ubl("C9", 1, 381, [9]),
        "d": ubl(7, 1, 999),
    }
    undone = ledger.post(f"batches/{ledger.send(zipped(wrong))['batch']}/withdrawal")
    assert (undone["credit_notes_reversed"], undone["kept"], breaks(ledger)) == (1, [], [])
    assert clears(ledger) == {"11": 10000, "21~3": 5000}


def test_a_lists_balance_may_count_a_credit_note_in_the_same_file(ledger):
    rows = ("1,Birch,100,Invoice,,50", "C1,Birch,-30,Credit note,1,0")
    for _ in range(2):
        ledger.send(
            table(*rows, more="Type,Applies to,Balance"), creditor="Alder", mode="open_items"
        )
    summary = ledger.get("summary")
    assert (summary["paid_cents"], summary["credited_cents"], breaks(ledger)) == (2000, 3000, [])


def parts(*rows):
    lines = (f"11,{BIRCH},{amount},{ISSUED},2025-0{month}-28" for amount, month in rows)
    return "\n".join([table(), *lines])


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
    ledger.post("payments", {"payments": [payment(BIRCH, ALDER, 8500, "T1", "11")]})
    assert (breaks(ledger), clears(ledger)) == ([], {"11@2025-03-28": 1500})


def both_books(ledger, sellers, buyers, more=""):
    ledger.send(table(f"{sellers},Birch,100"), creditor="Alder")
    rows = table(f"{buyers},Alder,100{more and ',yes'}", party="Supplier", more=more)
    return ledger.send(rows, debtor="Birch")


@pytest.mark.parametrize(
    ("sellers", "buyers", "held"),
    [
        ("INV-0001", "INV-001", 1),
        ("INV-0001", "inv 1", 1),
        ("2025/17", "202517", 1),
        ("RE-17", "17", 1),
        ("17", "5100000123", 1),
        ("INV-0001", "INV-0002", 0),
        ("1-12", "11-3", 0),
    ],
)
def test_one_invoice_under_two_numbers_holds_the_later(ledger, sellers, buyers, held):
    assert both_books(ledger, sellers, buyers)["held"] == held
    assert [found["kind"] for found in breaks(ledger)] == ["possible_duplicate"] * held
    assert list(clears(ledger)) == sorted([sellers, buyers][: 2 - held])


def test_rows_with_their_own_uid_are_only_reported(ledger):
    report = ledger.send([invoice(f"INV-{n}", "B", "A", 5, number="INV-1") for n in ("01", "1")])
    assert (report["held"], len(report["possible_duplicates"]), len(clears(ledger))) == (0, 1, 2)


def test_distinct_frees_both_for_good(ledger):
    both_books(ledger, "INV-0001", "INV-001")
    refused(resolve(ledger.firm("Alder"), "distinct"), 403)
    refused(resolve(ledger.firm("Birch"), "same"), 403)
    ok(resolve(ledger, "distinct"))
    assert both_books(ledger, "INV-0001", "INV-001")["open_breaks"] == 0
    assert len(clears(ledger)) == 2


def test_same_makes_the_copys_word_and_number_the_originals(ledger):
    alder, birch = ledger.firm("Alder"), ledger.firm("Birch")
    payables = table("INV-001,Alder,100", party="Supplier")
    alder.send(table("INV-0001,Birch,100"))
    birch.send(payables)
    ok(resolve(birch, "same"))
    report = birch.send(payables, mode="open_items")
    assert (report["duplicates"], report["missing"], report["open_breaks"]) == (1, 0, 0)
    alder.post("payments", {"payments": [payment("Birch", "Alder", 3000, "T1", "INV-001")]})
    assert clears(ledger) == {"INV-0001": 7000}


def test_a_copy_that_is_paid_holds_the_original_and_then_pays_it(ledger):
    both_books(ledger, "INV-0001", "INV-001", more="Paid")
    assert ledger.invoice("Alder/INV-0001")["held_cents"] == 10000
    ok(resolve(ledger, "same"))
    assert (breaks(ledger), clears(ledger), ledger.get("summary")["paid_cents"]) == ([], {}, 10000)


def test_cash_for_the_copy_makes_it_the_one_that_stays(ledger):
    both_books(ledger, "INV-0001", "INV-001")
    ledger.post("payments", {"payments": [payment("Birch", "Alder", 3000, "T1", "INV-001")]})
    ok(resolve(ledger, "same"))
    assert (breaks(ledger), clears(ledger)) == ([], {"INV-001": 7000})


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


def test_a_credit_that_the_amount_due_may_count_already_is_asked_about(ledger):
    rows = table(
        "1,Birch,100,80,Invoice,", "C1,Birch,20,20,Credit note,1", more="Amount due,Type,Applies to"
    )
    assert ledger.send(rows, creditor="Alder")["credit_notes"][0]["outcome"] == "held"
    ok(resolve(ledger, "not_ours"))
    assert clears(ledger) == {"1": 8000}


def test_what_the_seller_said_of_an_invoice_holds_the_buyers_copy(ledger):
    collected = table("1,Birch,1,Lastschrift", "2,Birch,2,Lastschrift", more="Zahlungsart")
    for _ in range(2):
        assert len(ledger.send(collected, creditor="Alder")["rejected"]) == 2
    assert [event["type"] for event in ledger.events()].count("invoice.denied") == 2
    assert ledger.send(table("1,Alder,1", party="Supplier"), debtor="Birch")["held"] == 1
    assert ledger.send(table("2,Birch,2"), creditor="Alder")["held"] == 0
    assert clears(ledger) == {"2": 200}


@pytest.mark.parametrize("ending", [None, ubl("INV-0002", 80, 384, ["INV-0001"])])
def test_a_copy_under_another_number_does_not_revive_an_ended_invoice(ledger, ending):
    ledger.send(ubl("INV-0001", 100))
    ledger.send(ending) if ending else ok(ledger.change(f"{ALDER}/INV-0001", "cancel"))
    assert ledger.firm(BIRCH).send(ubl("INV-001", 100))["held"] == 1
    ok(resolve(ledger, "same"))
    assert clears(ledger) == ({"INV-0002": 8000} if ending else {})


def test_a_sellers_credit_note_holds_the_invoice_that_its_factor_is_owed(ledger):
    ledger.send(ubl(11, 100, 393, more=FACTOR))
    seller = ledger.firm(ALDER)
    assert seller.send(CREDIT)["credit_notes"][0]["outcome"] == "held"
    refused(resolve(seller, "apply"), 422)
    assert clears(ledger) == {"11": 7000}


def test_a_debtors_early_correction_does_not_end_the_sellers_invoice(ledger):
    ledger.firm(BIRCH).send(CORRECTED)
    assert ledger.send(INVOICE)["held"] == 1
    assert ledger.invoice(f"{ALDER}/11")["residual_cents"] == 10000


def test_a_remembered_column_changes_sides_with_the_option(ledger):
    me = ledger.firm("Alder")
    me.send(table("1,Birch,1", party="Who"), map="debtor:Who")
    [bill] = me.send(table("2,Cedar,1", party="Who"), debtor="Alder")["sample"]
    [sale] = me.send(table("3,Elm,1", party="Who"))["sample"]
    assert (bill["creditor"], sale["debtor"]) == ("Cedar", "Elm")


def corrected_parts(number, *rows):
    lines = (
        f"{number},{BIRCH},{amount},Corrected invoice,11,{ISSUED},2025-0{month}-28"
        for amount, month in rows
    )
    return "\n".join([table(more="Type,Corrects"), *lines])


def pay(ledger, euros, reference="11", bank="T1"):
    paid = payment(BIRCH, ALDER, 100 * euros, bank, reference) | {"date": ISSUED}
    ledger.post("payments", {"payments": [paid]})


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


@pytest.mark.parametrize("number", [11, 12])
@pytest.mark.parametrize("whose", [{"creditor": ALDER}, {"debtor": BIRCH}])
def test_a_list_that_still_has_the_original_does_not_pay_its_correction(ledger, number, whose):
    ledger.send(INVOICE)
    ledger.send(ubl(number, 80, 384, [11]))
    stale = table(f"11,{BIRCH},100,{ALDER}", more="Supplier")
    assert ledger.send(stale, mode="open_items", **whose)["missing"] == 0
    assert list(clears(ledger).values()) == [8000]


def test_cash_takes_the_place_of_a_listed_payment_across_a_correction(ledger):
    ledger.send(table(f"11,{BIRCH},100,70", more="Balance"), creditor=ALDER, mode="open_items")
    ledger.send(ubl(12, 80, 384, [11]))
    pay(ledger, 30)
    assert (breaks(ledger), clears(ledger)) == ([], {"12": 5000})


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


def test_a_stranger_cannot_hold_an_invoice_before_it_comes(ledger):
    stranger = ledger.firm("X")
    stranger.send(table(f"1,{BIRCH},1,{ALDER}/11,Factored", more="uid,Status"))
    stranger.send(ubl("Q", 1, 384, [11], buyer="X"))
    assert (ledger.send(INVOICE)["held"], clears(ledger)["11"]) == (0, 10000)


def test_a_reference_to_another_years_number_lowers_nothing(ledger):
    ledger.send(INVOICE)
    dated = b"<ID>11</ID><IssueDate>2024-01-05</IssueDate>"
    reports = [ledger.send(data.replace(b"<ID>11</ID>", dated)) for data in (CREDIT, CORRECTED)]
    assert reports[0]["credit_notes"][0]["outcome"] == "held"
    assert "another date" in reports[1]["rejected"][0]["message"]
    assert ledger.invoice(f"{ALDER}/11")["residual_cents"] == 10000


def test_a_withdrawal_after_same_lets_both_firms_send_their_rows_again(ledger):
    alder, birch = ledger.firm("Alder"), ledger.firm("Birch")
    sale, bill = table("INV-0001,Birch,100"), table("INV-001,Alder,100", party="Supplier")
    batch = alder.send(sale, mode="open_items")["batch"]
    assert birch.send(bill, mode="open_items")["held"] == 1
    ok(resolve(birch, "same"))
    alder.post(f"batches/{batch}/withdrawal")
    assert (alder.send(sale)["held"], birch.send(bill)["duplicates"]) == (0, 1)
    assert clears(ledger) == {"INV-0001~2": 10000}


def test_a_strangers_correction_does_not_hide_the_sellers(ledger):
    ledger.send(CORRECTED)
    ledger.firm("X").send(ubl("Q", 1, 384, [11], buyer="X"))
    ledger.send(INVOICE)
    assert clears(ledger) == {"12": 9000, "Q": 100}
