"""Routes for operations, receipts, the log and replay."""

from fastapi import Response
from fastapi.responses import StreamingResponse

from commonday.api.guard import Reads, Starts, needs, router
from commonday.api.schemas import Cursor, Date, Id, Job, Limit, Number, Operation, Operations, Uid
from commonday.kernel.clearing.operation import Kind
from commonday.service import audit, operations
from commonday.service.access import May

routes = router("Audit")


@routes.get("/operations", response_model=Operations, openapi_extra=needs(May.READ))
def find_operations(
    call: Reads,
    ledger: str,
    day: Date | None = None,
    kind: Kind | None = None,
    firm: Id | None = None,
    invoice: Uid | None = None,
    cursor: Cursor = 0,
    limit: Limit = 100,
) -> Response:
    """In the order of execution. A firm sees only its own legs and instructions."""
    return call.read(operations.search, ledger, cursor, limit, day, kind, firm, invoice)


@routes.get("/operations/{operation}", response_model=Operation, openapi_extra=needs(May.READ))
def get_operation(call: Reads, ledger: str, operation: Number) -> Response:
    return call.read(operations.get, ledger, operation)


@routes.get("/operations/{operation}/receipt", openapi_extra=needs(May.READ))
def get_receipt(call: Reads, ledger: str, operation: Number) -> Response:
    """Check it offline with `commonday verify`."""
    return call.read(operations.receipt, ledger, operation)


@routes.get("/log", openapi_extra=needs(May.AUDIT))
def export_log(call: Reads, ledger: str) -> Response:
    """The whole log as JSON lines, and a signed closing line."""
    lines = audit.export(call.service, call.caller, ledger)
    return StreamingResponse(lines, media_type="application/x-ndjson")


@routes.post("/verifications", status_code=202, response_model=Job, openapi_extra=needs(May.AUDIT))
async def start_verification(call: Starts, ledger: str) -> Response:
    """Replay the log. The job's result has `ok` and each check."""
    return await call.start(audit.request, ledger)
