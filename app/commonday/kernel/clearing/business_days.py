"""The days on which banks pay: a calendar's name, and the days that it closes."""

from datetime import date
from functools import lru_cache

from commonday.kernel.invoice import Day, year_of
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError, quoted

WEEKDAYS, ECB = "weekdays", "ECB"
# The library's categories that close banks. Sweden's `bank` days are only short ones.
_CATEGORIES = {"SE": ["de_facto"], "CA": ["government"], "DK": ["optional"], "IE": ["optional"]}
_USUAL_CATEGORIES = ["bank", "de_facto"]
_WHERE_PAYMENTS_SETTLE = {"GB": "ENG", "CH": "ZH"}
"""Without a region, the library gives only the days that all regions share."""
_ALSO_CLOSED = {"DE": [(12, 24), (12, 31)], "NO": [(12, 24)], "CH": [(1, 2)]}


def calendar_named(name: str) -> str:
    """A calendar's name in its one spelling."""
    if name.lower() == WEEKDAYS:
        return WEEKDAYS
    if name.upper() == ECB:
        return ECB
    import holidays  # slow to load, and most simulations need no calendar

    country, dash, region = name.upper().partition("-")
    regions = holidays.list_supported_countries(include_aliases=False).get(country)
    if regions is None or (dash and region not in regions):
        raise RefusalError(
            _(
                "The calendar {name} is unknown. Use {weekdays}, {ecb}, or a country's ISO code, "
                "such as RO, or DE-BY for a region.",
                name=quoted(name),
                weekdays=WEEKDAYS,
                ecb=ECB,
            )
        )
    return name.upper()


def usual_calendar(currency: str) -> str:
    return ECB if currency == "EUR" else WEEKDAYS


@lru_cache(maxsize=1024)
def closed_days(calendar: str, year: int) -> frozenset[Day]:
    """A Saturday that a country works to make up for a bridge day still counts as closed."""
    first, last = date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal()
    days = [date.fromordinal(day) for day in range(first, last + 1)]
    if calendar == WEEKDAYS:
        return frozenset(day.toordinal() for day in days if day.weekday() > 4)
    import holidays

    country, _, region = calendar.partition("-")
    if calendar == ECB:
        known = holidays.financial_holidays(ECB, years=year)
    else:
        offered = holidays.country_holidays(country).supported_categories
        wanted = ["public", *_CATEGORIES.get(country, _USUAL_CATEGORIES)]
        known = holidays.country_holidays(
            country,
            region or _WHERE_PAYMENTS_SETTLE.get(country),
            years=year,
            categories=[category for category in wanted if category in offered],
        )
    more = {date(year, *day) for day in _ALSO_CLOSED.get(country, ())}
    return frozenset(d.toordinal() for d in days if d in known or d in more or known.is_weekend(d))


def is_open(day: Day, *calendars: str) -> bool:
    return not any(day in closed_days(calendar, year_of(day)) for calendar in calendars)


@lru_cache(maxsize=1 << 14)
def on_or_before(day: Day, *calendars: str) -> Day:
    while not is_open(day, *calendars):
        day -= 1
    return day


def on_or_after(day: Day, *calendars: str) -> Day:
    while not is_open(day, *calendars):
        day += 1
    return day
