"""Search operations, look at one, check a receipt, and replay the log."""

import msgspec
from fastapi import Response
from fastapi.responses import StreamingResponse

from commonday.console import drawings
from commonday.console.request_context import Context, newest, router
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.refusals import RefusalError
from commonday.service.access import signing_keys
from commonday.service.audit import export
from commonday.service.audit.replay import check_receipt as verdict_on
from commonday.service.clearing import operations, receipts
from commonday.service.invoicing import invoices
from commonday.service.jobs import queue
from commonday.store.tables.jobs import JobKind
from commonday.web import answers, limiter
from commonday.web.answers import download
from commonday.web.fields import Body, Cursor, Date, Id, Number, Uid

routes = router()


class Search(Body):
    day: Date | None = None
    kind: Kind | None = None
    firm: Id | None = None
    invoice: Uid | None = None


@routes.get("/operations")
def search(ctx: Context, cursor: Cursor = 0) -> Response:
    typed = {name: ctx.request.query_params.get(name, "").strip() for name in Search.model_fields}
    by = ctx.checked(Search, **typed)
    found = ctx.read(operations.search, newest(cursor), by.day, by.kind, by.firm, by.invoice)
    return ctx.page("operations", typed=typed, found=found)


@routes.get("/operations/{number}")
def show_operation(ctx: Context, number: Number) -> Response:
    operation = ctx.read(operations.get, number)
    dates = ctx.read(invoices.dates, [f.uid for leg in operation.legs for f in leg.fragments])
    diagram, timeline = drawings.diagram(operation), drawings.timeline(operation, dates)
    return ctx.page("operation", o=operation, dates=dates, diagram=diagram, timeline=timeline)


@routes.get("/operations/{number}/receipt")
def receipt(ctx: Context, number: Number) -> Response:
    content = msgspec.json.format(msgspec.json.encode(ctx.read(receipts.get, number)), indent=1)
    return download(content, answers.JSON, f"receipt-{number}.json")


@routes.get("/operations/{number}/check")
def check_own_receipt(ctx: Context, number: Number) -> Response:
    content = msgspec.json.encode(ctx.read(receipts.get, number))
    return ctx.page("receipt", verdict=ctx.read(verdict_on, content))


@routes.post("/receipt")
def check_receipt(ctx: Context) -> Response:
    if not ctx.files:
        raise RefusalError("No file was chosen. Go back and choose a receipt.")
    return ctx.page("receipt", verdict=ctx.read(verdict_on, ctx.files[0]))


@routes.get("/audit")
def audit_page(ctx: Context) -> Response:
    replays = ctx.read(queue.listed, JobKind.VERIFICATION, 10).items
    return ctx.page("audit", jobs=replays, keys=ctx.read(signing_keys.listed).public_keys)


@routes.post("/audit")
def replay(ctx: Context) -> Response:
    return ctx.go(f"/jobs/{ctx.do(queue.verification).id}")


@routes.get("/log")
def export_log(ctx: Context) -> Response:
    assert ctx.caller
    lines = export.lines(ctx.service, ctx.caller, ctx.ledger.id)
    headers = {"Content-Disposition": 'attachment; filename="log.jsonl"'}
    return StreamingResponse(
        limiter.in_turns(ctx.request, lines), media_type=answers.JSON_LINES, headers=headers
    )
