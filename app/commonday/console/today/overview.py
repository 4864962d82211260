"""The first page of a firm, and of an operator."""

from fastapi import Response

from commonday.console import drawings
from commonday.console.partners.firms import firm_home
from commonday.console.request_context import PAGE
from commonday.console.routing import Context, router
from commonday.kernel.invoice import day_of
from commonday.kernel.totals import saved_by_kind
from commonday.service.analysis import bounds
from commonday.service.jobs import queue
from commonday.service.jobs.kinds import Job
from commonday.service.ledgers import checklist, totals
from commonday.service.notices import agenda
from commonday.store.tables.jobs import JobKind

routes = router()
_POINTS = 200


@routes.get("")
def overview(ctx: Context) -> Response:
    if ctx.caller and ctx.caller.firm:
        return firm_home(ctx, ctx.caller.firm)

    def latest(kind: JobKind) -> Job | None:
        return next(iter(ctx.read(queue.listed, kind, 1).items), None)

    return ctx.page(
        "overview",
        checklist=ctx.read(checklist.get),
        s=ctx.read(totals.summary),
        waits=ctx.read(agenda.today, PAGE),
        verification=latest(JobKind.VERIFICATION),
        comparison=latest(JobKind.COMPARISON),
        run=latest(JobKind.RUN),
    )


@routes.get("/chart")
def chart(ctx: Context) -> Response:
    """Loaded after its page, because the ceiling of a large ledger takes a few seconds."""
    closed = day_of(ctx.ledger.open_day) - day_of(ctx.ledger.start_date)
    days = ctx.read(totals.days, 0, 2 * _POINTS, closed // _POINTS + 1).items
    ceiling, start = ctx.read(bounds.ceiling_cents), ctx.ledger.start_date
    drawn = days and drawings.cumulative(days, start, ceiling, ctx.ledger.currency)
    now = ctx.read(totals.summary)
    kinds = saved_by_kind(now.pmr_by_kind, now.pmr_reversed_cents)
    return ctx.page("chart", chart=drawn, ceiling=ceiling, saved=now.saved_cents, kinds=kinds)
