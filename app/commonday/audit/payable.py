"""The checks on an instruction's date and size, by the calendar that the log itself states."""

from datetime import date

from commonday.audit.books import Books
from commonday.audit.registry import checks
from commonday.audit.shapes.common import ordinal
from commonday.audit.shapes.ledger import Calendar
from commonday.audit.shapes.operations import Order


@checks("calendar.stated", Calendar)
def stated(books: Books, event: Calendar) -> None:
    if any(date.fromordinal(ordinal(day)).year != event.year for day in event.closed):
        books.fail("payable", f"the calendar of {event.year} has a day of another year")
    books.closed_days[event.calendar, event.year] = frozenset(map(ordinal, event.closed))
    books.records["calendar.stated", f"{event.calendar}/{event.year}"] = books.seq


def _is_business_day(books: Books, day: int) -> bool:
    name, year = books.settings.calendar, date.fromordinal(day).year
    if name and (name, year) not in books.closed_days:
        books.fail("payable", f"the log doesn't state the calendar {name!r} for {year}")
    return day not in books.closed_days.get((name or "", year), ())


def pay_day(books: Books, due: str) -> str:
    """The last business day that is not after a date."""
    if not books.settings.calendar:
        return due
    day = ordinal(due)
    while not _is_business_day(books, day):
        day -= 1
    return date.fromordinal(day).isoformat()


def earliest_due(books: Books) -> str:
    """Of an instruction that is made on the open day."""
    rules = books.settings
    if not (rules.calendar or rules.lead_days):
        return ""
    return business_days_on(books, rules.lead_days)


def business_days_on(books: Books, wanted: int) -> str:
    day = ordinal(books.today)
    while wanted or not _is_business_day(books, day):
        day += 1
        wanted -= bool(wanted and _is_business_day(books, day))
    return date.fromordinal(day).isoformat()


def check(books: Books, order: Order, earliest: str) -> None:
    require = books.requirement("payable", f"instruction {order.id}")
    least = books.settings.min_instruction_cents
    require(_is_business_day(books, ordinal(order.due_date)), "it is not due on a business day")
    require(order.due_date >= earliest, f"it is due before {earliest}, so it leaves no time to pay")
    require(order.amount_cents >= least, f"it is for less than {least}")
