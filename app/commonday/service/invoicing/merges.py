"""Merge two firms, and then look at what that has brought together."""

from commonday.kernel.access import May
from commonday.kernel.cash import breaks
from commonday.kernel.events import BreakKind, Resolution
from commonday.kernel.hold_reasons import HoldReason, Sender, Topic
from commonday.kernel.invoicing import corrections, review_holds
from commonday.kernel.ledger import numbers
from commonday.kernel.merging import lineage
from commonday.service.firms import merging, names, profiles
from commonday.service.firms.profiles import FirmView
from commonday.service.invoicing import duplicate_candidates
from commonday.service.ledgers.unit_of_work import deciding, hold_debts
from commonday.service.work import Work
from commonday.store.queries import tradable


def merge(work: Work, ledger_id: str, firm: str, other: str) -> FirmView:
    """`firm` stays, and `other` becomes its alias."""
    ledger = work.writer(ledger_id, May.OPERATE).ledger
    stays, goes = names.resolve(work, ledger, firm), names.resolve(work, ledger, other)
    theirs = {invoice.uid for invoice in tradable.of_firm(work.db, ledger, goes)}
    merging.merge(work, ledger_id, goes, stays)
    with deciding(work, ledger_id) as uow:
        for stated in uow.breaks_of(BreakKind.IDENTITY):
            doubt = stated.difference.doubt
            if (
                doubt
                and len({lineage(f or "", ledger.merged)[-1] for f in (doubt.word, doubt.like)})
                == 1
            ):
                breaks.close(uow, stated, Resolution.SAME)
        every = tradable.of_firm(work.db, ledger, stays)
        for invoice in every if uow.awaited_marks else ():
            if numbers.mark(number := numbers.in_uid(invoice.uid)) in uow.awaited_marks:
                doubts = corrections.catch_up(uow, uow.invoice(invoice.uid).uid, number, None)
                review_holds.ask(uow, invoice.uid, doubts, Sender())
        for uid, like in duplicate_candidates.brought_together(uow, every, theirs).items():
            review_holds.ask(uow, uid, [HoldReason(Topic.DUPLICATE, uid, like=like)], Sender())
    hold_debts(work, ledger_id, lambda pair: stays in pair)
    return profiles.get(work, ledger_id, stays)
