"""Load what a day under the network rules reads, and let the kernel decide it."""

from collections.abc import Iterator

from msgspec.structs import replace

from commonday.kernel import network_day
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.trade import MEMORY_DAYS, Trade
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.network import arrears
from commonday.service.firms import mandates
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import instructions, invoices, records, tradable
from commonday.store.queries.repository import unit_of_work


def decide(
    db: Db, ledger: Ledger, is_round: bool, salts: Iterator[str]
) -> tuple[UnitOfWork, list[Operation]]:
    """For the open day. Nothing is written."""
    settings, today = ledger.settings, ledger.open_day
    watched = settings.instruction_expiry_days is not None or not settings.redirect_in_arrears
    since = iso(max(1, arrears.arrears_since(settings, today)))
    book = network_day.DayBook(
        operations=ledger.totals.operations,
        mandates=mandates.in_force(db, ledger),
        instructions=instructions.late(db, ledger, since) if watched else (),
        announcements=list(records.OPEN_ANNOUNCEMENTS.load(db, ledger).values()),
        calendars=list(records.CALENDARS.load(db, ledger).values()),
        is_round=is_round,
    )
    if is_round:
        shown = 1 if settings.stale_days is None else today - settings.stale_days
        overdue = settings.clears_overdue
        found = invoices.booked(db, ledger, shown, 1 if overdue else today - settings.grace_days)
        book = replace(book, invoices=found, trade=_trade(db, ledger) if found else None)
    uow = unit_of_work(db, ledger)
    return uow, network_day.close(uow, book, salts)


def _trade(db: Db, ledger: Ledger) -> Trade:
    trade, settings, today = Trade(), ledger.settings, ledger.open_day
    if settings.policy.learns:
        trade.note(today, tradable.traded(db, ledger, range(today - MEMORY_DAYS, today + 1)))
        if settings.new_payee_cost_cents:
            trade.introduce(tradable.pairs_before(db, ledger, today + 1))
    return trade
