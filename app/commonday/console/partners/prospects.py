"""Who would add the most by joining."""

from fastapi import Response

from commonday.analysis.prospects import ProspectOrder
from commonday.console.request_context import PAGE
from commonday.console.routing import Context, Firm, router
from commonday.service.analysis import prospects

routes = router()


@routes.get("/prospects")
def list_prospects(ctx: Context, firm: Firm, order: ProspectOrder = ProspectOrder.ADDS) -> Response:
    found = ctx.read(prospects.ranked, firm, order, PAGE)
    return ctx.page("prospects", found=found, order=order)
