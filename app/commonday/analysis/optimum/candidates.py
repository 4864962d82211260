"""Every operation that a best schedule could need, named by the invoice that starts each leg.

One that takes only those invoices is needed once, on whatever day: a later one can be added to the
first, since that only empties invoices sooner. One that runs on to further invoices empties one of
its first, so it can't happen twice. It is needed only to reach the least amount, since otherwise
it can be cut where a fragment ends, which makes the same instructions.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from msgspec import Struct

from commonday.analysis.optimum.rules import Route, Rules, place, queues
from commonday.kernel.invoice import Day, Invoice, firm_rank
from commonday.kernel.refusals import RefusalError

MAX_INVOICES = 2_000
MAX_CHOICES = 20_000
MAX_STEPS = 2_000_000
MAX_MASS = 10**14
"""With MAX_CHOICES, it keeps every sum in the model within the solver's 64 bits."""

Across = tuple[Invoice, ...]
"""One invoice of each leg."""


class TooLargeError(RefusalError):
    """The scope is over one of the model's limits."""


def too_large(what: str, or_else: str = "") -> TooLargeError:
    return TooLargeError(
        f"The scope is too large for the exact model: {what}. Narrow it to fewer days of issue "
        f"(from, to) or fewer firms (firms, component){or_else}."
    )


class Candidate(Struct, frozen=True):
    first: Across
    runs_on: bool
    start: Day
    end: Day
    """The last day on which all its first invoices can be taken."""
    legs: tuple[tuple[Invoice, ...], ...]
    """For each leg, the invoices that it may take or must find out of its way, in their order."""
    pairings: tuple[Across, ...]
    """The instructions that it may make."""

    @property
    def route(self) -> Route:
        return self.first[0].debtor, *(invoice.creditor for invoice in self.first)

    @property
    def uids(self) -> tuple[str, ...]:
        return tuple(invoice.uid for invoice in self.first)

    @property
    def redirects(self) -> bool:
        return self.first[0].debtor != self.first[-1].creditor

    @property
    def choices(self) -> int:
        return sum(map(len, self.legs)) + len(self.pairings)

    def takes(self, leg: int) -> tuple[Invoice, ...]:
        return self.legs[leg][self.legs[leg].index(self.first[leg]) :]


def candidates(invoices: list[Invoice], rules: Rules) -> list[Candidate]:
    if len(invoices) > MAX_INVOICES:
        raise too_large(f"it has {len(invoices):,} invoices, and the limit is {MAX_INVOICES:,}")
    if (mass := sum(invoice.cents for invoice in invoices)) > MAX_MASS:
        raise too_large(f"its face value is {mass:,} minor units, and the limit is {MAX_MASS:,}")
    found, choices = [], 0
    for redirects in (False, True):
        for candidate in _Search(invoices, rules, redirects).candidates():
            found.append(candidate)
            if (choices := choices + candidate.choices) > MAX_CHOICES:
                raise too_large(
                    f"its operations have more than {MAX_CHOICES:,} choices of invoices",
                    ", or allow shorter circuits and chains",
                )
    return found


def independent(found: Sequence[Candidate]) -> list[list[Candidate]]:
    """Groups that share no invoice and no payer with a payee, the smallest first."""
    from networkx.utils import UnionFind  # slow to load, and every server imports this module

    linked = UnionFind()
    for candidate in found:
        pair = [(candidate.route[0], candidate.route[-1])] if candidate.redirects else []
        linked.union(*pair, *(invoice for leg in candidate.legs for invoice in leg))
    groups = defaultdict(list)
    for candidate in found:
        groups[linked[candidate.first[0]]].append(candidate)
    return sorted(groups.values(), key=len)


class _Search:
    """For circuits, or for paths and chains."""

    def __init__(self, invoices: list[Invoice], rules: Rules, redirects: bool) -> None:
        self.rules, self.redirects, self.steps = rules, redirects, 0
        self.last = {i: rules.last_day(i, redirects) for i in sorted(invoices, key=place)}
        least = rules.least_fragment(redirects)
        self.usable = [i for i, last in self.last.items() if i.cents >= least and i.issued <= last]
        self.queues = queues(self.usable)
        self.debts: defaultdict[str, list[Invoice]] = defaultdict(list)
        for invoice in self.usable:
            self.debts[invoice.debtor].append(invoice)

    def candidates(self) -> Iterator[Candidate]:
        for invoice in self.usable:
            for first, start, end in self._routes((invoice,), invoice.issued, self.last[invoice]):
                yield from self._from(first, start, end)

    def _meeting(self, invoices: Sequence[Invoice], start: Day, end: Day) -> list[Invoice]:
        self.steps += len(invoices)
        if self.steps > MAX_STEPS:
            raise too_large(
                f"listing its routes takes more than {MAX_STEPS:,} steps",
                ", or allow shorter circuits and chains",
            )
        return [i for i in invoices if i.issued <= end and start <= self.last[i]]

    def _routes(self, trail: Across, start: Day, end: Day) -> Iterator[tuple[Across, Day, Day]]:
        """A circuit is listed from its first firm, as the policies record it."""
        home, policy = trail[0].debtor, self.rules.policy
        closed = trail[-1].creditor == home
        if len(trail) > 1 and closed != self.redirects:
            yield trail, start, end
        if closed or len(trail) == (policy.max_legs if self.redirects else policy.max_cycle):
            return
        if not self.redirects and firm_rank(trail[-1].creditor) < firm_rank(home):
            return
        passed = {invoice.creditor for invoice in trail}
        for invoice in self._meeting(self.debts[trail[-1].creditor], start, end):
            if invoice.creditor not in passed:
                days = max(start, invoice.issued), min(end, self.last[invoice])
                yield from self._routes((*trail, invoice), *days)

    def _from(self, first: Across, start: Day, end: Day) -> Iterator[Candidate]:
        least = self.rules.least_operation
        legs = [tuple(self._meeting(self.queues[i.debtor, i.creditor], start, end)) for i in first]
        cuts = [leg.index(invoice) for leg, invoice in zip(legs, first, strict=True)]
        alone = tuple(leg[: cut + 1] for leg, cut in zip(legs, cuts, strict=True))
        yield Candidate(first, False, start, end, alone, (first,) if self.redirects else ())
        takes = [leg[cut:] for leg, cut in zip(legs, cuts, strict=True)]
        if (
            least > self.rules.least_fragment(self.redirects)
            and max(map(len, takes)) > 1
            and all(sum(invoice.cents for invoice in leg) >= least for leg in takes)
        ):
            pairings = self._pairings(takes, start, end) if self.redirects else iter(())
            listed = tuple(islice(pairings, MAX_CHOICES))  # that many are refused anyway
            yield Candidate(first, True, start, end, tuple(legs), listed)

    def _pairings(self, legs: Sequence[Across], start: Day, end: Day) -> Iterator[Across]:
        if not legs:
            yield ()
            return
        for invoice in self._meeting(legs[0], start, end):
            days = max(start, invoice.issued), min(end, self.last[invoice])
            yield from ((invoice, *rest) for rest in self._pairings(legs[1:], *days))
