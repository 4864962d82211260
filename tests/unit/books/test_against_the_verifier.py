"""Whatever the rules decide, in any order, the independent verifier allows, to the cent."""

import random

import msgspec
import pytest

from commonday.audit import verify_log
from commonday.kernel import events as ev
from commonday.kernel.books import changes, lists
from commonday.kernel.books.changes import InstructionChange, InvoiceChange
from commonday.kernel.books.daybook import Daybook
from commonday.kernel.books.instruction_account import sources
from commonday.kernel.books.invoice_account import Standing
from commonday.kernel.clearing import recording
from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import NO_DETAILS, Details, Invoice, iso
from commonday.kernel.refusals import RefusalError
from commonday.kernel.settings import Discharge, Settings
from tests.daybooks import TODAY, an_instruction, an_invoice
from tests.forgery import forge

OWED = [("ab", 100), ("bc", 60), ("de", 50), ("fg", 50)]
INVOICES = [Invoice(uid, *uid.upper(), cents, TODAY, TODAY + 9) for uid, cents in OWED]


def opening(discharge):
    """`ab` and `bc` are redirected, `de` is untouched, and `fg` waits for its debtor."""
    settings = Settings(discharge=discharge)
    created = ev.LedgerCreated(
        id="x", nonce="x", currency="EUR", start_date=iso(TODAY), settings=settings
    )
    [path] = Clearing(Policy("path")).clear_day(TODAY, INVOICES[:2])
    operation = recording.executed(path, 1, iter("abc"))
    log = [created, *lists.record(INVOICES[:3], [NO_DETAILS] * 3, None, TODAY)]
    log += [*lists.record(INVOICES[3:], [NO_DETAILS], "G", TODAY), operation]
    accounts = [
        an_invoice(
            **dict(uid=i.uid, debtor=i.debtor, creditor=i.creditor, amount=i.cents, issued=TODAY),
            residual=i.cents - 60 * (n < 2),
            standing=Standing.AWAITING if n == 3 else Standing.CONFIRMED,
        )
        for n, i in enumerate(INVOICES)
    ]
    order = an_instruction(discharge=discharge, sources=sources(operation)["1-1"])
    return log, Daybook(TODAY, len(log), accounts, [order])


def step(book, rng):
    invoice, cents = rng.choice(INVOICES), rng.choice([None, 5, 5, rng.randint(1, 40)])
    who, reference = rng.choice([None, invoice.debtor, invoice.creditor]), rng.choice([None, "TX"])
    account, order = book.invoice(invoice.uid, None), book.instruction("1-1", None)
    match rng.choice(["invoice", "invoice", "instruction", "list", "answer"]):
        case "invoice":
            action = rng.choice([*ev.InvoiceAction, *[ev.InvoiceAction.PAYMENT] * 3])
            due = iso(TODAY + rng.randint(0, 1)) if action == "reschedule" else None
            cents = cents if action in ("payment", "credit_note") else None
            changes.apply(book, InvoiceChange(invoice.uid, action, cents, due, reference), who)
        case "instruction":
            action = rng.choice([*ev.InstructionAction, ev.InstructionAction.PAYMENT])
            amounts = (None, cents) if action == "fail" else (cents, None)
            change = InstructionChange("1-1", action, *amounts, reference)
            changes.apply(book, change, rng.choice([None, "A", "C"]))
        case "list":
            row = Details(paid_cents=cents or invoice.cents, disputed=rng.random() < 0.2)
            book.post(lists.follow_copy(account, row, who, TODAY)[0])
        case "answer":
            waiting = [*account.correspondence.requests.items()]
            waiting += order.correspondence.requests.items()
            for request, asked in rng.sample(waiting, min(1, len(waiting))):
                changes.answer(
                    book, request, asked, rng.random() < 0.6, rng.choice([None, asked.by])
                )


def failures(events):
    at, plain = "2025-01-10T12:00:00Z", msgspec.json.decode(msgspec.json.encode(events))
    lines = [{"at": at, "type": e.type_name, "data": d} for e, d in zip(events, plain, strict=True)]
    return list(verify_log(forge(lines)).failures)


@pytest.mark.parametrize("discharge", Discharge)
def test_any_sequence_passes_replay_and_leaves_no_cent_that_the_verifier_does_not_see(discharge):
    booked = 0
    for seed in range(60):
        rng, (log, book) = random.Random(seed), opening(discharge)
        for _ in range(40):
            before = len(book.events)
            try:
                step(book, rng)
            except RefusalError:
                assert len(book.events) == before
        assert failures([*log, *book.events]) == [], seed
        booked += len(book.events)
        # Taking what the rules call free is allowed, and taking one cent more is not.
        left = book.invoice("ab", None)
        for cents, expected in ((left.free, []), (left.free + 1, ["residuals"])):
            about = dict(uid="ab", debtor="A", creditor="B", day=iso(TODAY), stage=ev.Stage.DONE)
            last = ev.InvoiceChanged(action=ev.InvoiceAction.PAYMENT, amount_cents=cents, **about)
            assert not cents or failures([*log, *book.events, last]) == expected, seed
    assert booked > 600
