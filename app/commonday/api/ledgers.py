"""Routes for ledgers, their runs and their jobs."""

from commonday.api.calls import Reads, Starts, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.refusals import Code
from commonday.kernel.settings import SettingsChange
from commonday.service.clearing import runs
from commonday.service.jobs import queue
from commonday.service.jobs.kinds import Job, RunJob
from commonday.service.ledgers import settings, totals
from commonday.service.ledgers.settings import LedgerView
from commonday.service.pages import Listing, Page
from commonday.web import bodies
from commonday.web.answers import Answer
from commonday.web.fields import Cursor, Limit

routes = router("Ledgers", "/v1/ledgers")


@routes.post("", status_code=201, openapi_extra=needs(May.OPERATE, Code.CONFLICT))
def create_ledger(call: Writes, body: bodies.NewLedger) -> Answer[LedgerView]:
    """Its id, currency, start date and discharge mode are for good. The rest can change."""
    fixed = body.id, body.currency, body.start_date, body.discharge
    return call.write(settings.create, *fixed, body.choices(), body.profile)


@routes.get("", openapi_extra=needs(May.READ))
def list_ledgers(call: Reads) -> Answer[Listing[LedgerView]]:
    """Those that the key covers."""
    return call.read(settings.listed)


@routes.get("/{ledger}", openapi_extra=needs(May.READ))
def get_ledger(call: Reads, ledger: str) -> Answer[LedgerView]:
    """Its settings, and how far it is closed."""
    return call.read(settings.get, ledger)


@routes.patch("/{ledger}", openapi_extra=needs(May.OPERATE))
def change_settings(call: Writes, ledger: str, body: bodies.Settings) -> Answer[LedgerView]:
    """The settings given hold from the next open day. The others stay as they are."""
    return call.write(settings.change, ledger, body.given(SettingsChange))


@routes.get("/{ledger}/summary", openapi_extra=needs(May.AUDIT))
def get_summary(call: Reads, ledger: str) -> Answer[totals.Summary]:
    """The ledger's totals now."""
    return call.read(totals.summary, ledger)


@routes.get("/{ledger}/days", openapi_extra=needs(May.AUDIT))
def list_days(
    call: Reads, ledger: str, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[Page[totals.SealedDay]]:
    """Closed days, each with its seal and the running totals."""
    return call.read(totals.days, ledger, cursor, limit)


@routes.get("/{ledger}/preview", openapi_extra=needs(May.AUDIT, Code.CONFLICT))
def preview_next_day(call: Reads, ledger: str, limit: Limit = 1000) -> Answer[runs.Preview]:
    """What closing the next day would do. It writes nothing."""
    return call.read(runs.preview, ledger, limit)


@routes.post("/{ledger}/runs", status_code=202, openapi_extra=needs(May.OPERATE, Code.CONFLICT))
async def start_run(call: Starts, ledger: str, body: bodies.NewRun | None = None) -> Answer[RunJob]:
    """Close every open day through a date; without one, the next day."""
    return await call.start(queue.run, ledger, body.through if body else None)


@routes.get("/{ledger}/jobs", openapi_extra=needs(May.AUDIT))
def list_jobs(
    call: Reads, ledger: str, kind: str | None = None, limit: Limit = 20
) -> Answer[Listing[Job]]:
    """The newest first."""
    return call.read(queue.listed, ledger, kind, limit)


@routes.get("/{ledger}/jobs/{job}", openapi_extra=needs(May.AUDIT))
def get_job(call: Reads, ledger: str, job: str) -> Answer[Job]:
    """Once `finished_at` is set, it has a `result` or an `error`."""
    return call.read(queue.get, ledger, job)
