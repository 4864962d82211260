"""Which firm of the ledger is at the other end of a statement's line, if any is.

Our end-to-end id or a registered IBAN tells. So do two of three signs that agree: an invoice's
number, the firm's name and the amount. One sign alone is a suggestion.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.accounts import invoice_matching, remittance
from commonday.kernel.bank.bank_lines import Line, LineKind
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers

_CUT_SHORT = 21
"""So many letters tell a name that a bank has cut."""


class Suggestion(Struct, frozen=True):
    """The debts that a line may pay."""

    debts: list[DebtAccount]
    holder: Pair | None = None
    """That of the account which it is from or to, if that is registered."""

    @property
    def pairs(self) -> list[Pair]:
        return list(dict.fromkeys(filter(None, [self.holder, *(d.pair for d in self.debts)])))


class _Named(Struct):
    """What a line's text names of one pair's debts."""

    debts: list[DebtAccount] = []
    telling: bool = False
    phrases: list[str] = []

    @property
    def distinctive(self) -> bool:
        return any(map(remittance.is_distinctive, self.phrases))


class Counterparties:
    def __init__(self, uow: UnitOfWork, firm: str, register: Iterable[ev.FirmRegistered]) -> None:
        self.uow, self.firm = uow, firm
        self.register = {entry.firm: entry for entry in register}
        self.by_iban: defaultdict[str, list[str]] = defaultdict(list)
        for name, entry in sorted(self.register.items()):
            self.by_iban[entry.iban or "none"].append(name)

    def identify(self, line: Line) -> Pair | Suggestion | None:
        if ours := file_transfers.find(self.uow, line.end_to_end_id):
            payer, payee = file_transfers.parties(self.uow, ours)
            if self.firm == (payer if line.pays else payee) and payer != payee:
                return payer, payee
        if not (holders := self.by_iban.get(line.iban)):
            return self._by_signs(line)
        pairs = [self._with(other, line) for other in holders if other != self.firm]
        return self._by_account(line, pairs) if pairs else None

    def _by_account(self, line: Line, pairs: list[Pair]) -> Pair | Suggestion:
        """Several firms have one account where a group's treasury pays for them all."""
        if not (named := self._named(line)) and len(pairs) == 1:
            return pairs[0]
        own = [pair for pair in pairs if pair in named]
        pair, *others = own or pairs
        if others:
            called = self._called(line, named)
            pair = max(
                own or pairs,
                key=lambda p: (p in called, self._fits(p, line, named), p in self._open),
            )
        if not _may_suggest(line):
            return pair
        if own:  # it may pay its own invoices and another firm's together
            shared = len(named) > 1 and not line.pays
            if shared and line.cents > sum(debt.amount for debt in named[pair].debts):
                return Suggestion([debt for found in named.values() for debt in found.debts], pair)
            return pair
        # It may pay for another firm, or have mistyped. Two suppliers may use one number.
        enough = all if line.pays else any
        fits = {other: self._fits(other, line, named) for other in named}
        meant = [other for other, n in named.items() if enough((n.distinctive, fits[other]))]
        if not meant or (not any(map(fits.get, meant)) and self._fits(pair, line, named)):
            return pair
        debts = [debt for other in meant for debt in named[other].debts]
        return Suggestion([*debts, *self._first_due(pair, line.cents)], pair)

    def _by_signs(self, line: Line) -> Pair | Suggestion | None:
        called = self._called(line, named := self._named(line))
        signs = {
            pair: (pair in called, pair in named, self._fits(pair, line, named))
            for pair in (*named, *called)
        }
        agreed = [pair for pair, found in signs.items() if sum(found) > 1]
        agreed = [pair for pair in agreed if all(signs[pair])] or agreed
        agreed = [pair for pair in agreed if all(signs[pair][:2])] or agreed
        # Under another partner's name, a number and an amount don't agree with the rest.
        if len(agreed) == 1 and (agreed[0] in called or not called):
            return agreed[0]
        # Wages and strangers have references too. Only its own numbers are unique to the firm.
        debts = [
            debt
            for pair, found in named.items()
            if found.distinctive or pair in agreed or (found.telling and not line.pays)
            for debt in found.debts
        ]
        for pair in called:
            entry = self.register.get(pair[line.pays])
            namesake = line.iban and entry and entry.iban and not (debts or pair in agreed)
            debts += [] if namesake or pair in named else self._first_due(pair, line.cents)
        return Suggestion(debts) if debts and _may_suggest(line) else None

    def _with(self, other: str, line: Line) -> Pair:
        return (self.firm, other) if line.pays else (other, self.firm)

    @cached_property
    def _open(self) -> dict[Pair, list[DebtAccount]]:
        self.uow.load_between(pairs := list(self.uow.repository.open_with(self.firm)))
        return {pair: self.uow.between(pair) for pair in pairs if pair[0] != pair[1]}

    def _index(self, pays: bool) -> remittance.Index:
        def build() -> remittance.Index:
            own = (debts for pair, debts in self._open.items() if (pair[0] == self.firm) == pays)
            return remittance.Index(self.uow, [debt for debts in own for debt in debts])

        return self.uow.once(("numbers of", self.firm, pays), build)

    def _named(self, line: Line) -> dict[Pair, _Named]:
        if not line.text:
            return {}
        found: defaultdict[Pair, _Named] = defaultdict(_Named)
        for phrase, telling, debts in self._index(line.pays).named_in(line.text):
            for debt in debts:
                named = found[debt.pair]
                named.debts.append(self.uow.current(debt))
                named.telling |= telling
                named.phrases.append(phrase)
        return dict(found)

    @cached_property
    def _names(self) -> dict[str, list[tuple[str, str]]]:
        """Each partner and its name, under that name's first letters."""
        found = defaultdict(list)
        for firm in sorted({firm for pair in self._open for firm in pair} - {self.firm}):
            entry = self.register.get(firm)
            for name in filter(None, (firm, entry and entry.name)):
                if letters := "".join(numbers.key(name)):
                    found[letters[:_CUT_SHORT]].append((firm, letters))
        return found

    def _called(self, line: Line, named: dict[Pair, _Named]) -> list[Pair]:
        """Banks cut names short, and leave out their punctuation. Beside a number, more words may
        follow the name, such as its legal form."""
        *starts, written = ["", *accumulate(numbers.key(line.name))]
        cut = len(written) >= _CUT_SHORT
        pairs = [
            self._with(firm, line)
            for firm, name in self._names.get(written[:_CUT_SHORT], ())
            if name == written or (cut and name.startswith(written))
        ]
        longer = (
            self._with(firm, line)
            for start in starts
            for firm, name in self._names.get(start[:_CUT_SHORT], ())
            if name == start
        )
        found = [pair for pair in pairs if pair in self._open]
        return list(dict.fromkeys(found or (pair for pair in longer if pair in named)))

    def _fits(self, pair: Pair, line: Line, named: dict[Pair, _Named]) -> bool:
        """Whether the amount is that of what the line names, or else of what the pair has open."""
        if pair in named:
            return line.cents in self._amounts(named[pair].debts)
        open_items = self._open.get(pair, [])
        return line.cents in self.uow.once(("amounts", pair), lambda: self._amounts(open_items))

    def _amounts(self, debts: Sequence[DebtAccount]) -> set[int]:
        each = (cents for debt in debts for cents in invoice_matching.amounts(self.uow, debt))
        whole = [debt.amount for debt in debts]
        return {sum(whole), sum(open_amount(self.uow, debt) for debt in debts), *whole, *each}

    def _first_due(self, pair: Pair, cents: int) -> list[DebtAccount]:
        """As many of the pair's debts as an amount could pay."""

        def in_order() -> list[DebtAccount]:
            debts = self._open.get(pair, [])
            return sorted(debts, key=lambda debt: (isinstance(debt, InvoiceAccount), debt.due))

        found = []
        for debt in self.uow.once(("first due", pair), in_order):
            if cents <= 0:
                break
            if left := open_amount(self.uow, debt):
                found.append(debt)
                cents -= left
        return found


def open_amount(uow: UnitOfWork, debt: DebtAccount) -> int:
    return invoice_matching.open_amount(uow, invoice_matching.Match(debt))


def _may_suggest(line: Line) -> bool:
    return line.kind is LineKind.TRANSFER and not line.batch
