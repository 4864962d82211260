"""Search operations, look at one, check a receipt, and replay the log."""

import json

from fastapi import Response
from fastapi.responses import StreamingResponse

from commonday.api.guard import download
from commonday.api.schemas import Body, Cursor, Date, Id, Number, Uid
from commonday.console import drawings
from commonday.console.visit import PAGE, Visiting, router
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.refusals import RefusalError
from commonday.service import audit, installation, invoices, jobs, operations

routes = router()


class Search(Body):
    day: Date | None = None
    kind: Kind | None = None
    firm: Id | None = None
    invoice: Uid | None = None


@routes.get("/operations")
def search(visit: Visiting, cursor: Cursor = 0) -> Response:
    typed = {name: visit.request.query_params.get(name, "").strip() for name in Search.model_fields}
    by = visit.checked(Search, **typed)
    found = visit.read(operations.search, cursor, PAGE, by.day, by.kind, by.firm, by.invoice)
    return visit.page("operations", typed=typed, found=found)


@routes.get("/operations/{number}")
def show_operation(visit: Visiting, number: Number) -> Response:
    operation = visit.read(operations.get, number)
    dates = visit.read(
        invoices.dates, [f["uid"] for leg in operation["legs"] for f in leg["fragments"]]
    )
    drawn = {
        "diagram": drawings.diagram(operation),
        "timeline": drawings.timeline(operation, dates),
    }
    return visit.page("operation", o=operation, dates=dates, **drawn)


@routes.get("/operations/{number}/receipt")
def receipt(visit: Visiting, number: Number) -> Response:
    content = json.dumps(visit.read(operations.receipt, number), indent=1).encode()
    return download(content, "application/json", f"receipt-{number}.json")


@routes.get("/operations/{number}/check")
def check_own_receipt(visit: Visiting, number: Number) -> Response:
    content = json.dumps(visit.read(operations.receipt, number)).encode()
    return visit.page("receipt", verdict=visit.read(audit.check_receipt, content))


@routes.post("/receipt")
def check_receipt(visit: Visiting) -> Response:
    if not visit.files:
        raise RefusalError("No file was chosen. Go back and choose a receipt.")
    return visit.page("receipt", verdict=visit.read(audit.check_receipt, visit.files[0]))


@routes.get("/audit")
def audit_page(visit: Visiting) -> Response:
    replays = visit.read(jobs.listed, "verification", 10)["items"]
    return visit.page(
        "audit", jobs=replays, keys=visit.read(installation.public_keys)["public_keys"]
    )


@routes.post("/audit")
def replay(visit: Visiting) -> Response:
    return visit.go(f"/jobs/{visit.do(audit.request)['id']}")


@routes.get("/log")
def export(visit: Visiting) -> Response:
    assert visit.caller
    lines = audit.export(visit.service, visit.caller, visit.ledger["id"])
    headers = {"Content-Disposition": 'attachment; filename="log.jsonl"'}
    return StreamingResponse(lines, media_type="application/x-ndjson", headers=headers)
