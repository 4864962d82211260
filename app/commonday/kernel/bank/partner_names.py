"""The firms that a name on a statement may be."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate

from commonday.kernel.ledger import numbers

_CUT_SHORT = 21
"""So many letters tell a name that a bank has cut."""
_SHORTEST, _MOST_WORDS = 4, 12


class PartnerNames:
    def __init__(self, names: Iterable[tuple[str, str]]) -> None:
        """Each is a firm, and a name of it."""
        self._by_start = defaultdict(list)
        for firm, name in names:
            if letters := "".join(numbers.key(name)):
                self._by_start[letters[:_CUT_SHORT]].append((firm, letters))

    def called(self, name: str) -> list[str]:
        """Banks cut names short, and leave out their punctuation."""
        written = "".join(numbers.key(name))
        cut = len(written) >= _CUT_SHORT
        return [
            firm
            for firm, letters in self._by_start.get(written[:_CUT_SHORT], ())
            if letters == written or (cut and letters.startswith(written))
        ]

    def starting(self, name: str) -> list[str]:
        """More words may follow, such as a legal form."""
        return [firm for firm, _ in self._from(numbers.key(name))]

    def within(self, text: str) -> list[str]:
        """A short name turns up in any text."""
        words = numbers.key(text)
        found = (
            each for at in range(len(words)) for each in self._from(words[at : at + _MOST_WORDS])
        )
        return [firm for firm, letters in found if len(letters) >= _SHORTEST]

    def _from(self, words: numbers.Key) -> Iterator[tuple[str, str]]:
        for start in accumulate(words):
            for firm, letters in self._by_start.get(start[:_CUT_SHORT], ()):
                if letters == start:
                    yield firm, letters
