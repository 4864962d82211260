"""When a ledger's days close, in its own time zone, and how far a run may go."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

from commonday.kernel.invoice import Day, iso
from commonday.kernel.messages import _, dated
from commonday.kernel.refusals import ConflictError, RefusalError
from commonday.kernel.settings import Clock, Settings

MAX_DAYS = 7400
LAST_DAY = "2299-12-31"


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


def lag_days(settings: Settings, open_day: Day, now: datetime) -> int:
    return max(0, last_due(settings, now) - open_day + 1)


def check_length(open_day: Day, last: Day) -> None:
    if last - open_day >= MAX_DAYS or iso(last) > LAST_DAY:
        raise RefusalError(
            _(
                "One run closes at most {max_days:,} days, and none after {last_day}. The next "
                "open day is {day}: choose an earlier date.",
                max_days=MAX_DAYS,
                last_day=LAST_DAY,
                day=dated(open_day),
            )
        )


def ends_today(settings: Settings) -> bool:
    """Whether no day after today may be closed."""
    return settings.clock is Clock.DAILY or not settings.future_days


def check_not_future(settings: Settings, open_day: Day, last: Day, now: datetime) -> None:
    present = today(settings, now)
    daily = settings.clock is Clock.DAILY
    if ends_today(settings) and last > present and last >= open_day:
        raise ConflictError(
            _(
                "It is {day} in {timezone}, and a daily ledger can't be advanced into the "
                "future. Choose today or earlier.",
                day=dated(present),
                timezone=settings.timezone,
            )
            if daily
            else _(
                "It is {day} in {timezone}, and a ledger without future_days can't be advanced "
                "into the future. Choose today or earlier.",
                day=dated(present),
                timezone=settings.timezone,
            ).plainly(
                "It is {day} in {timezone}, and a day can't be closed before it has come. Choose "
                "today or earlier."
            )
        )
