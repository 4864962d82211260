"""What a bank's statement does to the books, in each format."""

from itertools import permutations

import pytest

from commonday.kernel.cash import payment_lookup
from commonday.kernel.refusals import RefusalError
from tests.banks import WRITERS, Entry, camt, camt054, mt940, pain002
from tests.forgery import find
from tests.stories import REDIRECT, Ledger, row
from tests.unit.books.hearing import OWED, each_format, left, paid, reasons


@each_format
@pytest.mark.parametrize(("firm", "sign"), [("A", -1), ("C", 1)])
def test_our_end_to_end_id_is_enough_at_either_end(filed, write, firm, sign):
    filed.hear(firm, write(firm, Entry(sign * 100, e2e=filed.ids[0].upper())))
    assert (paid(filed), filed.uow.instruction("1-1").in_transit) == ((100, 0), 0)


@each_format
def test_without_it_our_own_wording_or_the_amount_finds_the_instruction(write):
    for text in ("ab (instruction 1-1)", "AB (INSTRUCTION 1-1)", "ab", ""):
        books = Ledger(*REDIRECT)
        books.filed()
        books.hear("C", write("C", Entry(100, "A", text)))
        assert books.uow.instruction("1-1").paid == 100


@pytest.mark.parametrize(
    ("text", "cents", "after"),
    [
        ("ab1002", 100, [100, 0, 70]),
        ("Rechnung AB-1002 vom 01.01.2025, Kd 17", 30, [100, 70, 70]),
        ("inv. ab 1002", 100, [100, 0, 70]),
        ("Nr.1002", 100, [100, 0, 70]),
        ("1003, 1002", 120, [100, 50, 0]),
        ("1001/1002", 200, [0, 0, 70]),
        ("thank you", 70, [100, 100, 0]),
        ("", 70, [100, 100, 0]),
    ],
)
@pytest.mark.parametrize("write", [camt, mt940])
def test_a_reference_is_read_as_people_write_it_and_goes_before_the_amount(
    books, write, text, cents, after
):
    books.hear("B", write("B", Entry(cents, "A", text)), "B")
    assert (left(books), books.troubles()) == (after, [])


def test_a_date_an_amount_or_a_short_number_in_the_text_names_no_invoice():
    books = Ledger()
    books.send([row(f"ab/{number}", 100) for number in ("12", "2025", "100")])
    books.hear("B", camt("B", Entry(30, "A", "rent 12 2025 of 12.01.2025, 100,00")))
    assert books.troubles() == [("unapplied_payment", 30)]
    books.hear("B", camt("B", Entry(40, "A", "invoice 12")))
    assert books.left("ab/12") == 60


def test_what_fits_no_one_debt_is_stored_and_waits_for_its_invoice(books):
    books.hear("B", camt("B", Entry(100, "A", "Invoice 1004")))
    assert (left(books), books.troubles()) == ([100, 100, 70], [("unapplied_payment", 100)])
    books.send([row("ab1004", 250)])
    assert (books.left("ab1004"), books.troubles()) == (150, [])


def test_more_than_the_named_invoice_is_not_put_on_it(books):
    books.hear("B", camt("B", Entry(130, "A", "1001, 1004")))
    assert (left(books), books.troubles()) == ([0, 100, 70], [("unapplied_payment", 30)])


@pytest.mark.parametrize(
    ("entry", "after"),
    [
        (Entry(100, "Z", "1002"), [100, 0, 70]),
        (Entry(30, "Z", "1002", name="A"), [100, 70, 70]),
        (Entry(70, name="a"), [100, 100, 0]),
        (Entry(70, "Z", name="Zed"), [100, 100, 70]),
        (Entry(-100, "Z", "1002"), [100, 100, 70]),
    ],
)
def test_an_unknown_account_needs_other_evidence(books, entry, after):
    [taken] = books.hear("B", camt("B", entry))
    assert (left(books), bool(taken.reason)) == (after, after == [100, 100, 70])


@each_format
def test_wages_fees_and_own_transfers_are_counted_and_not_stored(filed, write):
    before = filed.uow.seq
    wage = Entry(-100, "Z", "Salary January", name="Jo Doe")
    fee = Entry(-100, e2e=filed.ids[0], code="CHRG")
    assert reasons(filed.hear("A", write("A", wage, fee, Entry(-30, "A")))) == [
        *("not_between_firms", "fee", "not_between_firms")
    ]
    assert filed.uow.seq == before


def test_a_pending_entry_counts_only_once_it_is_booked(filed):
    foreign = Entry(-30, "D", currency="USD")
    pending = Entry(-100, "C", e2e=filed.ids[0], status="PDNG")
    assert reasons(filed.hear("A", camt("A", pending, foreign))) == ["pending", "other_currency"]
    filed.hear("A", camt("A", Entry(-100, "C", e2e=filed.ids[0])))
    assert paid(filed) == (100, 0)


@each_format
def test_a_banks_charge_is_no_part_of_the_debt(filed, write):
    filed.hear("A", write("A", Entry(-103, "C", e2e=filed.ids[0], fee=3)), "A")
    filed.hear("C", write("C", Entry(95, "A", e2e=filed.ids[0], fee=5)), "C")
    assert (paid(filed), filed.troubles()) == ((100, 0), [])


@pytest.mark.parametrize("with_id", [True, False])
@pytest.mark.parametrize(
    ("order", "own_keys", "owed"),
    [("AB", True, 5), ("BA", True, 5), ("BA", False, 5), ("AB", False, 0)],
)
def test_a_charge_that_is_not_shown_does_not_make_two_transfers(with_id, order, own_keys, owed):
    books = Ledger(("ab1001", 100))
    books.filed(include_invoices=True)
    e2e = books.ids[0] * with_id
    ends = {"A": Entry(-100, "B", "ab1001", e2e), "B": Entry(95, "A", "ab1001", e2e)}
    for firm, by in [(firm, firm if own_keys else None) for firm in order * 2] + [("A", None)]:
        books.hear(firm, camt(firm, ends[firm]), by)
    invoice = books.uow.invoice("ab1001")
    assert (invoice.residual, invoice.held, books.troubles(), books.replay()) == (owed, 0, [], {})


def test_two_part_payments_of_nearly_one_amount_stay_two(books):
    books.hear("A", camt("A", Entry(-40, "B", "1001")))
    books.hear("B", camt("B", Entry(38, "A", "1001"), Entry(40, "A", "1001")))
    books.hear("A", camt("A", Entry(-38, "B", "1001")))
    assert left(books) == [22, 100, 70]


@each_format
def test_the_payers_own_statement_is_a_claim_until_the_payees_comes(filed, write):
    filed.hear("A", write("A", Entry(-100, "C", e2e=filed.ids[0])), "A")
    assert (paid(filed), filed.uow.instruction("1-1").claimed) == ((0, 0), 100)
    filed.hear("C", write("C", Entry(100, "A", date="2025-01-03")), "C")
    assert (paid(filed), filed.uow.instruction("1-1").claimed) == ((100, 0), 0)


@each_format
@pytest.mark.parametrize("ids", [("", ""), ("E1", "E1"), ("E1", ""), ("", "E1")])
@pytest.mark.parametrize("own_keys", [True, False])
def test_one_transfer_counts_once_from_both_ends_and_a_report_in_any_order(write, ids, own_keys):
    debit = Entry(-30, "B", "1001", ids[0], reference="PAYER1")
    credit = Entry(30, "A", "1001", ids[1], "2025-01-06", reference="PAYEE1")
    steps = [
        lambda books: books.hear("A", write("A", debit), "A" if own_keys else None),
        lambda books: books.hear("B", camt("B", credit), "B" if own_keys else None),
        lambda books: books.pay("A", "B", 30, "TX1", "ab1001", by="B"),
    ]
    for order in permutations(steps):
        books = Ledger(*OWED)
        for step in order * 2:
            step(books)
        assert (left(books), books.uow.invoice("ab1001").held) == ([70, 100, 70], 0)
        assert not books.troubles() and not books.replay()


def test_a_payment_sent_as_a_change_is_the_same_transfer_too(books):
    books.change("ab1001", "payment", 30, reference="TX1")
    books.hear("B", camt("B", Entry(30, "A", "1001")))
    assert left(books) == [70, 100, 70]


@each_format
@pytest.mark.parametrize("references", [("", ""), ("R1", "R2"), ("R1", "R1")])
def test_twins_are_two_transfers_and_overlapping_statements_add_none(books, write, references):
    first, second = (Entry(30, "A", "1001", reference=name) for name in references)
    later = Entry(30, "A", "1001", date="2025-01-03")
    for entries, after in (([first], 70), ([first, second], 40), ([later, second, first], 10)):
        books.hear("B", write("B", *entries))
        assert books.left("ab1001") == after
    for other in WRITERS:
        assert all(t.duplicate for t in books.hear("B", other("B", first, second, later)))
    books.hear("A", write("A", *[Entry(-30, "B", "1001")] * 3))
    assert (books.left("ab1001"), books.troubles()) == (10, [])


def test_notifications_one_by_one_are_told_apart_by_the_banks_reference_or_their_text(books):
    for entry in ("1001", "R1"), ("1001", "R2"), ("1002", ""), ("1003", ""):
        books.hear("B", camt054("B", Entry(30, "A", entry[0], reference=entry[1])))
    assert left(books) == [40, 70, 40]


@pytest.mark.parametrize("e2e", ["", "RENT"])
def test_the_same_amount_a_week_later_is_another_transfer_under_the_same_id_too(books, e2e):
    books.hear("A", camt("A", Entry(-30, "B", "1001", e2e)))
    books.hear("B", camt("B", Entry(30, "A", "1001", e2e, "2025-01-09")))
    assert books.left("ab1001") == 40


def test_a_serial_id_is_one_transfer_though_its_credit_comes_late(books):
    books.hear("A", camt("A", Entry(-30, "B", "1001", "ERP-778812")))
    books.hear("B", camt("B", Entry(30, "A", "1001", "ERP-778812", "2025-01-09")))
    assert books.left("ab1001") == 70


def test_equal_amounts_for_other_invoices_or_under_other_ids_are_not_paired(books):
    books.hear("A", camt("A", Entry(-30, "B", "1001"), Entry(-20, "B", "1003", "E1")))
    books.hear("B", camt("B", Entry(30, "A", "1002"), Entry(20, "A", "1003", "E2")))
    assert left(books) == [70, 70, 30]


def test_a_file_that_the_bank_ran_twice_is_overpaid(filed):
    twice = [Entry(-100, "C", e2e=filed.ids[0], date=f"2025-01-0{day}") for day in (2, 3)]
    filed.hear("A", camt("A", *twice))
    filed.hear("C", mt940("C", *(Entry(100, "A", e2e=e.e2e, date=e.date) for e in twice)))
    assert filed.troubles() == [("overpaid", 100)]


@pytest.mark.parametrize("write", WRITERS[:3])
def test_a_batch_is_read_from_its_details(filed, write):
    parts = [Entry(-100, "C", e2e=filed.ids[0]), Entry(-30, "D", "ad"), Entry(-9, "Z")]
    taken = filed.hear("A", write("A", Entry(-139, parts=parts, reference="R1")))
    assert (paid(filed), len(taken)) == ((100, 30), 3)


@each_format
@pytest.mark.parametrize("named", [True, False])
def test_a_batch_with_no_details_is_the_block_of_our_file(filed, write, named):
    batch = Entry(-130, block=filed.ids[0][:-2] if named else "?")
    for duplicate in (False, True):
        assert [t.duplicate for t in filed.hear("A", write("A", batch), "A")] == [duplicate] * 2
    filed.hear("C", camt("C", Entry(100, "A", e2e=filed.ids[0])), "C")
    filed.hear("A", camt054("A", Entry(-30, "D", e2e=filed.ids[1], reference="R9")))
    assert (paid(filed), filed.troubles()) == ((100, 30), [])


def test_a_batch_of_another_sum_pays_nothing_until_the_rejection_explains_it(filed):
    batch = camt("A", Entry(-100, block=filed.ids[0][:-2]))
    assert reasons(filed.hear("A", batch)) == ["batch_not_itemised"]
    filed.hear("A", pain002("", filed.ids[1:]))
    filed.hear("A", batch)
    assert paid(filed) == (100, 0)


def test_a_single_debit_that_happens_to_have_a_blocks_sum_is_not_that_block(filed):
    assert reasons(filed.hear("A", camt("A", Entry(-130, text="Card")))) == ["not_between_firms"]


def test_a_payment_that_a_person_reversed_does_not_come_back_with_its_statement(books):
    statement = camt("B", Entry(30, "A", "1001"))
    [taken] = books.hear("B", statement)
    books.reverse(payment_lookup.of_transfer(books.uow, taken.transfer).id)
    books.hear("B", statement, "B")
    assert left(books) == [100, 100, 70]


def test_another_firms_statement_is_refused(books):
    with pytest.raises(RefusalError, match="registered for another firm than 'A'"):
        books.hear("A", camt("B", Entry(30, "A")))


def test_replay_refuses_a_line_from_the_other_firms_statement(books):
    books.hear("A", camt("A", Entry(-30, "B", "1001")), "A")
    find(log := books.log(), "payment.seen")["side"] = "receivable"
    assert "not on its sender's own statement" in books.replay(log)["changes"]["message"]


def test_a_transfer_under_another_id_is_not_the_files_which_may_still_be_paid(filed):
    filed.hear("A", camt("A", Entry(-30, "D", "Invoice ad", "MINE")))
    assert (paid(filed), filed.uow.invoice("ad").in_transit) == ((0, 30), 30)


def test_a_transfer_of_several_debts_is_known_by_its_text_where_the_bank_drops_its_id():
    books = Ledger(("ab1001", 100), ("ab1002", 50), ("bc", 60))
    books.filed(include_invoices=True)
    books.hear("B", mt940("B", Entry(90, "A", "AB1001, AB1002")), "B")
    assert (books.left("ab1001", "ab1002"), books.troubles()) == ([0, 0], [])


def test_paying_the_rest_of_several_invoices_leaves_their_redirects_alone():
    books = Ledger(("ab1001", 100), ("ab1002", 50), ("bc", 60))
    books.hear("B", camt("B", Entry(90, "A", "1001 1002")), "B")
    assert (books.left("ab1001", "ab1002"), books.filed()) == ([0, 0], 60)


def test_a_line_does_not_take_the_report_that_another_line_names(books):
    books.pay("A", "B", 30, "E2", "ab1001")
    taken = books.hear("B", camt("B", Entry(30, "A", "1001", "E1"), Entry(30, "A", "1001", "E2")))
    assert [each.transfer.reference for each in taken] == ["E1", "E2"]


@pytest.mark.parametrize(
    ("number", "text"),
    [
        ("FV/1/12/2026", "Payroll 01.12.2026"),
        ("20261201", "Salary from 2026-12-01"),
        ("20261201", "Salary 20261201"),
        ("1/12/2026", "Salary 1/12/2026"),
    ],
)
def test_a_date_that_reads_like_an_invoices_number_makes_no_payment_of_wages(number, text):
    books = Ledger()
    books.send([row("ab", 100, number=number)])
    wages = Entry(-480, text=text), Entry(-900, text=number, block="?")
    assert reasons(books.hear("A", camt("A", *wages))) == ["not_between_firms"] * 2
    books.hear("B", camt("B", Entry(30, "A", number)))
    assert books.left("ab") == 70


@pytest.mark.parametrize(
    "entry", [Entry(70, "A", "Invoice no. 999"), Entry(70, "A", date="2024-12-01")]
)
def test_an_equal_amount_for_another_invoice_does_not_pay_the_open_one(books, entry):
    books.hear("B", camt("B", entry))
    assert (left(books), books.troubles()) == ([100, 100, 70], [("unapplied_payment", 70)])


def test_a_name_with_its_legal_form_bears_out_a_reference(books):
    books.hear("A", camt("A", Entry(-98, "Z", "Invoice 1001", name="B GmbH")))
    assert left(books) == [2, 100, 70]


def test_the_banks_reference_is_one_transfer_under_another_date_or_as_a_change(books):
    books.hear("B", camt("B", Entry(40, "A", "1001", "E9", "2025-01-06", reference="BK9")))
    books.hear("B", mt940("B", Entry(40, "A", "1001", date="2025-01-03", reference="BK9")))
    assert books.change("ab1001", "payment", 40, "B", reference="BK9").duplicate
    assert left(books) == [60, 100, 70]


def test_a_batch_that_lists_only_its_first_transfer_is_not_all_that_partys(filed):
    first = camt("A", Entry(-130, "C", e2e=filed.ids[0]))
    filed.hear("A", first.replace(b"<TxDtls>", b"<Btch><NbOfTxs>2</NbOfTxs></Btch><TxDtls>"))
    assert (paid(filed), filed.troubles()) == ((100, 30), [])
