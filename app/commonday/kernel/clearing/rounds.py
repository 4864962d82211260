"""The days on which a ledger clears."""

from calendar import monthrange
from datetime import date
from enum import StrEnum

from commonday.kernel.invoice import Day

_FRIDAY = 5
"""A day's number, modulo seven."""


class ClearingDays(StrEnum):
    """Every day, each Friday, or the last day of each month. A set-off needs no open bank."""

    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"

    def on_or_after(self, day: Day) -> Day:
        if self is ClearingDays.MONTHLY:
            first = date.fromordinal(day).replace(day=1)
            return first.toordinal() + monthrange(first.year, first.month)[1] - 1
        return day + (_FRIDAY - day) % 7 if self is ClearingDays.WEEKLY else day

    def on_or_before(self, day: Day) -> Day:
        if self is ClearingDays.MONTHLY and not self.has(day):
            return day - date.fromordinal(day).day
        return day - (day - _FRIDAY) % 7 if self is ClearingDays.WEEKLY else day

    def has(self, day: Day) -> bool:
        return self.on_or_after(day) == day
