"""Who would add the most by joining."""

from fastapi import Response

from commonday.analysis.prospects import ProspectOrder
from commonday.console.request_context import PAGE, Firm, Visiting, router
from commonday.service.analysis import prospects

routes = router()


@routes.get("/prospects")
def list_prospects(
    visit: Visiting, firm: Firm, order: ProspectOrder = ProspectOrder.ADDS
) -> Response:
    found = visit.read(prospects.ranked, firm, order, PAGE)
    return visit.page("prospects", found=found, order=order)
