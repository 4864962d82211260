"""What needs the visitor today. It heads each role's first page."""

from msgspec import Struct

from commonday.console.visit import PAGE, Visit, newest
from commonday.kernel.settings import Confirmation
from commonday.service.books import breaks, instructions, invoices, requests
from commonday.service.books.breaks import BreakStatus
from commonday.store.invoices import Only

SHOWN = 5
DAYS_AHEAD = 3


class Today(Struct, frozen=True, kw_only=True):
    """Each list has one more than is shown, if there are more."""

    open_breaks: int
    breaks: list[breaks.BreakView]
    requests: list[requests.RequestView]
    to_confirm: list[invoices.InvoiceView]
    due: list[instructions.InstructionView]


def today(visit: Visit) -> Today:
    me, page = visit.caller.firm if visit.caller else None, newest(limit=20 * PAGE)
    asked = visit.read(requests.listed, page).items
    unconfirmed = visit.read(invoices.listed, None, Only.AWAITING, page).items
    to_confirm = [invoice for invoice in unconfirmed if me in (None, invoice.debtor)]
    if visit.ledger.confirmation is Confirmation.BOTH:
        one_sided = visit.read(invoices.listed, None, Only.ONE_SIDED, page).items
        to_confirm += [invoice for invoice in one_sided if me in (None, invoice.creditor)]
    return Today(
        open_breaks=visit.read(breaks.count_open),
        breaks=visit.read(breaks.listed, None, BreakStatus.OPEN, None, newest(limit=SHOWN)).items,
        requests=[request for request in asked if me in (None, request.awaits)][: SHOWN + 1],
        to_confirm=to_confirm[: SHOWN + 1],
        due=visit.read(instructions.due_soon, DAYS_AHEAD, SHOWN + 1),
    )
