"""Whatever two firms say, in any order, their account settles, adds up and passes replay."""

from random import Random

import pytest

from commonday.kernel.events import InvoiceCopy
from commonday.kernel.invoice import iso
from commonday.kernel.invoicing import copies
from commonday.kernel.partners import figures
from commonday.kernel.refusals import RefusalError
from commonday.kernel.terms import Dated, PaymentTerms
from tests.share import share
from tests.stories import Ledger, row
from tests.unit.books.trading import bank, credit, listing, wait

UIDS = "ab1001", "ab1002", "ab1003"
AMOUNTS = 20, 100, 200, 500, 880, 900, 980, 999, 1000, 1000, 1100, 1900
TERMS = [
    None,
    PaymentTerms(discounts=(Dated(date="2025-02-01", amount_cents=20),)),
    PaymentTerms(discounts=(Dated(date="2025-02-01", amount_cents=20),), retention_cents=100),
    PaymentTerms(retention_cents=100),
    PaymentTerms(blocked=True),
    PaymentTerms(assignee="Yew"),
]


def restate(books, uid, cents, terms, by):
    if not (invoice := books.uow.invoices[uid]).void:
        dates = dict(issue_date=iso(invoice.issued), due_date=iso(invoice.due))
        copy = InvoiceCopy(amount_cents=cents, terms=terms, **dates)
        books._done(copies.keep(books.uow, uid, copy, by))


def step(books, rng, sent):
    uid, cents, by = rng.choice(UIDS), rng.choice(AMOUNTS), rng.choice(["A", "B", None])
    before, names = books.uow.seq, rng.choice([(), (uid,), (uid,), UIDS[:2]])
    kinds = "bank bank refund hand reverse credit list list copy change resolve file owe wait undo"
    match kind := rng.choice(kinds.split()):
        case "bank":
            bank(books, cents, " ".join(names), rng.choice(["A", "B", "AB"]), rng.choice([0, 7]))
        case "refund":
            bank(books, -cents, rng.choice(["Refund", uid]))
        case "hand":
            books.paid.append(books.pay("A", "B", cents, f"T{rng.randrange(4)}", *names, by=by))
        case "reverse" if books.paid:
            books.reverse(books.paid.pop())
        case "credit":
            credit(books, min(cents, 200), *names[:1], number=f"GS-{before}", by=by or "B")
        case "list":
            shown = {uid: min(1000, rng.choice(AMOUNTS)) for uid in UIDS if rng.random() < 0.7}
            listing(books, by or "B", **shown)
        case "copy":
            restate(books, uid, rng.choice([900, 999, 1000, 1000, 1100]), rng.choice(TERMS), by)
        case "change":
            action, part = rng.choice([("dispute", 200), ("release", None), ("payment", None)])
            books.change(uid, action, part, by)
        case "resolve" if found := [b for b in books.differences() if b.difference.choices]:
            books.resolve(one := rng.choice(found), rng.choice(list(one.difference.choices)))
        case "file":
            books.filed(include_invoices=True)
        case "owe":
            books.send([row(rng.choice(["ba", "bc", "ab"]) + str(before), cents)])
        case "wait":
            wait(books, rng.choice([1, 6, 15]))
        case "undo" if sent:
            books.withdraw(sent.pop(rng.randrange(len(sent))))
    if kind in ("credit", "list", "copy", "owe"):
        sent.append(range(before + 1, books.uow.seq + 1))


def live(seed, **settings):
    """Returns how many steps were taken."""
    rng, books, sent = Random(seed), Ledger(tolerance_cents=1, **settings), []
    books.paid = []
    books.send([row(uid, 1000, 60, terms=rng.choice(TERMS[:2])) for uid in UIDS])
    for taken in range(25):
        before = books.uow.seq
        try:
            step(books, rng, sent)
        except RefusalError:
            if books.uow.seq != before:  # a store would roll it back
                return taken
        for pair in ("A", "B"), ("B", "A"):
            found = figures.of(books.uow, pair)
            assert 0 <= found.least == found.most - sum(i.cents for i in found.items), seed
    assert books.replay() == {}, seed
    return 25


@pytest.mark.parametrize("settings", [{}, dict(allocation="oldest_first", timing_days=14)])
def test_any_sequence_of_reports_and_terms(settings):
    seeds = [*range(share(40, 400)), 1311, 1973]  # in those two, allocations never rest
    assert sum(live(seed, **settings) for seed in seeds) > 20 * len(seeds)
