"""Which firms would add the most PMR by joining, estimated from the ceiling's matchings."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import accumulate

from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.ceiling import Sides, matched, matching, sides_by_firm
from commonday.kernel.invoice import Day, Invoice


class ProspectOrder(StrEnum):
    """The figure to rank by. The other breaks ties."""

    ADDS = "adds"
    IF_ALL_JOIN = "if_all_join"


class Prospect(Struct, frozen=True, kw_only=True):
    """A firm that has not joined. Both figures are estimates of PMR, which is not profit."""

    firm: str
    adds_cents: int
    """What it would add by joining alone: through itself, and through partners that have joined."""
    if_all_join_cents: int
    """What it would be a party to, as payer, intermediary or payee, if every firm joined."""
    invoices: int
    mass_cents: int
    """The face value of the invoices that the figures rest on."""


class _Spare:
    """What is left unmatched of one side of a firm's invoices, by due day.

    Each of a hub's many partners is tried against it, at the cost of that partner's own invoices.
    """

    def __init__(self, side: Iterable[Invoice], used: Counter[str]) -> None:
        by_due: defaultdict[Day, list[tuple[Day, int]]] = defaultdict(list)
        for invoice in side:
            if left := invoice.cents - used[invoice.uid]:
                by_due[invoice.due].append((invoice.issued, left))
        self._dues = sorted(by_due)
        self._issued = [[issued for issued, _ in by_due[due]] for due in self._dues]
        self._sums = [[0, *accumulate(left for _, left in by_due[due])] for due in self._dues]

    def unmet(self, opposite: Sequence[Invoice]) -> list[Invoice]:
        """What remains of these once they have taken all that they can. The spare is unchanged."""
        taken, left = Counter[int](), {}
        # By due day, so whatever one invoice may take was issued in time for the later ones too.
        for invoice in sorted(opposite, key=lambda invoice: invoice.due):
            wanted = invoice.cents
            for n in range(bisect_left(self._dues, invoice.issued), len(self._dues)):
                if in_time := bisect_right(self._issued[n], invoice.due):
                    cents = min(wanted, self._sums[n][in_time] - taken[n])
                    taken[n] += cents
                    if not (wanted := wanted - cents):
                        break
            left[invoice.uid] = wanted
        return [replace(i, cents=left[i.uid]) for i in opposite if left[i.uid]]


def _mass(sides: Sides) -> int:
    return sum([invoice.cents for side in sides for invoice in side])


def _with(sides: Sides, firms: Container[str]) -> Sides:
    receivables, payables = sides
    return (
        [invoice for invoice in receivables if invoice.debtor in firms],
        [invoice for invoice in payables if invoice.creditor in firms],
    )


def _through_member(sides: Sides, joined: Container[str]) -> Iterator[tuple[str, int]]:
    """How much more each outside partner would let a member pass on.

    The partner gets only what the member's present matching leaves, so this never passes the true
    rise of the member's ceiling, and no matching is worked out again for each partner.
    """
    outside: defaultdict[str, Sides] = defaultdict(lambda: ([], []))
    for n, side in enumerate(sides):
        for invoice in side:
            if (partner := invoice.creditor if n else invoice.debtor) not in joined:
                outside[partner][n].append(invoice)
    if not outside:
        return
    inside, used = _with(sides, joined), Counter[str]()
    for receivable, payable, cents in matching(inside):
        used[receivable.uid] += cents
        used[payable.uid] += cents
    spare_receivables, spare_payables = (_Spare(side, used) for side in inside)
    for partner, own in outside.items():
        rest = spare_payables.unmet(own[0]), spare_receivables.unmet(own[1])
        yield partner, _mass(own) - _mass(rest) + matched(rest)


def rank(
    invoices: Iterable[Invoice], joined: Container[str], order: ProspectOrder = ProspectOrder.ADDS
) -> list[Prospect]:
    """Every firm of these invoices that has not joined, the most promising first."""
    by_firm, adds, if_all_join = sides_by_firm(invoices), Counter[str](), Counter[str]()
    for firm, sides in by_firm.items():
        for receivable, payable, cents in matching(sides):
            for party in {receivable.debtor, firm, payable.creditor}:
                if_all_join[party] += cents
        if firm in joined:
            adds.update(dict(_through_member(sides, joined)))
        else:
            adds[firm] += matched(_with(sides, joined))
    found = [
        Prospect(
            firm=firm,
            adds_cents=adds[firm],
            if_all_join_cents=if_all_join[firm],
            invoices=sum(map(len, sides)),
            mass_cents=_mass(sides),
        )
        for firm, sides in by_firm.items()
        if firm not in joined
    ]
    first, second = (adds, if_all_join) if order is ProspectOrder.ADDS else (if_all_join, adds)
    return sorted(found, key=lambda p: (-first[p.firm], -second[p.firm], -p.mass_cents, p.firm))
