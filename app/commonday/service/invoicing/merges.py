"""Merge two firms, and then look at what that has brought together."""

from commonday.kernel.access import May
from commonday.kernel.invoicing.merges import review_merged
from commonday.service.firms import merging, names, profiles
from commonday.service.firms.profiles import FirmView
from commonday.service.ledgers.unit_of_work import deciding, hold_debts, reverse_if_insolvent
from commonday.service.work import Work
from commonday.store.queries import tradable


def merge(work: Work, ledger_id: str, firm: str, other: str) -> FirmView:
    """`firm` stays, and `other` becomes its alias."""
    ledger = work.writer(ledger_id, May.OPERATE).ledger
    stays, goes = names.resolve(work, ledger, firm), names.resolve(work, ledger, other)
    theirs = {invoice.uid for invoice in tradable.of_firm(work.db, ledger, goes)}
    merging.merge(work, ledger_id, goes, stays)
    with deciding(work, ledger_id) as uow:
        review_merged(uow, tradable.of_firm(work.db, ledger, stays), theirs)
    reverse_if_insolvent(work, ledger_id, stays)
    hold_debts(work, ledger_id, stays)
    return profiles.get(work, ledger_id, stays)
