"""Drop in a file, see how it was understood, correct that, and confirm."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import PAGE, Visiting, router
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
def choose_file(visit: Visiting) -> Response:
    visit.require(May.ACT)
    return visit.page(
        "upload",
        batches=visit.read(batches.listed, 10).items,
        remembered=visit.read(choices.listed).items[-PAGE:],
        described=layouts.described,
    )


@routes.post("/choices/{choice}")
def forget_choice(visit: Visiting, choice: Number) -> Response:
    visit.do(choices.forget, choice)
    return visit.go("/upload", done="forgotten")


@routes.post("/upload", openapi_extra={"upload": True})
def review(visit: Visiting) -> Response:
    if visit.files:
        visit.form["upload"] = visit.do(ingestion.put_aside, visit.files[0])
    if not (upload := visit.form.get("upload")):
        raise RefusalError("No file was chosen. Go back and choose one.")
    chosen = {field: visit.form.get(f"map_{field}", "") for field in wording.FIELDS}
    mapping = [
        f"{field}:{'' if name == NOT_READ else name}" for field, name in chosen.items() if name
    ]
    plain = visit.pick("debtor", "creditor", "sheet", "encoding", "decimal", "dates", "terms")
    ignored = [title for name, title in visit.form.items() if name.startswith("ignore_")]
    options = visit.checked(bodies.FileOptions, **plain, map=mapping, ignore=ignored).options()
    whole = visit.pick("as_of", "confirm") if visit.form.get("mode") else {}
    snapshot = visit.checked(bodies.BatchMode, **visit.pick("mode"), **whole).snapshot()
    if "once" in visit.form:
        stored = visit.do(ingestion.ingest_put_aside, upload, options, False, snapshot)
        return visit.go(f"/batches/{stored.batch}", done="stored")
    report, problem = None, None
    try:
        report = visit.read(ingestion.ingest_put_aside, upload, options, True, snapshot)
        header = report.files[0].header
    except UnreadableError as error:
        problem, header = wording.plain(str(error)), list(error.header)
    except RefusalError as refusal:
        if not snapshot or isinstance(refusal, NotFoundError):
            raise
        problem, header = wording.plain(str(refusal)), list(filter(None, chosen.values()))
    return visit.page(
        "review",
        report=report,
        problem=problem,
        choices=[(name, name) for name in header if name] + [(NOT_READ, "Don't read it")],
        most=PAGE,
        once=visit.service.token(),
    )


@routes.get("/batches/{batch}")
def show_batch(visit: Visiting, batch: str) -> Response:
    return visit.page("batch", report=visit.read(batches.report, batch), most=PAGE)


@routes.post("/batches/{batch}")
def withdraw_batch(visit: Visiting, batch: str) -> Response:
    visit.require(May.ACT)
    consequence = (
        "Its invoices end, unless something has used them, and the payments that it implied are "
        "taken back. You can send a corrected file afterwards."
    )
    return visit.ask_first("Withdraw this upload?", consequence, "Withdraw it") or visit.page(
        "withdrawal", w=visit.do(batches.withdraw, batch), most=PAGE
    )


@routes.get("/batches/{batch}/rejected")
def rejected_rows(visit: Visiting, batch: str) -> Response:
    return download(visit.read(batches.rejected_rows, batch), answers.CSV, "rejected.csv")
