"""Send a bank's statement, and choose a download's columns where they are not plain."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import PAGE, Context, Firm, router
from commonday.console.uploads import NOT_READ
from commonday.formats.bank.downloads import directions
from commonday.formats.bank.downloads.columns import MARKS, ColumnsError
from commonday.kernel.refusals import RefusalError
from commonday.service.bank import bank_statements
from commonday.service.invoicing import ingestion
from commonday.web import bodies

routes = router()


@routes.post("/bank-statements", openapi_extra={"upload": True})
def send_statement(ctx: Context, firm: Firm) -> Response:
    upload = ctx.form.get("upload")
    if not (files := [ctx.read(ingestion.fetch_put_aside, upload)] if upload else ctx.files):
        raise RefusalError("No file was chosen. Go back and choose one.")
    named = [(f"File {n}" * (len(files) > 1), data) for n, data in enumerate(files, 1)]
    chosen = {field: ctx.form.get(f"map_{field}", "") for field in (*wording.BANK_FIELDS, *MARKS)}
    mapping = [f"{field}:{n.removeprefix(NOT_READ)}" for field, n in chosen.items() if n]
    plain = ctx.pick("sheet", "encoding", "decimal", "dates", "confirm")
    asked = ctx.checked(bodies.StatementOptions, **plain, map=mapping)
    look = "look" in ctx.form
    try:
        report = ctx.do(bank_statements.take, firm, named, asked.options(), asked.confirm, look)
    except ColumnsError as error:
        if len(files) > 1:
            raise RefusalError(f"{_plain(error)} Send that file by itself first.") from None
        ctx.form["upload"] = upload or ctx.do(ingestion.put_aside, files[0])
        problem, choices = _plain(error), _choices(error)
        return ctx.page("bank_columns", firm=firm, problem=problem, e=error, choices=choices)
    return ctx.page("bank_statement", r=report, firm=firm, most=4 * PAGE)


def _plain(error: ColumnsError) -> str:
    said = str(error).partition(", among ")[0].partition(", as in map=")[0]
    said = said.replace(directions.WORDS, "Choose it as the mark below, and give its words.")
    said = said.replace(directions.ANSWER, "Choose the amount as “Money in” or as “Money out”.")
    return wording.plain(said).rstrip(".") + "."


def _choices(error: ColumnsError) -> list[tuple[str, str]]:
    """Each column beside a cell of it. One whose title doesn't tell it goes by its number."""
    header, cells = (
        error.header,
        [*(error.rows[0] if error.rows else ()), *[""] * len(error.header)],
    )
    found = [
        (
            title if title and header.count(title) == 1 else str(n + 1),
            (title or f"Column {n + 1}") + f": {cells[n]}" * bool(cells[n]),
        )
        for n, title in enumerate(header)
    ]
    return found and [*found, (NOT_READ, "Don't read it")]
