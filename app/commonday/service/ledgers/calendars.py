"""Keep the log's calendar in step with the one that clearing uses."""

from collections.abc import Sequence

from commonday.kernel import events as ev
from commonday.store.queries import records
from commonday.store.writer import Writer


def state(writer: Writer, years: Sequence[ev.CalendarStated]) -> None:
    """A year is stated when it is first needed, and again if its holidays have changed."""
    if not years:
        return
    writer.flush()
    keys = [f"{year.calendar}/{year.year}" for year in years]
    stated = records.CALENDARS.load(writer.db, writer.ledger, keys).values()
    writer.extend([year for year in years if year not in stated])
