"""Under a network's rules too, whatever is decided in any order, the verifier allows."""

import random
from collections import Counter
from contextlib import suppress

import msgspec
import pytest

from commonday.kernel.invoice import Details, Invoice, iso
from commonday.kernel.refusals import RefusalError
from commonday.kernel.settings import Profile, preset
from tests.memory import MemoryLedger
from tests.share import share
from tests.stories import MODES

FIRMS = "ABCD"
ACTS = "invoice invoice run run run list list object recall settle change pay file other"


def opening(rng, discharge):
    chosen = dict(
        discharge=discharge,
        policy=rng.choice([{"name": "flow", "max_legs": 3}, {"name": "cycle-then-path"}]),
        fresh_days=rng.choice([0, 3]),
        stale_days=rng.choice([8, 45]),
        instruction_expiry_days=rng.choice([1, 4]),
        overdue_redirect_days=2,
        redirect_in_arrears=rng.random() < 0.5,
        redirect_after_failure=rng.random() < 0.5,
        operator_firm=rng.choice("AZ"),
        compensation_bp_a_year=900,
        fee_bp=20,
        default_mandate={},
        four_eyes=False,
    )
    books = MemoryLedger(**msgspec.to_builtins(preset(Profile.NETWORK)) | chosen)
    for firm in FIRMS:
        books.mandate(firm, accepts_overdue=rng.random() < 0.9)
    books.batches, books.files = [], []
    return books


def some(rng, cents):
    return rng.choice([cents, cents, rng.randint(0, cents)])


def listed(books, rng, invoice):
    unpaid = sum(order.unpaid for order in books.uow.redirects(invoice))
    cents = rng.choice([invoice.amount, invoice.residual, some(rng, invoice.residual + unpaid)])
    terms = invoice.uid, *invoice.pair, invoice.amount, invoice.issued, invoice.due
    return Invoice(*terms), Details(balance_cents=cents, total_cents=invoice.amount)


def step(books, rng):
    """These firms say anything at all."""
    uow, (firm, other) = books.uow, rng.sample(FIRMS, 2)
    invoice = rng.choice([*uow.invoices.values()][-10:] or [None])
    order = rng.choice([*uow.instructions.values()][-5:] or [None])
    match rng.choice(ACTS.split()):
        case "invoice":
            dates = uow.today, uow.today + rng.randint(0, 10)
            new = Invoice(f"i{uow.seq}", firm, other, rng.randint(1, 9) * 20_000, *dates)
            books.batches.append(books.send([(new, Details())], rng.choice([None, None, firm])))
        case "run":
            books.run()
        case "list":
            end = rng.randrange(2)
            own = [i for i in uow.invoices.values() if i.pair[end] == firm and not i.origin]
            rows = [row for i in own if (row := listed(books, rng, i))[1].balance_cents]
            books.batches.append(
                books.open_items(firm, ("payable", "receivable")[end], rows, by=firm)
            )
        case "object" if notices := books.announcements():
            notice = rng.choice(notices)
            books.object(notice.id, rng.choice([None, *notice.route]))
        case "recall" if late := [o for o in uow.instructions.values() if o.outstanding]:
            books.settle(late[0].id, "recall", by=rng.choice([None, late[0].route[1]]))
        case "settle" if order:
            action = rng.choice(["payment", "payment", "finalize", "fail"])
            cents = some(rng, order.amount) or 1 if action == "payment" else None
            books.settle(order.id, action, cents, rng.choice([None, *order.route]), True)
        case "change" if invoice:
            action = rng.choice(["payment", "credit_note", "dispute", "release", "release"])
            cents = some(rng, invoice.amount) or 1 if action in ("payment", "credit_note") else None
            books.change(invoice.uid, action, cents, rng.choice([None, *invoice.pair]), True)
        case "pay" if debt := rng.choice([invoice, order]):
            names = [debt.id if debt is order else debt.uid] * rng.randrange(2)
            by = rng.choice([None, *debt.pair])
            books.pay(*debt.pair, some(rng, debt.amount) or 1, f"TX{uow.seq}", *names, by=by)
        case "file" if books.files and rng.random() < 0.7:
            books.void(books.files.pop())
        case "file":
            books.files += filter(None, books.file(firm)[:1])
        case "other":
            seldom(books, rng, firm, order)


def seldom(books, rng, firm, order):
    uow = books.uow
    match rng.choice(["block", "answer", "withdraw", "resolve", "mandate"]):
        case _ if uow.blocked:
            books.block(min(uow.blocked), False)
        case "block":
            books.block(firm, since=iso(uow.today - 3))
        case "answer" if order and order.correspondence.requests:
            books.answer(min(order.correspondence.requests), rng.random() < 0.5)
        case "withdraw" if books.batches:
            books.withdraw(books.batches.pop())
        case "resolve" if found := books.breaks():
            books.resolve(stated := rng.choice(found), rng.choice([*stated.difference.choices]))
        case "mandate":
            books.mandate(firm, accepts_overdue=rng.random() < 0.7)


def lived(seed, discharge):
    rng = random.Random(seed)
    books = opening(rng, discharge)
    for _ in range(200):
        with suppress(RefusalError):
            step(books, rng)
    books.run()
    assert not (failures := books.replay()), (seed, failures)
    return books


@pytest.mark.parametrize("discharge", MODES)
def test_any_sequence_passes_replay(discharge):
    seen = Counter(
        line["data"].get("cause") or line["data"].get("outcome") or line["type"]
        for seed in range(share(25, 80))
        for line in lived(seed, discharge).log()
    )
    unpaid = ["expired", "recalled", "insolvency", "instruction.reinstated"]
    own = ["instruction.set_off"] if discharge == "novation" else unpaid
    assert all(seen[name] for name in ("final", "objected", "changed", *own)), seen
