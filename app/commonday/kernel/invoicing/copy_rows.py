"""Rows that give a stored invoice another amount, other dates, or terms of their own.

Each is kept as its side's copy. It then goes on as the ledger has the invoice, so that what
follows reads only a payment into its balance.
"""

from collections.abc import Mapping

from msgspec.structs import replace

from commonday.kernel.events import Actor, InvoiceAction, InvoiceCopy
from commonday.kernel.hold_reasons import Sender
from commonday.kernel.invoice import Day, Details, Invoice, day_of, iso
from commonday.kernel.invoicing import batch_rows, copies
from commonday.kernel.invoicing.batch import Reading
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.ledger import invoice_commands, years
from commonday.kernel.ledger.copy_amounts import as_in_ledger
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, PartyRole, party_role
from commonday.kernel.terms import NO_TERMS, Dated, PaymentTerms

_A_MONTH = 25


def speaker(sender: Sender, row: Invoice) -> Actor:
    """A file from one firm's books is that firm's word, whoever sent it."""
    return sender.firm if sender.firm in (row.debtor, row.creditor) else sender.by


def keep_terms(uow: UnitOfWork, row: Invoice, about: Details, sender: Sender) -> None:
    """Of a new invoice. Those that hold it are one side's word, which that side can take back."""
    invoice, by = uow.invoices[row.uid], speaker(sender, row)
    carried = invoice.copies.get(party_role(by, invoice.debtor))  # from the one that it corrects
    if about.terms and (about.terms.holds or carried) and not invoice.void:
        copy = InvoiceCopy(
            amount_cents=row.cents,
            issue_date=iso(row.issued),
            due_date=iso(row.due),
            terms=about.terms.over((carried and carried.terms) or NO_TERMS).or_none(),
        )
        copies.keep(uow, row.uid, copy, by)


def _gives_what_is_due(row: Invoice, about: Details) -> bool:
    return about.balance_cents is not None and about.total_cents != row.cents


def _is_next_bill(invoice: InvoiceAccount, row: Invoice) -> bool:
    """Rent is often booked under one number, month after month."""
    return min(row.issued - invoice.issued, row.due - invoice.due) >= _A_MONTH


class CopyRows:
    def __init__(self, uow: UnitOfWork, reading: Reading, sender: Sender, listed: bool) -> None:
        self.uow, self.reading, self.sender, self.listed = uow, reading, sender, listed

    def take(self, stored: Mapping[str, Known]) -> None:
        """A row that is left as it is, and differs, is then turned away as an overlap."""
        rows, details, first = self.reading.invoices, self.reading.details, dict[str, int]()
        for n, row in enumerate(rows) if stored else ():
            if row.uid in stored:
                first.setdefault(row.uid, n)
        news = {u: n for u, n in first.items() if self._may_differ(stored[u], rows[n], details[n])}
        self.uow.recorded(batch_rows.load(self.uow, news))
        for uid, n in news.items():
            invoice, row, about = self.uow.invoices[uid], rows[n], details[n]
            if invoice.void:
                continue
            if invoice.creditor != row.creditor:
                self._assign(invoice, row)
            elif self._keep(invoice, row, about):
                rows[n], details[n] = self._as_stored(stored[uid], row, about)

    def _may_differ(self, was: Known, row: Invoice, about: Details) -> bool:
        if was.ended or about.cancelled or not (row.cents and was.is_for(self.sender.by)):
            return False
        if was.debtor != row.debtor or not years.may_be_one(was.issued, row.issued):
            return False
        if was.copied or was.creditor != row.creditor or (about.terms and about.terms.said):
            return True
        total = about.invoiced_cents or row.cents
        only_lower = _gives_what_is_due(row, about) and not about.invoiced_cents
        same = total == was.amount or (only_lower and total < was.amount)
        return not same or (row.issued, row.due) != (was.issued, was.first_due)

    def _assign(self, invoice: InvoiceAccount, row: Invoice) -> None:
        """The seller's number on a row that is owed to someone else, such as a factor."""
        if row.issued == invoice.issued and years.is_sellers(invoice.uid, invoice.creditor):
            by = self.sender.by
            was = self.uow.copy_of(invoice, party_role(by, invoice.debtor))
            terms = PaymentTerms(assignee=row.creditor).over(was.terms or NO_TERMS)
            copies.keep(self.uow, invoice.uid, replace(was, terms=terms), by)

    def _total(self, invoice: InvoiceAccount, row: Invoice, about: Details, was: int) -> int | None:
        """What the row says was invoiced, where it surely says. Its side said `was` until now."""
        total = about.invoiced_cents or row.cents
        left = total - about.paid_cents if about.balance_cents is None else about.balance_cents
        if total == was or self._is_instalment(invoice, row):
            return was
        if total > invoice.amount >= left:  # it may have entered with only what was still due
            return None
        if total > invoice.amount and self._was_asked(invoice, left):
            return None
        if total >= invoice.amount or about.invoiced_cents:
            return total
        if _gives_what_is_due(row, about):
            return None
        if self.listed and about.terms and about.terms.instalments:  # those that are still open
            return None
        if self.listed and about.balance_cents is None and not about.paid_cents:
            role = party_role(speaker(self.sender, row), invoice.debtor)
            first = role not in invoice.stated_by and role not in invoice.copies
            awaits = invoice.stated_by.isdisjoint({PartyRole.OPERATOR})
            return total if first and awaits and invoice.free == invoice.amount else None
        return total

    def _was_asked(self, invoice: InvoiceAccount, balance: int) -> bool:
        """Format 2 opened a break on the balance instead, and the same list again adds nothing."""
        if invoice.copies or not self.listed:
            return False
        found = self.uow.breaks(invoice.pair) if invoice.review_held else ()
        about = [b.difference for b in found if b.difference.subject == invoice.uid]
        asked = (
            each.figure for each in (*about, *self.uow.resolved_balances(invoice.uid).values())
        )
        return any(f and (f.by, f.balance_cents) == (self.sender.firm, balance) for f in asked)

    def _is_instalment(self, invoice: InvoiceAccount, row: Invoice) -> bool:
        part = Dated(date=iso(row.due), amount_cents=row.cents)
        return any(c.terms and part in (c.terms.instalments or ()) for c in invoice.copies.values())

    def _keep(self, invoice: InvoiceAccount, row: Invoice, about: Details) -> bool:
        """Whether the row is taken. One that is not still holds what it says is not owed."""
        uow, by = self.uow, speaker(self.sender, row)
        was = uow.copy_of(invoice, party_role(by, invoice.debtor))
        total = self._total(invoice, row, about, was.amount_cents)
        if self._overlaps(invoice, row, total):
            if total and total < was.amount_cents and not _is_next_bill(invoice, row):
                copies.keep(uow, invoice.uid, replace(was, amount_cents=total), by)
            return False
        plan = (about.terms and about.terms.instalments) or ()
        due = day_of(plan[0].date) if plan else row.due
        if self._is_instalment(invoice, row) or (plan and not total):
            due = day_of(was.due_date)
        copy = InvoiceCopy(
            amount_cents=total or was.amount_cents,
            issue_date=iso(row.issued),
            due_date=iso(due),
            terms=(about.terms or NO_TERMS).over(was.terms or NO_TERMS).or_none(),
        )
        copies.keep(uow, invoice.uid, copy, by)
        if by and copy.due_date != was.due_date:
            self._move_due_date(uow.invoices[invoice.uid], due, by)
        return True

    def _overlaps(self, invoice: InvoiceAccount, row: Invoice, total: int | None) -> bool:
        """Whoever recorded an invoice corrects it with a document, or agrees with the other side.
        A row that is from no firm's books can't be the other side's copy."""
        first, by = self.uow.recorded([invoice])[invoice.uid], speaker(self.sender, row)
        if by in (None, first.by) and row.issued != invoice.issued:
            return True
        if self.sender.by == first.by and _is_next_bill(invoice, row):
            return True
        if self.listed or (by and self.sender.by != first.by):
            return False
        own = party_role(by, invoice.debtor)
        others = (copy.amount_cents for role, copy in invoice.copies.items() if role is not own)
        redated = not by and iso(row.due) != first.due_date
        return redated or total not in (None, invoice.amount, *others)

    def _move_due_date(self, invoice: InvoiceAccount, due: Day, by: str) -> None:
        """A debtor confirms for no earlier than it says. After that it takes both firms."""
        uow, later = self.uow, by == invoice.debtor and due > invoice.due
        changes_its_word = party_role(by, invoice.debtor) in invoice.stated_by
        if later and invoice.confirmation is ConfirmationStatus.AWAITING:
            action = InvoiceAction.RESCHEDULE
            uow.post(invoice_commands.change(invoice, action, by, uow.today, due=due))
        elif (
            (later or changes_its_word) and not self.listed and invoice.issued <= due != invoice.due
        ):
            uow.post(*invoice_commands.reschedule(invoice, due, by, uow.today))

    def _as_stored(self, was: Known, row: Invoice, about: Details) -> tuple[Invoice, Details]:
        invoice, total = self.uow.invoices[was.uid], about.invoiced_cents or row.cents
        by, part = speaker(self.sender, row), self._is_instalment(invoice, row)
        own = self.uow.copy_of(invoice, party_role(by, invoice.debtor)).amount_cents
        balance, paid = about.balance_cents, about.paid_cents
        if paid:
            balance, paid = None, max(0, paid - max(0, total - invoice.amount))
        elif balance is None and self.listed:
            balance = row.cents
        if balance is not None:  # one instalment says nothing of the others, except in a list
            alone = part and not self.listed
            balance = None if alone else as_in_ledger(self.uow, was.uid, by, balance)
        # A debtor that shows only a lower amount due has not stated the whole.
        said = about.invoiced_cents or about.total_cents or row.cents
        shown = invoice.amount if part or own != invoice.amount else min(invoice.amount, said)
        about = replace(
            about, balance_cents=balance, paid_cents=paid, total_cents=shown, invoiced_cents=None
        )
        due = row.due if self.listed and not part and row.due >= was.issued else was.first_due
        return replace(row, cents=was.amount, issued=was.issued, due=due), about
