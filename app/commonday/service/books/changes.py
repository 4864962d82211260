"""Change invoices and instructions: load the accounts once, decide in memory, and append once."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.books import changes
from commonday.kernel.books.changes import (
    Change,
    ChangeResult,
    ChangesReport,
    InstructionChange,
    InvoiceChange,
    RefusedChange,
)
from commonday.kernel.books.daybook import Daybook
from commonday.kernel.refusals import RefusalError
from commonday.service.work import Work
from commonday.store import instructions, invoices
from commonday.store.writer import Writer

MAX_CHANGES = 10_000


class NothingChanged(Struct, frozen=True):
    accepted: int
    rejected: list[RefusedChange]


def daybook(writer: Writer, uids: Sequence[str] = (), ids: Sequence[str] = ()) -> Daybook:
    """The accounts of these invoices and instructions."""
    db, ledger = writer.db, writer.ledger
    return Daybook(
        ledger.open_day,
        ledger.seq,
        invoices.accounts(db, ledger, uids) if uids else (),
        instructions.accounts(db, ledger, ids) if ids else (),
    )


def _touched_by(writer: Writer, batch: Sequence[Change]) -> Daybook:
    uids = [change.uid for change in batch if isinstance(change, InvoiceChange)]
    ids = [change.id for change in batch if isinstance(change, InstructionChange)]
    return daybook(writer, uids, ids)


def one(work: Work, ledger_id: str, change: Change) -> ChangeResult:
    writer = work.writer(ledger_id, May.ACT)
    book = _touched_by(writer, [change])
    result = changes.apply(book, change, work.caller.firm)
    writer.extend(book.events)
    return result


def many(work: Work, ledger_id: str, batch: Sequence[Change], strict: bool) -> ChangesReport:
    """In order. Those that are refused are reported, and with `strict` they refuse them all."""
    writer = work.writer(ledger_id, May.ACT)
    book = _touched_by(writer, batch)
    report = changes.apply_each(book, batch, work.caller.firm)
    if strict and report.rejected:
        raise RefusalError(
            f"{len(report.rejected):,} changes were refused, so with strict=true none was stored.",
            NothingChanged(0, report.rejected),
        )
    writer.extend(book.events)
    return report
