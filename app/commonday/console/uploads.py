"""Drop in a file, see how it was understood, correct that, and confirm."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import PAGE, Context, router
from commonday.formats import layouts
from commonday.formats.limits import UnreadableError
from commonday.kernel.access import May
from commonday.kernel.refusals import NotFoundError, RefusalError
from commonday.service.invoicing import batches, choices, ingestion
from commonday.web import answers, bodies
from commonday.web.answers import download
from commonday.web.fields import Number

routes = router()
NOT_READ = "\u2014"


@routes.get("/upload")
def choose_file(ctx: Context) -> Response:
    ctx.require(May.ACT)
    return ctx.page(
        "upload",
        batches=ctx.read(batches.listed, 10).items,
        remembered=ctx.read(choices.listed).items[-PAGE:],
        described=layouts.described,
    )


@routes.post("/choices/{choice}")
def forget_choice(ctx: Context, choice: Number) -> Response:
    ctx.do(choices.forget, choice)
    return ctx.go("/upload", done="forgotten")


@routes.post("/upload", openapi_extra={"upload": True})
def review(ctx: Context) -> Response:
    if ctx.files:
        ctx.form["upload"] = ctx.do(ingestion.put_aside, ctx.files[0])
    if not (upload := ctx.form.get("upload")):
        raise RefusalError("No file was chosen. Go back and choose one.")
    chosen = {field: ctx.form.get(f"map_{field}", "") for field in wording.FIELDS}
    mapping = [
        f"{field}:{'' if name == NOT_READ else name}" for field, name in chosen.items() if name
    ]
    plain = ctx.pick(
        "debtor", "creditor", "sheet", "encoding", "decimal", "dates", "debts", "terms"
    )
    ignored = [title for name, title in ctx.form.items() if name.startswith("ignore_")]
    options = ctx.checked(bodies.FileOptions, **plain, map=mapping, ignore=ignored).options()
    whole = ctx.pick("as_of", "confirm") if ctx.form.get("mode") else {}
    snapshot = ctx.checked(bodies.BatchMode, **ctx.pick("mode"), **whole).snapshot()
    if "once" in ctx.form:
        stored = ctx.do(ingestion.ingest_put_aside, upload, options, False, snapshot)
        return ctx.go(f"/batches/{stored.batch}", done="stored")
    report, problem = None, None
    try:
        report = ctx.read(ingestion.ingest_put_aside, upload, options, True, snapshot)
        header = report.files[0].header
    except UnreadableError as error:
        problem, header = wording.plain(str(error)), list(error.header)
    except RefusalError as refusal:
        if not snapshot or isinstance(refusal, NotFoundError):
            raise
        problem, header = wording.plain(str(refusal)), list(filter(None, chosen.values()))
    return ctx.page(
        "review",
        report=report,
        problem=problem,
        choices=[(name, name) for name in header if name] + [(NOT_READ, "Don't read it")],
        most=PAGE,
        once=ctx.service.token(),
    )


@routes.get("/batches/{batch}")
def show_batch(ctx: Context, batch: str) -> Response:
    return ctx.page("batch", report=ctx.read(batches.report, batch), most=PAGE)


@routes.post("/batches/{batch}")
def withdraw_batch(ctx: Context, batch: str) -> Response:
    ctx.require(May.ACT)
    consequence = (
        "Its invoices end, unless something has used them, and the payments that it implied are "
        "taken back. You can send a corrected file afterwards."
    )
    return ctx.ask_first("Withdraw this upload?", consequence, "Withdraw it") or ctx.page(
        "withdrawal", w=ctx.do(batches.withdraw, batch), most=PAGE
    )


@routes.get("/batches/{batch}/rejected")
def rejected_rows(ctx: Context, batch: str) -> Response:
    return download(ctx.read(batches.rejected_rows, batch), answers.CSV, "rejected.csv")
