"""Invoices, days and the order of firms."""

from datetime import date
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.hold_reasons import HoldReason
from commonday.kernel.terms import PaymentTerms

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
    total_cents: int | None = None
    cancelled: bool = False
    derived: bool = False
    """Whether the uid was made from the seller and the number."""
    doubts: tuple[HoldReason, ...] = ()
    corrects: str | None = None
    """The number of the invoice that this one takes the place of."""
    corrects_on: Day | None = None
    seller: str | None = None
    """Who issued the correction, which its creditor may not have."""
    prepaid_cents: int = 0
    instalment_of: str | None = None
    """The uid that the whole invoice would have."""
    legacy_reading: Invoice | None = None
    """The row with each cell taken as written, which is how format 1 stored it."""
    invoiced_cents: int | None = None
    """The total that stands beside what is due, where the row's amount is what is due."""
    terms: PaymentTerms | None = None
    listed: str | None = None
    """The date of the list of open items that has it."""
    opening: bool = False
    """Whether that is the firm's first."""
    group_member: bool = False
    """Its seller shares a VAT number, so the legacy reading may be another member's invoice."""

    def with_status_of(self, other: "Details") -> "Details":
        paid = max(self.paid_cents, other.paid_cents)
        doubts = tuple(dict.fromkeys(self.doubts + other.doubts))
        disputed = self.disputed or other.disputed
        return replace(self, disputed=disputed, paid_cents=paid, doubts=doubts)


class CreditNote(Struct, frozen=True, kw_only=True):
    number: str
    names: tuple[str, ...]
    """The numbers or uids of the invoices that it corrects."""
    seller: str
    debtor: str
    creditor: str
    cents: int
    issued: Day
    named_on: Day | None = None
    """The issue date of the one invoice that it names, if it gives that."""
    doubtful: bool = False
    used: bool = False
    """Its row's own balance is nothing."""
    remaining: bool = False
    """Its amount is what is left of it, which may be less in each file."""
    open: bool = False
    """Its file says what is settled, and it is not."""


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


def instalment_uid(whole: str, due: Day) -> str:
    """The first instalment has the invoice's own uid, and each other this one."""
    return f"{whole}@{iso(due)}"
