"""A ledger's settings, calendars and seals."""

from commonday.kernel.events.common import Event, Part
from commonday.kernel.moments import IsoDate
from commonday.kernel.settings import Settings
from commonday.kernel.totals import LedgerTotals


class LedgerCreated(Event, frozen=True, kw_only=True):
    type_name = "ledger.created"
    id: str
    nonce: str
    currency: str
    start_date: IsoDate
    settings: Settings


class SettingsChanged(Event, frozen=True, kw_only=True):
    type_name = "settings.changed"
    settings: Settings


class CalendarStated(Event, frozen=True, kw_only=True):
    """A year's days that are not business days, so that replay needs no list of holidays."""

    type_name = "calendar.stated"
    calendar: str
    year: int
    closed: list[IsoDate]


class SealStatement(Part, frozen=True, kw_only=True):
    """What a seal signs."""

    ledger: str
    nonce: str
    currency: str
    day: IsoDate
    head: str
    operations: int
    root: str
    totals_hash: str


class SealedTotals(LedgerTotals, kw_only=True):
    salt: str


class DaySealed(Event, frozen=True, kw_only=True):
    type_name = "day.sealed"
    statement: SealStatement
    totals: SealedTotals
    public_key: str
    signature: str


class LedgerClosed(Event, frozen=True, kw_only=True):
    """The last event of its log."""

    type_name = "ledger.closed"
    reason: str | None = None
