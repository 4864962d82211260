"""Look at what a merge of two firms has brought together."""

from collections.abc import Sequence

from commonday.kernel.events import BreakKind, Resolution
from commonday.kernel.hold_reasons import HoldReason, Sender, Topic
from commonday.kernel.invoice import Invoice
from commonday.kernel.invoicing import corrections, duplicate_candidates, review_holds
from commonday.kernel.ledger import numbers, open_breaks
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.merging import lineage


def review_merged(uow: UnitOfWork, every: Sequence[Invoice], theirs: set[str]) -> None:
    """`every` invoice of the firm that stays. `theirs` came with the id that has gone."""
    merged = uow.repository.merged()
    for stated in uow.breaks_of(BreakKind.IDENTITY):
        asked = stated.difference.doubt
        if asked and lineage(asked.word, merged)[-1] == lineage(asked.like or "", merged)[-1]:
            open_breaks.close(uow, stated, Resolution.SAME)
    for invoice in every if uow.awaited_marks else ():
        if numbers.mark(number := numbers.in_uid(invoice.uid)) in uow.awaited_marks:
            reasons = corrections.catch_up(uow, uow.invoice(invoice.uid).uid, number, None)
            review_holds.ask(uow, invoice.uid, reasons, Sender())
    for uid, like in duplicate_candidates.brought_together(uow, every, theirs).items():
        review_holds.ask(uow, uid, [HoldReason(Topic.DUPLICATE, uid, like=like)], Sender())
