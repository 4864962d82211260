"""Send a bank's statement, see what it would book, and choose a download's columns."""

from fastapi import Response

from commonday.console import wording
from commonday.console.invoices.uploads import NOT_READ
from commonday.console.request_context import PAGE, Question
from commonday.console.routing import Context, Firm, router
from commonday.formats.bank.downloads.columns import MARKS, ColumnsError
from commonday.kernel.messages import Joined, _
from commonday.kernel.refusals import RefusalError
from commonday.service.bank import bank_statements
from commonday.service.bank.bank_statements import StatementReport
from commonday.service.invoicing import ingestion
from commonday.web import bodies

routes = router()


@routes.post("/bank-statements", openapi_extra={"upload": True})
def send_statement(ctx: Context, firm: Firm) -> Response:
    if ctx.files:
        ctx.form["upload"] = " ".join(ctx.do(ingestion.put_all_aside, ctx.files))
    if not (uploads := ctx.form.get("upload", "").split()):
        raise RefusalError(_("No file was chosen. Go back and choose one."))
    files = [ctx.read(ingestion.fetch_put_aside, upload) for upload in uploads]
    named = [(f"#{n}" * (len(files) > 1), data) for n, data in enumerate(files, 1)]
    chosen = {field: ctx.form.get(f"map_{field}", "") for field in (*wording.BANK_FIELDS, *MARKS)}
    mapping = [f"{field}:{n.removeprefix(NOT_READ)}" for field, n in chosen.items() if n]
    plain = ctx.pick("sheet", "encoding", "decimal", "dates", "confirm")
    asked = ctx.checked(bodies.StatementOptions, **plain, map=mapping)
    ask = Question(
        _("Book this statement?"),
        _("Book the statement"),
        way_back=_("A payment that was booked wrongly can be reversed on its own page."),
        template="confirm_statement",
        more={"firm": firm, "most": 4 * PAGE},
    )
    given = named, asked.options(), asked.confirm, "look" in ctx.form
    try:
        report = ctx.do(bank_statements.take, firm, *given, ask=ask, facts=_counts)
    except ColumnsError as error:
        if len(files) > 1:
            raise RefusalError(Joined([str(error), _("Send that file by itself first.")])) from None
        return ctx.page(
            "bank_columns", firm=firm, e=error, problem=str(error), choices=_choices(error)
        )
    return ctx.page("bank_statement", r=report, firm=firm, most=4 * PAGE)


def _counts(report: StatementReport) -> object:
    return report.matched, report.unapplied, report.ignored


def _choices(error: ColumnsError) -> list[tuple[str, str]]:
    """Each column beside a cell of it. One whose title doesn't tell it goes by its number."""
    header, cells = (
        error.header,
        [*(error.rows[0] if error.rows else ()), *[""] * len(error.header)],
    )
    found: list[tuple[str, str]] = [
        (
            title if title and header.count(title) == 1 else str(n + 1),
            Joined([title or _("Column {n}", n=n + 1), cells[n]], ": "),
        )
        for n, title in enumerate(header)
    ]
    return found and [*found, (NOT_READ, _("Don't read it"))]
