"""What a firm could be spared, from nothing but its own invoices."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from msgspec import Struct

from commonday.analysis.ceiling import Sides, matched, matching, sides_by_firm
from commonday.kernel.invoice import Invoice


class Estimate(Struct, frozen=True, kw_only=True):
    invoices: int
    receivable_cents: int
    payable_cents: int
    spared_cents: int
    """If all its partners took part."""
    mutual_cents: int
    """With set-offs between two alone, so with the partners that both buy and sell."""
    partners: list[tuple[str, int]]
    """How much of what is spared each is a party to, the most first."""


def estimate(invoices: Iterable[Invoice], firm: str) -> Estimate:
    receivables, payables = sides = sides_by_firm(invoices)[firm]
    spared, through = 0, Counter[str]()
    for receivable, payable, cents in matching(sides):
        spared += cents
        through.update(dict.fromkeys((receivable.debtor, payable.creditor), cents))
    by_partner: defaultdict[str, Sides] = defaultdict(lambda: ([], []))
    for invoice in receivables:
        by_partner[invoice.debtor][0].append(invoice)
    for invoice in payables:
        by_partner[invoice.creditor][1].append(invoice)
    return Estimate(
        invoices=len(receivables) + len(payables),
        receivable_cents=sum(invoice.cents for invoice in receivables),
        payable_cents=sum(invoice.cents for invoice in payables),
        spared_cents=spared,
        mutual_cents=sum(map(matched, by_partner.values())),
        partners=through.most_common(),
    )
