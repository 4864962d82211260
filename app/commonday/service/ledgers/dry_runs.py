"""Run any use case without keeping it, and later keep it only if it does the same."""

from collections.abc import Callable
from hashlib import sha256
from typing import Generic, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.invoicing import undoing
from commonday.kernel.ledger.movements import MovementKind
from commonday.kernel.ledger.postings import Document
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.reports.outcome import Outcome, Tally, Written
from commonday.service.ledgers.undo import can_undo
from commonday.service.work import Work
from commonday.store.queries import invoices
from commonday.store.queries.repository import unit_of_work

T = TypeVar("T")
_MOST_TO_UNDO = 200
_TAKING_BACK = {MovementKind.PAYMENT_REVERSAL, MovementKind.CREDIT_REVERSAL}


class Trial(Struct, Generic[T], frozen=True):
    result: T
    outcome: Outcome
    undo: list[int]
    """The events whose opposite is the way back. None, if the caller has no such way."""
    digest: str


class NotAsShownError(Exception):
    """It ends the transaction, so that nothing is kept."""

    def __init__(self, trial: Trial[object]) -> None:
        super().__init__()
        self.trial = trial


def _stay_unwound(books: UnitOfWork, outcome: Outcome) -> bool:
    uids = [
        each.name
        for each in outcome.debts
        if each.document is Document.INVOICE and _TAKING_BACK.intersection(each.moves.steps)
    ]
    books.load(uids)
    books.load_redirects(accounts := [books.invoices[uid] for uid in uids])
    return any(o.reversed and not o.failed for each in accounts for o in books.redirects(each))


def as_shown(
    work: Work,
    act: Callable[[], T],
    shown: str,
    facts: Callable[[T], object] | None,
    undoable: bool,
) -> Trial[T]:
    """`shown` is the digest of an earlier trial, or empty for a first one. `facts` are what a
    person is shown of the result, beside the outcome."""
    work.written = written = list[Written]()
    result = act()
    outcome, undo = Outcome(), []
    for writer in work.writers.values():
        writer.flush()
        tally, books = Tally(written), unit_of_work(work.db, writer.ledger)
        books.load(ids=tally.instructions)
        found = invoices.balances(work.db, writer.ledger, list(tally.invoices))
        outcome = tally.outcome(found, books.instructions, work.caller.firm)
        outcome = replace(outcome, stay_unwound=_stay_unwound(books, outcome))
        undo = undoing.way_back([(each.seq, each.event) for each in written]) if undoable else []
        if len(undo) > _MOST_TO_UNDO or not can_undo(work, writer.ledger.id, undo):
            undo = []
    # A new debt's name has its place in the log, which any other write moves.
    debts = [replace(each, name="") if each.moves.new else each for each in outcome.debts]
    seen = msgspec.json.encode(replace(outcome, debts=debts)), facts and facts(result)
    trial = Trial(result, outcome, undo, sha256(ascii(seen).encode()).hexdigest())
    if trial.digest != shown:
        raise NotAsShownError(Trial[object](result, outcome, undo, trial.digest))
    return trial
