"""Exposure in a simulation, where each instruction is paid at the end of its due day."""

from collections import Counter
from heapq import heappop, heappush

from commonday.analysis.replayed import ReplayError
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.invoice import Day

Pair = tuple[str, str]


class Exposure:
    """Keeps the mandates' count of unpaid instructions, which a ledger takes from its payments."""

    def __init__(self, mandates: Mandates) -> None:
        self._mandates, self._unpaid = mandates, Counter[Pair]()
        self._coming: list[tuple[Day, Pair, int]] = []

    def add(self, payer: str, payee: str, cents: int, due: Day) -> None:
        if (limit := self._mandates.of(payee).max_exposure_cents) is None:
            return
        self._unpaid[payer, payee] += cents
        if self._unpaid[payer, payee] > limit:
            raise ReplayError(f"{payer!r} is to pay {payee!r} more than its limit on exposure")
        self._mandates.exposure[payer, payee] = self._unpaid[payer, payee]
        heappush(self._coming, (due, (payer, payee), cents))

    def pay_through(self, day: Day) -> list[Pair]:
        """Returns the payers and payees that have room again."""
        paid = []
        while self._coming and self._coming[0][0] <= day:
            _, pair, cents = heappop(self._coming)
            self._unpaid[pair] -= cents
            self._mandates.exposure[pair] = self._unpaid[pair]
            paid.append(pair)
        return paid
