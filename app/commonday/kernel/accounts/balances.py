"""How much a firm's balances show as paid, beyond all that the ledger knows.

Where they can be read in two ways, both are kept: what is surely paid, and what may be.
"""

from collections.abc import Collection, Sequence
from itertools import accumulate

from msgspec import Struct

DAYS_BEHIND = 10
"""How long a firm's books may lack a payment."""
DAYS_APART = 5
"""Between two dates of one transfer, as over Easter. A weekly payment must not meet the next."""
DAYS_TO_BOOK = 30
"""How long they may lack a set-off."""
_MOST_TRIED = 10
"""With more ways to read a list, chance would explain it."""


class Lag(Struct, frozen=True):
    """Entries of one kind in which the books may differ from the ledger, the likeliest first."""

    amounts: Sequence[int]
    """Above zero for what the books may lack, and below for what only they may have."""
    explains: bool = True
    """If they fit exactly, the balances say nothing new."""
    doubts: bool = True
    """If nothing fits, they are the difference between the two figures."""


class Reading(Struct, frozen=True):
    exact: frozenset[int]
    """Each amount paid with which the balances would be right to the cent."""
    least: int
    most: int
    """Below zero if the books show more than the ledger."""


class Paid(Struct, frozen=True):
    """`surely` lowers what is owed at most, and `perhaps` what is owed at least."""

    surely: int
    perhaps: int


def sums(amounts: Sequence[int]) -> list[int]:
    """Of the first few, and of all."""
    running = list(accumulate(amounts, initial=0))
    return running[:_MOST_TRIED] + running[_MOST_TRIED:][-1:]


def parts(amounts: Sequence[int]) -> list[tuple[int, tuple[int, ...]]]:
    """Each choice among the first few, and none: its sum and its places."""
    found: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    for n, cents in enumerate(amounts[:_MOST_TRIED]):
        found += [(total + cents, (*places, n)) for total, places in found]
    return found


def read(gap: int, lags: Sequence[Lag]) -> Reading:
    """`gap` is the ledger's total less the firm's."""
    exact = {gap}
    for lag in lags:
        if lag.explains and lag.amounts:
            exact = {cents + more for cents in exact for more in sums(lag.amounts)}
    doubtful = [cents for lag in lags if lag.doubts for cents in lag.amounts]
    least = gap + sum(cents for cents in doubtful if cents < 0)
    return Reading(frozenset(exact), least, gap + sum(cents for cents in doubtful if cents > 0))


def paid(reading: Reading, before: Paid, possible: Collection[int] = ()) -> Paid:
    """`before` is what earlier reports came to, and `possible` their own exact amounts."""
    settled = before.surely == before.perhaps or not before.surely
    if settled and before.surely in reading.exact:
        return Paid(before.surely, before.surely)
    agreed = [cents for cents in reading.exact.intersection(possible) if cents >= before.surely]
    if len(agreed) == 1 < min(len(possible), len(reading.exact)):
        return Paid(agreed[0], agreed[0])
    surely = max(reading.least, before.surely)
    return Paid(surely, max(reading.most, surely))
