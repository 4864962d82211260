"""Compensation for cash days, and fees: a month's invoices to and from the operator's firm."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from hashlib import sha256

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.events import labels
from commonday.kernel.gain.cash_days import cash_days
from commonday.kernel.gain.steps import Step
from commonday.kernel.invoice import Day, iso
from commonday.kernel.merging import Merged, lineage
from commonday.kernel.money import MAX_CENTS
from commonday.kernel.settings import Settings

DAYS_TO_PAY = 30
_WHOLE = 10_000
"""In basis points."""
_YEAR = 365 * _WHOLE


def month_of(day: Day) -> tuple[Day, Day]:
    """Its first day and its last."""
    ends = ClearingDays.MONTHLY
    return ends.on_or_before(day - 1) + 1, ends.on_or_after(day)


class Tariff:
    """The rates as they have stood. An operation keeps those that it was made under, so that a
    change reaches nothing earlier, and a reversal takes back just what was given."""

    def __init__(self, log: Iterable[tuple[int, ev.Event]], merged: Merged | None = None) -> None:
        stated = [(n, e) for n, e in log if isinstance(e, ev.LedgerCreated | ev.SettingsChanged)]
        self._places = [seq for seq, _ in stated]
        self._settings = [Settings(), *(event.settings for _, event in stated)]
        named = [s.operator_firm for s in self._settings if s.operator_firm]
        self.operator = lineage(named[-1], merged or {})[-1] if named else ""
        """The last that was named, since it may be owed something after the rates have ended."""

    def __bool__(self) -> bool:
        return any(s.compensation_bp_a_year or s.fee_bp or s.min_fee_cents for s in self._settings)

    def at(self, seq: int) -> Settings:
        return self._settings[bisect(self._places, seq)]


class Accrued(Struct):
    """One firm's month so far, before any rounding."""

    rated_cash_days: int = 0
    rated_spared: int = 0
    """This and the one before are each amount times its rate in basis points."""
    spared: int = 0
    least_fee: int = 0

    @property
    def compensation(self) -> Fraction:
        """Owed to the firm."""
        return Fraction(-self.rated_cash_days, _YEAR)

    @property
    def fee(self) -> int:
        """Below zero if reversals of earlier months outweigh this one."""
        fee = round(Fraction(self.rated_spared, _WHOLE))
        return max(fee, self.least_fee) if self.spared > 0 and self.least_fee else fee


def accrued(steps: Iterable[Step], tariff: Tariff) -> defaultdict[str, Accrued]:
    found: defaultdict[str, Accrued] = defaultdict(Accrued)
    for step in steps:
        rates = tariff.at(step.seq)
        for firm, earned in cash_days(step).items() if rates.compensation_bp_a_year else ():
            found[firm].rated_cash_days += earned * rates.compensation_bp_a_year
        for firm in step.spared if rates.fee_bp or rates.min_fee_cents else ():
            if firm != tariff.operator:
                own = found[firm]
                own.rated_spared += step.cents * rates.fee_bp
                own.spared += step.cents
                own.least_fee = rates.min_fee_cents if step.cents > 0 else own.least_fee
    return found


def compensation(month: Mapping[str, Accrued]) -> dict[str, int]:
    """Owed to each firm. All round down, and the largest remainders then up until they cancel."""
    parts = {firm: divmod(-own.rated_cash_days, _YEAR) for firm, own in month.items()}
    short = -sum(whole for whole, _ in parts.values())
    up = set(sorted(parts, key=lambda firm: (-parts[firm][1], firm))[:short])
    return {firm: whole + (firm in up) for firm, (whole, _) in parts.items()}


def _debts(
    month: Mapping[str, Accrued], operator: str
) -> Iterator[tuple[ev.Origin, str, str, int]]:
    """The operator's own compensation needs no invoice: it is what the others' leave over."""
    repaid = compensation(month)
    for firm in sorted(month.keys() - {operator}):
        for origin, owed in (
            (ev.Origin.CASH_DAYS, -repaid[firm]),
            (ev.Origin.FEE, month[firm].fee),
        ):
            debtor, creditor = (firm, operator) if owed > 0 else (operator, firm)
            for left in range(abs(owed), 0, -MAX_CENTS):
                yield origin, debtor, creditor, min(left, MAX_CENTS)


def invoices(
    steps: Iterable[Step], tariff: Tariff, today: Day, salt: str
) -> Sequence[ev.InvoiceRecorded]:
    """For the steps of the month that ends today. The salt keeps their uids from being foreseen."""
    debts = _debts(accrued(steps, tariff), tariff.operator) if tariff else ()
    return [
        ev.InvoiceRecorded(
            uid=labels.monthly_uid(origin, iso(today), sha256(f"{salt} {n}".encode()).hexdigest()),
            debtor=debtor,
            creditor=creditor,
            amount_cents=cents,
            issue_date=iso(today),
            due_date=iso(today + DAYS_TO_PAY),
            origin=origin,
        )
        for n, (origin, debtor, creditor, cents) in enumerate(debts)
    ]
