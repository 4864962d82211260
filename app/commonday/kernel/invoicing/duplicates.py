"""Find one invoice under two numbers. Rows that bring their own uid are only ever reported."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec import Struct

from commonday.kernel.invoice import Invoice
from commonday.kernel.ledger import numbers
from commonday.kernel.likeness import likeness

DAYS_APART = 31
"""A buyer may book an invoice under the day on which it came."""
_DAYS_TO_BOOK = 14
"""Under a number of its own, and with its own due date. A monthly fee comes less often."""
_MOST_COMPARED = 50


class Numbered(Struct, frozen=True, gc=False):
    invoice: Invoice
    number: str
    derived: bool
    listed: bool = False
    """The sender's own file has it too, so the sender takes it for another invoice."""
    theirs: bool = False
    """Only the other party has stated it."""
    own: bool = False
    """The sender's firm has stated it too."""
    ended: bool = False


def _score(new: Numbered, old: Numbered) -> int:
    """How surely they are one. 0 if there is no cause to ask."""
    one, other = new.invoice, old.invoice
    amount, day = one.cents == other.cents, one.issued == other.issued
    closeness = 1 + 2 * amount + (one.due == other.due)
    shortened = amount and not old.listed and numbers.may_name(new.number, old.number)
    if shortened or numbers.alike(new.number, old.number):
        instalments = new.number == old.number and _pair(one) == _pair(other) and old.listed
        near = day or (amount and abs(one.issued - other.issued) <= DAYS_APART)
        return 4 + closeness if near and not instalments else 0
    if not (amount and old.derived) or old.listed or old.ended:
        return 0
    if numbers.of_one_series(new.number, old.number):
        return closeness if day and old.theirs else 0
    apart = abs(one.issued - other.issued)
    booked = apart <= (DAYS_APART if one.due == other.due else _DAYS_TO_BOOK) and not old.own
    return closeness if day else closeness - 2 if booked else 0


def _pair(invoice: Invoice) -> tuple[str, str]:
    return invoice.debtor, invoice.creditor


def find(earlier: Iterable[Numbered], new: Iterable[Numbered]) -> dict[str, str]:
    """For each new invoice that may repeat another, that one's uid."""
    index: defaultdict[tuple[object, ...], list[Numbered]] = defaultdict(list)

    def places(each: Numbered) -> list[tuple[object, ...]]:
        invoice = each.invoice
        firms = likeness(invoice.debtor), likeness(invoice.creditor)
        amount = *firms, invoice.cents
        return [(*firms, numbers.mark(each.number)), (*amount, invoice.issued), amount]

    for old in earlier:
        for place in places(old)[: 1 if old.listed else 3]:
            index[place].append(old)
    matches: list[tuple[int, int, str, str]] = []
    for row in new:
        where = places(row)
        for old in (old for place in where for old in index.get(place, ())[-_MOST_COMPARED:]):
            if row.derived and (score := _score(row, old)):
                matches.append((-score, len(matches), row.invoice.uid, old.invoice.uid))
        index[where[0]].append(Numbered(row.invoice, row.number, row.derived, listed=True))
    found: dict[str, str] = {}
    taken = set()
    for score, _, uid, other in sorted(matches):  # an invoice explains only one mere lookalike
        if uid not in found and (-score > 4 or other not in taken):
            found[uid] = other
            taken.add(other)
    return found
