"""The entries in which a firm's books may differ from the ledger, though both are right."""

from collections import Counter
from collections.abc import Collection

from msgspec import Struct

from commonday.kernel.accounts.balances import Lag
from commonday.kernel.partners.entries import Entry


def by_transfer(found: list[Entry]) -> list[int]:
    """The newest first."""
    whole = Counter[str]()
    for entry in sorted(found, key=lambda entry: (-entry.day, -entry.seq)):
        whole[entry.name] += entry.cents
    return list(whole.values())


class Lags(Struct):
    """An amount is above zero if the books may lack it, and below if only they may have it."""

    recent: list[Entry] = []
    """Cash of the last days."""
    early: list[Entry] = []
    """Cash that moved later, and that the books have had since it was ordered."""
    unsure: list[Entry] = []
    """Later cash for an invoice that they had closed: the same money, or a second payment."""
    operations: list[int] = []
    """Set-offs, redirects and credits, where an invoice's own balance doesn't tell."""
    echoes: list[int] = []
    """What may have lowered the books and is no payment, such as an unpaid redirect."""
    credit: list[int] = []
    """Credit balances, which many exports leave out."""
    unlisted: list[int] = []
    """What the books may lack without hiding a payment, as on an invoice that they have closed."""
    claimed: list[int] = []
    """Cash that is on its way, or has no date."""
    deducted: list[int] = []
    """The discounts and small differences that would close an invoice."""
    moved: list[int] = []
    """What one invoice lacks, and the books may have taken off another."""

    def each(self, steps: Collection[int], out_of_turn: list[int]) -> list[Lag]:
        only_explain = self.unlisted, self.claimed, self.deducted, self.moved
        return [
            Lag([cents for cents in by_transfer(self.recent) if cents not in steps]),
            Lag([-cents for cents in reversed(by_transfer(self.early))]),
            Lag(self.operations),
            Lag(self.credit),
            Lag(
                [-entry.cents for entry in self.unsure] + out_of_turn + self.echoes, explains=False
            ),
            *(Lag(amounts, doubts=False) for amounts in only_explain),
        ]
