"""Firms whose lists are all that the ledger hears of cash. The uid `ab` means that A owes B."""

import pytest

from commonday.kernel.network import unpaid
from tests.memory import START
from tests.stories import open_item, row

RULES = dict(
    instruction_expiry_days=14, stale_days=45, timing_days=14, redirect_after_failure=False
)
FACE = {"ab": 100, "bc": 100, "bc2": 10, "db": 30, "eb": 20}
EXPIRY = 19


def lists(books, firm, side, **balances):
    rows = [open_item(uid, cents, FACE[uid], due=5) for uid, cents in balances.items()]
    books.open_items(firm, side, rows, by=firm)


def until(books, day):
    while books.uow.today < START + day:
        books.run()


def free(books):
    return [books.clearable(uid) for uid in ("ab", "bc")]


@pytest.fixture
def chain(ledger):
    """A is to pay C on day 5, and both send lists."""
    books = ledger(("ab", 100, 5), ("bc", 100, 5), **RULES)
    lists(books, "A", "payable", ab=100), lists(books, "C", "receivable", bc=100)
    return books


@pytest.fixture
def expired(chain):
    until(chain, EXPIRY + 1)
    assert chain.left("ab", "bc") == [100, 100]
    return chain


def test_an_expired_instruction_holds_its_invoices_until_the_payers_list_shows_it_unpaid(expired):
    assert free(expired) == [0, 0] and expired.filed("B", include_invoices=True) == 0
    lists(expired, "A", "payable", ab=100), expired.run()
    assert free(expired) == [100, 100]


def test_or_the_payees_once_a_transfer_would_have_arrived(expired):
    lists(expired, "C", "receivable", bc=100), expired.run()
    assert free(expired) == [0, 0]
    until(expired, EXPIRY + 5), lists(expired, "C", "receivable", bc=100), expired.run()
    assert free(expired) == [100, 100]


def test_or_for_30_days(expired):
    until(expired, EXPIRY + 30)
    assert free(expired) == [0, 0]
    expired.run()
    assert free(expired) == [100, 100]


def test_a_payer_that_sends_its_list_daily_makes_nobody_wait(chain):
    until(chain, EXPIRY), lists(chain, "A", "payable", ab=100), chain.run()
    assert free(chain) == [100, 100]


@pytest.mark.parametrize("payer_first", [False, True])
def test_one_that_was_paid_before_it_expired_is_put_back_by_the_payees_list(expired, payer_first):
    if payer_first:
        lists(expired, "A", "payable")
        assert free(expired) == [0, 0]
    lists(expired, "C", "receivable"), lists(expired, "A", "payable")
    assert (expired.uow.instruction("1-1").paid, expired.left("ab", "bc")) == (100, [0, 0])
    assert (expired.differences(), expired.uow.invoice("ab").held) == ([], 0)


def test_an_invoice_that_came_back_is_paid_once_both_firms_lists_say_so(expired):
    lists(expired, "A", "payable", ab=100), expired.run(), lists(expired, "C", "receivable")
    assert (expired.left("bc"), expired.clearable("bc")) == (100, 0)
    lists(expired, "B", "payable")
    assert (expired.left("ab", "bc"), expired.differences()) == ([100, 0], [])


def test_a_claim_that_only_a_list_made_stops_no_expiry_once_the_payees_list_denies_it(chain):
    until(chain, 6), lists(chain, "A", "payable"), until(chain, EXPIRY + 1)
    assert (chain.uow.instruction("1-1").claimed, chain.left("bc")) == (100, 0)
    lists(chain, "C", "receivable", bc=100), chain.run()
    assert (chain.uow.instruction("1-1").reversed, chain.left("bc")) == (100, 100)


def test_a_claim_that_the_payer_made_itself_does(chain):
    chain.settle("1-1", "payment", 100, "A"), until(chain, EXPIRY + 1)
    lists(chain, "C", "receivable", bc=100), chain.run()
    assert chain.uow.instruction("1-1").reversed == 0


@pytest.fixture
def two_payers(ledger):
    """D is to pay C 30 and E 20, and B still owes C 50."""
    books = ledger(("bc", 100, 5), ("db", 30, 5), ("eb", 20, 5), **RULES)
    until(books, 3)
    return books


@pytest.mark.parametrize(
    ("balance", "payers", "left"), [(50, "DE", 50), (70, "D", 50), (80, "E", 50), (30, "E", 0)]
)
def test_a_payees_list_shows_which_of_its_payers_have_paid(two_payers, balance, payers, left):
    lists(two_payers, "C", "receivable", bc=balance)
    paid = sorted(order.payer for order in two_payers.uow.instructions.values() if order.paid)
    assert ("".join(paid), two_payers.left("bc"), two_payers.differences()) == (payers, left, [])


def test_a_balance_that_a_booked_set_off_explains_shows_no_instruction_as_paid(ledger):
    books = ledger(("bc", 100, 5), ("cb", 30, 5), ("db", 30, 5), ("bc2", 10, 5))
    until(books, 3), lists(books, "C", "receivable", bc=60, bc2=10)
    lists(books, "C", "receivable", bc=60)
    assert not any(order.paid for order in books.uow.instructions.values())


def test_a_list_that_is_lower_by_just_what_no_redirect_took_shows_that_as_paid(ledger):
    books = ledger(("ab", 100, 5), ("bc", 30, 5), **RULES)
    lists(books, "B", "receivable", ab=30)
    assert (books.left("ab"), books.differences()) == (0, [])
    assert books.uow.instruction("1-1").unpaid == 30


def test_an_invoice_that_was_paid_before_its_creditors_first_list_is_no_break(ledger):
    books = ledger()
    lists(books, "A", "payable", ab=100), until(books, 12), lists(books, "A", "payable")
    lists(books, "B", "receivable")
    assert (books.left("ab"), books.differences()) == (0, [])


@pytest.fixture(params=["expired", "recalled"])
def unheld(request, ledger):
    """A's 100.00 to C is reversed, and nobody was told to wait."""
    books = ledger(("ab", 100, 5), ("bc", 100, 5), **RULES)
    if request.param == "recalled":
        until(books, 7), unpaid.recall(books.uow, "1-1", "B", None), books._done()
    until(books, EXPIRY + 6)
    assert free(books) == [100, 100]
    return books


@pytest.mark.parametrize(("firm", "side"), [("A", "payable"), ("C", "receivable")])
def test_a_list_that_shows_a_reversed_one_as_paid_holds_both_invoices(unheld, firm, side):
    for _ in range(2):
        lists(unheld, firm, side), unheld.run()
        assert (unheld.left("ab", "bc"), free(unheld)) == ([100, 100], [0, 0])
    until(unheld, EXPIRY + 31)
    assert free(unheld) == ([0, 100] if firm == "A" else [100, 0])


def test_it_is_put_back_by_a_payment_and_by_no_list(unheld):
    lists(unheld, "A", "payable"), lists(unheld, "C", "receivable")
    assert (unheld.uow.instruction("1-1").paid, free(unheld)) == (0, [0, 0])
    unheld.pay("A", "C", 100, "T", "1-1", by="A"), lists(unheld, "C", "receivable")
    assert (unheld.uow.instruction("1-1").paid, unheld.left("ab", "bc")) == (100, [0, 0])
    assert (unheld.differences(), unheld.uow.invoice("ab").held) == ([], 0)


def test_the_doubt_stays_on_its_invoice_when_a_later_one_is_paid_too(unheld):
    unheld.send([row("bc2", 120, 60)], "C"), unheld.run(), lists(unheld, "C", "receivable")
    assert (unheld.left("bc", "bc2"), free(unheld)) == ([100, 0], [0, 0])


@pytest.mark.parametrize(
    ("first", "then", "expected"),
    [
        (("A", "payable", {}), ("B", "receivable", {}), [0, 100]),
        (("A", "payable", {}), ("C", "receivable", {"bc": 100}), [0, 100]),
        (("C", "receivable", {}), ("B", "payable", {}), [100, 0]),
        (("C", "receivable", {}), ("A", "payable", {"ab": 100}), [100, 0]),
    ],
)
def test_another_firms_list_shows_that_it_was_the_invoice(unheld, first, then, expected):
    for firm, side, balances in (first, then):
        lists(unheld, firm, side, **balances), unheld.run()
    assert (free(unheld), unheld.uow.instruction("1-1").paid) == (expected, 0)


@pytest.mark.parametrize(
    ("balance", "paid_on", "payable"), [(70, 26, 70), (50, 5, 50), (50, 26, 20)]
)
def test_a_payers_list_has_the_instruction_unless_that_was_paid_later(
    ledger, balance, paid_on, payable
):
    books = ledger(("ab", 100, 5), ("bc", 30, 5), **RULES)
    until(books, EXPIRY + 6), lists(books, "A", "payable", ab=balance), books.run()
    books.pay("A", "C", 30, "T", "1-1", by="C", day=START + paid_on)
    assert (books.left("ab", "bc"), free(books)) == ([70, 0], [payable, 0])


@pytest.mark.parametrize(
    ("redirected", "claimed", "balance"),
    [((50, 25), 0, 75), ((50, 25), 25, 75), ((25, 50), 25, 75), ((10, 10), 0, 10)],
)
def test_a_balance_that_has_two_readings_pays_no_instruction(ledger, redirected, claimed, balance):
    books = ledger(("bc", 100, 5), ("db", redirected[0], 5), ("eb", redirected[1], 5), **RULES)
    until(books, 3)
    if claimed:
        books.pay("B", "C", claimed, "T", "bc", by="B")
    until(books, 5), lists(books, "C", "receivable", bc=balance)
    assert [order.paid for order in books.uow.instructions.values()] == [0, 0]


@pytest.mark.parametrize("then", ["ba", "bc", "payment", "credit_note"])
def test_an_invoice_that_its_creditor_never_listed_loses_only_what_comes_off_it(ledger, then):
    books = ledger(timing_days=14)
    books.send([row("ab", 100, 60)], "A"), until(books, 14)
    if len(then) == 2:
        books.send([row(then, 40, 60)]), books.run()
    books.open_items("B", "receivable", [], as_of=START + 13, by="B"), until(books, 30)
    if len(then) > 2:
        books.change("ab", then, 40)
    assert books.left("ab") == 60


@pytest.mark.parametrize("how", ["list", "transfer", "claim"])
def test_what_the_firm_in_the_middle_pays_meanwhile_is_its_own_payment(expired, how):
    if how == "list":
        lists(expired, "B", "payable")
    elif how == "transfer":
        expired.pay("B", "C", 100, "T", "bc", by="B")
    else:
        expired.change("bc", "payment", 100, "B")
    until(expired, EXPIRY + 4), lists(expired, "C", "receivable")
    assert (expired.left("ab", "bc"), free(expired)) == ([100, 0], [100, 0])


def test_a_small_credit_leaves_the_rest_held(expired):
    expired.change("bc", "credit_note", 1, "C")
    assert free(expired) == [1, 0]


def test_a_creditor_may_take_back_a_lower_balance_after_an_insolvency(ledger):
    books = ledger(("ab", 100, 5), timing_days=14)
    lists(books, "B", "receivable", ab=100), until(books, 3), lists(books, "B", "receivable")
    until(books, 5), books.block("A", since="2025-01-02")
    assert books.left("ab") == 0
    lists(books, "B", "receivable", ab=100)
    assert books.left("ab") == 100


@pytest.mark.parametrize("firms", ["CC", "BCBC"])
def test_a_part_payment_pays_no_instruction_however_often_it_is_listed(ledger, firms):
    books = ledger(("ab", 23, 5), ("bc", 100, 5), **RULES)
    until(books, 6)
    for firm in firms:
        lists(books, firm, "receivable" if firm == "C" else "payable", bc=61)
    assert books.uow.instruction("1-1").paid == 0


@pytest.mark.parametrize(("firm", "side", "day"), [("A", "payable", 17), ("B", "receivable", 37)])
def test_books_that_lack_what_only_the_payees_list_showed_are_a_difference(chain, firm, side, day):
    until(chain, 6), lists(chain, "C", "receivable")  # it was B that paid
    until(chain, day - 1), lists(chain, firm, side, ab=100)
    assert (chain.uow.instruction("1-1").paid, chain.differences()) == (100, [])
    chain.run(), lists(chain, firm, side, ab=100)
    (stated,) = chain.differences()
    chain.resolve(stated, "not_paid", "A"), until(chain, 70)
    lists(chain, "B", "payable"), lists(chain, "C", "receivable"), lists(chain, firm, side, ab=100)
    assert (chain.left("ab", "bc"), chain.differences()) == ([100, 0], [])


def test_the_middle_firms_own_part_counts_once_beside_a_late_instruction(ledger):
    books = ledger(("ab", 47, 5), ("bc", 100, 5), **RULES)
    (
        lists(books, "C", "receivable", bc=100),
        until(books, 22),
        lists(books, "C", "receivable", bc=33),
    )
    books.pay("B", "C", 20, "U", "bc", by="B", day=START + 21)
    books.pay("A", "C", 47, "T", "1-1", by="A", day=START + 14), books.run()
    lists(books, "C", "receivable", bc=33), lists(books, "B", "payable", bc=33)
    assert books.left("ab", "bc") == [0, 33]


def test_only_its_payer_denies_an_instruction_and_other_payments_stand(chain):
    def listed(firm, side):
        rows = [open_item("ab", 100, due=5), open_item("ab2", 15, 25, due=60)]
        chain.open_items(firm, side, rows, by=firm)

    chain.send([row("ab2", 25, 60)]), until(chain, 6), lists(chain, "C", "receivable")
    until(chain, 40), listed("B", "receivable"), listed("A", "payable")
    stated = chain.differences()[0]
    assert stated.difference.choices["not_paid"] == ["A"]
    chain.resolve(stated, "not_paid", "A")
    assert (chain.uow.instruction("1-1").paid, chain.left("ab2")) == (0, 15)
