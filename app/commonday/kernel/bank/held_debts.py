"""Two lines can't both pay one month's rent, so the second holds the next as well."""

from collections import Counter
from collections.abc import Iterable
from functools import partial

from msgspec.structs import replace

from commonday.kernel.bank.counterparties import Counterparties, Suggestion, open_amount
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key


class HeldDebts:
    """What of each debt the lines that wait for an answer may pay."""

    def __init__(self, others: Counterparties) -> None:
        self.others, self.uow = others, others.uow
        self._held = Counter[tuple[bool, str]]()
        uow, firm = others.uow, others.firm
        asked = [
            stated.difference for stated in uow.breaks((firm, firm)) if stated.difference.entry
        ]
        uow.load(uid for about in asked for uid in about.invoices)
        for about in asked:
            left = self._hold(map(uow.instruction, about.instructions), about.amount_cents)
            self._hold(map(uow.invoice, about.invoices), left)

    def widened(self, found: Suggestion, cents: int) -> Suggestion:
        debts = list(found.debts)
        for pair in dict.fromkeys(debt.pair for debt in found.debts):
            own = [debt for debt in found.debts if debt.pair == pair]
            shared = any(self._held[debt_key(debt)] for debt in own)
            left = self._hold(own, cents)
            later = self.uow.once(("not held", pair), partial(self.others.in_turn, pair))
            while shared and left and later:
                if (rest := self._hold([later[0]], left)) < left:
                    debts.append(later[0])
                if left := rest:
                    later.popleft()
        return replace(found, debts=debts)

    def _hold(self, debts: Iterable[DebtAccount], cents: int) -> int:
        """Returns what these have no room for."""
        for debt in debts:
            room = open_amount(self.uow, debt) - self._held[debt_key(debt)]
            self._held[debt_key(debt)] += (part := max(0, min(cents, room)))
            cents -= part
        return cents
