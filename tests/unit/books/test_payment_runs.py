"""A file that pays a firm's own invoices too, and the bank's rejections."""

import pytest

from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.payment_runs.schemes import MAX_SEPA_CENTS
from commonday.kernel.refusals import ConflictError
from tests.banks import pain002
from tests.forgery import find
from tests.memory import START
from tests.stories import REDIRECT, Ledger, row

PART = ("ab", 100), ("bc", 60)
"""A pays C 60 by instruction, and still owes B 40."""


@pytest.fixture
def books():
    made = Ledger(*PART)
    yield made
    assert not made.replay()


def run(books, **wanted):
    return books.filed(include_invoices=True, **wanted)


def message(books):
    return file_transfers.file_at(books.uow, books.last_file).message_id


def test_a_file_pays_what_is_left_of_an_invoice_only_if_asked_and_only_once(books):
    assert [books.filed(), books.filed(), run(books), run(books)] == [60, 0, 40, 0]


def test_it_stops_at_a_due_date(books):
    books.send([row("ad", 7, due=5)])
    assert run(books, due_by=START + 5) == 7


def test_an_invoice_due_on_a_sunday_is_in_the_run_through_friday(books):
    books.send([row("ad", 7, due=4)])
    assert run(books, due_by=START + 2) == 7


def test_an_invoice_at_the_bank_does_not_clear_until_its_file_is_void(books):
    run(books)
    books.send([row("ba", 40)])
    assert not books.run()
    books.void(books.last_file)
    assert [operation.cents for operation in books.run()] == [40]


@pytest.mark.parametrize(
    "doubt",
    [
        lambda books: books.change("ad", "dispute", by="A"),
        lambda books: books.block("D"),
        lambda books: books.change("ad", "payment", 7, by="A"),
        lambda books: books.pay("A", "D", 8, "TX1", "unknown"),
        lambda books: books.change("ad", "cancel"),
    ],
)
def test_an_invoice_in_doubt_stays_out(books, doubt):
    books.send([row("ad", 7)])
    doubt(books)
    assert run(books) == 100


def test_so_does_one_that_its_debtor_has_not_confirmed(books):
    books.send([row("ad", 7)], by="D")
    assert run(books) == 100


@pytest.mark.parametrize("names", [True, False])
def test_its_payment_ends_the_hold(books, names):
    run(books)
    books.pay("A", "B", 40, books.ids[0] if names else "TX1")
    invoice = books.uow.invoice("ab")
    assert (invoice.residual, invoice.review_held, books.troubles()) == (0, 0, [])


def test_a_payment_that_only_looked_like_the_files_puts_it_back_when_it_is_reversed(books):
    run(books)
    books.reverse(books.pay("A", "B", 40, "TX1", "ab"))
    assert run(books) == 0
    books.reverse(books.pay("A", "B", 40, books.ids[0]))
    assert run(books) == 40


def test_a_claim_on_a_filed_invoice_holds_none_of_its_instructions(books):
    run(books, due_by=START + 30)
    books.void(books.last_file)
    books.send([row("ab2", 50, due=1)])
    assert run(books, due_by=START + 1) == 50
    books.pay("A", "B", 50, books.ids[0], by="A")
    assert books.uow.invoice("ab2").overhang == 0
    [claim] = books.uow.invoice("ab2").correspondence.claims
    books.answer(claim, False, "B")
    assert (books.uow.invoice("ab2").in_transit, books.clearable("ab2")) == (50, 0)


def test_a_credit_that_comes_too_late_for_the_file_is_owed_back(books):
    run(books)
    books.change("ab", "credit_note", 15, "B", as_fact=True)
    books.pay("A", "B", 40, books.ids[0])
    assert books.troubles() == [("overpaid", 15)]


def test_an_invoice_that_is_issued_again_is_not_paid_a_second_time(books):
    books.send([row("ad", 70)])
    run(books)
    ids = books.ids
    books.change("ad", "cancel")
    books.send([row("ad", 90)])
    assert (books.clearable("ad~2"), run(books)) == (20, 20)
    books.pay("A", "D", 70, ids[-1])
    assert (books.left("ad~2"), books.uow.invoice("ad~2").in_transit) == (20, 20)
    assert not books.troubles()


def test_a_rejection_releases_its_transfer_and_no_other(books):
    run(books)
    report = pain002(message(books), books.ids[:1])
    assert [(t.rejected, t.duplicate) for t in books.hear("A", report)] == [(books.ids[0], False)]
    assert run(books) == 40
    assert [taken.duplicate for taken in books.hear("A", report)] == [True]
    assert run(books) == 0


@pytest.mark.parametrize("blocks", [False, True])
def test_a_whole_file_or_block_can_be_rejected(books, blocks):
    run(books)
    books.hear("A", pain002(message(books), blocks=[books.ids[0][:-2]] * blocks), by="A")
    books.void(books.last_file)
    assert run(books) == 100


@pytest.mark.parametrize(
    ("said", "reason"),
    [
        ({"status": "ACSP"}, "not_rejected"),
        ({"status": "PDNG"}, "not_rejected"),
        ({"reason": "AM05"}, "second_copy"),
        ({"reason": "DU01"}, "second_copy"),
    ],
)
def test_a_file_that_is_accepted_or_only_came_twice_stays_at_the_bank(books, said, reason):
    run(books)
    assert [taken.reason for taken in books.hear("A", pain002(message(books), **said))] == [
        reason
    ] * 2
    assert run(books) == 0


@pytest.mark.parametrize(("hour", "freed"), [(b"T17", 100), (b"T19", 0)])
def test_an_acceptance_after_a_rejection_holds_the_transfers_again(books, hour, freed):
    run(books)
    rejection, acceptance = pain002(message(books)), pain002(message(books), status="ACSC")
    for report in (rejection, acceptance.replace(b"T18", hour)) * 2:
        books.hear("A", report)
    assert (books.left("ab"), run(books)) == (40, freed)


def test_a_second_copy_is_known_by_the_banks_words_too(books):
    run(books)
    words = b"</Rsn><AddtlInf>Duplicate message id</AddtlInf>"
    books.hear("A", pain002(message(books), reason="NARR").replace(b"</Rsn>", words))
    assert run(books) == 0


def test_a_file_called_rejected_with_some_transfers_listed_releases_only_those(books):
    run(books)
    books.hear("A", pain002(message(books), books.ids[:1]).replace(b"PART", b"RJCT"))
    assert run(books) == 40


def test_a_rejection_outlasts_a_payment_that_was_taken_for_its_transfer(books):
    run(books)
    other = books.pay("A", "C", 60, "TX1", "1-1")
    books.hear("A", pain002("", books.ids[1:]))
    books.reverse(other)
    assert run(books) == 60


def test_no_other_firm_can_release_a_transfer(books):
    run(books)
    assert [t.reason for t in books.hear("C", pain002(message(books)), "C")] == ["not_our_file"]
    assert run(books) == 0


def test_a_rejection_frees_what_a_failure_had_to_hold():
    books = Ledger(*REDIRECT)
    books.filed()
    books.settle("1-1", "fail")
    assert books.clearable("ab") == 0
    books.hear("A", pain002(message(books)))
    assert (books.clearable("ab"), books.replay()) == (100, {})


def test_an_amount_over_the_schemes_limit_is_split_and_each_part_stands_alone():
    books = Ledger(("ab", 2 * MAX_SEPA_CENTS + 5), ("bc", 2 * MAX_SEPA_CENTS + 5))
    _, transfers = books.file("A")
    assert [transfer.cents for transfer in transfers] == [MAX_SEPA_CENTS, MAX_SEPA_CENTS, 5]
    first, second, _ = (transfer.end_to_end_id for transfer in transfers)
    books.pay("A", "C", MAX_SEPA_CENTS, first)
    books.hear("A", pain002("", [first, second]))
    assert (books.filed(), books.replay()) == (MAX_SEPA_CENTS, {})


def test_a_paid_file_is_not_voided(books):
    run(books)
    books.pay("A", "B", 40, books.ids[0])
    books.pay("A", "C", 60, books.ids[1])
    with pytest.raises(ConflictError, match="is paid"):
        books.void(books.last_file)


@pytest.mark.parametrize(
    ("kind", "lie", "words"),
    [
        ("payment_file.issued", {"invoices": {"ab": 41, "ad": 70}}, "twice or wrongly"),
        ("payment_file.issued", {"invoices": {"bc": 1}}, "not this firm's to pay"),
        ("payment_file.issued", {"transfers": []}, "don't add up"),
        ("payment_file.rejected", {"invoices": {"ab": 41}}, "was not still to pay"),
        ("payment_file.rejected", {"by": "B"}, "only its payer"),
        ("payment_file.carried", {"to": {"ad~2": 69}}, "not there to carry"),
        ("payment_file.carried", {"to": {"ab": 70}}, "another creditor's"),
        ("payment_file.voided", {"invoices": {"ab": 0, "ad~2": 1}}, "was not still to pay"),
    ],
)
def test_replay_refuses_a_false_step_of_a_file(books, kind, lie, words):
    books.send([row("ad", 70)])
    run(books)
    books.hear("A", pain002("", books.ids[:1]))
    books.change("ad", "cancel")
    books.send([row("ad", 90)])
    books.void(books.last_file)
    find(log := books.log(), kind).update(lie)
    assert any(words in failure["message"] for failure in books.replay(log).values())


def test_replay_refuses_a_transfer_to_another_account(books):
    run(books)
    find(log := books.log(), "payment_file.issued")["transfers"][0]["to"] = "C"
    assert "goes to another firm" in books.replay(log)["changes"]["message"]
