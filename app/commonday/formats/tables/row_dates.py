"""Each row's issue date and due date."""

from collections.abc import Collection
from itertools import compress, count
from operator import lt

from commonday.formats.limits import LAST_ISSUE_DATE, Fault
from commonday.formats.reading import Options
from commonday.formats.tables import dates, paid_dates
from commonday.formats.tables.columns import Columns, is_blank
from commonday.kernel.invoice import LAST_DAY, Day
from commonday.kernel.messages import Joined, _, dated
from commonday.kernel.refusals import quoted
from commonday.kernel.words import word


def read(
    columns: Columns, options: Options, never_due: Collection[int]
) -> tuple[list[Day], list[Day]]:
    """A credit note is `never_due`, and gets its issue date for both."""
    issue_cells, due_cells = columns.cells("issue_date"), columns.cells("due_date")
    if never_due:
        due_cells = [issue_cells[n] if n in never_due else c for n, c in enumerate(due_cells)]
    # Sorted, so that a message is repeatable.
    every = sorted({*issue_cells, *due_cells, *paid_dates.cells(columns, options)}, key=str)
    if order := options.dates or dates.date_order(every) or options.usual_dates:
        columns.note(_("Dates are {order}.", order=word(order)))
    columns.date_order = order
    last_issue, epoch = LAST_ISSUE_DATE.toordinal(), columns.table.epoch

    def read_issue(cell: object) -> int | Fault:
        day = dates.read_date(cell, order, epoch)
        if isinstance(day, int) and day > last_issue:
            return Fault(
                _(
                    "{cell} is after {year}. Check its year.",
                    cell=quoted(cell),
                    year=LAST_ISSUE_DATE.year,
                )
            )
        return day

    def read_due(cell: object) -> int | Fault:
        return 0 if is_blank(cell) else dates.read_date(cell, order, epoch)

    issued = columns.read(issue_cells, read_issue, "bad_date", _("The issue date"), 0)
    due = columns.read(due_cells, read_due, "bad_date", _("The due date"), LAST_DAY)
    stated = columns.cells("terms")
    for n in list(compress(count(), map(lt, due, issued))):
        if not due[n]:
            from commonday.formats.tables import terms  # its patterns are slow to compile

            words = "" if is_blank(stated[n]) else str(stated[n])
            # Some languages use one word for the terms and for the last day to pay.
            found = words and (terms.due_date(words, issued[n], order) or read_due(stated[n]))
            if found and isinstance(found, int):
                due[n] = found
            elif options.terms is not None and (not words or columns.table.sources):
                due[n] = issued[n] + options.terms
            elif words:
                cure = (
                    _("Add one, or set terms=DAYS.").plainly("Add one, or give the days to pay.")
                    if columns.table.sources
                    else _("Add one, or correct them.")
                )
                message: str = Joined(
                    [_("The terms {words} give no one due date.", words=quoted(words)), cure]
                )
                columns.refuse(n, "bad_date", message)
            else:
                message = _(
                    "The due date is missing. Write it as YYYY-MM-DD, or set terms=DAYS."
                ).plainly(
                    "The due date is missing. Write it as YYYY-MM-DD, or give the days to pay."
                )
                columns.refuse(n, "bad_date", message)
        if 0 < due[n] < issued[n]:
            columns.refuse(
                n,
                "negative_maturity",
                _(
                    "It is due on {day}, before its issue on {other_day}. Correct one of the "
                    "dates.",
                    day=dated(due[n]),
                    other_day=dated(issued[n]),
                ),
            )
    return issued, due
