"""Routes for bounds, comparisons and studies."""

from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import Field, field_validator

from commonday.analysis import STUDY_PARTS
from commonday.api.guard import Reads, Starts, download, needs, router
from commonday.api.schemas import Body, Date, Firms, Id, Job, MaxCycle
from commonday.formats.reports.pages import STANDALONE
from commonday.service import diagnostics
from commonday.service.access import May

routes = router("Diagnostics")
_JOB: dict[str, Any] = {
    "status_code": 202,
    "response_model": Job,
    "openapi_extra": needs(May.OPERATE),
}
_TYPES = {"csv": "text/csv", "json": "application/json", "zip": "application/zip"}


class Scope(Body):
    start: Date | None = Field(None, alias="from", description="Issued on or after")
    end: Date | None = Field(None, alias="to", description="Issued on or before")
    firms: Firms | None = Field(None, description="Only invoices between these firms")
    component: Id | None = Field(None, description="Only this firm's strongly connected component")


class LpQuestion(Body):
    move_set: Literal["path", "cycle", "mixed"] = "path"
    max_cycle: MaxCycle = 8
    time_limit_seconds: float = Field(300, gt=0, le=86_400)
    scope: Scope | None = None


class Design(Body):
    parts: list[str] = Field([], description=f"Some of {', '.join(STUDY_PARTS)}; all if empty")
    seed: int = Field(1, ge=0, le=2**32)
    bridge_months: int = Field(2, ge=0, le=11)
    max_cycle: MaxCycle = 8
    samples: int = Field(24, ge=1, le=1000)
    seeds: int = Field(10, ge=1, le=1000)

    @field_validator("parts")
    @classmethod
    def _known(cls, parts: list[str]) -> list[str]:
        if not set(parts) <= set(STUDY_PARTS):
            raise ValueError(f"the parts are {', '.join(STUDY_PARTS)}")
        return parts


@routes.get("/diagnostics/ceiling", openapi_extra=needs(May.AUDIT))
def get_ceiling(
    call: Reads, ledger: str, limit: Annotated[int, Query(ge=0, le=10**6)] = 100
) -> Response:
    """The most that any schedule could clear, and the firms furthest below their own share."""
    return call.read(diagnostics.ceiling, ledger, limit)


@routes.get("/diagnostics/capacity", openapi_extra=needs(May.AUDIT))
def get_capacity(
    call: Reads, ledger: str, route: Annotated[list[Id], Query(min_length=2, max_length=100)]
) -> Response:
    """A route's common-day capacity, and its day. Repeat `route` for each firm, in order."""
    return call.read(diagnostics.capacity, ledger, route)


@routes.post("/diagnostics/lp", **_JOB)
async def start_lp(call: Starts, ledger: str, body: LpQuestion | None = None) -> Response:
    """The result's `bound_cents` is a proven upper bound, whether or not it is `optimal`."""
    params = (body or LpQuestion()).model_dump(exclude_none=True)
    return await call.start(diagnostics.request, ledger, "lp", params)


@routes.post("/diagnostics/comparison", **_JOB)
async def start_comparison(call: Starts, ledger: str) -> Response:
    """What each policy would have cleared of the same invoices."""
    return await call.start(diagnostics.request, ledger, "comparison", {})


@routes.post("/studies", **_JOB)
async def start_study(call: Starts, ledger: str, body: Design | None = None) -> Response:
    return await call.start(diagnostics.request, ledger, "study", (body or Design()).model_dump())


@routes.get("/studies/{study}/{name}", openapi_extra=needs(May.AUDIT))
def get_study_file(call: Reads, ledger: str, study: str, name: str) -> Response:
    """`report.html`, a table as CSV or JSON, or `study.zip` for all of them."""
    return study_file(name, call.fetch(diagnostics.study_file, ledger, study, name))


def study_file(name: str, content: bytes) -> Response:
    if name == "report.html":
        headers = {"Content-Security-Policy": STANDALONE}
        return Response(content, media_type="text/html", headers=headers)
    return download(content, _TYPES[name.rpartition(".")[2]], name)
