"""The payments that a simulation works with, from a file's dates or from a ledger's books."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import replace

from commonday.analysis.overdue import Overdue
from commonday.kernel.clearing.payments import Payment
from commonday.kernel.invoice import Day, Invoice


def in_full(invoices: Iterable[Invoice], days: Iterable[tuple[Invoice, Day]]) -> list[Payment]:
    """Of an invoice that came twice, the earlier day counts."""
    first: dict[tuple[str, str, str, Day, Day], Day] = {}
    for row, day in days:
        first[_key(row)] = min(day, first.get(_key(row), day))
    if not first:
        return []
    return [Payment(i.uid, first[_key(i)], i.cents) for i in invoices if _key(i) in first]


def _key(invoice: Invoice) -> tuple[str, str, str, Day, Day]:
    """A rejected row may have had the same uid."""
    return invoice.uid, invoice.debtor, invoice.creditor, invoice.issued, invoice.due


def _by_invoice(payments: Iterable[Payment]) -> defaultdict[str, list[Payment]]:
    found = defaultdict(list)
    for payment in sorted(payments, key=lambda payment: payment.day):
        found[payment.uid].append(payment)
    return found


def _standing(entries: Iterable[Payment]) -> list[Payment]:
    """An entry below zero takes back the latest before it, as if they had never been made."""
    kept: list[Payment] = []
    for entry in entries:
        while entry.cents < 0 and kept:
            last = kept.pop()
            entry = replace(last, cents=last.cents + entry.cents)
        if entry.cents > 0:
            kept.append(entry)
    return kept


def had_nothing_cleared(
    invoices: Iterable[Invoice], entries: Iterable[Payment], cleared: Mapping[str, Payment]
) -> list[Payment]:
    """A ledger's payments, and for each closed invoice one for the part that it `cleared`.

    Nobody paid that part, but under another policy it would not have stayed open for ever. It goes
    with the payment of the rest. If clearing came last, it is paid when due, or else when cleared.
    """
    by_invoice = _by_invoice(entries)
    real: list[Payment] = []
    assumed = []
    for invoice in invoices:
        real += (paid := _standing(by_invoice.get(invoice.uid, ())))
        part = cleared.get(invoice.uid)
        if part and part.cents + sum(payment.cents for payment in paid) >= invoice.cents:
            rest_paid = paid and paid[-1].day >= part.day
            day = paid[-1].day if rest_paid else max(invoice.due, part.day)
            assumed.append(replace(part, day=day))
    return real + assumed if real else []  # a ledger that is told of none says nothing of paying


def while_open(
    invoices: Sequence[Invoice], payments: Sequence[Payment], overdue: Overdue
) -> Sequence[Invoice]:
    """For a bound: each part of an invoice, due on the last day on which it could clear."""
    if not payments:
        return overdue.widened(invoices)
    by_invoice, parts = _by_invoice(payments), []
    for invoice in overdue.widened(invoices):
        left = invoice.cents
        for payment in by_invoice.get(invoice.uid, ()):
            left -= (cents := min(left, payment.cents))
            parts.append(replace(invoice, cents=cents, due=min(invoice.due, payment.day)))
        parts.append(replace(invoice, cents=left))
    return [part for part in parts if part.cents and part.issued <= part.due]
