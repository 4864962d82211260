"""What a buyer A and its supplier B do, for the tests of their account."""

from itertools import count

from commonday.kernel.hold_reasons import Sender
from commonday.kernel.invoice import CreditNote, iso
from commonday.kernel.invoicing import credit_notes
from commonday.kernel.partners import figures
from tests.banks import Entry, camt
from tests.stories import open_item

ROUTINE = dict(allocation="oldest_first", timing_days=14)
TWO = ("ab1001", 400), ("ab1002", 1000)
_numbers = count(1)


def owed(books):
    found = figures.of(books.uow, ("A", "B"))
    return found.least, found.most


def wait(books, days):
    for _ in range(days):
        books.run()


def bank(books, cents, text="", ends="AB", ago=0):
    """A pays B, or B pays A if it is below zero. The statements of `ends` show it."""
    for firm in ends:
        other, sign = ("B", -1) if firm == "A" else ("A", 1)
        date, name = iso(books.uow.today - ago), f"N{next(_numbers)}"
        books.hear(firm, camt(firm, Entry(sign * cents, other, text, "", date, name)), firm)


def credit(books, cents, *names, number="GS-1", by="B"):
    note = CreditNote(
        **dict(number=number, names=names, seller="B", debtor="A", creditor="B"),
        **dict(cents=cents, issued=books.uow.today),
    )
    return books._done(credit_notes.receive(books.uow, note, Sender(by, by), {}))


def listing(books, firms="BA", **balances):
    rows = [open_item(uid, cents, books.uow.invoice(uid).amount) for uid, cents in balances.items()]
    return [books.lists(firm, *rows) for firm in firms][-1]
