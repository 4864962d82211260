"""What keeps an agent from answering at once: being down, and having to check a stranger."""

from random import Random

from commonday.analysis.market.conditions import BROKER, DAY, HOUR, Edge
from commonday.kernel.consent.protocol import Route

UPTIME_DAYS = 10
"""The mean time from a recovery to the next failure."""
WORTH_PERCENT = 1
"""The most of an operation's amount that a firm will spend on a check."""


class Outages:
    """Each firm's follow from the seed alone, so every mechanism meets the same ones."""

    def __init__(self, hours: float, seed: str, start: int) -> None:
        self._hours, self._seed, self._start = hours, seed, start
        self._latest: dict[str, tuple[Random, int, int]] = {}

    def up_from(self, firm: str, now: int) -> int:
        """Now, or the end of the outage that the firm is in. Time must not run backwards."""
        if not self._hours or firm == BROKER:
            return now
        rng, fails, recovers = self._latest.get(firm) or (
            Random(f"{self._seed} {firm}"),
            self._start,
            self._start,
        )
        while recovers <= now:
            fails = recovers + round(rng.expovariate(1) * UPTIME_DAYS * DAY)
            recovers = fails + round(rng.expovariate(1) * self._hours * HOUR)
        self._latest[firm] = rng, fails, recovers
        return recovers if fails <= now else now


class Identities:
    """A path's two ends each check the other once, unless they have traded."""

    def __init__(self, hours: float, cents: int) -> None:
        self._seconds, self.cents = round(hours * HOUR), cents
        self._traded: set[Edge] = set()
        self.checks: dict[Edge, int] = {}
        """By who checks whom, when it is done."""

    def introduce(self, debtor: str, creditor: str) -> None:
        self._traded |= {(debtor, creditor), (creditor, debtor)}

    def to_check(self, firm: str, other: str) -> bool:
        known = firm == other or (firm, other) in self._traded or (firm, other) in self.checks
        return bool(self._seconds or self.cents) and not known

    def bearable(self, found: list[tuple[Route, int]]) -> list[tuple[Route, int]]:
        """The cost is public, so nobody proposes what is too small to be worth a check."""
        least = self.cents * 100 // WORTH_PERCENT
        return [
            (route, cents)
            for route, cents in found
            if cents >= least
            or not (self.to_check(route[0], route[-1]) or self.to_check(route[-1], route[0]))
        ]

    def begin(self, firm: str, other: str, now: int) -> None:
        self.checks[firm, other] = now + self._seconds
