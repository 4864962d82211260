"""Cash days, in cents times days, and what else each firm had of clearing."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from msgspec import Struct

from commonday.kernel.gain.steps import Step


class Gain(Struct):
    cash_days: int = 0
    """Above zero, the firm had money sooner, or paid later, than under its contracts."""
    spared: int = 0
    overdue_collected: int = 0
    moved: int = 0
    """The amount that the cash days are on: each operation's, once, as far as it changed."""

    @property
    def days(self) -> float | None:
        return round(self.cash_days / self.moved, 1) if self.moved else None


def cash_days(step: Step) -> dict[str, int]:
    """By firm. What one firm of a debt gains, the other loses, so they add up to zero."""
    found: defaultdict[str, int] = defaultdict(int)
    for sign, pieces in ((1, step.ended), (-1, step.made)):
        for piece in pieces:
            early = sign * piece.cents * max(0, piece.due - step.day)
            found[piece.creditor] += early
            found[piece.debtor] -= early
    return found


def gains(steps: Iterable[Step]) -> defaultdict[str, Gain]:
    found: defaultdict[str, Gain] = defaultdict(Gain)
    standing = Counter[tuple[str, int]]()
    for step in steps:
        for firm, earned in cash_days(step).items():
            found[firm].cash_days += earned
            standing[firm, step.seq] += step.cents
        for firm in step.spared:
            found[firm].spared += step.cents
        for piece in step.ended:
            found[piece.creditor].overdue_collected += piece.cents * (piece.due < step.day)
    for (firm, _), cents in standing.items():
        found[firm].moved += abs(cents)
    return found
