"""What a firm has to pay by a day, as a payment file would have it, with nothing written."""

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.invoice import LAST_DAY, day_of, iso
from commonday.kernel.ledger import open_items
from commonday.kernel.ledger.open_items import OpenItem
from commonday.kernel.ledger.postings import Document
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.moments import IsoDate
from commonday.kernel.payment_runs import payment_run
from commonday.service.firms import mandates, names
from commonday.service.ledgers.unit_of_work import as_if_held
from commonday.service.pages import paged
from commonday.service.work import Work
from commonday.store.queries import instructions, invoices

WEEK = 7
CURSOR = "^[0-9]{1,7}-[0-9]{1,19}-[0-9]{1,9}$"


class Payable(Struct, frozen=True, kw_only=True):
    document: Document
    reference: str
    """The invoice's uid, or the instruction's id."""
    payee: str
    due_date: IsoDate
    unpaid_cents: int
    """The sum of the next three."""
    pay_cents: int
    """What a new payment file would take."""
    at_bank_cents: int
    """What earlier files may still pay."""
    held_cents: int
    """What is reported as paid, or held by a dispute, a block, a proposal or a break."""
    claimed_cents: int
    """The part of the last two that the firm has reported as paid. It waits for the payee."""
    may_clear: bool
    """Clearing may yet lower `pay_cents`, unless a payment file or a reported payment is first."""


class Payables(Struct, frozen=True, kw_only=True):
    """The count and the totals are of all pages."""

    today: IsoDate
    due_by: IsoDate
    count: int
    pay_cents: int
    at_bank_cents: int
    held_cents: int
    claimed_cents: int
    may_clear_cents: int
    """The part of `pay_cents` that may yet clear."""
    unconfirmed_cents: int
    """Of invoices due by then that wait for the firm's confirmation, and so are not listed."""
    items: list[Payable]
    next_cursor: str | None


def _describe(debt: OpenItem, may_clear: bool) -> Payable:
    return Payable(
        document=debt.document,
        reference=debt.name,
        payee=debt.creditor,
        due_date=iso(debt.due),
        unpaid_cents=debt.unpaid,
        pay_cents=debt.pay,
        at_bank_cents=debt.in_transit,
        held_cents=debt.held,
        claimed_cents=debt.claimed,
        may_clear=may_clear,
    )


def listed(
    work: Work, ledger_id: str, firm: str, due_by: IsoDate | None, after: str | None, limit: int
) -> Payables:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    today = max(ledger.open_day, calendar.today(ledger.settings, work.now))
    last = day_of(due_by) if due_by else min(LAST_DAY, today + WEEK - 1)
    uow = as_if_held(work, ledger_id, firm)
    unpaid = invoices.unpaid(work.db, ledger, firm, owed=False)
    debts = payment_run.due_by(uow, unpaid, instructions.unpaid_by(work.db, ledger, firm), last)
    start = tuple(map(int, after.split("-"))) if after else ()
    rest = sorted((debt for debt in debts if debt.place > start), key=lambda debt: debt.place)
    rest = rest[: limit + 1]
    takes_part = mandates.takes_part(work.db, ledger, firm) and not ledger.closed
    clearable = {d.place for d in debts if takes_part and payment_run.may_clear(uow, d)}
    waiting = [i for i in unpaid if i.confirmation is ConfirmationStatus.AWAITING]
    page = paged(
        [_describe(debt, debt.place in clearable) for debt in rest],
        ["-".join(map(str, d.place)) for d in rest],
        limit,
    )
    total = open_items.total(debts)
    return Payables(
        today=iso(today),
        due_by=iso(last),
        count=len(debts),
        pay_cents=total.pay,
        at_bank_cents=total.in_transit,
        held_cents=total.held,
        claimed_cents=total.claimed,
        may_clear_cents=sum(debt.pay for debt in debts if debt.place in clearable),
        unconfirmed_cents=sum(invoice.residual for invoice in waiting if invoice.due <= last),
        items=page.items,
        next_cursor=page.next_cursor,
    )
