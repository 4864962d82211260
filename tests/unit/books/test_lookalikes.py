"""Among many transfers of one amount, comparing a few decides as comparing them all would."""

from random import Random

import pytest

from commonday.kernel import events as ev
from commonday.kernel.cash import lookalikes, payments, statement_entries
from tests.banks import Entry, camt, mt940
from tests.stories import Ledger

UIDS = [f"ab{1000 + n}" for n in range(30)]


def _date(rng):
    return f"2025-01-{rng.choice([2, 2, 2, 3, 20]):02}"


def _entry(rng, firm):
    back = rng.random() < 0.1
    return Entry(
        rng.choice([100, 100, 100, 95]) * (-1 if (firm == "A") != back else 1),
        "B" if firm == "A" else "A",
        text=rng.choice(["", "", "rent", "RENT", rng.choice(UIDS[:8]), rng.choice(UIDS)]),
        e2e=rng.choice(["", "", f"E{rng.randrange(9)}"]),
        reference=rng.choice(["", f"R{rng.randrange(20)}"]),
        date=_date(rng),
        back=back,
    )


def _reports(rng, by):
    for _ in range(8):
        name, names = f"{rng.choice('RET')}{rng.randrange(20)}", rng.sample(UIDS, rng.randrange(2))
        said = dict(bank_reference=name, references=names, date=_date(rng), by=by)
        yield ev.PaymentRecorded(payer="A", payee="B", amount_cents=100, **said)


def _story(seed):
    rng, books = Random(seed), Ledger(*((uid, 100) for uid in UIDS))
    for _ in range(6):
        if (firm := rng.choice(["A", "A", "B", "B", None])) and rng.random() < 0.8:
            write = rng.choice([camt, camt, mt940])
            books.hear(firm, write(firm, *(_entry(rng, firm) for _ in range(12))), firm)
        else:
            books._done(payments.report_each(books.uow, list(_reports(rng, firm))))
    called = [statement_entries.called(books.uow, ("A", "B"), f"R{n}", 100) for n in range(20)]
    return books.uow.events, called


@pytest.mark.parametrize("seed", range(25))
def test_the_first_of_each_shape_stands_for_the_rest(monkeypatch, seed):
    monkeypatch.setattr(lookalikes, "FEW", 0)
    narrowed = _story(seed)
    monkeypatch.setattr(lookalikes, "FEW", 10**6)
    assert narrowed == _story(seed)


@pytest.mark.parametrize("text", ["", "rent", "{}"])
def test_the_other_firms_statement_ranks_few_transfers_for_each_line(monkeypatch, text):
    books, ranked = Ledger(*((uid, 100) for uid in UIDS)), []
    books.hear("A", camt("A", *(Entry(-100, "B", text.format(uid)) for uid in UIDS)), "A")
    rank = statement_entries._rank
    monkeypatch.setattr(statement_entries, "_rank", lambda *a: ranked.append(a) or rank(*a))
    taken = books.hear("B", camt("B", *(Entry(100, "A", text.format(uid)) for uid in UIDS)), "B")
    assert all(each.duplicate for each in taken)
    assert len(ranked) <= 2 * len(UIDS)
