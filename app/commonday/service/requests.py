"""Claims of payment and proposed due dates, which wait for the other party's word."""

import msgspec

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.refusals import ForbiddenError, NotFoundError
from commonday.service.access import May
from commonday.service.changes import check_standing, outcome
from commonday.service.core import Json, Work, paged
from commonday.store import instructions, invoices


def listed(work: Work, ledger_id: str, after: int, limit: int) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    found = instructions.requests(work.db, ledger, work.caller.firm, after, limit + 1)
    items = [
        {
            "id": entry.seq,
            "at": entry.at,
            "invoice": getattr(entry.event, "uid", None),
            "instruction": getattr(entry.event, "id", None),
            "action": entry.event.action,
            "amount_cents": entry.event.amount_cents,
            "due_date": getattr(entry.event, "due_date", None),
            "reference": entry.event.reference,
            "by": entry.event.by,
            "awaits": awaits,
        }
        for entry, awaits in found
    ]
    return paged(items, [entry.seq for entry, _ in found], limit)


def answer(work: Work, ledger_id: str, number: int, confirm: bool) -> Json:
    """The other party confirms or declines; the firm that asked can only decline, to withdraw."""
    writer, me = work.writer(ledger_id, May.ACT), work.caller.firm
    writer.flush()
    found = instructions.requests(work.db, writer.ledger, me, number - 1, 1)
    if not found or found[0][0].seq != number:
        raise NotFoundError(f"There is no open request {number}. It may have been answered.")
    asked = found[0][0].event
    if confirm and me == asked.by:
        raise ForbiddenError("A firm can't confirm its own request. Ask the other party.")
    event = msgspec.structs.replace(
        asked,
        stage="done" if confirm else "declined",
        day=iso(writer.ledger.open_day),
        request=number,
        by=me,
        reference=None,
    )
    if isinstance(event, ev.InvoiceChanged):
        row = invoices.find(work.db, writer.ledger, event.uid)
        event.day, event.unconfirmed = max(event.day, row.issued), row.standing == "awaiting"
        if confirm:
            check_standing(row, event.action, me)
    return outcome(writer.append(event), event)
