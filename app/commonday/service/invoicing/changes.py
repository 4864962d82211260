"""Change invoices and instructions: load the accounts once, decide in memory, and append once."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel.invoicing import changes
from commonday.kernel.invoicing.changes import Change, ChangeResult, ChangesReport, RefusedChange
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError
from commonday.service.ledgers.unit_of_work import deciding
from commonday.service.work import Work

MAX_CHANGES = 10_000


class NothingChanged(Struct, frozen=True):
    accepted: int
    rejected: list[RefusedChange]


def one(work: Work, ledger_id: str, change: Change, as_fact: bool = False) -> ChangeResult:
    with deciding(work, ledger_id) as uow:
        return changes.apply(uow, change, work.caller.firm, as_fact)


def many(
    work: Work, ledger_id: str, batch: Sequence[Change], strict: bool, as_fact: bool = False
) -> ChangesReport:
    """In order. Those that are refused are reported, and with `strict` they refuse them all."""
    with deciding(work, ledger_id) as uow:
        report = changes.apply_each(uow, batch, work.caller.firm, as_fact)
        if strict and report.rejected:
            raise RefusalError(
                _(
                    "{count:,} changes were refused, so with strict=true none was stored.",
                    count=len(report.rejected),
                ).plainly("Some changes were refused, so none was stored."),
                NothingChanged(0, report.rejected),
            )
        return report
