"""A firm's month on one page."""

from datetime import date

from fastapi import Response

from commonday.console.routing import Context, Firm, router
from commonday.kernel.gain.month_end import month_of
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.reports.booked import ReportPeriod
from commonday.service.reports import gain
from commonday.web.fields import Body, Date

routes = router()


class Month(Body):
    day: Date


@routes.get("/gain")
def show_gain(ctx: Context, firm: Firm, day: str = "") -> Response:
    start, today = day_of(ctx.ledger.start_date), day_of(ctx.ledger.open_day)
    wanted = day_of(ctx.checked(Month, day=day).day) if day else today
    first, last = month_of(max(start, min(wanted, today)))
    return ctx.page(
        "gain",
        g=ctx.read(gain.of_firm, firm, ReportPeriod(iso(first), iso(last))),
        month=date.fromordinal(first),
        running=today <= last and not ctx.ledger.closed,
        earlier=date.fromordinal(first - 1) if start < first else None,
        later=date.fromordinal(last + 1) if last < today else None,
    )
