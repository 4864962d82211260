"""Who has invoiced whom lately, for a policy that learns from the ledger's past."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from commonday.kernel.invoice import Day, Invoice

MEMORY_DAYS = 120
_FADING = (100, 78, 61, 47, 37, 29, 22, 17, 14, 11)


class Trade:
    """Face values issued in the last MEMORY_DAYS, which those invoices alone can rebuild."""

    def __init__(self) -> None:
        self.sold: defaultdict[str, int] = defaultdict(int)
        self.bought: defaultdict[str, int] = defaultdict(int)
        self.on_edge: dict[tuple[str, str], int] = {}
        self.invoices: dict[tuple[str, str], int] = {}
        """How many those sums are of."""
        self.days = 1
        """How many days the sums cover."""
        self.payees: defaultdict[str, set[str]] = defaultdict(set)
        """This and the next are the pairs that have ever traded or paid, from each end."""
        self.payers: defaultdict[str, set[str]] = defaultdict(set)
        self._issued: defaultdict[Day, list[Invoice]] = defaultdict(list)
        self._amounts: dict[Day, dict[tuple[str, str], list[int]]] = {}
        """Some of the last days' by edge, listed when first asked for."""

    def note(self, today: Day, invoices: Iterable[Invoice]) -> None:
        oldest = today - MEMORY_DAYS + 1
        fresh = [invoice for invoice in invoices if invoice.issued >= oldest]
        for invoice in fresh:
            self._issued[invoice.issued].append(invoice)
        self._count(fresh, 1)
        if self._amounts:
            same = {*range(today - len(_FADING), today)} - {invoice.issued for invoice in fresh}
            self._amounts = {day: self._amounts[day] for day in same & self._amounts.keys()}
        for day in [day for day in self._issued if day < oldest]:
            self._count(self._issued.pop(day), -1)
        self.days = today - min(self._issued, default=today) + 1

    def lately(self, today: Day, pair: tuple[str, str]) -> int:
        """An edge's last invoices, at less of their face value with each day that has passed."""
        total = 0
        for age, percent in enumerate(_FADING):
            for cents in self._amounts_on(today - age).get(pair, ()):
                total += cents * percent // 100
        return total

    def _amounts_on(self, day: Day) -> dict[tuple[str, str], list[int]]:
        if (found := self._amounts.get(day)) is None:
            found = self._amounts[day] = {}
            for invoice in self._issued.get(day, ()):
                found.setdefault((invoice.debtor, invoice.creditor), []).append(invoice.cents)
        return found

    def introduce(self, pairs: Iterable[tuple[str, str]]) -> None:
        for payer, payee in pairs:
            self.payees[payer].add(payee)
            self.payers[payee].add(payer)

    def forget(self, invoices: Collection[Invoice]) -> None:
        uids = {invoice.uid for invoice in invoices}
        for day in {invoice.issued for invoice in invoices} & self._issued.keys():
            noted = self._issued.pop(day)
            self._amounts.pop(day, None)
            self._count([invoice for invoice in noted if invoice.uid in uids], -1)
            if left := [invoice for invoice in noted if invoice.uid not in uids]:
                self._issued[day] = left

    def estrange(self, pairs: Iterable[tuple[str, str]]) -> None:
        for payer, payee in pairs:
            self.payees[payer].discard(payee)
            self.payers[payee].discard(payer)

    def _count(self, invoices: list[Invoice], sign: int) -> None:
        sold, bought, on_edge, counts = self.sold, self.bought, self.on_edge, self.invoices
        for invoice in invoices:
            cents, edge = sign * invoice.cents, (invoice.debtor, invoice.creditor)
            sold[invoice.creditor] += cents
            bought[invoice.debtor] += cents
            if total := on_edge.get(edge, 0) + cents:
                on_edge[edge], counts[edge] = total, counts.get(edge, 0) + sign
            else:
                del on_edge[edge], counts[edge]
