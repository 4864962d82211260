"""Which of two firms' transfers of one amount are worth comparing with a new line or report.

They are those that share a mark with it, such as a reference. The rest can differ only in what
`Looks.shape` has, and a tie goes to the first. So the first of each shape stands for them all.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from heapq import heappop, heappush

from msgspec import Struct

from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork

FEW = 8
"""Up to so many mentions of an amount, comparing them all is quicker."""
_Queue = list[tuple[int, Identity, int]]


class Looks(Struct, frozen=True):
    shape: Hashable
    marks: Iterable[Hashable]


class _Shelf:
    """The transfers of one pair and amount."""

    def __init__(self) -> None:
        self.read = 0
        self.place: dict[Identity, int] = {}
        self.version: dict[Identity, int] = {}
        self.marked: defaultdict[Hashable, set[Identity]] = defaultdict(set)
        self.alike: defaultdict[str, dict[Hashable, _Queue]] = defaultdict(dict)
        """By text, and under the empty one whatever their text."""


class Lookalikes:
    def __init__(
        self,
        uow: UnitOfWork,
        looks: Callable[[UnitOfWork, Transfer], Looks],
        is_out: Callable[[Transfer], bool],
        by_name: bool = False,
    ) -> None:
        """One that `is_out` stays out, but for its references. `by_name` is how ties are broken,
        and otherwise it is by age."""
        self._uow, self._looks, self._is_out, self._by_name = uow, looks, is_out, by_name
        self._shelves: defaultdict[tuple[Pair, int], _Shelf] = defaultdict(_Shelf)

    def of(self, pair: Pair, cents: int, marks: Iterable[Hashable], text: str) -> list[Identity]:
        """The oldest first."""
        if len(mentions := self._uow.mentions(pair, cents)) <= FEW:
            return list(dict.fromkeys(mentions))
        shelf = self._shelves[pair, cents]
        fresh, shelf.read = mentions[shelf.read :], len(mentions)
        for key in dict.fromkeys(fresh):
            self._file(shelf, self._uow.transfer(key))
        found = {key for mark in marks for key in shelf.marked.get(mark, ())}
        for word in {"", text.casefold()}:
            queues = shelf.alike.get(word, {})
            for shape, queue in list(queues.items()):
                while queue and self._is_gone(shelf, *queue[0][1:]):
                    heappop(queue)
                if queue:
                    found.add(queue[0][1])
                else:
                    del queues[shape]
        return sorted(found, key=shelf.place.__getitem__)

    def _is_gone(self, shelf: _Shelf, key: Identity, version: int) -> bool:
        return shelf.version[key] != version or self._is_out(self._uow.transfer(key))

    def _file(self, shelf: _Shelf, known: Transfer) -> None:
        key = known.identity
        place = shelf.place.setdefault(key, len(shelf.place))
        shelf.version[key] = shelf.read
        names = [key.reference, *(report.bank_reference for report in known.reports)]
        names += [n for seen in known.bank_entries for n in (seen.reference, seen.end_to_end_id)]
        for name in filter(None, names):
            shelf.marked[name].add(key)
        if self._is_out(known):
            return
        looks, texts = self._looks(self._uow, known), tuple(s.text for s in known.bank_entries)
        for mark in looks.marks:
            shelf.marked[mark].add(key)
        for word in {"", *map(str.casefold, texts)}:
            queue = shelf.alike[word].setdefault((looks.shape, word and texts), [])
            heappush(queue, (0 if self._by_name else place, key, shelf.read))
