"""Check a receipt, and replay or export the log."""

from fastapi import Response
from fastapi.responses import StreamingResponse

from commonday.console.routing import Context, router
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError
from commonday.service.access import signing_keys
from commonday.service.audit import export
from commonday.service.audit.replay import check_receipt as verdict_on
from commonday.service.jobs import queue
from commonday.store.tables.jobs import JobKind
from commonday.web import answers, limiter

routes = router()


@routes.post("/receipt")
def check_receipt(ctx: Context) -> Response:
    if not ctx.files:
        raise RefusalError(_("No file was chosen. Go back and choose one."))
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
