"""A list of all that one firm has open on one side, as of a date. What it leaves out is closed."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel import messages
from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.accounts.balances import DAYS_BEHIND
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.events import Actor, Basis, Listed, Origin, ReportedBalance, Side, labels
from commonday.kernel.invoice import CreditNote, Day, Details, Invoice, day_of, iso
from commonday.kernel.invoicing import batch_rows
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.ledger import invoice_commands, numbers, withholding
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.copy_amounts import as_in_ledger
from commonday.kernel.ledger.invoice_account import InvoiceAccount, InvoiceBalance
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, party_role
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.network import write_downs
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
        raise RefusalError(
            _(
                "The list is as of {day}, which has not come. Correct as_of.",
                day=messages.dated(day),
            ).plainly("The list is as of {day}, which has not come. Correct its date.")
        )
    return day


def sent(
    rows: Iterable[Invoice], debtor: str | None, creditor: str | None, as_of: Day, by: Actor
) -> OpenItems:
    """Whose list it is, and of which side: as named, or else as a firm's own rows show."""
    firm = by or creditor or debtor
    if not firm or (debtor and creditor) or (debtor or creditor or firm) != firm:
        raise RefusalError(
            _(
                "Name the firm whose open items these are: creditor= for its receivables, or "
                "debtor= for its payables, and not both."
            ).plainly(
                "Say whose open items these are: name the creditor for its receivables, or the "
                "debtor for its payables, and not both."
            )
        )
    if debtor or creditor:
        sides = {Side.PAYABLE if debtor else Side.RECEIVABLE}
    else:
        own = (row for row in rows if firm in (row.debtor, row.creditor))
        sides = {Side.PAYABLE if row.debtor == firm else Side.RECEIVABLE for row in own}
    if not sides:
        raise RefusalError(
            _(
                "No row shows whether these are receivables or payables. Name your firm with "
                "creditor= or debtor=."
            ).plainly(
                "No row shows whether these are receivables or payables. Name your firm as the "
                "creditor or the debtor."
            )
        )
    return OpenItems(firm, frozenset(sides), iso(as_of), by)


def reported_balance(invoice: InvoiceBalance, row: Details, items: OpenItems) -> ReportedBalance:
    total, balance, paid = row.total_cents, row.balance_cents, row.paid_cents
    said = partial(ReportedBalance, by=items.firm, as_of=items.as_of)
    if paid and paid == (total or balance):
        return said(paid_cents=invoice.amount)
    if balance is None and paid and total == invoice.amount:
        return said(paid_cents=paid)
    return said(balance_cents=(total or 0) - paid if balance is None else balance)


def has_news(
    uow: UnitOfWork, invoice: Known, row: Invoice, details: Details, items: OpenItems
) -> bool:
    if invoice.ended:
        return False
    if (invoice.committed and items.firm == invoice.debtor) or uow.resolved_balances(invoice.uid):
        return True
    if details.disputed or details.cancelled or details.paid_cents or row.due != invoice.due:
        return True
    balance = row.cents if details.balance_cents is None else details.balance_cents
    behind = bool(uow.settings.timing_days) and balance != invoice.residual
    return behind or not invoice.agrees_with(balance) or batch_rows.states_anew(invoice, items.by)


def follow_row(uow: UnitOfWork, row: Invoice, details: Details, items: OpenItems) -> None:
    if details.cancelled:
        return cancel(uow, uow.invoice(row.uid), items.firm, labels.STATUS, Origin.STATUS)
    shown = details.invoiced_cents or details.total_cents or row.cents
    batch_rows.state_row(uow, row.uid, shown, items.by)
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
    if invoice.confirmation is ConfirmationStatus.AWAITING and not invoice.committed:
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


def left_out(uow: UnitOfWork, uids: Iterable[str], items: OpenItems) -> list[InvoiceAccount]:
    """Those of these invoices whose balance is nothing, by the list's silence."""
    return [
        invoice
        for invoice in batch_rows.load(uow, uids)
        if items.covers(*invoice.pair)
        and not (invoice.ended or invoice.origin)  # no firm's books have the ledger's own
        and iso(invoice.issued) <= items.as_of
        and not (items.firm == invoice.creditor and withholding.is_assigned(invoice))  # it was sold
        and (invoice.was_stated_by(items.firm) or _should_be_in(invoice, items))
    ]


def _should_be_in(invoice: InvoiceAccount, items: OpenItems) -> bool:
    """A debtor may take any time to book an invoice, but its creditor's books should have it."""
    return items.firm == invoice.creditor and invoice.issued <= day_of(items.as_of) - DAYS_BEHIND


def is_missing(uow: UnitOfWork, invoice: InvoiceAccount, items: OpenItems) -> bool:
    """Whether it is news that the list leaves it out."""
    if invoice.debtor in uow.insolvent - {items.firm}:
        return False
    figures = [stated.difference.figure for stated in uow.breaks(invoice.pair)]
    figures += [about.figure for about in uow.resolved_balances(invoice.uid).values()]
    shown = (each.invoices.get(invoice.uid) for each in figures if each and each.by == items.firm)
    if any(was and not was.cents for was in shown):
        return False
    at_once = items.firm in uow.booking_at_once
    pending = sum(i.undischarged(i.discharge) for i in uow.redirects(invoice) if not at_once)
    return invoice.residual + pending > invoice.committed * (items.firm == invoice.debtor)


def report(
    uow: UnitOfWork,
    items: OpenItems,
    rows: Mapping[str, Details],
    unsure: Collection[str] | None,
    on_account: Mapping[Pair, int],
    pairs: Collection[Pair],
    credits: Sequence[CreditNote] = (),
) -> None:
    """Give these partner accounts their part of the list. `unsure` are the invoices that it may
    have under another number or in a rejected row. None if that could be any."""
    uow.load_between(pairs)
    figures = (stated.difference.figure for pair in pairs for stated in uow.breaks(pair))
    batch_rows.load(uow, [*rows, *(uid for each in figures if each for uid in each.invoices)])
    found: dict[Pair, dict[str, Listed]] = {pair: {} for pair in pairs}
    for uid, row in rows.items():
        if not (invoice := uow.invoices[uid]).ended and not row.cancelled:
            figure = reported_balance(invoice, row, items)
            found[invoice.pair][uid] = batch_rows.listed(uow, uid, figure)
    others = (i.uid for pair in pairs for i in uow.invoices_between(pair) if i.uid not in rows)
    nothing = Listed(cents=0, as_of=items.as_of, event=uow.seq)
    for invoice in left_out(
        uow, (u for u in others if unsure is not None and u not in unsure), items
    ):
        found[invoice.pair][invoice.uid] = replace(
            nothing, cents=as_in_ledger(uow, invoice.uid, items.firm, 0)
        )
    used = {(n.debtor, n.creditor): n.used for n in sorted(credits, key=lambda n: not n.used)}
    for pair, listed in found.items():
        said = ReportedBalance(by=items.firm, as_of=items.as_of, invoices=listed)
        if listed:
            beside, credited = on_account.get(pair, 0), used.get(pair, False)
            write_downs.report(uow, pair, replace(said, on_account_cents=beside, credited=credited))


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
            _(
                "The list leaves out {left_out:,} of the firm's {every:,} open invoices, which "
                "would close them, and exports do get cut short. Nothing was stored. If it is "
                "whole, send it again with confirm=true.",
                left_out=left_out,
                every=left_out + listed,
            ).plainly(
                "The list leaves out {left_out:,} of the firm's {every:,} open invoices, which "
                "would close them, and exports do get cut short. Nothing was stored. If nothing "
                "is missing, tick “The list is whole”."
            )
        )
