"""What a firm has to pay by a day, and so what goes into a new payment file."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.clearing import business_days
from commonday.kernel.invoice import LAST_DAY, Day
from commonday.kernel.ledger import open_items, withholding
from commonday.kernel.ledger.identity_map import in_order
from commonday.kernel.ledger.invoice_account import InvoiceBalance
from commonday.kernel.ledger.open_items import OpenItem
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.messages import _, dated
from commonday.kernel.refusals import ConflictError
from commonday.kernel.settings import Settings


class Wanted(Struct, frozen=True, kw_only=True):
    due_by: Day = LAST_DAY
    include_invoices: bool = False
    format: ev.FileFormat = ev.FileFormat.V9
    accounts_as_of: int | None = None
    all_schemes: bool = False


def bank_calendars(settings: Settings, currency: str) -> set[str]:
    """Euros move only while TARGET is open, whatever the ledger's calendar."""
    own, usual = settings.calendar, business_days.usual_calendar(currency)
    return {own or usual, *([usual] if usual == business_days.ECB else [])}


def due_by(
    uow: UnitOfWork, invoices: Sequence[InvoiceBalance], ids: Sequence[str], day: Day
) -> list[OpenItem]:
    """Those of a payer's invoices and instructions that it must have paid by a day."""
    orders = open_items.of_instructions(uow, sorted(ids, key=in_order))
    calendars = bank_calendars(uow.settings, uow.currency)
    owed = [
        invoice
        for invoice in sorted(invoices, key=lambda invoice: invoice.uid)
        if invoice.confirmation is ConfirmationStatus.CONFIRMED
        and business_days.on_or_before(invoice.due, *calendars) <= day
    ]
    items = [order for order in orders if order.due <= day]
    items += [part for i in open_items.of_invoices(uow, owed) for part in _by_day(uow, i, day)]
    return [item for item in items if item.unpaid]


def _by_day(uow: UnitOfWork, item: OpenItem, last: Day) -> list[OpenItem]:
    """An instalment or a retention that falls due by the last day is an item of its own."""
    invoice = uow.invoices.get(item.name)
    if not (invoice and invoice.withheld) or open_items.is_stopped(uow, invoice):
        return [item]
    parts, overhang = [], invoice.overhang
    for due, cents in withholding.falling_due(uow, invoice, last):
        if (pay := cents - overhang) > 0:
            parts.append(replace(item, due=due, unpaid=pay, pay=pay, in_transit=0, claimed=0))
        overhang = max(0, -pay)
    return [replace(item, unpaid=item.unpaid - sum(part.pay for part in parts)), *parts]


def may_clear(uow: UnitOfWork, debt: OpenItem) -> bool:
    """Whether a day to come could take some of it, given invoices that may not be here yet."""
    live = uow.settings.overdue_set_off or debt.due + uow.settings.grace_days >= uow.today
    return debt.is_invoice and debt.pay > 0 and live


def to_pay(
    uow: UnitOfWork, uids: Sequence[str], ids: Sequence[str], wanted: Wanted
) -> list[OpenItem]:
    invoices = [uow.invoice(uid) for uid in uids if wanted.include_invoices]
    found = due_by(uow, invoices, ids, wanted.due_by)
    items = [
        debt
        for debt in found
        if (debt.unpaid > debt.in_transit if debt.is_invoice else uow.instruction(debt.name).unsent)
    ]
    if not any(item.pay > 0 for item in items):
        what = (
            _("instruction and invoice").plainly("redirected payment and invoice")
            if wanted.include_invoices
            else _("instruction").plainly("redirected payment")
        )
        what = (
            _("{what} due by {day}", what=what, day=dated(wanted.due_by))
            if wanted.due_by < LAST_DAY
            else what
        )
        raise ConflictError(
            _(
                "What is left to pay is held by a dispute, a block, a claim or a break. Settle "
                "that first."
            ).plainly(
                "What is left to pay is on hold for a dispute, a block, a reported payment or "
                "something to check. Settle that first."
            )
            if items
            else _(
                "Every open {what} is in a payment file already, or there is none. Fetch an "
                "earlier file again if you need it.",
                what=what,
            )
        )
    return [item for item in items if item.pay > 0]
