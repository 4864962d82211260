"""Routes for ledgers, their runs and their jobs."""

from fastapi import Response

from commonday.api.guard import Reads, Starts, Writes, needs, router
from commonday.api.schemas import Cursor, Job, Limit, NewLedger, NewRun, Settings, Summary
from commonday.service import jobs, ledgers, runs
from commonday.service.access import May

routes = router("Ledgers", "/v1/ledgers")


@routes.post("", status_code=201, openapi_extra=needs(May.OPERATE))
def create_ledger(call: Writes, body: NewLedger) -> Response:
    return call.write(ledgers.create, *body.arguments(), status=201)


@routes.get("", openapi_extra=needs(May.READ))
def list_ledgers(call: Reads) -> Response:
    return call.read(ledgers.listed)


@routes.get("/{ledger}", openapi_extra=needs(May.READ))
def get_ledger(call: Reads, ledger: str) -> Response:
    return call.read(ledgers.get, ledger)


@routes.patch("/{ledger}", openapi_extra=needs(May.OPERATE))
def change_settings(call: Writes, ledger: str, body: Settings) -> Response:
    """The settings given hold from the next open day. The others stay as they are."""
    return call.write(ledgers.change, ledger, body.given())


@routes.get("/{ledger}/summary", response_model=Summary, openapi_extra=needs(May.AUDIT))
def get_summary(call: Reads, ledger: str) -> Response:
    return call.read(ledgers.summary, ledger)


@routes.get("/{ledger}/days", openapi_extra=needs(May.AUDIT))
def list_days(call: Reads, ledger: str, cursor: Cursor = 0, limit: Limit = 100) -> Response:
    """Closed days, each with its seal and the running totals."""
    return call.read(ledgers.days, ledger, cursor, limit)


@routes.get("/{ledger}/preview", openapi_extra=needs(May.AUDIT))
def preview_next_day(call: Reads, ledger: str, limit: Limit = 1000) -> Response:
    """What closing the next day would do. It writes nothing."""
    return call.read(runs.preview, ledger, limit)


@routes.post(
    "/{ledger}/runs", status_code=202, response_model=Job, openapi_extra=needs(May.OPERATE)
)
async def start_run(call: Starts, ledger: str, body: NewRun | None = None) -> Response:
    """Close every open day through a date; without one, the next day."""
    return await call.start(runs.request, ledger, body and body.through)


@routes.get("/{ledger}/jobs", openapi_extra=needs(May.AUDIT))
def list_jobs(call: Reads, ledger: str, kind: str | None = None, limit: Limit = 20) -> Response:
    """The newest first."""
    return call.read(jobs.listed, ledger, kind, limit)


@routes.get("/{ledger}/jobs/{job}", response_model=Job, openapi_extra=needs(May.AUDIT))
def get_job(call: Reads, ledger: str, job: str) -> Response:
    return call.read(jobs.get, ledger, job)
