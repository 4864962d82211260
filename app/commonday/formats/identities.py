"""Which firm a file means by an id. The spelling that a ledger met first stays the firm's id."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from msgspec import Struct

from commonday.formats import spellings
from commonday.formats.limits import MAX_ID
from commonday.formats.parties import name_words
from commonday.kernel.hold_reasons import NameMatch

_CUT_SHORT = 12
"""So many letters tell a name that a narrow field has cut."""
_TELLING = 8
"""So many digits are not inside another firm's number by chance, as a SIREN is in its SIRET."""


class Directory:
    """What a ledger knows of its firms. This one, for a file read alone, knows nothing."""

    codes_per_sender = False

    def own_codes(self, ids: Sequence[str]) -> Mapping[str, str]:
        """For each that can only be a code of the sender's own, its id in the ledger."""
        return {}

    def aliases(self, ids: Sequence[str]) -> Mapping[str, str]:
        return {}

    def unaliased(self, ids: Sequence[str]) -> dict[str, str]:
        """The firm that the sender means by each."""
        own = self.own_codes(ids)
        real = self.aliases([own.get(firm, firm) for firm in ids])
        return {firm: real.get(name := own.get(firm, firm), name) for firm in ids}

    def unknown(self, ids: Sequence[str]) -> Collection[str]:
        """Those that are neither a firm's id nor an alias."""
        return ids

    def ending_in(self, digits: Collection[str]) -> Iterable[str]:
        """The ids and aliases that have these `spellings.last_digits`."""
        return ()

    def names(self, ids: Sequence[str]) -> Mapping[str, list[NameMatch]]:
        return {}

    def enrolled(self, ids: Sequence[str]) -> Collection[str]:
        """Those that have a key, or an entry in the register."""
        return ()

    def former_ids(self, firm: str) -> Sequence[str]:
        """Those of the firms that were merged into it."""
        return ()


class Party(Struct, frozen=True, gc=False, cache_hash=True):
    """A firm as a row gives it."""

    id: str
    written: str
    """Its first filled column, even if that is a placeholder."""
    name: str = ""
    """Given only beside an id that two firms could have."""
    tax: bool = False
    code: bool = False
    guessed: bool = False
    """It only looks like a code: its column doesn't say so."""
    plain: bool = False
    books: str | None = None
    """The firm in whose books alone the code means this firm."""
    called: str = ""
    """Its name, beside any kind of id."""
    legal_id: str = ""
    """Given only beside a VAT number, which the members of a VAT group share."""


class Identified(Struct, frozen=True):
    firm: str
    like: str | None = None
    """A firm that it may be, or may only share an id with."""


class Identities:
    """One batch's firms."""

    def __init__(self, directory: Directory, own_firm: str | None = None) -> None:
        self.directory, self.own_firm = directory, own_firm
        self.named: dict[str, list[NameMatch]] = {}
        """The ids that this batch has given a new name."""
        self.stated_names: tuple[dict[str, str], dict[str, str]] = ({}, {})
        """What its rows call their debtors, and their creditors."""
        self._names: dict[str, list[NameMatch]] = {}
        self._found: dict[Party, Identified] = {}
        self._spelled: dict[str, Identified] = {}
        self._by_digits: defaultdict[str, list[str]] = defaultdict(list)

    def unaliased(self, ids: Sequence[str]) -> list[str]:
        real = self.directory.unaliased(list(set(ids)))
        return [real[firm] for firm in ids]

    def of_plain_ids(self, columns: Sequence[Sequence[str]]) -> list[list[str]]:
        """For ids with no name beside them, of which few need more than their alias."""
        ids = set[str]().union(*columns)
        real = {a: b for a, b in self.directory.unaliased(list(ids)).items() if a != b}
        parties = [Party(firm, firm, plain=True) for firm in spellings.long_numbers(ids)]
        known = self.identify(parties) if parties else {}
        real |= {party.id: known[party].firm for party in parties if known[party].firm != party.id}
        return [
            [real.get(firm, firm) for firm in cells] if real else list(cells) for cells in columns
        ]

    def identify(self, parties: Iterable[Party]) -> Mapping[Party, Identified]:
        new = [party for party in dict.fromkeys(parties) if party not in self._found]
        self._spell([party for party in new if not party.books])
        first = [self._in_books(p) if p.books else self._spelled[p.id].firm for p in new]
        own = self.directory.own_codes(first)
        first = [own.get(firm, firm) for firm in first]
        wanted = {firm for party, firm in zip(new, first, strict=True) if party.name}
        self._names |= self.directory.names(list(wanted - self._names.keys())) if wanted else {}
        found = [self._by_name(party, firm) for party, firm in zip(new, first, strict=True)]
        ids = list({name for each in found for name in (each.firm, each.like) if name})
        real = {name: name for name in ids} | dict(self.directory.aliases(ids))
        for party, each in zip(new, found, strict=True):
            firm, like = real[each.firm], real.get(each.like or "")
            self._found[party] = Identified(firm, like if like != firm else None)
        return self._found

    def with_tax_numbers(self, numbers: Collection[str]) -> dict[str, str]:
        """The ledger's firm for each that it has, in any spelling."""
        wanted = defaultdict[str, list[str]](list)
        for number in filter(spellings.tax_number, numbers):
            wanted[spellings.last_digits(number)].append(number)
        found = {
            number: firm
            for firm in sorted(self.directory.ending_in(wanted.keys()) if wanted else ())
            for number in wanted.get(spellings.last_digits(firm), ())
            if number == firm or spellings.alike(number, firm)
        }
        real = self.directory.unaliased(list(set(found.values())))
        return {number: real[firm] for number, firm in found.items()}

    def _in_books(self, party: Party) -> str:
        assert party.books
        owners = [party.books, *self.directory.former_ids(party.books)]
        ids = [f"{party.id}@{owner}"[:MAX_ID] for owner in owners]
        unknown = self.directory.unknown(ids) if len(ids) > 1 else ids
        return next((firm for firm in ids if firm not in unknown), ids[0])

    def _spell(self, parties: list[Party]) -> None:
        new = {party.id: party for party in parties if party.id not in self._spelled}
        self._spelled |= {firm: Identified(firm) for firm in new}
        numbers = [firm for firm in new if spellings.tax_number(firm) and firm != self.own_firm]
        if not (strangers := self.directory.unknown(numbers) if numbers else ()):
            return
        if digits := set(map(spellings.last_digits, strangers)) - self._by_digits.keys():
            for firm in {*self.directory.ending_in(digits), *filter(None, [self.own_firm])}:
                if (ending := spellings.last_digits(firm)) in digits:
                    self._by_digits[ending].append(firm)
        taxed = {party.id for party in (*self._found, *parties) if party.tax}
        # Within one file, the fullest spelling comes first.
        for firm in sorted(strangers, key=lambda firm: (":" in firm, -len(firm), firm)):
            near = self._by_digits[spellings.last_digits(firm)]
            if firm in near:
                continue
            alike = sorted(other for other in near if spellings.alike(firm, other))
            countries = {n.country for o in alike if (n := spellings.tax_number(o))} - {None}
            sure = [
                other
                for other in alike
                if _bare(firm, other) in taxed
                or (spellings.surely_one(firm, other) and (new[firm].guessed or not new[firm].code))
            ]
            if sure and len(countries) < 2:
                self._spelled[firm] = Identified(sure[0])
                continue
            near.append(firm)
            if alike and not new[firm].plain:
                self._spelled[firm] = Identified(firm, alike[0])

    def _by_name(self, party: Party, firm: str) -> Identified:
        """A second name under one id gets an id of its own, until a person says that it is one."""
        like = None if party.books else self._spelled[party.id].like
        if not name_words(party.name) or firm == self.own_firm:
            return Identified(firm, like)
        known = self._names.get(firm, [])
        for earlier in known:
            if _is_same(earlier, party):
                return Identified(earlier.firm, firm if earlier.firm != firm else like)
        own = f"{firm} ({party.name})"[:MAX_ID] if known else firm
        match = NameMatch(name=party.name, firm=own, legal_id=party.legal_id)
        self._names[firm] = self.named[firm] = [*known, match]
        return Identified(own, firm if known else like)


def _is_same(earlier: NameMatch, party: Party) -> bool:
    """The firms of a group have like names. A register's number is written in many ways."""
    if not (earlier.legal_id and party.legal_id):
        return same_name(earlier.name, party.name)
    one, other = (spellings.digits(each.legal_id) for each in (earlier, party))
    named = sorted(name_words(earlier.name)) == sorted(name_words(party.name))
    short, long = sorted((one, other), key=len)
    return named or short == long != "" or (len(short) >= _TELLING and short in long)


def _bare(first: str, second: str) -> str:
    number = spellings.tax_number(first)
    return second if number and number.country else first


def same_name(first: str, second: str) -> bool:
    """Allowing for case, legal form, the order of words, and an end that is left off."""
    short, long = sorted(
        (name_words(first), name_words(second)), key=lambda words: len("".join(words))
    )
    cut = len("".join(short)) >= _CUT_SHORT and "".join(long).startswith("".join(short))
    return (
        sorted(short) == sorted(long)
        or long[: len(short)] == short
        or "".join(short) == "".join(long)
        or cut
    )
