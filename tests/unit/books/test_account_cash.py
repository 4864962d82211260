"""One transfer counts once, however its sources report it. A owes B."""

from functools import partial
from random import Random

import pytest

from tests.banks import Entry, camt
from tests.share import share
from tests.stories import row
from tests.unit.books.trading import ROUTINE, TWO, bank, credit, owed, wait


@pytest.mark.parametrize("clerk", ["A", "B", None])
@pytest.mark.parametrize("text", ["ab1001", "Cheque"])
def test_a_cheque_counts_once_though_it_takes_weeks(routine, clerk, text):
    books = routine()
    books.pay("A", "B", 400, "CHQ1", "ab1001", by=clerk)
    wait(books, 20)
    bank(books, 400, text)
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_two_payments_weeks_apart_are_two_if_their_invoice_has_room(routine):
    books = routine()
    books.pay("A", "B", 400, "CHQ1", "ab1002", by="B")
    wait(books, 20)
    bank(books, 400, "ab1002")
    assert owed(books) == (600, 600)


def test_one_bank_that_shows_an_invoice_paid_twice_is_believed(routine):
    books = routine()
    books.pay("A", "B", 400, "CHQ1", "ab1001", by="A")
    for _ in range(2):
        wait(books, 8)
        bank(books, 400, "ab1001")
    assert owed(books) == (600, 600)


@pytest.mark.parametrize("clerk", "AB")
@pytest.mark.parametrize("ends", ["AB", "BA", "B"])
@pytest.mark.parametrize(
    ("by_hand", "at_the_bank"),
    [
        ({700: ("ab1001", "ab1003")}, {400: "ab1001", 300: "ab1003"}),
        ({400: ("ab1001",), 300: ("ab1003",)}, {700: "ab1001 ab1003"}),
        ({400: ("ab1001",), 300: ("ab1003",)}, {700: "as advised"}),
    ],
)
def test_reports_fit_as_a_sum(routine, clerk, ends, by_hand, at_the_bank):
    books = routine(*TWO, ("ab1003", 300))
    for cents, names in by_hand.items():
        books.pay("A", "B", cents, f"X{cents}", *names, by=clerk)
    books.run()
    for cents, text in at_the_bank.items():
        bank(books, cents, text, ends)
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_corrected_entry_is_the_transfer_that_a_bank_has_shown_meanwhile(routine):
    books = routine()
    wrong = books.pay("A", "B", 440, "KA12", "ab1001", by="B")
    bank(books, 400, "ab1001", "A")
    books.reverse(wrong, "B")
    for _ in range(2):
        books.pay("A", "B", 400, "KA12", "ab1001", by="B")
    bank(books, 400, "ab1001", "B")
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_standing_order_that_quotes_a_paid_invoice_is_its_payers_claim(routine):
    books = routine(*TWO, ("ab1003", 400))
    bank(books, 400, "ab1001")
    wait(books, 30)
    books.pay("A", "B", 400, "X2", "ab1003", by="A")
    bank(books, 400, "ab1001", "B")
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_banks_lump_sum_takes_the_place_of_a_clerks_entries(routine):
    books = routine(*TWO, ("ab1003", 300))
    entered = [books.pay("A", "B", c, u, u, by="B") for u, c in (("ab1001", 400), ("ab1003", 300))]
    bank(books, 700, "as advised")
    for each in entered:
        books.reverse(each, "B")
    assert owed(books) == (1000, 1000)
    wait(books, 3)
    bank(books, 700, "on account")
    assert owed(books) == (300, 300)


@pytest.mark.parametrize(("days", "text"), [(12, "ab1002"), (28, "Rent")])
def test_the_next_equal_payment_is_no_late_cheque(routine, days, text):
    books = routine(("ab1001", 400))
    books.pay("A", "B", 400, "X1", "ab1001", by="B")
    wait(books, days)
    bank(books, 400, "Invoice " * (days < 20) + text)
    books.send([row("ab1002", 400)])
    assert owed(books) == (0, 0)


def test_two_transfers_that_were_taken_for_one_part_when_one_source_reports_both(routine):
    books = routine()
    books.pay("A", "B", 300, "T1", "ab1002", by="B")
    books.pay("A", "B", 300, "T2", "ab1002")
    assert owed(books) == (1100, 1100)
    for name in "T1", "T2", "T1":
        books.pay("A", "B", 300, name, "ab1002")
        assert owed(books) == (800, 800)


def test_a_declined_claim_is_made_again_once_by_the_payers_statement(routine):
    books = routine()
    books.pay("A", "B", 300, "T1", "ab1002", by="A")
    line = camt("A", Entry(-300, "B", "ab1002", reference="N"))
    for expected in (1100, 1400), (1400, 1400):
        books.answer(*books.uow.invoice("ab1002").correspondence.claims, False, "B")
        books.hear("A", line, "A")
        assert owed(books) == expected
    bank(books, 300, "ab1002", "B")
    assert owed(books) == (1100, 1100)


def test_our_files_transfer_takes_the_place_of_entries_that_split_it_otherwise(routine):
    books = routine()
    credit(books, 100)
    assert books.filed(include_invoices=True) == 1300
    books.pay("A", "B", 400, "T1", "ab1001", by="B")
    books.pay("A", "B", 900, "T2", "ab1002", by="B")
    books.send([row("ab1003", 700)])
    books.hear("B", camt("B", Entry(1300, "A", e2e=books.ids[0])), "B")
    assert (owed(books), books.differences()) == ((700, 700), [])


@pytest.mark.parametrize("first", [0, pytest.param(200, marks=pytest.mark.full)])
def test_four_sources_report_a_transfer_whole_or_in_pieces_in_any_order(ledger, first):
    for seed in range(first, first + share(40, 200)):
        rng, left = Random(seed), {"ab1001": 1000, "ab1002": 1730, "ab1003": 2410}
        books = ledger(*left.items(), **rng.choice([{}, ROUTINE]))
        paid = {u: rng.choice([left[u], rng.randint(1, left[u])]) for u in rng.sample([*left], 2)}
        whole, text = sum(paid.values()), rng.choice([" ".join(paid), next(iter(paid)), "Thanks"])
        reports = [partial(bank, books, whole, text, firm) for firm in "AB"]
        for firm in "AB":
            entries = rng.choice([{}, {tuple(paid): whole}, {(u,): c for u, c in paid.items()}])
            reports += [
                partial(books.pay, "A", "B", cents, f"{firm}{names}", *names, by=firm)
                for names, cents in entries.items()
            ]
        for report in rng.sample(reports, len(reports)):
            report()
        assert owed(books) == (sum(left.values()) - whole,) * 2, seed
