"""What goes into a new payment file, and how it is cut into transfers that a bank takes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.clearing import business_days
from commonday.kernel.invoice import LAST_DAY, Day, iso
from commonday.kernel.ledger import open_items, withholding
from commonday.kernel.ledger.identity_map import in_order
from commonday.kernel.ledger.invoice_account import InvoiceBalance
from commonday.kernel.ledger.open_items import OpenItem
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.refusals import ConflictError, quoted
from commonday.kernel.settings import Settings

# The limits of the European Payments Council's guidelines for a SEPA credit transfer.
MAX_NAME, MAX_TEXT, MAX_SEPA_CENTS = 70, 140, 999_999_999_99
_NOT_SHOWN = " A payee's is shown only once it, or an operator, has sent an invoice between you."


class Wanted(Struct, frozen=True, kw_only=True):
    due_by: Day = LAST_DAY
    include_invoices: bool = False
    format: ev.FileFormat = ev.FileFormat.V9
    accounts_as_of: int | None = None


class Bank(Struct, frozen=True):
    today: Day
    """By the clock, which a ledger's open day may be behind."""
    spelled: Callable[[str], str]
    """Text in the characters that it takes."""
    in_sepa: Callable[[str], bool]
    """Whether an IBAN is."""


def issue(
    uow: UnitOfWork,
    payer: str,
    owed: tuple[Sequence[str], Sequence[str]],
    register: Mapping[str, ev.FirmRegistered],
    wanted: Wanted,
    bank: Bank,
    by: ev.Actor,
) -> tuple[ev.PaymentFileIssued, list[str]]:
    """A file of what the payer still has to pay of these uids and instructions, and the payees
    left out for want of an account."""
    items = _to_pay(uow, *owed, wanted)
    parties = sorted({payer, *(item.creditor for item in items)})
    accounts = {
        firm: ev.BankAccount(name=_name(entry, bank), iban=entry.iban, bic=entry.bic)
        for firm in parties
        if (entry := register.get(firm)) and entry.iban
    }
    missing = [firm for firm in parties if firm not in accounts]
    items = [item for item in items if item.creditor in accounts]
    if payer in missing or not items:
        lacking = ", ".join(map(quoted, [payer] if payer in missing else missing[:10]))
        raise ConflictError(
            f"No bank account is registered for {lacking}. The firm or the operator can give it."
            + (_NOT_SHOWN if by and payer not in missing else "")
        )
    for uid, cents in _by_uid(items).items():  # its later parts are in the file, each for its day
        invoice = uow.invoices[uid]
        free = invoice.residual - invoice.held - invoice.review_held
        withholding.withhold(uow, invoice, invoice.withheld - cents + free)
    calendars = bank_calendars(uow.settings, uow.currency)
    first = business_days.on_or_after(max(uow.today, bank.today), *calendars)
    reached = {firm: uow.currency == "EUR" and bank.in_sepa(a.iban) for firm, a in accounts.items()}
    groups = defaultdict(list)
    for item in items:
        day = max(first, business_days.on_or_before(item.due, *calendars))
        groups[iso(day), reached[payer] and reached[item.creditor], item.creditor].append(item)
    transfers = [
        ev.FiledTransfer(
            to=payee,
            day=day,
            text="",
            amounts={item.name: item.pay for item in part if not item.is_invoice},
            invoices=_by_uid(part),
            sepa=sepa,
        )
        for (day, sepa, payee), group in sorted(groups.items())
        for part in (_cut(group, MAX_SEPA_CENTS) if sepa else [group])
    ]
    file = ev.PaymentFileIssued(
        firm=payer,
        amounts={item.name: item.pay for item in items if not item.is_invoice},
        invoices=_by_uid(items),
        accounts=accounts,
        execution_from=iso(first),
        format=wanted.format,
        transfers=_with_references(uow, transfers, bank),
        by=by,
    )
    return file, missing


def _by_uid(items: Sequence[OpenItem]) -> dict[str, int]:
    found = Counter[str]()
    for item in items:
        found.update({item.name: item.pay} if item.is_invoice else {})
    return dict(found)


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


def _to_pay(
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
        what = "instruction and invoice" if wanted.include_invoices else "instruction"
        what += f" due by {iso(wanted.due_by)}" * (wanted.due_by < LAST_DAY)
        raise ConflictError(
            "What is left to pay is held by a dispute, a block, a claim or a break. Settle "
            "that first."
            if items
            else f"Every open {what} is in a payment file already, or there is none. Fetch an "
            "earlier file again if you need it."
        )
    return [item for item in items if item.pay > 0]


def _name(entry: ev.FirmRegistered, bank: Bank) -> str:
    name = bank.spelled(entry.name or "") or bank.spelled(entry.firm) or "NOTPROVIDED"
    return name[:MAX_NAME].rstrip()


def _cut(items: Sequence[OpenItem], most: int) -> Iterator[list[OpenItem]]:
    """Only an item that is itself over the limit is split."""
    part: list[OpenItem] = []
    open_amount = most
    for item in items:
        for start in range(0, item.pay, most):
            if (cents := min(most, item.pay - start)) > open_amount:
                yield part
                part, open_amount = [], most
            part.append(replace(item, pay=cents))
            open_amount -= cents
    yield part


def _with_references(
    uow: UnitOfWork, transfers: Sequence[ev.FiledTransfer], bank: Bank
) -> list[ev.FiledTransfer]:
    numbers = uow.numbers([uow.invoices[uid] for each in transfers for uid in each.invoices])
    numbers |= {u: asked for u in numbers if (asked := uow.payment_reference(uow.invoices[u]))}
    message = file_transfers.message_id(uow.nonce, uow.seq + 1)
    found = []
    for each, named in zip(
        transfers, file_transfers.numbered(message, uow.seq + 1, transfers), strict=True
    ):
        references = [numbers[uid] for uid in each.invoices]
        references += [file_transfers.reference(uow.instructions[name]) for name in each.amounts]
        text = bank.spelled(", ".join(references))
        fits = 0 < len(text) <= MAX_TEXT
        found.append(replace(each, text=text if fits else f"Advice {named.end_to_end_id}"))
    return found
