"""The shape of every use case that moves money: open a unit of work, decide, write once."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

from commonday.kernel.access import May
from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.events import BreakKind
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import breaks
from commonday.store.queries.repository import unit_of_work

_UNAPPLIED = (BreakKind.UNAPPLIED_PAYMENT, BreakKind.UNAPPLIED_CREDIT)


@contextmanager
def deciding(work: Work, ledger_id: str) -> Iterator[UnitOfWork]:
    """Afterwards it still holds the accounts as they stand, and so does the database."""
    writer = work.writer(ledger_id, May.ACT)
    yield (uow := unit_of_work(work.db, writer.ledger))
    reconcile(uow)
    writer.commit(uow)
    writer.flush()


def hold_debts(work: Work, ledger_id: str, grown: Callable[[Pair], bool]) -> None:
    """Let cash and credit that matched nothing meet the debts that have come since."""
    ledger = work.writer(ledger_id, May.ACT).ledger
    if pairs := _unapplied(work, ledger, grown):
        with deciding(work, ledger_id) as uow:
            _touch(uow, pairs)


def as_if_held(work: Work, ledger_id: str, grown: Callable[[Pair], bool]) -> UnitOfWork:
    """One to read, as `hold_debts` would leave it. Nothing is written."""
    uow = reading(work, ledger_id)
    _touch(uow, _unapplied(work, work.ledger(ledger_id, May.READ), grown))
    reconcile(uow)
    return uow


def _unapplied(work: Work, ledger: Ledger, grown: Callable[[Pair], bool]) -> list[Pair]:
    return sorted(filter(grown, breaks.troubled(work.db, ledger, _UNAPPLIED)))


def _touch(uow: UnitOfWork, pairs: list[Pair]) -> None:
    uow.touched.pairs = dict.fromkeys(pairs)
    uow.load_between(pairs)


def follow_replaced(work: Work, ledger_id: str, uids: Collection[str]) -> None:
    """A payment file that was to pay one of these invoices must hold the one that replaces it."""
    with deciding(work, ledger_id) as uow:
        uow.load(uids)
        for invoice in filter(lambda invoice: invoice.in_transit, map(uow.invoice, uids)):
            uow.touch(invoice.uid, invoice.pair)


def reading(work: Work, ledger_id: str) -> UnitOfWork:
    return unit_of_work(work.db, work.ledger(ledger_id, May.READ))
