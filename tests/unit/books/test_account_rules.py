"""Ordinary sequences, by the rule of a partner account that decides them. A owes B."""

from functools import partial
from random import Random

import pytest

from commonday.kernel.breaks import reconciling_items
from tests.banks import Entry, camt
from tests.forgery import find
from tests.share import share
from tests.stories import row
from tests.unit.books.trading import bank, credit, listing, owed, wait

ROUTINE = dict(allocation="oldest_first", timing_days=14)
TWO = ("ab1001", 400), ("ab1002", 1000)


@pytest.fixture
def routine(ledger):
    return lambda *debts, **settings: ledger(*debts or TWO, **ROUTINE | settings)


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


@pytest.mark.parametrize(
    ("cents", "ago", "expected"),
    [(400, 7, (600, 600)), (250, 20, (600, 600)), (250, 7, (350, 600)), (250, 0, (350, 350))],
)
def test_the_manuals_example(routine, cents, ago, expected):
    books = routine(("ab", 1000))
    wait(books, 18)
    listing(books, "B", ab=600)
    wait(books, 5)
    bank(books, cents, "ab", "B", ago)
    assert owed(books) == expected


def test_a_payment_file_that_is_made_after_a_list_is_not_in_it(routine):
    books = routine(("ab", 1000))
    listing(books, ab=500)
    assert books.filed(include_invoices=True) == 500
    books.pay("A", "B", 500, "TX1", books.ids[0])
    assert (owed(books), books.filed(include_invoices=True)) == ((0, 0), 0)


def test_a_claim_that_an_earlier_list_has_shown_is_confirmed_by_it(routine):
    books = routine()
    listing(books, "B", ab1001=400, ab1002=700)
    bank(books, 300, "ab1002", "A", ago=1)
    assert (owed(books), books.uow.invoice("ab1002").held) == ((1100, 1100), 0)


def test_cash_for_an_invoice_that_a_list_has_just_closed_is_in_doubt_until_the_next(routine):
    books = routine()
    listing(books, "B", ab1002=1000)
    wait(books, 8)
    bank(books, 400, "ab1001")
    assert owed(books) == (600, 1000)
    wait(books, 3)
    listing(books, "B", ab1002=1000)
    assert (owed(books), books.differences()) == ((1000, 1000), [])


@pytest.mark.parametrize("names", [(), ("ab1001",)])
def test_a_credit_that_the_firms_take_off_another_invoice_counts_once(routine, names):
    books = routine()
    credit(books, 180, *names)
    bank(books, 820, "ab1002 less GS-1")
    wait(books, 12)
    listing(books, ab1001=400)
    assert (owed(books), books.differences()) == ((400, 400), [])


def test_and_so_does_a_set_off(routine):
    books = routine(*TWO, ("ba", 150))
    assert books.left("ab1001", "ab1002") == [250, 1000]
    listing(books, ab1001=400, ab1002=850)
    assert (owed(books), books.differences()) == ((1250, 1250), [])


def test_a_list_that_spreads_cash_over_other_invoices_says_nothing_new(routine):
    books = routine()
    bank(books, 1000, "ab1002")
    listing(books, "B", ab1002=400)
    assert (owed(books), books.differences()) == ((400, 400), [])


def test_a_small_difference_explains_a_list_that_came_first(routine):
    books = routine(tolerance_cents=5)
    wait(books, 3)
    listing(books, "B", ab1002=1000)
    bank(books, 397, "ab1001", ago=1)
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_firms_word_in_its_own_favour_moves_one_figure(routine):
    books = routine(("ab", 1000))
    listing(books, "A", ab=700)
    assert owed(books) == (700, 1000)
    listing(books, "B", ab=700)
    assert owed(books) == (700, 700)
    books.run()
    listing(books, "B", ab=1000)
    assert owed(books) == (700, 1000)


@pytest.mark.parametrize("by_file", [False, True])
def test_a_payees_list_shows_that_an_instruction_was_paid(routine, by_file):
    books = routine(("ab", 100, 5), ("bc", 100, 5))
    assert not by_file or books.filed() == 100
    books.run()
    books.lists("C")
    assert (books.uow.instruction("1-1").unpaid, books.filed()) == (0, 0)


def test_unless_its_payment_has_come_back(routine):
    books = routine(("ab", 100, 5), ("bc", 100, 5))
    books.reverse(books.pay("A", "C", 100, "TX1", "1-1"))
    books.run()
    books.lists("C")
    assert (books.uow.instruction("1-1").unpaid, books.filed()) == (100, 0)


def test_timing_differences_become_one_break_after_their_time(routine):
    books = routine()
    for number in range(3):
        books.pay("A", "B", 10 + number, f"TX{number}", "unknown")
    wait(books, 13)
    assert (len(books.differences()), books.troubles()) == (3, [])
    books.run()
    assert (len(books.differences()), books.troubles()) == (3, [("unapplied_payment", 10)])
    assert owed(books) == (1367, 1367)


def test_an_excess_is_netted_against_the_next_invoice(routine):
    books = routine(("ab1001", 400))
    bank(books, 400, "ab1001")
    credit(books, 150, "ab1001")
    books.send([row("ab1002", 1000)])
    assert (books.left("ab1002"), books.differences()) == (850, [])
    find(log := books.log(), "invoice.changed", uid="ab1002")["amount_cents"] = 151
    assert "changes" in books.replay(log)


def paid_twice(books):
    bank(books, 400, "ab1001")
    wait(books, 8)
    bank(books, 400, "ab1001")
    return 400, 1000


def credited_when_paid(books):
    bank(books, 400, "ab1001")
    credit(books, 150, "ab1001")
    return 150, 1000


def given_a_bonus(books):
    credit(books, 150)
    return 150, 1400


def paid_for_nothing(books):
    bank(books, 150, "Invoice 7777")
    return 150, 1400


@pytest.mark.parametrize("allocation", ["named", "oldest_first"])
@pytest.mark.parametrize("story", [paid_twice, credited_when_paid, given_a_bonus, paid_for_nothing])
def test_money_that_is_sent_back_uses_up_the_credit(routine, story, allocation):
    books = routine(allocation=allocation)
    cents, whole = story(books)
    bank(books, -cents, "Refund", "B")
    assert owed(books)[0] == whole - cents  # so far it is B's word in its own favour
    bank(books, -cents, "Refund", "A")
    assert (owed(books), books.differences()) == ((whole, whole), [])


def test_a_payment_of_its_own_debts_is_no_refund(routine):
    books = routine()
    given_a_bonus(books)
    books.send([row("ba1", 900)])
    bank(books, -150, "on account")
    assert (owed(books), books.left("ba1")) == ((1250, 1250), 750)


def test_withdrawing_a_list_undoes_what_it_has_implied_since(routine):
    books = routine(*TWO, ("ab1003", 300))
    batch = listing(books, "B", ab1003=300)
    wait(books, 12)
    bank(books, 400, "ab1001")
    assert owed(books) == (0, 0)
    books.withdraw(batch, "B")
    assert (owed(books), books.differences()) == ((1300, 1300), [])


def test_withdrawing_a_list_that_a_later_one_has_replaced_reopens_nothing(routine):
    books = routine()
    batch = listing(books, "B", ab1002=1000)
    books.run()
    listing(books, "B", ab1002=1000)
    assert (books.withdraw(batch, "B").payments_reversed, owed(books)) == (0, (1000, 1000))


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


def test_an_excess_that_a_list_still_lacks_after_30_days_is_a_difference(routine):
    books = routine()
    paid_twice(books)
    listing(books, "B", ab1002=1000)
    assert (owed(books), books.differences()) == ((600, 600), [])
    wait(books, 31)
    listing(books, ab1002=1000)
    assert (owed(books), len(books.differences())) == ((600, 1000), 2)


def test_a_debtor_that_still_lists_what_its_creditor_calls_paid_is_heard(routine):
    books = routine()
    listing(books, "B", ab1002=1000)
    listing(books, "A", ab1001=400, ab1002=1000)
    assert owed(books) == (1000, 1000)
    wait(books, 10)
    listing(books, "A", ab1001=400, ab1002=1000)
    assert owed(books) == (1000, 1400)
    books.resolve(books.differences()[0], "not_paid", "A")
    assert (owed(books), books.differences()) == ((1400, 1400), [])


def test_an_invoice_that_its_creditors_list_has_never_had_is_held(routine):
    books = routine()
    books.send([row("ab1003", 300)], "A")
    listing(books, "B", ab1001=400, ab1002=1000)
    assert owed(books) == (1700, 1700)
    wait(books, 10)
    listing(books, "B", ab1001=400, ab1002=1000)
    assert owed(books) == (1400, 1700)
    books.resolve(books.differences()[0], "payment", "B")
    assert (owed(books), books.differences()) == ((1400, 1400), [])


@pytest.mark.parametrize("list_first", [False, True])
def test_a_short_payment_that_closed_its_invoice_holds_no_other(routine, list_first):
    books = routine()
    wait(books, 3)
    steps = [lambda: bank(books, 380, "ab1001", ago=2), lambda: listing(books, "B", ab1002=1000)]
    for step in steps[:: -1 if list_first else 1]:
        step()
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_payer_may_call_an_invoice_paid_from_the_day_of_its_payment_file(routine):
    books = routine(("ab1001", 400))
    books.filed(include_invoices=True)
    books.send([row("ab1002", 1000)])
    listing(books, "A", ab1002=1000)
    wait(books, 14)
    books.pay("A", "B", 400, "TX1", books.ids[0])
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_two_firms_that_both_pay_what_was_set_off_are_even(routine):
    books = routine(("ab1001", 400), ("ba2001", 150))
    bank(books, 400, "ab1001")
    bank(books, -150, "ba2001")
    books.send([row("ab1002", 1000)])
    assert (owed(books), books.differences()) == ((1000, 1000), [])


def test_a_credit_note_answers_the_debtors_debit_note(routine):
    books = routine()
    credit(books, 80, "ab1001", number="BA-12", by="A")
    assert owed(books) == (1320, 1400)
    credit(books, 80, "ab1001")
    assert (owed(books), books.differences()) == ((1320, 1320), [])


def test_a_credit_note_that_may_repeat_another_lowers_one_figure(routine):
    books = routine()
    books.change("ab1001", "credit_note", 80, "B", reference="damaged pallet")
    credit(books, 80, "ab1001")
    assert owed(books) == (1240, 1320)


@pytest.mark.parametrize(
    ("back", "text", "left"),
    [(500, "Too much", 2000), (200, "ab1002", 1700), (200, "Refund", 1700)],
)
def test_what_is_left_on_account_can_be_sent_back(routine, back, text, left):
    books = routine()
    bank(books, 1900, "ab1002")
    bank(books, -back, text)
    books.send([row("ab1003", 2000)])
    assert (owed(books), books.differences()) == ((left, left), [])


def test_an_invoice_that_its_debtor_ticked_as_paid_is_paid_a_week_later(routine):
    books = routine(("ab1001", 400), ("ab1002", 400))
    books.change("ab1001", "payment", by="A")
    wait(books, 8)
    bank(books, 400, "ab1001")
    assert (owed(books), books.differences()) == ((400, 400), [])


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


def test_a_payment_for_an_invoice_that_is_yet_to_come_is_no_refund(routine):
    books = routine()
    given_a_bonus(books)
    bank(books, -150, "Invoice AR-7777")
    assert owed(books) == (1250, 1250)


def test_rules_that_undo_each_other_fail_the_request_and_do_not_hang(routine, monkeypatch):
    books = routine()
    monkeypatch.setattr(reconciling_items, "review", lambda uow, pair, _: uow.touch("ab1001", pair))
    with pytest.raises(AssertionError, match="undoing each other"):
        books.change("ab1001", "dispute")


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
