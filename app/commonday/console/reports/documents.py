"""What a firm takes into its own books: its statement, and its journal in its own accounts."""

import csv
import io
from collections.abc import Collection

from fastapi import Response
from pydantic import Field

from commonday.console import forms
from commonday.console.routing import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.messages import _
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


def _chart_fields(chart: journals.ChartView) -> dict[str, str]:
    lines, datev = io.StringIO(), chart.datev
    csv.writer(lines, delimiter=";").writerows(
        (name, own.payable, own.receivable) for name, own in chart.partners.items()
    )
    return {
        "partners": lines.getvalue(),
        **{name: getattr(chart, name) or "" for name in ("payables", "receivables", "clearing")},
        "consultant": str(datev.consultant) if datev else "",
        "client": str(datev.client) if datev else "",
        "fiscal_year_starts": datev.fiscal_year_starts if datev else "01-01",
    }


@routes.get("/documents")
def documents(ctx: Context, firm: Firm) -> Response:
    if not firm:
        return ctx.page("choose_firm", path="/documents", heading=_("Statement and journal"))
    return ctx.page(
        "documents",
        f=ctx.read(profiles.get, firm),
        was=_chart_fields(ctx.read(journals.chart, firm)),
        balance=ctx.read(statements.trial_balance, firm, None),
    )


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
    return answers.statement_as(format, found, both_dates=True, code=ctx.speech.code)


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


def _partners(ctx: Context, known: Collection[str]) -> dict[str, dict[str, str]]:
    """As typed, or pasted from a spreadsheet."""
    found: dict[str, dict[str, str]] = {}
    for number, line in enumerate(ctx.form.get("partners", "").splitlines(), 1):
        [cells] = csv.reader([line[:2000]], delimiter="\t" if "\t" in line else ";")
        if not any(cells := [cell.strip() for cell in cells]):
            continue
        if len(cells) not in (2, 3) or cells[0] in found:
            raise RefusalError(
                _(
                    "Line {n} of the partners should be a firm that is not listed before, its "
                    "supplier account and its customer account, with semicolons between them.",
                    n=number,
                )
            )
        named = zip(("payable", "receivable"), cells[1:], strict=False)
        firm = cells[0] if cells[0] in known else ctx.firm(cells[0])
        found[firm] = {side: account for side, account in named if account}
    return found


@routes.post("/chart-of-accounts")
def state_chart(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.ACT)
    fields = _chart_fields(now := ctx.read(journals.chart, firm))
    if not fields.keys() & forms.changed(ctx.form):
        return ctx.go("/documents", firm=firm, done="unchanged")
    ctx.keep_unchanged(fields)
    datev = ctx.pick("consultant", "client", "fiscal_year_starts")
    wanted = datev["consultant"] or datev["client"]
    chart = ctx.checked(
        bodies.Chart,
        **ctx.pick("payables", "receivables", "clearing"),
        partners=_partners(ctx, now.partners),
        datev=ctx.checked(bodies.Datev, **datev) if wanted else None,
    )
    ctx.do(journals.state_chart, firm, chart.given(journals.ChartTerms))
    return ctx.go("/documents", firm=firm, done="recorded")
