"""What a firm takes into its own books: its statement, and its journal in its own accounts."""

import csv
import io

from fastapi import Response
from pydantic import Field

from commonday.console.request_context import Context, Firm, router
from commonday.kernel.refusals import RefusalError
from commonday.kernel.reports.booked import Dates, ReportPeriod
from commonday.service import takeout
from commonday.service.firms import profiles
from commonday.service.reports import journals, statements
from commonday.web import answers, bodies
from commonday.web.fields import Body, Date, Rate

routes = router()


class Euro(Body):
    rate: Rate | None = Field(None, strict=False)


class Period(Body):
    start: Date | None = None
    end: Date | None = None


def _period(ctx: Context, start: str, end: str, dates: Dates) -> ReportPeriod:
    days = ctx.checked(Period, start=start, end=end)
    return ReportPeriod(days.start, days.end, dates)


@routes.get("/documents")
def documents(ctx: Context, firm: Firm) -> Response:
    chart, lines = ctx.read(journals.chart, firm), io.StringIO()
    csv.writer(lines, delimiter=";").writerows(
        (name, own.payable, own.receivable) for name, own in chart.partners.items()
    )
    about = ctx.read(profiles.get, firm)
    balance = ctx.read(statements.trial_balance, firm, None)
    return ctx.page("documents", f=about, chart=chart, partners=lines.getvalue(), balance=balance)


@routes.get("/statement")
def statement(
    ctx: Context,
    firm: Firm,
    format: answers.StatementFormat = "html",
    start: str = "",
    end: str = "",
    dates: Dates = Dates.VALUE,
) -> Response:
    found = ctx.read(statements.statement, firm, _period(ctx, start, end, dates))
    return answers.statement_as(format, found, both_dates=True)


@routes.get("/journal")
def journal(
    ctx: Context,
    firm: Firm,
    format: answers.JournalFormat = "csv",
    start: str = "",
    end: str = "",
    dates: Dates = Dates.VALUE,
    rate: str = "",
) -> Response:
    period = _period(ctx, start, end, dates)
    if format == "datev":
        euro = ctx.checked(Euro, rate=rate.strip().replace(",", ".") or None).rate
        return answers.datev_batch(ctx.read(journals.for_datev, firm, period, euro))
    return answers.journal_as(format, ctx.read(journals.entries, firm, period), both_dates=True)


@routes.get("/export")
def export(ctx: Context, firm: Firm) -> Response:
    return answers.firm_export(ctx.read(takeout.archive, firm))


def _partners(text: str) -> dict[str, dict[str, str]]:
    """As typed, or pasted from a spreadsheet."""
    found: dict[str, dict[str, str]] = {}
    for number, line in enumerate(text.splitlines(), 1):
        [cells] = csv.reader([line[:2000]], delimiter="\t" if "\t" in line else ";")
        if not any(cells := [cell.strip() for cell in cells]):
            continue
        if len(cells) not in (2, 3) or cells[0] in found:
            raise RefusalError(
                f"Line {number} of the partners should be a firm that is not listed before, its "
                "supplier account and its customer account, with semicolons between them."
            )
        named = zip(("payable", "receivable"), cells[1:], strict=False)
        found[cells[0]] = {side: account for side, account in named if account}
    return found


@routes.post("/chart-of-accounts")
def state_chart(ctx: Context, firm: Firm) -> Response:
    datev = ctx.pick("consultant", "client", "fiscal_year_starts")
    wanted = datev["consultant"] or datev["client"]
    chart = ctx.checked(
        bodies.Chart,
        **ctx.pick("payables", "receivables", "clearing"),
        partners=_partners(ctx.form.get("partners", "")),
        datev=ctx.checked(bodies.Datev, **datev) if wanted else None,
    )
    ctx.do(journals.state_chart, firm, chart.given(journals.ChartTerms))
    return ctx.go("/documents", firm=firm, done="recorded")
