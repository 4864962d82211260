"""A ledger summed up: now, and as each day was sealed."""

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.ledger.totals import face_value
from commonday.kernel.moments import IsoDate
from commonday.kernel.totals import (
    LedgerTotals,
    left_on_instructions,
    left_on_invoices,
    pmr_proposed,
    saved,
)
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store.queries import breaks, operations


class Summary(LedgerTotals):
    ledger: str
    currency: str
    cleared_through: IsoDate | None
    pmr_proposed_cents: int
    """PMR that still waits for an instruction to be paid."""
    residual_cents: int
    instruction_open_cents: int
    left_to_pay_cents: int
    """On invoices and instructions together."""
    open_breaks: int = 0
    face_value_cents: int | UnsetType = UNSET
    """What was invoiced, without what was cancelled, withdrawn or a copy."""
    saved_cents: int | UnsetType = UNSET
    """PMR less what was reversed or unwound. Only a run's result from format 2 lacks these two."""


class SealedDay(Struct, frozen=True, kw_only=True):
    day: IsoDate
    statement: ev.SealStatement
    totals: ev.SealedTotals
    public_key: str
    signature: str


def summary(work: Work, ledger_id: str) -> Summary:
    ledger = work.ledger(ledger_id, May.AUDIT)
    residual, unpaid = left_on_invoices(ledger.totals), left_on_instructions(ledger.totals)
    return Summary(
        ledger=ledger.id,
        currency=ledger.currency,
        cleared_through=ledger.cleared_through,
        pmr_proposed_cents=pmr_proposed(ledger.totals),
        residual_cents=residual,
        instruction_open_cents=unpaid,
        left_to_pay_cents=residual + unpaid,
        open_breaks=breaks.count_open(work.db, ledger),
        face_value_cents=face_value(ledger.balances),
        saved_cents=saved(ledger.totals),
        **asdict(ledger.totals),
    )


def days(work: Work, ledger_id: str, after: int, limit: int, step: int = 1) -> Page[SealedDay]:
    found = operations.seals(work.db, work.ledger(ledger_id, May.AUDIT), after, limit + 1, step)
    items = [SealedDay(day=entry.event.statement.day, **asdict(entry.event)) for entry in found]
    return paged(items, [entry.seq for entry in found], limit)
