"""A daily ledger's days, in its own time zone."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

from commonday.kernel.invoice import Day
from commonday.store.ledgers import Ledger, Settings


def today(settings: Settings, now: datetime) -> Day:
    return now.astimezone(ZoneInfo(settings.timezone)).date().toordinal()


def cutoff(settings: Settings, day: Day) -> datetime:
    """When a day closes. A time that comes twice counts the first time; one that the clocks skip
    comes as much later as they skipped."""
    zone = ZoneInfo(settings.timezone)
    local = datetime.combine(date.fromordinal(day), time.fromisoformat(settings.cutoff), zone)
    return local.astimezone(UTC)


def last_due(settings: Settings, now: datetime) -> Day:
    """The latest day whose cut-off has passed."""
    day = today(settings, now)
    while cutoff(settings, day) > now:
        day -= 1
    return day


def lag_days(ledger: Ledger, now: datetime) -> int:
    return max(0, last_due(ledger.settings, now) - ledger.open_day + 1)
