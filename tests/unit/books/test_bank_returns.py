"""Money that a bank's statement shows to have come back."""

from itertools import permutations

import pytest

from tests.banks import Entry, camt, camt054, mt940
from tests.share import some
from tests.stories import REDIRECT, Ledger, row
from tests.unit.books.hearing import each_format, left, paid, reasons


@each_format
@pytest.mark.parametrize("own_keys", some([True, False], True))
@pytest.mark.parametrize("with_id", [True, False])
def test_a_return_reopens_the_debt_whatever_the_order(write, own_keys, with_id):
    for order in permutations(range(4)):
        books = Ledger(*REDIRECT)
        books.filed()
        e2e = books.ids[0]
        lines = [
            ("A", Entry(-100, "C", e2e=e2e)),
            ("C", Entry(100, "A", e2e=e2e * with_id)),
            ("C", Entry(-100, "A", e2e=e2e * with_id, date="2025-01-06", back=True)),
            ("A", Entry(100, "C", e2e=e2e * with_id, date="2025-01-07", back=True)),
        ]
        for firm, entry in (lines[n] for n in order * 2):
            books.hear(firm, write(firm, entry), firm if own_keys else None)
        order = books.uow.instruction("1-1")
        assert (order.paid, order.claimed, books.troubles(), books.filed()) == (0, 0, [], 100)
        assert not books.replay()


def test_a_return_takes_back_one_of_two_equal_transfers_and_a_new_attempt_counts(books):
    sent = [Entry(-30, "B", "1001"), Entry(-30, "B", "1002")]
    back = Entry(30, "B", "1001", date="2025-01-03", back=True)
    for _ in range(2):
        books.hear("A", camt("A", back, *sent))
        assert left(books) == [100, 70, 70]
    books.hear("B", camt("B", Entry(30, "A", "1001", date="2025-01-04")))
    assert left(books) == [70, 70, 70]


@pytest.mark.parametrize(
    ("write", "was", "reversal"),
    [
        (camt, b"<Sts>", b"<RvslInd>true</RvslInd><Sts>"),
        (mt940, b"D0,30", b"RC0,30"),
    ],
)
def test_a_banks_own_reversal_takes_a_credit_back(books, write, was, reversal):
    books.hear("B", write("B", Entry(30, "A", "1001")), "B")
    books.hear("B", write("B", Entry(-30, "A")).replace(was, reversal), "B")
    assert left(books) == [100, 100, 70]


def test_a_payee_cannot_undo_what_the_payer_reported_so_its_return_is_a_break(books):
    books.hear("A", camt("A", Entry(-30, "B", "1001")))
    books.hear("B", camt("B", Entry(-30, "A", back=True)), "B")
    assert (books.left("ab1001"), books.troubles()) == (70, [("unapplied_payment", 30)])
    books.decide("refund", "A")
    books.hear("A", camt("A", Entry(30, "B", back=True)), "A")
    assert (books.left("ab1001"), books.refunds()) == (70, [("A", "B", 30)])


def test_a_return_reopens_what_only_a_list_had_shown_as_paid(books):
    books.says_paid("ab1001")
    books.hear("A", camt("A", Entry(100, "B", "ab1001", back=True)))
    assert books.left("ab1001") == 100


def test_a_late_change_for_a_transfer_that_came_back_pays_nothing(books):
    books.hear("A", camt("A", Entry(-30, "B", e2e="E1"), Entry(30, "B", e2e="E1", back=True)), "A")
    assert books.change("ab1001", "payment", 30, "B", reference="E1").duplicate
    assert left(books) == [100, 100, 70]


@pytest.mark.parametrize("in_text", [False, True])
def test_a_transfer_that_is_sent_again_after_its_return_pays(filed, in_text):
    e2e = filed.ids[0]
    back = Entry(100, "C", e2e=e2e, date="2025-01-03", back=True)
    filed.hear("A", camt("A", Entry(-100, "C", e2e=e2e), back), "A")
    said = {"text": f"Advice {e2e}", "e2e": "HAND"} if in_text else {"e2e": e2e}
    for _ in range(2):
        filed.hear("C", camt("C", Entry(100, "A", date="2025-01-06", **said)), "C")
        filed.hear("A", camt("A", Entry(-100, "C", date="2025-01-06", **said)), "A")
    assert (paid(filed), filed.filed(), filed.troubles()) == ((100, 0), 0, [])


def test_a_return_that_comes_first_leaves_the_payment_of_another_invoice_alone(books):
    books.hear("A", camt("A", Entry(-100, "B", "1001")))
    back = Entry(100, "B", "1002", date="2025-02-03", back=True)
    books.hear("A", camt054("A", back))
    books.hear("A", camt("A", Entry(-100, "B", "1002", date="2025-02-01"), back))
    assert (left(books), books.troubles()) == ([0, 100, 70], [])


@pytest.mark.parametrize("by", [None, "A"])
def test_a_return_less_a_charge_takes_back_the_whole_transfer(books, by):
    back = Entry(93, "B", "1001", date="2025-01-03", back=True)
    for _ in range(2):
        books.hear("A", camt("A", Entry(-100, "B", "1001"), back), by)
    assert (books.clearable("ab1001"), books.troubles()) == (100, [])


@each_format
def test_our_id_marks_a_return_and_a_charge_that_have_no_code(filed, write):
    e2e = filed.ids[0]
    filed.send([row("ca", 100)])
    entries = Entry(-100, "C", e2e=e2e), Entry(-2, e2e=e2e), Entry(100, "C", e2e=e2e)
    assert reasons(filed.hear("A", write("A", *entries))) == [None, "fee", None]
    assert (paid(filed), filed.left("ca"), filed.troubles()) == ((0, 0), 100, [])
