"""Routes for operations, receipts, the log and replay."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from commonday.api.calls import Reads, Starts
from commonday.api.guard import needs, router
from commonday.api.search import Filters
from commonday.kernel.access import May
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.clearing.views import OperationView
from commonday.kernel.lists import OperationState
from commonday.service.audit import export
from commonday.service.clearing import operations, receipts
from commonday.service.jobs import queue
from commonday.service.jobs.kinds import VerificationJob
from commonday.service.pages import Page
from commonday.web import answers, limiter
from commonday.web.answers import Answer
from commonday.web.fields import Date, Id, Number, Uid

routes = router("Audit")


@routes.get("/operations", openapi_extra=needs(May.READ))
def list_operations(
    call: Reads,
    ledger: str,
    filters: Filters,
    day: Date | None = None,
    kind: Kind | None = None,
    firm: Id | None = None,
    invoice: Uid | None = None,
    state: Annotated[list[OperationState] | None, Query()] = None,
) -> Answer[Page[OperationView]]:
    """In the order of execution. A firm sees only its own legs and instructions."""
    return call.read(
        operations.search, ledger, filters.place, day, kind, firm, invoice, filters.given(state)
    )


@routes.get("/operations/{operation}", openapi_extra=needs(May.READ))
def get_operation(call: Reads, ledger: str, operation: Number) -> Answer[OperationView]:
    """A firm sees only its own legs and instructions."""
    return call.read(operations.get, ledger, operation)


@routes.get("/operations/{operation}/receipt", openapi_extra=needs(May.READ))
def get_receipt(call: Reads, ledger: str, operation: Number) -> Answer[receipts.Receipt]:
    """Check it offline with `commonday verify`."""
    return call.read(receipts.get, ledger, operation)


@routes.get("/log", openapi_extra=needs(May.AUDIT, files=[answers.JSON_LINES]))
def export_log(call: Reads, ledger: str) -> Response:
    """The whole log as JSON lines, and a signed closing line."""
    lines = export.lines(call.service, call.caller, ledger)
    return StreamingResponse(limiter.in_turns(call.request, lines), media_type=answers.JSON_LINES)


@routes.post("/verifications", status_code=202, openapi_extra=needs(May.AUDIT))
async def start_verification(call: Starts, ledger: str) -> Answer[VerificationJob]:
    """Replay the log. The job's result has `ok` and each check."""
    return await call.start(queue.verification, ledger)
