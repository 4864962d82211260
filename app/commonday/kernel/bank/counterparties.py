"""Which firm of the ledger is at the other end of a statement's line, if any is.

Our end-to-end id or a registered IBAN tells. So do two of three signs that agree: an invoice's
number, the firm's name and the amount. One sign alone is a suggestion.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from functools import cached_property, partial

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import invoice_matching, remittance
from commonday.kernel.bank.bank_lines import Line, LineKind
from commonday.kernel.bank.partner_names import PartnerNames
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.payment_runs import file_transfers

_NAME_ONLY = _("Only a name tells whose it is, and the statement has no IBAN for it.")


class Suggestion(Struct, frozen=True):
    """The debts that a line may pay."""

    debts: list[DebtAccount]
    holder: Pair | None = None
    """That of the account which it is from or to, if that is registered."""
    doubt: str = ""
    """Why it is not booked for the holder, where no other pair comes into question."""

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
        self._by_national_number = {iban[4:]: iban for iban in self.by_iban if iban != "none"}

    def registered(self, account: str) -> str | None:
        """The IBAN that an account's number is, or is the national part of."""
        if account in self.by_iban:
            return account
        bank, _, number = account.removesuffix(self.uow.currency).strip("/").rpartition("/")
        return self._by_national_number.get(bank + (number.zfill(10) if bank else number))

    def understood(self, line: Line) -> Line:
        """With the reading of its text that names most, and the registered account that it has."""
        if line.other_texts:
            readings = (replace(line, text=text) for text in (line.text, *line.other_texts))
            usual = _numbers_in(line.text)
            line = max(readings, key=lambda each: self._how_telling(each, usual))
        if len(known := self._accounts(line)) == 1 and not self._only_quoted(line, known[0]):
            return replace(line, iban=known[0])
        own = line.accounts and self.by_iban.get(line.iban) == [self.firm]
        return replace(line, iban="") if known or own else line

    def _only_quoted(self, line: Line, iban: str) -> bool:
        """Anyone can write a firm's IBAN into a text. It is then one sign, if the entry has
        another account before it, or the bank gives another name."""
        if iban[4:] not in line.text.replace(" ", "").upper():
            return False
        foreign = (n for n in line.accounts if self.by_iban.get(n) != [self.firm])
        if self.registered(next(foreign)) != iban:
            return True
        named = {*self._names.within(line.name), *self._names.called(line.name)}
        return bool(line.name) and named.isdisjoint(self.by_iban[iban])

    def runs_backwards(self, lines: Sequence[Line]) -> bool:
        """Whether more of them would pay a debt that they name if in and out were exchanged."""

        def paying(these: Iterable[Line]) -> int:
            found = ((line, self.identify(line, weak=True)) for line in these)
            return sum(isinstance(p, tuple) and self.names_a_debt(n, p) for n, p in found)

        own = [n for n in lines if _may_suggest(n) and not remittance.is_a_refund(n.text)]
        turned = (replace(line, incoming=not line.incoming) for line in own)
        against = paying(self.understood(line) for line in turned if self._named(line))
        return against > 0 and against > paying(map(self.understood, own))

    def _accounts(self, line: Line) -> list[str]:
        found = dict.fromkeys(filter(None, map(self.registered, line.accounts)))
        return [iban for iban in found if self.by_iban[iban] != [self.firm]]

    def _how_telling(self, line: Line, usual: int) -> tuple[bool, int]:
        """Half a number may name an invoice by chance, so then the amount must fit."""
        named = self._named(line)
        fits = any(self._fits(pair, line, named) for pair in named)
        phrases = (phrase for each in named.values() for phrase in each.phrases)
        halved = not fits and _numbers_in(line.text) > usual
        return fits, 0 if halved else sum(len(phrase.replace(" ", "")) for phrase in phrases)

    def identify(self, line: Line, weak: bool = False) -> Pair | Suggestion | None:
        """A line is `weak` if its format need have no IBAN."""
        if ours := file_transfers.find(self.uow, line.end_to_end_id):
            payer, payee = file_transfers.parties(self.uow, ours)
            if self.firm == (payer if line.pays else payee) and payer != payee:
                return payer, payee
        if not (holders := self.by_iban.get(line.iban)):
            found = self._by_signs(line, weak)
        else:
            pairs = [self._with(other, line) for other in holders if other != self.firm]
            found = self._by_account(line, pairs) if pairs else None
        return self._for_another(line, found) if line.on_behalf_of else found

    def names_a_debt(self, line: Line, pair: Pair) -> bool:
        ours = file_transfers.find(self.uow, line.end_to_end_id)
        return bool(ours or remittance.named(self.uow, pair, line.text, line.cents)[0])

    def in_doubt(self, line: Line, pair: Pair, doubt: str) -> Suggestion:
        """It holds what it would have paid."""
        if line.kind is LineKind.RETURN:
            return Suggestion([], pair, doubt)
        matches = (
            invoice_matching.from_file(self.uow, pair, line.end_to_end_id)
            or remittance.named(self.uow, pair, line.text, line.cents)[0]
            or invoice_matching.of_amount(self.uow, pair, line.cents)
        )
        debts = [match.account for match in matches if open_amount(self.uow, match.account)]
        rest = line.cents - sum(open_amount(self.uow, debt) for debt in debts)
        more = self._first_due(pair, line.cents) if rest > 0 else []
        return Suggestion([*debts, *more], pair, doubt)

    def _for_another(self, line: Line, found: Pair | Suggestion | None) -> Pair | Suggestion | None:
        """The bank names an ultimate party, and nothing names a debt of the firm that paid."""
        meant = [self._with(firm, line) for firm in self._names.starting(line.on_behalf_of)]
        named = self._named(line)
        if (
            not _may_suggest(line)
            or found in meant
            or (isinstance(found, tuple) and found in named)
        ):
            return found
        debts = [
            debt
            for pair in meant
            for debt in (named[pair].debts if pair in named else self._first_due(pair, line.cents))
        ]
        if not debts:
            return found
        if isinstance(found, Suggestion):
            return Suggestion([*debts, *found.debts], found.holder)
        return Suggestion([*debts, *(self._first_due(found, line.cents) if found else ())], found)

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

    def _by_signs(self, line: Line, weak: bool) -> Pair | Suggestion | None:
        called = self._called(line, named := self._named(line))
        # A reversed instruction goes by the number of its payer's invoice, which may be settled.
        meant = (debt for each in named.values() for debt in each.debts)
        unclear = not named or not (
            called or any(isinstance(d, InvoiceAccount) or d.unpaid for d in meant)
        )
        if unclear and (pair := self._by_settled_debt(line, weak, not named)):
            return pair
        if not named and remittance.is_a_refund(line.text) and (pair := self._by_refund(line)):
            return pair
        # The payer wrote the text, so a name in it is weaker than one that the bank gives.
        within = self._within(line) if (weak or not line.name) and not called else []
        holders = (firm for iban in self._accounts(line) for firm in self.by_iban[iban])
        mentioned = dict.fromkeys(self._with(firm, line) for firm in (*within, *holders))
        by_name = called
        called = called + [p for p in mentioned if p in self._open and p not in called]
        signs = {
            pair: (pair in called, pair in named, self._fits(pair, line, named))
            for pair in (*named, *called)
        }
        agreed = [pair for pair, found in signs.items() if sum(found) > 1]
        agreed = [pair for pair in agreed if all(signs[pair])] or agreed
        agreed = [pair for pair in agreed if all(signs[pair][:2])] or agreed
        # Under another partner's name, a number and an amount don't agree with the rest.
        # Nor do they under a stranger's name and account, if it could be there by chance.
        if len(agreed) == 1 and (
            agreed[0] in called or not (called or self._by_chance(line, agreed[0], named))
        ):
            pair = agreed[0]
            numbered = pair in named and (named[pair].telling or signs[pair][2])
            if numbered or (pair in by_name and not weak):
                return pair
            if not _may_suggest(line):
                return None
            return self.in_doubt(line, pair, _NAME_ONLY)
        # Wages and strangers have references too. Only its own numbers are unique to the firm.
        debts = [
            debt
            for pair, found in named.items()
            if found.distinctive or pair in agreed or (found.telling and not line.pays)
            for debt in found.debts
        ]
        for pair in called or self._roughly_called(line, named):
            alone = not (debts or pair in agreed)
            namesake = alone and self._banks_elsewhere(pair[line.pays], line)
            debts += [] if namesake or pair in named else self._first_due(pair, line.cents)
        return Suggestion(debts) if debts and _may_suggest(line) else None

    def _roughly_called(self, line: Line, named: dict[Pair, _Named]) -> list[Pair]:
        """Such a name suggests a firm only beside an amount that it has open."""
        firms = self._names.roughly(line.name or line.text)
        pairs = dict.fromkeys(self._with(firm, line) for firm in firms)
        return [pair for pair in pairs if pair in self._open and self._fits(pair, line, named)]

    def _by_chance(self, line: Line, pair: Pair, named: dict[Pair, _Named]) -> bool:
        stranger = bool(line.name) and self._banks_elsewhere(pair[line.pays], line)
        return stranger and not named[pair].distinctive

    def _banks_elsewhere(self, firm: str, line: Line) -> bool:
        """For a line whose IBAN, if it has one, is not registered."""
        entry = self.register.get(firm)
        return bool(line.iban and entry and entry.iban)

    def _by_settled_debt(self, line: Line, weak: bool, alone: bool) -> Pair | None:
        """A name, and the number of an invoice that is no longer open: the line may be known, or
        pay it twice, or take its payment back. It is `alone` if it names no open debt."""
        firms = [
            f
            for f in self._all_names.called(line.name)
            if weak or not self._banks_elsewhere(f, line)
        ]
        firms = firms or (self._within(line) if weak and alone else [])
        pairs = dict.fromkeys(self._with(firm, line) for firm in firms)
        found = [pair for pair in pairs if self.names_a_debt(line, pair)]
        return found[0] if len(found) == 1 else None

    def _by_refund(self, line: Line) -> Pair | None:
        """A name, and the number of a debt that runs the other way."""
        firms = (f for f in self._names.called(line.name) if not self._banks_elsewhere(f, line))
        pairs = dict.fromkeys(self._with(firm, line) for firm in firms)
        found = [pair for pair in pairs if self.names_a_debt(line, (pair[1], pair[0]))]
        return found[0] if len(found) == 1 else None

    def _within(self, line: Line) -> list[str]:
        return self._names.within(f"{line.name} {line.text} {line.remarks}")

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
    def _names(self) -> PartnerNames:
        return self._names_of(self._open)

    @cached_property
    def _all_names(self) -> PartnerNames:
        """With the partners that have nothing open."""
        return self._names_of(self.uow.repository.pairs_of(self.firm))

    def _names_of(self, pairs: Iterable[Pair]) -> PartnerNames:
        firms = {firm for pair in pairs for firm in pair} | self.register.keys()
        return PartnerNames(
            (firm, name)
            for firm in sorted(firms - {self.firm})
            for name in (firm, firm in self.register and self.register[firm].name)
            if name
        )

    def _called(self, line: Line, named: dict[Pair, _Named]) -> list[Pair]:
        """Beside a number, more words may follow the name."""
        pairs = (self._with(firm, line) for firm in self._names.called(line.name))
        found = [pair for pair in pairs if pair in self._open]
        if named and not found:
            longer = (self._with(firm, line) for firm in self._names.starting(line.name))
            found = [pair for pair in longer if pair in named]
        return list(dict.fromkeys(found))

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

    def in_turn(self, pair: Pair) -> deque[DebtAccount]:
        debts = self._open.get(pair, [])
        return deque(sorted(debts, key=lambda debt: (isinstance(debt, InvoiceAccount), debt.due)))

    def _first_due(self, pair: Pair, cents: int) -> list[DebtAccount]:
        """As many of the pair's debts as an amount could pay."""
        found = []
        for debt in self.uow.once(("first due", pair), partial(self.in_turn, pair)):
            if cents <= 0:
                break
            if left := open_amount(self.uow, debt):
                found.append(debt)
                cents -= left
        return found


def open_amount(uow: UnitOfWork, debt: DebtAccount) -> int:
    return invoice_matching.open_amount(uow, invoice_matching.Match(debt))


def _numbers_in(text: str) -> int:
    return sum(map(str.isdigit, numbers.key(text)))


def _may_suggest(line: Line) -> bool:
    return line.kind is LineKind.TRANSFER and not line.batch
