"""The verifier refuses a log in which a fact, a hold or a break is not what it should be."""

import pytest

from tests.forgery import find
from tests.stories import REDIRECT, SET_OFF, Ledger, open_item, row


def overpaid():
    books = Ledger(*SET_OFF)
    books.pay("A", "B", 100, "TX1", "ab")
    return books


def refunded():
    (books := overpaid()).decide("refund", "B")
    return books


def reversed_():
    books = Ledger(("ab", 100))
    books.reverse(books.pay("A", "B", 30, "TX1", "ab"))
    books.says_paid("ab", 40)
    return books


def unwound():
    books = Ledger(*REDIRECT)
    books.settle("1-1", "payment", 50, by="A")
    books.pay("A", "B", 30, "TX1", "ab")
    return books


def paid_late():
    books = Ledger(*REDIRECT)
    books.filed()
    books.settle("1-1", "fail")
    books.run()
    books.pay("A", "C", 60, "TX1", "1-1")
    books.void(books.last_file)
    return books


def explained():
    books = Ledger(*REDIRECT)
    books.says_paid("ab", by="B")
    books.decide("payment", "B")
    books.lists("C", as_of=books.uow.today)
    return books


def lapsed():
    books = Ledger(*REDIRECT)
    books.lists("B")
    books.decide("ledger_is_right")
    books.lists("B", open_item("ab", 100))
    return books


def reissued():
    books = Ledger(("ab", 5), ("xy", 5))
    books.change("ab", "cancel")
    books.send([row("ab")])
    return books


PAID = {"action": "payment"}


@pytest.mark.parametrize(
    ("story", "kind", "which", "lie", "check"),
    [
        (overpaid, "invoice.changed", PAID, {"excess_cents": 50}, "changes"),
        (overpaid, "invoice.changed", PAID, {"excess_cents": 0}, "residuals"),
        (overpaid, "invoice.changed", PAID, {"by": "A"}, "changes"),
        (overpaid, "payment.recorded", {}, {"by": "Z"}, "changes"),
        (refunded, "break.closed", {}, {"by": "A"}, "changes"),
        (refunded, "break.closed", {}, {"resolution": "not_ours"}, "changes"),
        (refunded, "break.closed", {}, {"releases": {}}, "holds"),
        (refunded, "invoice.changed", {"action": "refund"}, {"amount_cents": 41}, "changes"),
        (
            refunded,
            "invoice.recorded",
            {"debtor": "B", "due_date": "2025-02-01"},
            {"amount_cents": 1},
            "changes",
        ),
        (
            reversed_,
            "invoice.changed",
            {"reference": "TX1"},
            {"replaces": [{"event": 3, "amount_cents": 11}]},
            "changes",
        ),
        (reversed_, "invoice.changed", {"action": "payment_reversal"}, {"by": "B"}, "changes"),
        (
            reversed_,
            "invoice.changed",
            {"action": "payment_reversal"},
            {"amount_cents": 31},
            "changes",
        ),
        (unwound, "instruction.reversed", {}, {"amount_cents": 51}, "changes"),
        (paid_late, "instruction.awaited", {}, {"amount_cents": 99}, "holds"),
        (paid_late, "instruction.reinstated", {}, {"amount_cents": 101}, "changes"),
        (paid_late, "payment_file.voided", {}, {"by": "C"}, "changes"),
        (
            paid_late,
            "instruction.changed",
            PAID,
            {"files": [{"event": 1, "amount_cents": 1}]},
            "holds",
        ),
        (explained, "break.closed", {}, {"by": "A"}, "changes"),
        (explained, "list.received", {}, {"by": "A"}, "changes"),
        (explained, "list.received", {}, {"previous": "2025-01-01"}, "changes"),
        (explained, "list.received", {}, {"withdrawn": True}, "changes"),
        (refunded, "invoice.recorded", {"by": "B"}, {"by": None}, "changes"),
        (lapsed, "break.lapsed", {}, {"uid": "bc"}, "changes"),
        (reissued, "invoice.recorded", {"uid": "ab~2"}, {"replaces": "xy"}, "changes"),
    ],
)
def test_a_lie_about_a_fact_fails(story, kind, which, lie, check):
    books = story()
    assert not books.replay()
    find(log := books.log(), kind, **which).update(lie)
    assert next(iter(books.replay(log))) == check


def test_excess_that_no_break_holds_fails():
    assert list(overpaid().replay(overpaid().log()[:-1])) == ["holds"]


def test_a_break_that_holds_only_part_of_its_invoice_fails():
    find(log := overpaid().log(), "break.stated")["difference"]["holds"] = {"invoices": {"ab": 1}}
    assert list(overpaid().replay(log)) == ["holds"]


@pytest.mark.parametrize(
    "doubt",
    [
        lambda books: books.change("bc", "dispute"),
        lambda books: books.block("B"),
        lambda books: books.says_paid("ab", by="B"),
        lambda books: books.pay("A", "B", 30, "TX1"),
        lambda books: books.pay("A", "B", 30, "TX1", "ab", by="A"),
    ],
)
def test_a_file_of_what_is_held_fails(doubt):
    honest, books = Ledger(*REDIRECT), Ledger(*REDIRECT)
    honest.filed()
    doubt(books)
    assert list(books.replay([*books.log(), honest.log()[-1]])) == ["holds"]


@pytest.mark.parametrize(
    ("settings", "doubt", "check"),
    [
        ({}, lambda books: books.pay("A", "B", 1, "TX1"), "holds"),
        ({"redirect_after_failure": False}, lambda books: None, "active"),
    ],
)
def test_clearing_what_is_held_or_may_only_be_set_off_fails(settings, doubt, check):
    honest, books = Ledger(*REDIRECT), Ledger(*REDIRECT, **settings)
    for each in (honest, books):
        each.settle("1-1", "fail")
    honest.run()
    doubt(books)
    assert list(books.replay([*books.log(), honest.log()[-1]])) == [check]


def test_a_redirect_on_the_debtors_word_fails_where_both_are_needed():
    books = Ledger()
    books.send([row("ab")], "A")
    books.send([row("bc")])
    books.run()
    (log := books.log())[0]["data"]["settings"]["confirmation"] = "both"
    assert list(books.replay(log)) == ["active"]
