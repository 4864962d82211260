"""The firms that a name on a statement may be."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

from commonday.kernel.ledger import numbers

_CUT_SHORT = 21
"""So many letters tell a name that a bank has cut."""
_SHORTEST, _MOST_WORDS = 4, 12
_NAMESAKES = 5
"""First words that more firms share tell nothing."""


class PartnerNames:
    def __init__(self, names: Iterable[tuple[str, str]]) -> None:
        """Each is a firm, and a name of it."""
        self._by_start = defaultdict(list)
        self._by_stem = defaultdict[str, set[str]](set)
        for firm, name in names:
            words = _plain_words(name)
            if len(stem := "".join(words[: 2 if len(words) > 2 else 1])) >= _SHORTEST:
                self._by_stem[stem].add(firm)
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

    def roughly(self, text: str) -> list[str]:
        """By their first words alone, as when the legal form is spelled otherwise or cut off."""
        words = _plain_words(text)
        stems = (*words, *map("".join, pairwise(words)))
        found = (self._by_stem.get(stem, set()) for stem in stems)
        return [firm for firms in found if len(firms) <= _NAMESAKES for firm in sorted(firms)]

    def _from(self, words: numbers.Key) -> Iterator[tuple[str, str]]:
        for start in accumulate(words):
            for firm, letters in self._by_start.get(start[:_CUT_SHORT], ()):
                if letters == start:
                    yield firm, letters


def _plain_words(text: str) -> numbers.Key:
    """Müller is Mueller and Muller."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return numbers.key(re.sub("[\u0300-\u036f]|(?<=[aou])e", "", letters))
