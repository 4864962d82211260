"""One source reports a lump sum, and another its pieces. Only one of the two may count."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from msgspec import Struct

from commonday.kernel.accounts.balances import DAYS_APART
from commonday.kernel.accounts.invoice_matching import Match
from commonday.kernel.events import Side
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork

MOST_PIECES = 50
_BANKS = frozenset(Side)


class Part(Struct, frozen=True):
    """What one debt has of a transfer."""

    debt: DebtAccount
    identity: str | None
    cents: int
    claim: int = 0
    allocation: int = 0


class Same(Struct, frozen=True):
    """The `lost` transfers repeat those that are `kept`: whole, or else in this one `part`."""

    kept: list[Transfer]
    lost: list[Transfer]
    part: Part | None = None


def sources(transfer: Transfer) -> set[object]:
    """Each firm's bank is one, and so is each firm's clerk."""
    by_hand = {report.by for report in transfer.reports if not report.from_statement}
    return {("clerk", by) for by in by_hand} | {seen.side for seen in transfer.bank_entries}


def _parts(debt: DebtAccount) -> Iterator[Part]:
    for each in debt.allocations.in_force(Means.PAYMENT):
        yield Part(debt, each.identity, each.cents, allocation=each.seq)
    for request, said in debt.correspondence.claims.items():
        yield Part(debt, said.reference, said.amount_cents, request)


def parts_of(uow: UnitOfWork, transfer: Transfer) -> list[Part]:
    every = (part for debt in uow.debts_of(transfer) for part in _parts(debt))
    return [part for part in every if part.identity == transfer.identity.reference]


def load(uow: UnitOfWork, pairs: Iterable[Pair], whole: bool = True) -> None:
    """Unless it takes the `whole` accounts, only the cash on the debts in hand is compared."""
    pairs = list(dict.fromkeys(pairs))
    uow.load_between(pairs if whole else ())
    uow.load_breaks(pairs)
    uow.fetch_transfers(key for pair in pairs for key in _known(uow, pair))


def _known(uow: UnitOfWork, pair: Pair) -> list[Identity]:
    waiting = (each.difference for each in uow.breaks(pair) if each.difference.payment)
    return uow.paying(pair) + [Identity(*pair, about.subject) for about in waiting]


class _Diary:
    """A pair's transfers of the last days, by source and date."""

    def __init__(self, uow: UnitOfWork, pair: Pair) -> None:
        self.days: defaultdict[object, defaultdict[Day, dict[Identity, None]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        uow.load_transfers(known := _known(uow, pair))
        for each in map(uow.transfer, dict.fromkeys(known)):
            self.note(each)

    def note(self, transfer: Transfer) -> None:
        for source in sources(transfer) if transfer.reports else ():
            self.days[source][day_of(transfer.value_date)][transfer.identity] = None

    def near(self, uow: UnitOfWork, source: object, day: Day) -> list[Transfer]:
        days = self.days[source]
        found = [days[d] for d in range(day - DAYS_APART, day + DAYS_APART + 1) if d in days]
        if sum(map(len, found)) > MOST_PIECES:  # some of so many would add up by chance
            return []
        transfers = (uow.transfer(key) for key in {key: None for keys in found for key in keys})
        return [each for each in transfers if not each.reversed]


def _apart(first: Transfer, second: Transfer) -> bool:
    """Two banks show a transfer in one piece."""
    both_banks = first.bank_entries and second.bank_entries
    return not both_banks and sources(first).isdisjoint(sources(second))


def _groups(pieces: list[Transfer]) -> list[list[Transfer]]:
    days = dict.fromkeys(each.value_date for each in pieces)
    groups = [[each for each in pieces if each.value_date == day] for day in days]
    return [*groups, pieces]


def _completed(
    uow: UnitOfWork, pieces: list[Transfer], lump: Transfer, source: object
) -> list[Transfer]:
    """With the piece that is missing, if that was set aside as a part of the lump sum."""
    if (missing := lump.amount - sum(each.amount for each in pieces)) <= 0:
        return pieces
    parts = {part.cents for part in parts_of(uow, lump)}
    day, pair = day_of(lump.value_date), lump.identity[:2]
    aside = [
        each
        for each in (uow.transfers_of(pair, missing) if missing in parts else ())
        if each.reports and each.amount == missing and not _counts(each)
        if source in sources(each) and abs(day_of(each.value_date) - day) <= DAYS_APART
    ]
    return pieces + aside[:1]


def _weight(transfers: Sequence[Transfer]) -> tuple[bool, bool]:
    """A bank's line is the one that may come back, so it goes before a clerk's entry."""
    return max((each.confirmed, bool(each.bank_entries)) for each in transfers)


def _counts(transfer: Transfer) -> bool:
    return transfer.dismissed < transfer.amount


def find(uow: UnitOfWork, new: Transfer, matches: Sequence[Match]) -> Same | None:
    pair, own = new.identity[:2], sources(new)
    diary = uow.once(("diary", pair), lambda: _Diary(uow, pair))
    diary.note(new)
    others = [s for s in diary.days if s not in own and not (new.bank_entries and s in _BANKS)]
    if not others or new.reversed or not _counts(new):
        return None
    day = day_of(new.value_date)
    near = [[t for t in diary.near(uow, s, day) if _counts(t) and _apart(t, new)] for s in others]
    for pieces in (group for each in near for group in _groups(each)):
        if len(pieces) > 1 and sum(each.amount for each in pieces) == new.amount:
            stronger = _weight(pieces) > _weight([new])
            return Same(pieces, [new]) if stronger else Same([new], pieces)
    lumps = [each for found in near for each in found if each.amount > new.amount]
    for source, lump in product(sorted(own, key=str), lumps):
        pieces = [t for t in diary.near(uow, source, day) if _apart(t, lump)]
        for group in (_completed(uow, g, lump, source) for g in _groups(pieces) if new in g):
            if sum(each.amount for each in group) == lump.amount:
                stronger = bool(lump.dismissed) or _weight(group) > _weight([lump])
                if stronger and all(map(_counts, group)):
                    return Same(group, [lump])
                return Same([lump], [each for each in group if _counts(each)])
    return _as_a_part(uow, new, matches, day)


def _as_a_part(uow: UnitOfWork, new: Transfer, matches: Sequence[Match], day: Day) -> Same | None:
    """It may be just what a lump sum has put to a debt that it names."""
    for part in (part for match in matches for part in _parts(uow.current(match.account))):
        if part.identity and part.cents == new.amount:
            lump = uow.transfer(new.identity._replace(reference=part.identity))
            near = lump.reports and abs(day_of(lump.value_date) - day) <= DAYS_APART
            if near and lump.amount > new.amount and _apart(lump, new):
                stronger = _weight([new]) > _weight([lump])
                return Same([new], [lump], part) if stronger else Same([lump], [new])
    return None
