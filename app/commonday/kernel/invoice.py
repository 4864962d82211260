"""Invoices, days and the order of firms."""

from datetime import date
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

Day = int
"""A date as its proleptic Gregorian ordinal, so that terms are plain subtraction."""

LAST_DAY: Day = date.max.toordinal()


class Invoice(Struct, frozen=True, gc=False):
    uid: str
    debtor: str
    creditor: str
    cents: int
    issued: Day
    due: Day
    validated: bool = True
    redirectable: bool = True
    """If not, it may still be set off."""


class Details(Struct, frozen=True, gc=False):
    """What a row of a list says beyond the invoice itself."""

    number: str | None = None
    status: str | None = None
    source: str | None = None
    fingerprint: str | None = None
    cohort: str | None = None
    disputed: bool = False
    paid_cents: int = 0
    balance_cents: int | None = None
    """This and the next two are read only from a list of open items."""
    total_cents: int | None = None
    cancelled: bool = False

    def with_standing_of(self, other: "Details") -> "Details":
        paid = max(self.paid_cents, other.paid_cents)
        return replace(self, disputed=self.disputed or other.disputed, paid_cents=paid)


NO_DETAILS = Details()


@lru_cache(maxsize=1 << 16)
def iso(day: Day) -> str:
    return date.fromordinal(day).isoformat()


@lru_cache(maxsize=1 << 16)
def day_of(text: str) -> Day:
    return date.fromisoformat(text).toordinal()


@lru_cache(maxsize=1 << 16)
def year_of(day: Day) -> int:
    return date.fromordinal(day).year


def firm_rank(firm: str) -> str:
    """A key that sorts by the whole number after the last colon, then by code points."""
    if ":" not in firm:
        return "\0" + firm
    tail = firm.rpartition(":")[2]
    number = tail.lstrip("0") if tail.isascii() and tail.isdigit() else ""
    return f"{chr(len(number))}{number}{firm}"


def derived_uid(seller: str, number: str) -> str:
    """Invoice numbers are unique per seller only. Escaping keeps the two parts apart."""
    return f"{seller.replace('%', '%25').replace('/', '%2F')}/{number}"
