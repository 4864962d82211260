"""Which debts the free text of a transfer names."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

from msgspec.structs import replace

from commonday.kernel.accounts import invoice_matching, structured_references
from commonday.kernel.accounts.invoice_matching import Match
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.money import DECIMALS

_OUR_WORDING = re.compile(r"(?<!\S)\S*? ?\(instruction (\d+-\d+)\)", re.I)
_DATE_OR_AMOUNT = re.compile(
    r"\d{1,2}[./-]\d{1,2}[./-](\d\d){1,2}|\d{4}[./-]\d\d[./-]\d\d|[\d.,]+[.,]\d\d"
)
_DATE_IN_DIGITS = re.compile(r"20\d\d[01]\d[0-3]\d|[0-3]\d[0-3]\d20\d\d")
_AMOUNT = re.compile(r"(?:[A-Z]{3}|[€£$=])?([0-9][0-9.,']{0,18}[.,][0-9]{2})(?:[A-Z]{3}|[€£$])?")
_YEAR = re.compile(r"20\d\d")
_WORD = re.compile(r"[\d.]{1,20},\d\d(?![\d,])|\d{1,3}(?:,\d{3}){1,4}\.\d\d\b|[^\s,;()]+")
_LABELLED = re.compile(r"([^\W\d_]++)([.:#=]++|-?)(?=\D*+\d)(.+)")
_INVOICE = frozenset(
    {"invoice", "invoices", "inv", "rechnung", "rg", "rnr", "facture", "factura", "facturi"}
    | {"fact", "fattura", "faktura", "fv", "factuur"}
)
_LABELS = _INVOICE | {"no", "nr", "re", "ref", "instruction"}
_PARTNER = re.compile("^(kd|kunde|cust|client|konto|acc|debitor|lieferant|vendor|supplier)")
_REFUND = re.compile("refund|erstattung|r(ü|ue?)ckzahlung|rembours|reembols|rimborso|zwrot")
_LONGEST = 3
"""Words that one number may be written in, as in RE 2025 17."""
_Phrase = tuple[str, bool, list[DebtAccount]]


@lru_cache(maxsize=1 << 14)
def words(text: str) -> tuple[str, ...]:
    text = structured_references.as_words(text)
    found = _WORD.findall(_OUR_WORDING.sub(r" instruction \1 ", text) if "(" in text else text)
    return tuple([bare for word in found if (bare := word.strip(".:#'+"))])


def gist(text: str) -> tuple[str, ...]:
    """What two copies of a text share, whether or not a reader has added the amounts to it."""
    return tuple(_squashed(word) for word in words(text) if not _AMOUNT.fullmatch(word))


@lru_cache(maxsize=1 << 14)
def _squashed(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def _is_telling(word: str, before: str, alone: bool) -> bool:
    """A short number or a year turns up in any text."""
    weak = len(_squashed(word)) < 3 or _YEAR.fullmatch(word)
    return alone or not weak or _squashed(before) in _LABELS


def is_distinctive(word: str) -> bool:
    """Whether a stranger is unlikely to write it by chance."""
    letters = _squashed(word)
    if _DATE_OR_AMOUNT.fullmatch(word) or _DATE_IN_DIGITS.fullmatch(letters):
        return False
    return any(map(str.isdigit, letters)) and len(letters) >= (7 if letters.isdigit() else 5)


def is_a_refund(text: str) -> bool:
    return bool(_REFUND.search(text.casefold()))


def names_an_invoice(text: str) -> bool:
    """Whether it gives a number that it calls an invoice's."""
    parts = [part for part in numbers.key(text) if part not in ("no", "nr", "number")]
    return any(
        label in _INVOICE and any(map(str.isdigit, parts[at + 1 : at + 3]))
        for at, label in enumerate(parts)
    )


@lru_cache(maxsize=1 << 14)
def _spellings(number: str) -> tuple[object, ...]:
    """Those under which a debt's number is kept."""
    digits = tuple(filter(str.isdigit, key := numbers.key(number)))
    bare = [("digits", digits)] if len("".join(digits)) > 3 else []
    return key, ("letters", _squashed(number)), *bare


@lru_cache(maxsize=1 << 14)
def _readings(phrase: str) -> tuple[object, ...]:
    """The spellings that a phrase may be, the likeliest first."""
    key = numbers.key(phrase)
    return (phrase, key, ("letters", _squashed(phrase)), ("digits", key)) if key else ()


class Index:
    """Open debts under their numbers, as a clerk might type them."""

    def __init__(self, uow: UnitOfWork, accounts: Sequence[DebtAccount]) -> None:
        self._found: defaultdict[object, dict[tuple[bool, str], DebtAccount]] = defaultdict(dict)
        uids = [a.uid if isinstance(a, InvoiceAccount) else a.sources[0].uid for a in accounts]
        uow.load(uids)
        written = uow.numbers([uow.invoices[uid] for uid in uids])
        self._read: dict[str, list[_Phrase]] = {}
        self.sole: dict[tuple[str, int], InvoiceAccount] = {}
        """By text and amount, the one invoice that was found, as it then stood."""
        self._written = set(written.values())
        for account, uid in zip(accounts, uids, strict=True):
            name = debt_key(account)
            if asked := uow.payment_reference(uow.invoices[uid]):
                self._found["letters", _squashed(asked)][name] = account
            for spelling in (name[1], *_spellings(written[uid])):
                self._found[spelling][name] = account

    @cached_property
    def shapes(self) -> set[str]:
        return set(map(_shape, self._written))

    def under(self, phrase: str) -> list[DebtAccount]:
        for spelling in _readings(phrase):
            if found := self._found.get(spelling):
                return list(found.values())
        return []

    def named_in(self, text: str) -> list[_Phrase]:
        """Each phrase that is a debt's number, and whether it could hardly be anything else."""
        if text not in self._read:
            self._read[text] = list(self._phrases(text))
        return self._read[text]

    def _phrases(self, text: str) -> Iterator[_Phrase]:
        every, at, before = words(text), 0, ""
        alone = len(every) == 1
        while rest := every[at : at + _LONGEST]:
            for size in range(len(rest), 0, -1):
                # Two numbers side by side are two invoices, not one long number.
                apart = size > 1 and all(map(str.isdigit, rest[:size]))
                if not apart and (found := self.under(phrase := " ".join(rest[:size]))):
                    dated = _DATE_OR_AMOUNT.fullmatch(phrase) and _squashed(before) not in _LABELS
                    if not dated or phrase in self._written:
                        yield phrase, _is_telling(phrase, before, alone), found
                    break
            else:
                for piece, label in _pieces(rest[0]):
                    if found := self.under(piece):
                        yield piece, _is_telling(piece, label or before, False), found
            before, at = rest[size - 1], at + size


def _pieces(word: str) -> list[tuple[str, str]]:
    """Of Nr.1001 or 1001/1002, each with the label before it."""
    if word.isalpha() or _DATE_OR_AMOUNT.fullmatch(word):
        return []
    if number := structured_references.number_in(word):
        return [(number, "")]
    label, rest, found = "", word, list[tuple[str, str]]()
    # There may be several, as in Rg.Nr.:RE-1001.
    while len(found) < _LONGEST and (labelled := _LABELLED.fullmatch(rest)):
        name, mark, after = labelled.groups()
        known = name.casefold() in _LABELS
        parted = mark not in ("", "-") and (known or mark != "." or len(name) > 2)
        if _PARTNER.search(name.casefold()) or not (parted or (known and after[0].isdigit())):
            break
        label, rest = name, after
        found.append((rest, label))
        if not parted:
            break
    marks = "[/+]" if _PARTNER.search(rest.casefold()) else r"[/+:]|\.\."  # as for //
    found += [(piece, label) for piece in re.split(marks, rest) if piece not in (rest, "")]
    return list(dict.fromkeys(found))


def named(uow: UnitOfWork, pair: Pair, text: str, cents: int) -> tuple[list[Match], bool]:
    """The debts between two firms that a text names, and whether they could take all the money."""
    if not (every := words(text)):
        return [], False
    for transfer, matches in invoice_matching.still_in_files(uow, pair):
        if transfer.cents == cents and _squashed(transfer.text) == _squashed(text) and matches:
            return matches, True
    if len(every) > 3 and (itemised := _itemised(uow, pair, every, cents)):
        return itemised
    sole = _index(uow, pair).sole
    if (known := sole.get((text, cents))) and uow.invoices[known.uid] is known:
        return [Match(known)], cents - uow.settings.tolerance_cents <= known.amount
    found: dict[tuple[bool, str], Match] = {}
    exact, mentioned = set(), list[DebtAccount]()
    for before, word in zip(["", *every], every, strict=False):
        matches = invoice_matching.named_by(uow, pair, word)
        if not matches and (labelled := [n for n, label in _pieces(word) if label]):
            own = (invoice_matching.named_by(uow, pair, n) for n in labelled if not n[:1].isdigit())
            matches = next(filter(None, own), [])  # it may be settled, and so not in the index
        if not matches:
            continue
        mentioned += [match.account for match in matches]
        if _is_telling(word, before, len(every) == 1) or any(
            cents in invoice_matching.amounts(uow, match.account) for match in matches
        ):
            found |= {debt_key(match.account): match for match in matches}
            exact.add(word)
    for phrase, telling, meant in _index(uow, pair).named_in(text):
        mentioned += (meant := list(map(uow.current, meant)))
        if phrase in exact:
            continue
        fitting = [account for account in meant if cents in invoice_matching.amounts(uow, account)]
        if len(fitting) == 1 or (telling and _one_invoice(meant)):
            for account in fitting if len(fitting) == 1 else meant:
                found.setdefault(debt_key(account), Match(account))
    matches = list(found.values())
    if len(matches) == 1 and (known := _alone(uow, matches[0], mentioned)):
        sole[text, cents] = known  # a line is read once to be recognised, and again to be placed
    # It pays what is left of each, and so leaves their redirects alone.
    if len(matches) > 1 and cents == sum(_left(match.account) for match in matches):
        return [replace(match, most=_left(match.account)) for match in matches], True
    return matches, cents - uow.settings.tolerance_cents <= sum(m.account.amount for m in matches)


def _itemised(
    uow: UnitOfWork, pair: Pair, every: Sequence[str], cents: int
) -> tuple[list[Match], bool] | None:
    """Where the payer gives an amount with each invoice, and those make the transfer's."""
    unit = 10 ** DECIMALS[uow.currency]
    written = ((at, _AMOUNT.fullmatch(word)) for at, word in enumerate(every))
    figures = {at: int(re.sub(r"\D", "", n[1])) * unit // 100 for at, n in written if n}
    parts = {at: part for at, part in figures.items() if 0 < part < cents}
    if len(parts) < 2 or sum(parts.values()) != cents:
        return None
    ends = [-1, *parts, len(every)]
    texts = [
        " ".join(every[at] for at in range(start + 1, end) if at not in figures)
        for start, end in pairwise(ends)
    ]
    # The amounts follow their invoices, or go before them.
    for own, rest in ((texts[:-1], texts[-1]), (texts[1:], texts[0])):
        each = [
            (t, part, named(uow, pair, t, part)[0])
            for t, part in zip(own, parts.values(), strict=True)
        ]
        if all(matches or _is_a_number(uow, pair, text) for text, _, matches in each):
            found = _spread(uow, [(part, matches) for _, part, matches in each])
            if all(debt_key(match.account) in found for match in named(uow, pair, rest, 0)[0]):
                return list(found.values()), all(matches for _, _, matches in each)
    return None


def _is_a_number(uow: UnitOfWork, pair: Pair, text: str) -> bool:
    alone = " " not in text and sum(map(str.isdigit, text)) > 2
    return alone or bool(strange_numbers(uow, pair, text))


def _spread(uow: UnitOfWork, parts: list[tuple[int, list[Match]]]) -> dict[tuple[bool, str], Match]:
    """One number may be that of several instalments, and the last takes what is left."""
    found: dict[tuple[bool, str], Match] = {}
    for left, matches in parts:
        for match in matches:
            key = debt_key(match.account)
            part = (
                left
                if match is matches[-1]
                else min(left, invoice_matching.open_amount(uow, match))
            )
            found[key] = replace(match, most=part + ((key in found and found[key].most) or 0))
            left -= part
    return found


def _alone(uow: UnitOfWork, match: Match, mentioned: list[DebtAccount]) -> InvoiceAccount | None:
    """Its invoice, if no change to another debt could make the text name something else."""
    invoice = match.account
    if not isinstance(invoice, InvoiceAccount) or invoice.uses or match.file:
        return None
    mentioned += uow.numbered(invoice.pair, uow.number(invoice))
    return invoice if all(each is invoice for each in mentioned) else None


def _index(uow: UnitOfWork, pair: Pair) -> Index:
    uow.load_pair(pair)
    return uow.once(("numbers", pair, uow.count(pair)), lambda: Index(uow, uow.between(pair)))


def strange_numbers(uow: UnitOfWork, pair: Pair, text: str) -> list[str]:
    """The words that are called, or look like, the number of an invoice that the ledger lacks."""
    index, every, found = _index(uow, pair), words(text), []
    known = {word for phrase, _, _ in index.named_in(text) for word in (phrase, *phrase.split())}
    for before, word in zip(["", *every], every, strict=False):
        pieces = {word, *(piece for piece, _ in _pieces(word))}
        if _DATE_OR_AMOUNT.fullmatch(word) or known & pieces or not any(map(str.isdigit, word)):
            continue
        called = _squashed(before) in _INVOICE | {"re"} or numbers.key(word)[0] in _INVOICE
        alike = _shape(word) in index.shapes and not _PARTNER.search(_squashed(before))
        if (called or alike) and not invoice_matching.named(uow, pair, [word])[0]:
            found.append(word)
    return found or (list(every) if names_an_invoice(text) and not known else [])


def _shape(number: str) -> str:
    """The same for the numbers of one series."""
    return (
        re.sub(r"\d+", "0", _squashed(number))
        if re.search(r"[^\W\d]", number)
        else re.sub(r"\d", "0", number)
    )


def _left(account: DebtAccount) -> int:
    return account.free if isinstance(account, InvoiceAccount) else account.payable


def _one_invoice(accounts: Sequence[DebtAccount]) -> bool:
    """Its instalments, or its redirects, share its number. So may another year's invoice."""
    issues = {
        account.issued if isinstance(account, InvoiceAccount) else account.sources[0].uid
        for account in accounts
    }
    return len(issues) == 1
