"""The column that says when each invoice of a past period was paid, for a simulation."""

from collections.abc import Sequence

from msgspec.structs import replace

from commonday.formats.limits import Fault, UnreadableError
from commonday.formats.reading import Options
from commonday.formats.tables import dates, headers
from commonday.formats.tables.columns import Columns, each, is_blank
from commonday.kernel.invoice import NO_DETAILS, Day, Details, Invoice
from commonday.kernel.messages import _, dated
from commonday.kernel.refusals import quoted

_MOST_DAYS_AHEAD = 2 * 366


def _place(header: Sequence[str], title: str) -> int:
    same = [n for n, text in enumerate(header) if text == title]
    same = same or [n for n, t in enumerate(header) if headers.folded(t) == headers.folded(title)]
    if len(same) != 1:
        raise UnreadableError(
            _(
                "The days of payment are to come from {title}, but the file has {count} such "
                "columns. It has {listed}.",
                title=quoted(title),
                count=len(same) or _("no"),
                listed=headers.listed(header),
            )
        )
    return same[0]


def set_apart(header: Sequence[str], options: Options) -> Options:
    """So that no field reads the column, unless it is plainly one of the invoice's own dates."""
    if options.paid_on is None:
        return options
    title = header[_place(header, options.paid_on)]
    if headers.meaning(title) in (("issue_date", 0), ("due_date", 0)):
        return options
    return replace(options, ignore=[*options.ignore, title])


def cells(columns: Columns, options: Options) -> Sequence[object]:
    """None at all, if no column is named."""
    table = columns.written
    return () if options.paid_on is None else table.columns[_place(table.header, options.paid_on)]


def read(columns: Columns, options: Options, issued: Sequence[Day]) -> dict[int, Day]:
    """By row. A bad cell stops the file, since leaving its invoice out would change the result."""
    order, epoch, found = columns.date_order, columns.table.epoch, {}
    days = each(
        cells(columns, options), lambda c: None if is_blank(c) else dates.read_date(c, order, epoch)
    )
    for n, day in enumerate(days):
        fault = day.message if isinstance(day, Fault) else None
        if isinstance(day, int) and day < issued[n] - _MOST_DAYS_AHEAD:
            fault = _(
                "{day} is years before the invoice.", day=dated(day)
            )  # a system's way to write no date
        if fault and n not in columns.refused:
            raise UnreadableError(
                _(
                    "Row {row}: Under {paid_on}, {fault} Leave the cell empty if the invoice is "
                    "unpaid.",
                    row=columns.table.rows[n],
                    paid_on=quoted(options.paid_on),
                    fault=fault,
                )
            )
        if isinstance(day, int):
            found[n] = day
    return found


def before_payment(invoice: Invoice, details: Details) -> tuple[Invoice, Details]:
    """Its status, its balance and its amount paid tell of that same payment."""
    if details is NO_DETAILS:
        return invoice, details
    whole = replace(invoice, cents=details.invoiced_cents or invoice.cents)
    return whole, replace(details, paid_cents=0, balance_cents=None, invoiced_cents=None)
