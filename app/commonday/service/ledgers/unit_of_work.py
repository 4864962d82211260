"""The shape of every use case that moves money: open a unit of work, decide, write once."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from commonday.kernel.access import May
from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.open_breaks import RECONCILING
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.network import arrears, late_money, unpaid
from commonday.kernel.settings import Settings
from commonday.service.work import Work
from commonday.store.queries import breaks, instructions
from commonday.store.queries.repository import unit_of_work


@contextmanager
def deciding(work: Work, ledger_id: str) -> Iterator[UnitOfWork]:
    """Afterwards it still holds the accounts as they stand, and so does the database."""
    writer = work.writer(ledger_id, May.ACT)
    yield (uow := unit_of_work(work.db, writer.ledger))
    reconcile(uow)
    writer.commit(uow)
    writer.flush()


def hold_debts(work: Work, ledger_id: str, firm: str) -> None:
    """Let a firm's money on account meet the instructions that clearing has made since."""
    ledger = work.writer(ledger_id, May.ACT).ledger
    _review(work, ledger_id, sorted(breaks.troubled(work.db, ledger, RECONCILING, firm)))


def as_if_held(work: Work, ledger_id: str, firm: str) -> UnitOfWork:
    """One to read, as `hold_debts` would leave it. Nothing is written."""
    uow, ledger = reading(work, ledger_id), work.ledger(ledger_id, May.READ)
    uow.touched.pairs = dict.fromkeys(sorted(breaks.troubled(work.db, ledger, RECONCILING, firm)))
    reconcile(uow)
    return uow


def raise_breaks(work: Work, ledger_id: str) -> None:
    """Of the timing differences that have stood long enough."""
    ledger = work.writer(ledger_id, May.ACT).ledger
    _review(work, ledger_id, breaks.fallen_due(work.db, ledger, RECONCILING))


def _review(work: Work, ledger_id: str, pairs: list[Pair]) -> None:
    if pairs:
        with deciding(work, ledger_id) as uow:
            uow.touched.pairs = dict.fromkeys(pairs)


def follow_replaced(work: Work, ledger_id: str, uids: Collection[str]) -> None:
    """A payment file that was to pay one of these invoices must hold the one that replaces it."""
    with deciding(work, ledger_id) as uow:
        uow.load(uids)
        for invoice in filter(lambda invoice: invoice.in_transit, map(uow.invoice, uids)):
            uow.touch(invoice.uid, invoice.pair)


def reverse_if_insolvent(work: Work, ledger_id: str, firm: str) -> None:
    """The unpaid redirects that a firm is on."""
    with deciding(work, ledger_id) as uow:
        if firm in uow.insolvent:
            ledger = work.writers[ledger_id].ledger
            uow.load(ids=(ids := instructions.unpaid_through(work.db, ledger, firm)))
            uow.load_breaks(pairs := [uow.instructions[name].pair for name in ids])
            uow.touched.pairs = {pair: None for pair in pairs if uow.breaks(pair)}
            reconcile(uow)  # money on account meets them first
            for name in ids:
                unpaid.reverse_if_insolvent(uow, uow.instructions[name])


def review_expired(work: Work, ledger_id: str, before: Settings) -> None:
    """After a change of settings, since no later day may look at what their invoices wait for."""
    if before.instruction_expiry_days is not None:
        (writer := work.writer(ledger_id, May.ACT)).flush()
        with deciding(work, ledger_id) as uow:
            since = iso(max(1, arrears.arrears_since(before, uow.today)))
            uow.load(ids=(ids := instructions.late(work.db, writer.ledger, since)))
            for name in ids:
                late_money.await_late_money(uow, uow.instructions[name])


def reading(work: Work, ledger_id: str) -> UnitOfWork:
    return unit_of_work(work.db, work.ledger(ledger_id, May.READ))
