"""Routes for bounds, comparisons and studies."""

from typing import Annotated

from fastapi import Query, Response

from commonday.analysis.prospects import ProspectOrder
from commonday.analysis.questions import Design
from commonday.api.calls import Reads, Starts
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.refusals import Code
from commonday.kernel.settings import SettingsChange
from commonday.service.analysis import bounds, prospects, studies
from commonday.service.jobs import queue
from commonday.service.jobs.kinds import ComparisonJob, LpJob, OptimumJob, StudyJob
from commonday.web import answers, bodies
from commonday.web.answers import Answer
from commonday.web.fields import Id, Limit
from commonday.web.optimum import OptimumQuestion

routes = router("Diagnostics")
_STUDY_FILES = [answers.HTML, answers.CSV, answers.JSON, answers.ZIP]


@routes.get("/diagnostics/ceiling", openapi_extra=needs(May.AUDIT))
def get_ceiling(
    call: Reads, ledger: str, limit: Annotated[int, Query(ge=0, le=10**6)] = 100
) -> Answer[bounds.Ceiling]:
    """The most that any schedule could clear, and the firms furthest below their own share."""
    return call.read(bounds.ceiling, ledger, limit)


@routes.get("/diagnostics/capacity", openapi_extra=needs(May.READ, Code.FORBIDDEN))
def get_capacity(
    call: Reads, ledger: str, route: Annotated[list[Id], Query(min_length=2, max_length=100)]
) -> Answer[bounds.Capacity]:
    """A route's common-day capacity, and its day. Repeat `route` for each firm, in order. A
    firm may ask only about its own edges, by ids and not aliases."""
    return call.read(bounds.capacity, ledger, route)


@routes.get("/prospects", openapi_extra=needs(May.READ))
def list_prospects(
    call: Reads,
    ledger: str,
    firm: Id | None = None,
    order: ProspectOrder = ProspectOrder.ADDS,
    limit: Limit = 100,
) -> Answer[prospects.Prospects]:
    """The firms that haven't joined, by an estimate of the PMR that each would add. For a firm,
    its own partners, from its own invoices alone."""
    return call.read(prospects.ranked, ledger, firm, order, limit)


@routes.post("/diagnostics/lp", status_code=202, openapi_extra=needs(May.OPERATE))
async def start_lp(
    call: Starts, ledger: str, body: bodies.LpQuestion | None = None
) -> Answer[LpJob]:
    """The result's `bound_cents` is a proven upper bound, whether or not it is `optimal`."""
    return await call.start(queue.lp, ledger, (body or bodies.LpQuestion()).question())


@routes.post("/diagnostics/optimum", status_code=202, openapi_extra=needs(May.OPERATE))
async def start_optimum(
    call: Starts, ledger: str, body: OptimumQuestion | None = None
) -> Answer[OptimumJob]:
    """The best schedule of a small scope, with a least amount and costs, beside a policy's. The
    job fails if the scope is too large, and says what to change."""
    body = body or OptimumQuestion()
    return await call.start(queue.optimum, ledger, body.question(), body.given(SettingsChange))


@routes.post("/diagnostics/comparison", status_code=202, openapi_extra=needs(May.OPERATE))
async def start_comparison(call: Starts, ledger: str) -> Answer[ComparisonJob]:
    """What each policy would have cleared of the same invoices."""
    return await call.start(queue.comparison, ledger)


@routes.post("/studies", status_code=202, openapi_extra=needs(May.OPERATE, Code.CONFLICT))
async def start_study(
    call: Starts, ledger: str, body: bodies.Design | None = None
) -> Answer[StudyJob]:
    """Repeat the method's published study on the ledger's invoices."""
    return await call.start(queue.study, ledger, (body or bodies.Design()).given(Design))


@routes.get("/studies/{study}/{name}", openapi_extra=needs(May.AUDIT, files=_STUDY_FILES))
def get_study_file(call: Reads, ledger: str, study: str, name: str) -> Response:
    """`report.html`, a table as CSV or JSON, or `study.zip` for all of them."""
    return answers.study_file(name, call.fetch(studies.file, ledger, study, name))
