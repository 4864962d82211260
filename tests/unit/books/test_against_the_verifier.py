"""Whatever the rules decide, in any order, the independent verifier allows, to the cent."""

import random

import pytest

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.refusals import RefusalError
from tests.accounts import ACTIONS
from tests.stories import MODES, Ledger, open_item, row

SEEDS = 80
UIDS = ["ab", "bc", "de", "fg", "hi"]


def opening(discharge):
    """`ab` and `bc` are redirected, `de` is untouched, and `fg` and `hi` have one firm's word."""
    books = Ledger(("ab", 100), ("bc", 60), ("de", 100), discharge=discharge)
    books.batches = [books.batch, books.send([row("fg")], "G"), books.send([row("hi")], "H")]
    return books


def step(books, rng):
    """Unlike the world's firms, these say anything at all."""
    uid, cents = rng.choice(UIDS), rng.choice([None, 5, 5, rng.randint(1, 70)])
    invoice, as_fact = books.uow.invoice(uid), rng.random() < 0.5
    who, reference = rng.choice([None, *invoice.pair]), rng.choice([None, "TX1", "TX2"])
    any_event = rng.randint(1, books.uow.seq)
    kinds = "invoice invoice instruction row list answer pay pay reverse resolve resolve file void"
    match rng.choice([*kinds.split(), rng.choice(["run", "withdraw"])]):
        case "invoice":
            action = rng.choice([*ACTIONS, *["payment"] * 3])
            due = iso(books.uow.today + rng.randint(5, 6)) if action == "reschedule" else None
            cents = cents if action in ("payment", "credit_note", "write_off") else None
            books.change(uid, action, cents, who, as_fact, due_date=due, reference=reference)
        case "instruction":
            action, by = (
                rng.choice(["payment", "payment", "finalize", "fail"]),
                rng.choice([None, *"AC"]),
            )
            cents, returned = (None, cents) if action == "fail" else (cents, None)
            books.settle(
                "1-1", action, cents, by, as_fact, returned_cents=returned, reference=reference
            )
        case "row":
            said = dict(paid_cents=min(cents or 100, invoice.amount), disputed=rng.random() < 0.2)
            books.batches.append(books.send([row(uid, invoice.amount, **said)], who))
        case "list":
            side, firm = rng.choice([*zip(("payable", "receivable"), invoice.pair, strict=True)])
            listed = open_item(uid, cents or 0, invoice.amount, cancelled=rng.random() < 0.1)
            books.batches.append(books.open_items(firm, side, [listed] * as_fact, by=who and firm))
        case "answer":
            accounts = [invoice, books.uow.instruction("1-1")]
            for request in [n for each in accounts for n in each.correspondence.requests][:1]:
                books.answer(request, rng.random() < 0.6)
        case "pay":
            pair, name = rng.choice([(invoice.pair, uid), (("A", "C"), "1-1")])
            reference = reference or f"TX{any_event}"
            books.pay(
                *pair, cents or 60, reference, *[name] * as_fact, by=rng.choice([None, *pair])
            )
        case "reverse":
            books.reverse(any_event, who)
        case "resolve":
            for found in rng.sample(books.breaks(), min(1, len(books.breaks()))):
                books.resolve(found, rng.choice(list(found.difference.choices)))
        case "file":
            books.filed()
        case "void" if getattr(books, "last_file", 0):
            books.void(books.last_file)
        case "run":
            books.run()
        case "withdraw":
            books.withdraw(rng.choice(books.batches))


@pytest.mark.parametrize("discharge", MODES)
def test_any_sequence_passes_replay_and_leaves_no_cent_that_the_verifier_does_not_see(discharge):
    booked = 0
    for seed in range(SEEDS):
        rng, books = random.Random(seed), opening(discharge)
        for _ in range(60):
            before = books.uow.seq
            try:
                step(books, rng)
            except RefusalError:
                assert books.uow.seq == before, seed
        assert books.replay() == {}, seed
        booked += books.uow.seq
        # Taking what the rules call free is allowed, and taking one cent more is not.
        left = books.uow.invoice("de")
        for cents, expected in ((left.free, []), (left.free + 1, ["residuals"])):
            about = dict(uid="de", debtor="D", creditor="E", day=iso(books.uow.today))
            last = dict(action="payment", stage=ev.Stage.DONE, amount_cents=cents, **about)
            log = [*books.log(), {"type": "invoice.changed", "data": last}]
            assert left.ended or not cents or list(books.replay(log)) == expected, seed
    assert booked > 3000
