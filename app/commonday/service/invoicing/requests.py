"""Claims of payment and proposed due dates, which wait for the other party's word."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.events import InvoiceAction, InvoiceChanged
from commonday.kernel.invoicing import changes
from commonday.kernel.invoicing.changes import ChangeResult
from commonday.kernel.ledger.correspondence import no_request
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.service.ledgers.unit_of_work import deciding
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.queries import requests


class RequestView(Struct, frozen=True, kw_only=True):
    """It is about an invoice or an instruction, and the other is null."""

    id: int
    at: Timestamp
    invoice: str | None
    instruction: str | None
    action: InvoiceAction
    """`payment` or `reschedule`."""
    amount_cents: int
    due_date: IsoDate | None
    reference: str | None
    by: str | None
    awaits: str


def _describe(request: requests.Request) -> RequestView:
    asked = request.asked
    return RequestView(
        id=request.seq,
        at=request.at,
        invoice=asked.uid if isinstance(asked, InvoiceChanged) else None,
        instruction=None if isinstance(asked, InvoiceChanged) else asked.id,
        action=InvoiceAction(asked.action),
        amount_cents=asked.amount_cents,
        due_date=asked.due_date if isinstance(asked, InvoiceChanged) else None,
        reference=asked.reference,
        by=asked.by,
        awaits=request.awaits,
    )


def listed(work: Work, ledger_id: str, place: Place) -> Page[RequestView]:
    ledger = work.ledger(ledger_id, May.READ)
    found = requests.page(work.db, ledger, work.caller.firm, place)
    return paged(list(map(_describe, found)), [request.seq for request in found], place.limit)


def answer(work: Work, ledger_id: str, number: int, agreed: bool) -> ChangeResult:
    with deciding(work, ledger_id) as uow:
        ledger, me = work.writers[ledger_id].ledger, work.caller.firm
        if not (request := requests.find(work.db, ledger, me, number)):
            raise no_request(number)
        return changes.answer(uow, number, request.asked, agreed, me)


def answer_all(work: Work, ledger_id: str, numbers: Sequence[int], agreed: bool) -> None:
    for number in numbers:
        answer(work, ledger_id, number, agreed)
