"""Statements that are weaker evidence, or don't add up, and what a payer's text can say."""

from itertools import permutations
from random import Random

import pytest
from msgspec.structs import replace

from commonday.kernel.invoice import iso
from commonday.kernel.refusals import RefusalError
from commonday.kernel.terms import Dated, PaymentTerms
from tests.bank_downloads import WEAK, coda, csv_english, csv_german, norma43, ofx1
from tests.banks import Entry, camt, iban_of, mt940
from tests.stories import row
from tests.unit.books.hearing import left, reasons
from tests.unit.test_bank_formats import balanced, page, paged

PART = Entry(30, "A", "Invoice 1001", name="A")
HELD = [("unidentified_payment", 30)]
each_weak = pytest.mark.parametrize("write", WEAK)


def larchs(number, cents):
    invoice, said = row(f"ab{number}", cents, number=f"RE-{number}")
    return replace(invoice, debtor="Larch"), said


@pytest.fixture
def named(ledger):
    """Larch, whose name is long enough to be told in a text, owes B."""
    books = ledger()
    books.send([larchs(1001, 100), larchs(1002, 70)])
    return books


def larch(cents, text="RE-1001", **more):
    return Entry(cents, text=text, name="Larch", **more)


def stands(books):
    return books.left("ab1001", "ab1002"), books.troubles()


def short(*entries):
    return balanced(camt("B", *entries), "0", "99.00")


def test_a_statement_that_does_not_add_up_holds_what_it_would_pay(books):
    for _ in range(2):
        taken = books.hear("B", short(PART, Entry(5, "Z")))
        assert (left(books), books.troubles()) == ([100, 100, 70], HELD)
    assert "doesn't add up" in taken[0].doubt and reasons(taken) == [None, "not_between_firms"]
    assert [books.clearable(uid) for uid in ("ab1001", "ab1002")] == [0, 100]


@pytest.mark.parametrize("answer", [None, "apply", "not_ours"])
@pytest.mark.parametrize("write", [camt, mt940, csv_german])
def test_a_sound_statement_then_books_it_once_whatever_was_answered(books, write, answer):
    books.hear("B", short(PART), "B")
    if answer:
        books.decide(answer, "B")
        books.hear("B", short(PART), "B")
        assert (left(books)[0], books.troubles()) == (70 if answer == "apply" else 100, [])
    books.hear("B", write("B", PART), "B")
    books.hear("B", short(PART), "B")
    assert (left(books), books.troubles()) == ([70, 100, 70], [])


def test_a_return_in_doubt_reverses_nothing_until_it_is_applied(books):
    books.hear("B", camt("B", PART))
    books.hear("B", short(Entry(-30, "A", "Invoice 1001", back=True)))
    assert (left(books)[0], books.troubles()) == (70, HELD)
    books.decide("apply")
    assert (left(books)[0], books.troubles()) == (100, [])


@pytest.mark.parametrize("order", [(1, 2), (2, 1), (1, 1, 2, 2, 1), (0, 1, 2, 0)])
def test_twins_on_two_pages_are_two_however_the_pages_are_sent(books, order):
    for number in order:
        data = camt("B", PART)
        books.hear("B", paged(data, number, number == 2) if number else data)
    assert (left(books), books.troubles()) == ([40, 100, 70], [])


@each_weak
def test_overlapping_downloads_count_a_transfer_once_and_twins_twice(named, write):
    first, later = larch(30), larch(70, "RE-1002", date="2025-01-03")
    for entries in ([first], [first, first], [first, first, later], [later], [first, first, later]):
        named.hear("B", write("B", *entries), "B")
    assert stands(named) == ([40, 0], [])


@pytest.mark.parametrize(
    ("one", "other"), list(permutations([*WEAK[:3], norma43, coda, camt, mt940], 2))
)
def test_two_formats_count_a_transfer_once(named, one, other):
    named.hear("B", one("B", larch(30), larch(30)))
    taken = named.hear("B", other("B", larch(30), larch(30), larch(30)))
    assert (stands(named), sum(each.duplicate for each in taken)) == (([10, 70], []), 2)


@pytest.mark.parametrize(("answer", "after"), [("apply", 40), ("not_ours", 70)])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (camt("B", larch(30)), csv_english("B", larch(30, date="2025-01-03"))),
        (csv_english("B", larch(30)), camt("B", larch(30, date="2025-01-03"))),
        (csv_english("B", larch(30)), csv_english("B", larch(30, "RE-1001 thanks"))),
        (ofx1("B", larch(30, reference="1")), ofx1("B", larch(30, reference="2"))),
    ],
    ids=["value date", "value date first", "new text", "new id"],
)
def test_what_may_be_a_booked_transfer_is_asked_about_once(named, first, second, answer, after):
    named.hear("B", first)
    [taken] = named.hear("B", second)
    assert "may be the entry of 2025-01-02" in taken.doubt and stands(named) == ([70, 70], HELD)
    named.decide(answer)
    for data in (second, first):
        named.hear("B", data)
    assert stands(named) == ([after, 70], [])


def test_a_transfer_for_another_invoice_is_another(named):
    named.hear("B", camt("B", larch(30)))
    named.hear("B", csv_english("B", larch(30, "RE-1002")))
    assert stands(named) == ([70, 40], [])


@each_weak
@pytest.mark.parametrize("cents", [70, 30])
def test_a_name_alone_pays_nothing_even_with_the_right_amount(named, write, cents):
    for _ in range(2):
        named.hear("B", write("B", larch(cents, "Thanks")))
    assert stands(named) == ([100, 70], [("unidentified_payment", cents)])
    named.decide("apply")
    named.hear("B", write("B", larch(cents, "Thanks")))
    assert stands(named) == ([100, 0] if cents == 70 else [70, 70], [])


def test_a_later_statement_with_the_iban_answers_what_a_download_asked(books):
    books.hear("B", csv_german("B", Entry(70, name="A")))
    assert books.troubles() == [("unidentified_payment", 70)]
    books.hear("B", camt("B", Entry(70, "A", name="A")))
    assert (left(books), books.troubles()) == ([100, 100, 0], [])


def test_a_download_shows_that_a_paid_invoice_was_paid_again(named):
    paid = larch(70, "ab1002")
    named.hear("B", csv_english("B", paid))
    taken = named.hear("B", csv_english("B", paid, paid))
    assert [each.duplicate for each in taken] == [True, False]
    assert named.left("ab1001") == 100 and [cents for _, cents in named.troubles()] == [70]


@pytest.mark.parametrize("write", [csv_german, ofx1, coda])
def test_another_firms_statement_is_refused(books, write):
    with pytest.raises(RefusalError, match="registered for another firm"):
        books.hear("B", write("A", PART))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lambda entry: csv_german("Z", entry), "and the firm has registered"),
        (
            lambda e: f"Date,Text,Amount\n{e.date},{iban_of('A')} {e.text},0.30".encode(),
            "which way the money went",
        ),
    ],
)
def test_with_an_unknown_account_or_no_signs_only_what_names_a_debt_is_booked(books, data, words):
    books.hear("B", data(PART))
    [taken] = books.hear("B", data(Entry(30, "A", "Thanks", date="2025-01-09")))
    assert words in taken.doubt and (left(books), books.troubles()) == ([70, 100, 70], HELD)


@pytest.mark.parametrize(
    "details",
    [
        f"Payer {iban_of('B')} {iban_of('Z')} {iban_of('A')} 1001",
        f"051?201001?30{iban_of('A')[4:12]}?31{iban_of('A')[12:].lstrip('0')}",
    ],
)
def test_a_registered_account_anywhere_in_the_entry_tells_the_payer(books, details):
    books.hear("B", page("0,", "0,30", ":61:250102C0,30NTRFNONREF", f":86:{details}"))
    assert (left(books), books.troubles()) == ([70, 100, 70], [])


def test_a_text_that_was_cut_short_before_is_not_counted_again(books):
    books.hear("B", mt940("B", Entry(30, "A", "Invoice 1001 Unused credit line")))
    books.hear("B", mt940("B", PART))
    assert (left(books), books.troubles()) == ([70, 100, 70], HELD)


@pytest.mark.parametrize(
    ("pieces", "after"),
    [
        (["Payment for March, your invoices 10", "02"], [100, 30, 70]),
        (["Payment for March, invoice no. 1002", "thanks"], [100, 30, 70]),
        (["Payment in March of 10", "02"], [100, 30, 70]),
        (["Payment for March, invoice no. 1003", "1002"], [100, 100, 0]),
    ],
)
def test_a_text_in_pieces_is_read_in_the_way_that_names_an_invoice(books, pieces, after):
    text = "</Ustrd><Ustrd>".join(pieces).encode()
    books.hear("B", camt("B", Entry(70, "A", "TEXT")).replace(b"TEXT", text))
    assert (left(books), books.troubles()) == (after, [])


def test_half_of_a_number_that_the_ledger_lacks_pays_nothing(books):
    text = b"Payment for March, invoice no. 1002</Ustrd><Ustrd>77"
    books.hear("B", camt("B", Entry(30, "A", "TEXT")).replace(b"TEXT", text))
    assert (left(books), books.troubles()) == ([100, 100, 70], [("unapplied_payment", 30)])


def structured(*documents):
    return b"".join(
        f"<Strd><RfrdDocInf><Nb>{number}</Nb></RfrdDocInf><RfrdDocAmt>"
        f'<{tag} Ccy="EUR">{amount}</{tag}></RfrdDocAmt></Strd>'.encode()
        for number, tag, amount in documents
    )


@pytest.mark.parametrize(
    ("remittance", "after", "over"),
    [
        (structured(("1001", "RmtdAmt", "0.3"), ("1002", "RmtdAmt", "0.90")), [70, 10, 70], 0),
        (structured(("1001", "DuePyblAmt", "0.5"), ("1003", "RmtdAmt", "0.7")), [50, 100, 0], 0),
        (structured(("1001", "RmtdAmt", "0.3"), ("1009", "RmtdAmt", "0.9")), [70, 100, 70], 90),
        (structured(("1001", "DuePyblAmt", "1"), ("1002", "DuePyblAmt", "1")), [0, 80, 70], 0),
        (b"<Ustrd>RE 1001 0,30 EUR, RE 1002 0,90 EUR, Summe 1,20</Ustrd>", [70, 10, 70], 0),
        (b"<Ustrd>0.30 for 1001 and 0.90 for 1002</Ustrd>", [70, 10, 70], 0),
        (b"<Ustrd>1001 and 1002, net 1.01, VAT 0.19</Ustrd>", [0, 80, 70], 0),
    ],
    ids=range(7),
)
def test_the_payers_amount_for_each_invoice_counts_if_they_add_up(books, remittance, after, over):
    data = camt("B", Entry(120, "A", "X")).replace(b"<Ustrd>X</Ustrd>", remittance)
    for firm_by in ("B", None):
        books.hear("B", data, firm_by)
    assert (left(books), sum(cents for _, cents in books.troubles())) == (after, over)


@pytest.mark.parametrize(
    ("asked", "number", "text"),
    [
        ("RF18539007547034", "X-1", "Paid RF18 5390 0754 7034 with thanks"),
        (None, "539007547034", "RF18539007547034"),
        ("+++090/9337/55493+++", "X-1", "*** 090 / 9337 / 55493 ***"),
        (None, "909337554", "+++090/9337/55493+++"),
        ("210000000003139471430009017", "X-1", "21 00000 00003 13947 14300 09017"),
        (None, "FV/12/03/2025", "/VAT/0,06/IDC/7341205617/INV/FV/12/03/2025/TXT/towar"),
        (None, "FV 12/2025", "/VAT/0,06/IDC/7341205617/IN V/FV 12/2025"),
    ],
)
@pytest.mark.parametrize("write", [camt, mt940, coda, csv_german])
def test_a_structured_reference_names_its_invoice_in_any_format(books, write, asked, number, text):
    books.send([row("abx", 100, number=number, terms=PaymentTerms(payment_reference=asked))])
    books.hear("B", write("B", Entry(30, "A", f" {text}")))
    assert (books.left("abx"), books.troubles()) == (70, [])


@pytest.mark.parametrize(
    "data",
    [
        camt("B", Entry(70, "C")).replace(
            b"</RltdPties>", b"<UltmtDbtr><Pty><Nm>A Ltd</Nm></Pty></UltmtDbtr></RltdPties>"
        ),
        mt940("B", Entry(70, "C", "Thanks")).replace(b"?31", b"?21ABWA+A Ltd?31"),
    ],
    ids=["camt", "mt940"],
)
def test_who_pays_on_anothers_behalf_does_not_pay_its_own_invoice(books, data):
    books.send([row("cb1", 70)])
    books.hear("B", data)
    assert (books.left("cb1"), books.troubles()) == (70, [("unidentified_payment", 70)])
    books.decide("apply", references=["ab1003"])
    assert (books.left("cb1"), left(books)) == (70, [100, 100, 0])


@pytest.mark.parametrize("text", ["7001 7002 less 2%", "7001 9.80 7002 19.60"])
@pytest.mark.parametrize("write", [camt, csv_german])
def test_one_transfer_takes_the_discount_of_each_invoice(books, write, text):
    by = iso(books.uow.today + 10)
    offers = {n: (Dated(date=by, amount_cents=20 * n),) for n in (1, 2)}
    books.send(
        [row(f"ab700{n}", 1000 * n, terms=PaymentTerms(discounts=offers[n])) for n in offers]
    )
    books.hear("B", write("B", Entry(2940, "A", text)))
    assert (books.left("ab7001", "ab7002"), books.troubles()) == ([0, 0], [])


@pytest.mark.parametrize("seed", range(30))
def test_any_run_of_overlapping_statements_ends_with_each_transfer_once(ledger, seed):
    """Transfers are few in kind, so that many are twins. Whoever is asked knows the answer."""
    chance, books = Random(seed), ledger()
    books.send([larchs(n, 10_000) for n in (1001, 1002)])
    days = [f"2025-01-{day:02}" for day in (2, 3, 6, 7)]
    texts = "RE-1001", "RE-1002", "Thanks"
    truth = [larch(30, chance.choice(texts), date=day) for day in days for _ in range(3)]
    truth = [entry for entry in truth if chance.random() < 0.6]
    for first, last in [*(sorted(chance.choices(days, k=2)) for _ in range(6)), days[::3]]:
        write = chance.choice([camt, mt940, coda, *WEAK, lambda _, *each: short(*each)])
        books.hear("B", write("B", *(e for e in truth if first <= e.date <= last)), "B")
        for stated in books.breaks():
            if stated.difference.entry:
                books.resolve(stated, "apply", "B")
    on_account = sum(cents for _, cents in books.troubles())
    assert 20_000 - sum(books.left("ab1001", "ab1002")) + on_account == 30 * len(truth)


@pytest.mark.parametrize("apart", [False, True])
def test_two_lines_of_one_amount_hold_two_invoices(ledger, apart):
    books = ledger()
    books.send([larchs(number, 90) for number in (1001, 1002, 1003)])
    lines = [larch(90, "Rent", date=f"2025-01-0{day}", reference=str(day)) for day in (1, 2)]
    for these in (lines[:1], lines[1:]) if apart else (lines,):
        books.hear("B", ofx1("B", *these))
    assert [books.clearable(f"ab{number}") for number in (1001, 1002, 1003)] == [0, 0, 90]


def test_a_refund_with_only_a_name_and_a_number_is_not_passed_over(named):
    taken = named.hear("B", ofx1("B", larch(70, "RE-1002"), larch(-70, "Refund RE-1002")))
    assert reasons(taken) == [None, None]


def test_a_short_number_under_a_strangers_name_and_account_is_only_a_suggestion(books):
    books.hear("B", camt("B", Entry(100, "Z", "Invoice 1001", name="Otto")))
    assert (left(books), books.troubles()) == ([100, 100, 70], [("unidentified_payment", 100)])


@pytest.mark.parametrize(("cents", "held"), [(100, True), (99, False)])
@pytest.mark.parametrize("text", ["FPI MUELLER TRADING LIMITED", "MULLER TRADING SERV"])
def test_a_name_spelled_otherwise_holds_an_invoice_of_just_that_amount(ledger, text, cents, held):
    books, (invoice, said) = ledger(), row("ab1", 100, number="RE-1")
    books.send([(replace(invoice, debtor="Müller Trading Services Ltd"), said)])
    books.hear("B", ofx1("B", Entry(cents, name=text)))
    assert (books.left("ab1"), books.clearable("ab1")) == (100, 0 if held else 100)
