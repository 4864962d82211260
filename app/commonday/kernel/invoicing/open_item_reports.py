"""A list of all that one firm has open on one side, as of a date. What it leaves out is closed."""

from collections.abc import Iterable, Sequence
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.events import Actor, Basis, Origin, ReportedBalance, Side, labels
from commonday.kernel.invoice import Day, Details, Invoice, day_of, iso
from commonday.kernel.invoicing import batch_rows
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.ledger import invoice_commands, numbers
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.invoice_account import InvoiceAccount, InvoiceBalance
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, party_role
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, RefusalError

LONG = 10
"""A list is taken to be cut short if it leaves out this many, and more than half."""


class OpenItems(Struct, frozen=True):
    firm: str
    sides: frozenset[Side]
    as_of: IsoDate
    by: Actor
    """Who sent it. Whoever did, its figures are the firm's word."""

    def covers(self, debtor: str, creditor: str) -> bool:
        if creditor == self.firm:
            return Side.RECEIVABLE in self.sides
        return debtor == self.firm and Side.PAYABLE in self.sides

    def received(self, last: Sequence[ev.ListReceived]) -> list[ev.ListReceived]:
        dates = {earlier.side: earlier.latest for earlier in last}
        said = partial(ev.ListReceived, firm=self.firm, as_of=self.as_of, by=self.by)
        sides = sorted(side for side in self.sides if dates.get(side) != self.as_of)
        return [said(side=side, previous=dates.get(side)) for side in sides]


def dated(as_of: IsoDate | None, open_day: Day, today: Day) -> Day:
    """`today` is by the clock, which a ledger's open day may be behind."""
    day = day_of(as_of) if as_of else open_day
    if day > max(open_day, today + 1):
        raise RefusalError(f"The list is as of {iso(day)}, which has not come. Correct as_of.")
    return day


def sent(
    rows: Iterable[Invoice], debtor: str | None, creditor: str | None, as_of: Day, by: Actor
) -> OpenItems:
    """Whose list it is, and of which side: as named, or else as a firm's own rows show."""
    firm = by or creditor or debtor
    if not firm or (debtor and creditor) or (debtor or creditor or firm) != firm:
        raise RefusalError(
            "Name the firm whose open items these are: creditor= for its receivables, or debtor= "
            "for its payables, and not both."
        )
    if debtor or creditor:
        sides = {Side.PAYABLE if debtor else Side.RECEIVABLE}
    else:
        own = (row for row in rows if firm in (row.debtor, row.creditor))
        sides = {Side.PAYABLE if row.debtor == firm else Side.RECEIVABLE for row in own}
    if not sides:
        raise RefusalError(
            "No row shows whether these are receivables or payables. Name your firm with "
            "creditor= or debtor=."
        )
    return OpenItems(firm, frozenset(sides), iso(as_of), by)


def reported_balance(invoice: InvoiceBalance, row: Details, items: OpenItems) -> ReportedBalance:
    total, balance, paid = row.total_cents, row.balance_cents, row.paid_cents
    if paid and paid == (total or balance):
        return ReportedBalance(by=items.firm, paid_cents=invoice.amount, as_of=items.as_of)
    if balance is None and paid and total == invoice.amount:
        return ReportedBalance(by=items.firm, paid_cents=paid, as_of=items.as_of)
    balance = (total or 0) - paid if balance is None else balance
    # A higher total is no conflict: the invoice may have entered with only what was still due.
    lower = total if total and total < invoice.amount else None
    return ReportedBalance(
        by=items.firm, balance_cents=balance, total_cents=lower, as_of=items.as_of
    )


def has_news(
    uow: UnitOfWork, invoice: Known, row: Invoice, details: Details, items: OpenItems
) -> bool:
    if invoice.ended:
        return False
    if (invoice.held and items.firm == invoice.debtor) or uow.resolved_balances(invoice.uid):
        return True
    if details.disputed or details.cancelled or details.paid_cents or row.due != invoice.due:
        return True
    balance = row.cents if details.balance_cents is None else details.balance_cents
    return not invoice.agrees_with(balance) or batch_rows.states_anew(invoice, items.by)


def follow_row(uow: UnitOfWork, row: Invoice, details: Details, items: OpenItems) -> None:
    if details.cancelled:
        return cancel(uow, uow.invoice(row.uid), items.firm, labels.STATUS, Origin.STATUS)
    shown = details.invoiced_cents or details.total_cents or row.cents
    batch_rows.state_row(uow, row.uid, shown, items.by)
    batch_rows.show(uow, row.uid, reported_balance(uow.invoice(row.uid), details, items))
    if details.disputed:
        batch_rows.dispute(uow, row.uid, items.firm)
    invoice = uow.invoice(row.uid)
    said = [*invoice.correspondence.requests.values(), *invoice.correspondence.declined]
    asked = [request.due_date for request in said if request.by == items.firm]
    if row.due not in (invoice.due, *invoice.earlier_dues) and iso(row.due) not in asked:
        uow.post(*invoice_commands.reschedule(invoice, row.due, items.firm, uow.today))


def cancel(
    uow: UnitOfWork,
    invoice: InvoiceAccount,
    by: Actor,
    reference: str | None,
    origin: Origin | None = None,
) -> None:
    """As a fact. What can't be cancelled is credited, and a debtor's word is a dispute."""
    cents = invoice.amount - sum(t.cents for t in invoice.allocations.in_force(Means.CREDIT_NOTE))
    if invoice.confirmation is ConfirmationStatus.AWAITING and not invoice.held:
        invoice = reversals.drop_implied(uow, invoice.uid, by)
        [end] = invoice_commands.reject(invoice, by, uow.today, reference)
        uow.post(replace(end, origin=origin))
    elif by == invoice.debtor:
        batch_rows.dispute(uow, invoice.uid, by)
    elif invoice.free == invoice.amount:
        [end] = invoice_commands.cancel(invoice, by, uow.today, reference)
        uow.post(replace(end, origin=origin))
    elif cents > 0:
        cash_application.credit(
            uow, invoice, cents, by, Evidence(reference, inferred=Basis.CANCELLED, origin=origin)
        )


def missing(uow: UnitOfWork, uids: Iterable[str], items: OpenItems) -> list[str]:
    """Those of the invoices left out for which a balance of nothing is news."""
    invoices = batch_rows.load(uow, uids)
    nothing = ReportedBalance(by=items.firm, balance_cents=0, as_of=items.as_of)
    return [
        invoice.uid
        for invoice in invoices
        if items.covers(*invoice.pair)
        and not (invoice.ended or invoice.origin)  # no firm's books have the ledger's own
        and iso(invoice.issued) <= items.as_of
        and invoice.was_stated_by(items.firm)  # a debtor may not have booked it yet
        and batch_rows.is_news(uow, invoice, nothing)
    ]


def renumbered(left_out: Iterable[InvoiceBalance], new: Sequence[Invoice]) -> dict[int, str]:
    """By their places, the new rows that look like an invoice left out, and its uid."""
    known = {(*invoice.pair, invoice.issued, invoice.amount): invoice.uid for invoice in left_out}
    keys = ((row.debtor, row.creditor, row.issued, row.cents) for row in new)
    return {n: known[key] for n, key in enumerate(keys) if key in known}


def may_be_others(invoice: InvoiceBalance, row: Details, items: OpenItems) -> bool:
    """Whether the invoice that a row is like may have its number from the other firm's books."""
    if party_role(items.firm, invoice.debtor) in invoice.stated_by:
        return False
    alike = numbers.may_name(numbers.in_uid(invoice.uid), row.number or "")
    return alike or (not invoice.was_stated_by(items.firm) and bool(items.by))


def check_not_cut_short(left_out: int, listed: int) -> None:
    if left_out >= LONG and left_out > listed:
        raise ConflictError(
            f"The list leaves out {left_out:,} of the firm's {left_out + listed:,} open invoices, "
            "which would close them, and exports do get cut short. Nothing was stored. If it is "
            "whole, send it again with confirm=true."
        )


def close(uow: UnitOfWork, uid: str, items: OpenItems) -> None:
    batch_rows.show(uow, uid, ReportedBalance(by=items.firm, balance_cents=0, as_of=items.as_of))
