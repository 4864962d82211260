"""What people call the firms and invoices that a page names by their ids."""

from collections.abc import Collection

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.ledger import numbers
from commonday.kernel.messages import _
from commonday.service.firms import directory
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.queries import invoices


class Labels(Struct, frozen=True):
    firms: dict[str, str]
    """The names, of those that have one."""
    invoices: dict[str, str]
    """The numbers as they are printed."""


def _number(invoice: ev.InvoiceRecorded) -> str:
    match invoice.origin:
        case ev.Origin.REFUND:
            return _("Refund")
        case ev.Origin.FEE:
            return _("Monthly fee")
        case ev.Origin.CASH_DAYS:
            return _("Compensation")
    return numbers.printed(invoice)


def find(work: Work, ledger_id: str, firms: Collection[str], uids: Collection[str]) -> Labels:
    """The ids must be from answers that the caller has had, so this tells of no other firm."""
    ledger = work.ledger(ledger_id, May.READ)
    found = invoices.balances(work.db, ledger, list(uids))
    seqs = [each.seq for each in found if each.is_for(work.caller.firm)]
    recorded = log.entries(work.db, ledger, ev.InvoiceRecorded, seqs)
    return Labels(
        directory.names_of(work, ledger_id, firms) if firms else {},
        {entry.event.uid: _number(entry.event) for entry in recorded},
    )
