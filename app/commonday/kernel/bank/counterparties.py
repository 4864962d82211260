"""Which firm of the ledger is at the other end of a statement's line, if any is."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate

from commonday.kernel import events as ev
from commonday.kernel.accounts import invoice_matching, remittance
from commonday.kernel.bank.bank_lines import Line
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers


class Counterparties:
    def __init__(self, uow: UnitOfWork, firm: str, register: Iterable[ev.FirmRegistered]) -> None:
        self.uow, self.firm = uow, firm
        self.register = {entry.firm: entry for entry in register}
        self.by_iban: defaultdict[str, list[str]] = defaultdict(list)
        for name, entry in sorted(self.register.items()):
            self.by_iban[entry.iban or "none"].append(name)

    def pair(self, line: Line) -> Pair | None:
        """By our end-to-end id, then the account, then a reference, then the name."""
        if ours := file_transfers.find(self.uow, line.end_to_end_id):
            payer, payee = file_transfers.parties(self.uow, ours)
            if self.firm == (payer if line.pays else payee) and payer != payee:
                return payer, payee
        holders = self.by_iban.get(line.iban, [])
        pairs = [self._with(other, line) for other in holders if other != self.firm]
        if len(pairs) > 1:  # as where a group's treasury pays for all its firms
            return self._by_reference(line, pairs) or max(pairs, key=lambda p: self._fit(p, line))
        if holders:
            return pairs[0] if pairs else None
        return self._by_reference(line, None) or self._by_name(line)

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

    def _fit(self, pair: Pair, line: Line) -> tuple[bool, bool, bool]:
        has_amount = bool(invoice_matching.of_amount(self.uow, pair, line.cents))
        return self._is_called(pair[line.pays], line.name), has_amount, pair in self._open

    def _is_called(self, firm: str, name: str, or_more: bool = False) -> bool:
        """Banks cut names short, and leave out their punctuation. `or_more` allows for words
        after the name, such as its legal form."""
        entry, words = self.register.get(firm), numbers.key(name)
        known = ["".join(numbers.key(each)) for each in (firm, entry and entry.name) if each]
        written = "".join(words)
        starts = set(accumulate(words)) if or_more else {written}
        return bool(written) and any(
            each in starts or (len(written) > 20 and each.startswith(written)) for each in known
        )

    def _by_reference(self, line: Line, among: list[Pair] | None) -> Pair | None:
        """Wages and strangers have references too, so a plain number needs a second witness."""
        named: defaultdict[Pair, list[DebtAccount]] = defaultdict(list)
        distinctive = set()
        for phrase, _, accounts in self._index(line.pays).named_in(line.text) if line.text else ():
            for account in accounts:
                named[account.pair].append(self.uow.current(account))
                if remittance.is_distinctive(phrase) and not line.batch:
                    distinctive.add(account.pair)
        witnesses = {
            pair: (
                self._is_called(pair[line.pays], line.name, or_more=True),
                self._adds_up(accounts, line.cents),
                # Only its own numbers are unique to the firm. Two suppliers may use the same.
                bool(among) or (pair in distinctive and not (line.pays and line.iban)),
            )
            for pair, accounts in named.items()
            if among is None or pair in among
        }
        best = max(witnesses.values(), default=())
        chosen = [pair for pair, found in witnesses.items() if found == best and any(found)]
        return min(chosen, default=None)

    def _adds_up(self, accounts: list[DebtAccount], cents: int) -> bool:
        whole = sum(account.amount for account in accounts)
        left = sum(
            invoice_matching.open_amount(self.uow, invoice_matching.Match(account))
            for account in accounts
        )
        each = (
            amount for account in accounts for amount in invoice_matching.amounts(self.uow, account)
        )
        return cents in (whole, left, *each)

    def _by_name(self, line: Line) -> Pair | None:
        """A namesake with another account than the registered one must also have the amount."""
        found = []
        for pair in self._open if line.name else ():
            other = pair[line.pays]
            if other != self.firm and self._is_called(other, line.name):
                elsewhere = line.iban and other in self.register and self.register[other].iban
                if not elsewhere or invoice_matching.of_amount(self.uow, pair, line.cents):
                    found.append(pair)
        return max(found, key=lambda pair: self._fit(pair, line), default=None)
