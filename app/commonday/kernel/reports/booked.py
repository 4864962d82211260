"""Postings as reports read them, and the period that a report is for."""

from enum import StrEnum

from msgspec import Struct

from commonday.kernel.events import Side
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.ledger.postings import Account, Document, PostingKind
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import RefusalError


class Booked(Struct, frozen=True, array_like=True, gc=False):
    """A posting, with its event's place in the log and the day on which that was booked."""

    seq: int
    day: IsoDate
    value_date: IsoDate
    kind: PostingKind
    debit: Account
    credit: Account
    cents: int
    document: Document
    item: str
    debtor: str
    creditor: str
    reference: str | None
    due: IsoDate | None
    """On the posting that opens a debt."""


def sides(firm: str, debtor: str, creditor: str) -> list[tuple[Side, str]]:
    """The firm's side of a debt, and the other party. After a merge it may be at both ends."""
    own = ((Side.PAYABLE, creditor, debtor), (Side.RECEIVABLE, debtor, creditor))
    return [(side, other) for side, other, party in own if party == firm]


class Dates(StrEnum):
    """Which date puts an entry into a period: the day that it was booked, or its own."""

    BOOKING = "booking"
    VALUE = "value"


class ReportPeriod(Struct, frozen=True):
    """Without dates, it is the ledger's whole life."""

    start: IsoDate | None = None
    end: IsoDate | None = None
    dates: Dates = Dates.BOOKING

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise RefusalError(
                _("The period ends before it starts. Correct `from` or `to`.").plainly(
                    "The period ends before it starts. Correct one of the dates."
                )
            )

    @property
    def first(self) -> IsoDate:
        return self.start or iso(1)

    @property
    def last(self) -> IsoDate:
        return self.end or iso(LAST_DAY)

    def date(self, day: IsoDate, value_date: IsoDate) -> IsoDate:
        return value_date if self.dates is Dates.VALUE else day


def is_late(day: IsoDate, value_date: IsoDate, start_date: IsoDate) -> bool:
    """Whether its own day was closed when it was booked. On a ledger's first day none is."""
    return value_date < day != start_date
