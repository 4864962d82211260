"""What a batch says against invoices that the ledger has, and what it no longer says."""

from collections.abc import Sequence

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.hold_reasons import HoldReason, Sender, Topic
from commonday.kernel.invoice import Details, Invoice
from commonday.kernel.invoicing import review_holds
from commonday.kernel.invoicing.batch import Denial, Reading
from commonday.kernel.invoicing.named_invoices import as_it_stands, invoice_named
from commonday.kernel.invoicing.repository import InvoiceRepository
from commonday.kernel.invoicing.row_matching import other_readings
from commonday.kernel.ledger import open_breaks, years
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork

_ABOUT_ITS_LIFE = (Topic.STATUS, Topic.PAYMENT_METHOD)


def follow_denials(
    repository: InvoiceRepository, uow: UnitOfWork, reading: Reading, sender: Sender
) -> set[str]:
    """Hold each stored invoice that a row says is no debt. Returns their uids."""
    if not reading.denials:
        return set()
    debts = {row.uid for row in (*reading.invoices, *reading.repeats)}
    readings = [[d.invoice, *other_readings(uow, d.invoice, d.details)] for d in reading.denials]
    for rows in readings:
        rows.append(replace(rows[0], uid=years.uids_near(rows[0].uid, rows[0].issued)[0]))
    uow.load(row.uid for rows in readings for row in rows)
    found, repeated = set(), set()
    for denial, rows in zip(reading.denials, readings, strict=True):
        for invoice in _denied(uow, denial, rows):
            if invoice.void or not invoice.is_for(sender.by) or invoice.uid in debts:
                continue
            review_holds.ask(uow, invoice.uid, [denial.doubt], sender)
            found.add(invoice.uid)
            if denial.doubt.topic is not Topic.CORRECTION and not denial.details.cancelled:
                repeated.add((denial.file, denial.row))
    _keep_for_later(
        repository, uow, [d for d in reading.denials if d.invoice.uid not in debts], sender
    )
    reading.repeats += [d.invoice for d in reading.denials if (d.file, d.row) in repeated]
    reading.rejected[:] = [r for r in reading.rejected if (r.file, r.row) not in repeated]
    return found


def _keep_for_later(
    repository: InvoiceRepository, uow: UnitOfWork, denials: Sequence[Denial], sender: Sender
) -> None:
    """The other firm's copy may not show that the invoice is collected, factored or void."""
    said = {
        (row.uid, row.debtor, row.creditor): ev.InvoiceDenied(
            uid=row.uid, debtor=row.debtor, creditor=row.creditor, doubt=denial.doubt, sender=sender
        )
        for denial in denials
        if denial.lasting
        and (row := denial.invoice).uid not in uow.invoices
        and row.debtor
        and row.creditor
        and sender.by in (None, row.debtor, row.creditor)
    }
    earlier = repository.denials(list(said)) if said else {}
    uow.post(*(event for key, event in said.items() if key not in earlier))


def _denied(uow: UnitOfWork, denial: Denial, rows: Sequence[Invoice]) -> list[InvoiceAccount]:
    row, about, topic = denial.invoice, denial.details, denial.doubt.topic
    if topic is Topic.CORRECTION and about.corrects:
        pair = row.debtor, row.creditor
        named = invoice_named(uow, pair, about.seller or row.creditor, about.corrects)
        return as_it_stands(uow, named)
    for each in rows:
        if each.uid not in uow.invoices:
            continue
        was = uow.generations(each.uid)[-1]
        if (was.pair, was.issued) != ((each.debtor, each.creditor), each.issued):
            continue
        if topic in _ABOUT_ITS_LIFE:
            parts = [was, *uow.instalments(was)]
            return [
                part for part in parts if part.due == each.due and part.amount >= each.cents
            ] or parts
        if was.amount == each.cents:
            return [was]
    return []


def follow_doubts(
    uow: UnitOfWork, reading: Reading, rows: Sequence[tuple[str, Details]], sender: Sender
) -> None:
    """For rows of known invoices. A sender's later row answers what its earlier one left open."""
    uow.load(uid for uid, _ in rows)
    uow.load_answers(uid for uid, about in rows if about.doubts)
    uow.load_breaks(uow.invoices[uid].pair for uid, _ in rows)
    for uid, about in rows:
        doubts = [doubt for doubt in about.doubts if not doubt.like]
        for stated in review_holds.open_on(uow, uow.invoices[uid]):
            doubt, whose = stated.difference.doubt, stated.difference.sender
            if doubt and whose == sender and doubt not in doubts and _speaks_of(reading, doubt):
                open_breaks.close(uow, stated)
        review_holds.ask(uow, uid, doubts, sender)


def _speaks_of(reading: Reading, doubt: HoldReason) -> bool:
    if doubt.topic in (Topic.COLUMN, Topic.BALANCE):
        return all(doubt.word in table.header for table in reading.understood)
    if doubt.topic is Topic.TOTALS:
        return not reading.has_einvoices
    # An e-invoice has no status, whatever its row shows.
    spoken = doubt.topic is not Topic.TERMS and not reading.has_einvoices
    field = doubt.topic.removeprefix("unknown_")
    return spoken and all(field in table.columns for table in reading.understood)
