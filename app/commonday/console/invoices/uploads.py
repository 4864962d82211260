"""Drop in a file, see how it is understood and what it would do, correct that, and store it."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import PAGE, Question
from commonday.console.routing import Context, router
from commonday.formats.limits import UnreadableError
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.kernel.refusals import NotFoundError, RefusalError
from commonday.service.invoicing import batches, choices, ingestion
from commonday.service.invoicing.batches import BatchReport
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
        batches=ctx.read(batches.summaries, 10),
        remembered=ctx.read(choices.listed).items[-PAGE:],
    )


@routes.post("/choices/{choice}")
def forget_choice(ctx: Context, choice: Number) -> Response:
    ctx.do(choices.forget, choice)
    return ctx.go("/upload", done="forgotten")


def _counts(report: BatchReport) -> object:
    return report.duplicates, len(report.rejected), report.held


@routes.post("/upload", openapi_extra={"upload": True})
def review(ctx: Context) -> Response:
    if ctx.files:
        ctx.form["upload"] = ctx.do(ingestion.put_aside, ctx.files[0])
    if not (upload := ctx.form.get("upload")):
        raise RefusalError(_("No file was chosen. Go back and choose one."))
    chosen = {field: ctx.form.get(f"map_{field}", "") for field in wording.FIELDS}
    mapping = [
        f"{field}:{'' if name == NOT_READ else name}" for field, name in chosen.items() if name
    ]
    plain = ctx.pick("sheet", "encoding", "decimal", "dates", "debts", "terms")
    # An operator's first file may be the one that brings its firm into the ledger.
    whose = ctx.form.get("new_firm", "").strip() or ctx.firm(ctx.form.get("whose", ""))
    whose = whose or (ctx.caller and ctx.caller.firm) or ""
    named = {role: whose for role in ("debtor", "creditor") if ctx.form.get("role") == role}
    ignored = [title for name, title in ctx.form.items() if name.startswith("ignore_")]
    options = ctx.checked(bodies.FileOptions, **plain, **named, map=mapping, ignore=ignored)
    whole = ctx.pick("as_of", "confirm") if ctx.form.get("mode") else {}
    snapshot = ctx.checked(bodies.BatchMode, **ctx.pick("mode"), **whole).snapshot()
    shown = {"most": PAGE, "not_read": NOT_READ}
    ask = Question(
        _("Check before storing"),
        _("Store it"),
        way_back=_("An upload can be withdrawn later, as far as nothing has used it."),
        template="review",
        more=shown | {"problem": None},
    )
    given = upload, options.options(), False, snapshot, ctx.form.get("file_name", "")
    try:
        stored = ctx.do(ingestion.ingest_put_aside, *given, ask=ask, facts=_counts)
    except UnreadableError as error:
        problem, header = str(error), list(error.header)
    except RefusalError as refusal:
        if not snapshot or isinstance(refusal, NotFoundError):
            raise
        problem, header = str(refusal), list(filter(None, chosen.values()))
    else:
        return ctx.go(f"/batches/{stored.batch}", done="stored")
    return ctx.page("review", question=ask, trial=None, problem=problem, header=header, **shown)


@routes.get("/batches/{batch}")
def show_batch(ctx: Context, batch: str) -> Response:
    return ctx.page("batch", b=ctx.read(batches.summary, batch), most=PAGE)


@routes.post("/batches/{batch}")
def withdraw_batch(ctx: Context, batch: str) -> Response:
    name = ctx.read(batches.summary, batch).name
    ask = Question(
        _("Withdraw the upload of {file}?", file=name) if name else _("Withdraw this upload?"),
        _("Withdraw it"),
        _(
            "Its invoices end, unless something has used them, and the payments that it implied "
            "are taken back. Any columns that you chose for it are forgotten."
        ),
        _("You can upload the same file, or a corrected one, afterwards."),
        "confirm_withdrawal",
        more={"most": PAGE},
    )
    return ctx.page("withdrawal", w=ctx.do(batches.withdraw, batch, ask=ask), most=PAGE)


@routes.get("/batches/{batch}/rejected")
def rejected_rows(ctx: Context, batch: str) -> Response:
    return download(ctx.read(batches.rejected_rows, batch, ctx.speech), answers.CSV, "rejected.csv")
