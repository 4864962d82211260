"""Routes for the register of firms, mandates, and what a firm gets.

A firm's id may hold a slash, so it goes in the query. A firm's own key needs none.
"""

from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

from commonday.api.calls import Firm, Reads, Writes
from commonday.api.guard import needs, router
from commonday.formats.languages import preferred
from commonday.kernel.access import May
from commonday.kernel.firms.register import MandateTerms, RegisterChange
from commonday.kernel.refusals import Code
from commonday.kernel.reports.booked import Dates, ReportPeriod
from commonday.kernel.reports.journal import Journal
from commonday.kernel.reports.statement import Statement
from commonday.kernel.reports.trial_balance import TrialBalance
from commonday.service import takeout
from commonday.service.audit import feed
from commonday.service.clearing import blocks
from commonday.service.firms import account_codes, mandates, profiles, register
from commonday.service.firms.profiles import FirmView
from commonday.service.invoicing import merges
from commonday.service.pages import Listing, Page
from commonday.service.reports import gain, journals, statements
from commonday.web import answers, bodies
from commonday.web.answers import Answer
from commonday.web.fields import Body, Cursor, Date, Id, Limit, Rate, Text

routes = router("Firms")
_STATEMENTS = [answers.CSV, answers.XLSX, answers.HTML]
DatesBy = Annotated[
    Dates | None,
    Query(
        description="Which date puts an entry into the period: `booking`, the default, or "
        "`value`, the document's or the bank's own. Either adds both dates to a spreadsheet."
    ),
]


class FirmMandate(Body):
    firm: Id
    mandate: bodies.Mandate | None = Field(description="Null returns the firm to the default")


class FirmMandates(Body):
    mandates: list[FirmMandate] = Field(max_length=mandates.MAX_MANDATES)


class CodeTable(Body):
    codes: dict[Id, Id] = Field(
        max_length=account_codes.MAX_CODES, description="By code or alias, the partner's id"
    )


class Merge(Body):
    other: Id = Field(description="The id that goes, and becomes an alias")


@routes.get("/firms", openapi_extra=needs(May.AUDIT))
def list_firms(
    call: Reads, ledger: str, cursor: Text = "", limit: Limit = 100
) -> Answer[Page[FirmView]]:
    """In the order of their ids."""
    return call.read(profiles.listed, ledger, cursor, limit)


@routes.get("/firm", openapi_extra=needs(May.READ))
def get_firm(call: Reads, ledger: str, firm: Firm) -> Answer[FirmView]:
    """Its entry in the register, its net position and its mandate."""
    return call.read(profiles.get, ledger, firm)


@routes.patch("/firm", openapi_extra=needs(May.ACT, Code.CONFLICT))
def register_firm(
    call: Writes, ledger: str, firm: Firm, body: bodies.Entry | None = None
) -> Answer[FirmView]:
    """Set the details given. The others stay as they are. A firm may set only `postal_address`,
    `books_redirects` and `language`."""
    return call.write(
        register.change, ledger, firm, body.given(RegisterChange) if body else RegisterChange()
    )


@routes.post("/firm/merge", openapi_extra=needs(May.OPERATE, Code.CONFLICT))
def merge_firms(call: Writes, ledger: str, firm: Firm, body: Merge) -> Answer[FirmView]:
    """Two ids are one firm. All of the other's debts, instructions and keys become this one's."""
    return call.write(merges.merge, ledger, firm, body.other)


@routes.get("/account-codes", openapi_extra=needs(May.READ))
def list_account_codes(
    call: Reads, ledger: str, firm: Firm
) -> Answer[Listing[account_codes.AccountCode]]:
    """The codes and aliases in the firm's own books, and the partner that each stands for."""
    return call.read(account_codes.listed, ledger, firm)


@routes.patch("/account-codes", openapi_extra=needs(May.ACT, Code.CONFLICT))
def state_account_codes(
    call: Writes, ledger: str, firm: Firm, body: CodeTable
) -> Answer[Listing[account_codes.AccountCode]]:
    """Set those given, all or none. The others stay as they are. No other firm is shown them."""
    return call.write(account_codes.state, ledger, firm, body.codes)


@routes.get("/firm/export", openapi_extra=needs(May.READ, files=[answers.ZIP]))
def export_firm(call: Reads, ledger: str, firm: Firm) -> Response:
    """All that the ledger holds and the firm may see, in a zip. Its README.txt names each file."""
    return answers.firm_export(call.fetch(takeout.archive, ledger, firm))


@routes.put("/mandate", openapi_extra=needs(May.ACT))
def state_mandate(call: Writes, ledger: str, firm: Firm, body: bodies.Mandate) -> Answer[FirmView]:
    """Terms left out are taken from the ledger's default."""
    return call.write(mandates.state, ledger, firm, body.given(MandateTerms))


@routes.post("/mandates", openapi_extra=needs(May.OPERATE))
def state_mandates(call: Writes, ledger: str, body: FirmMandates) -> Answer[mandates.Stated]:
    """Many firms' at once, all or none. Firms that aren't listed keep theirs."""
    given = [(m.firm, m.mandate.given(MandateTerms) if m.mandate else None) for m in body.mandates]
    return call.write(mandates.state_many, ledger, given)


@routes.delete("/mandate", openapi_extra=needs(May.ACT))
def return_to_default_mandate(call: Writes, ledger: str, firm: Firm) -> Answer[FirmView]:
    """From now on the ledger's default binds the firm."""
    return call.write(mandates.state, ledger, firm, None)


@routes.put("/block", openapi_extra=needs(May.OPERATE))
def block_firm(call: Writes, ledger: str, firm: Firm, body: bodies.Block) -> Answer[FirmView]:
    """Nothing of a blocked firm's is cleared, whatever its mandate. With `since` it is
    insolvent: its unpaid redirects are reversed, and its creditors are told."""
    return call.write(blocks.block, ledger, firm, body.blocked, body.reason, body.since)


@routes.get("/statement", response_model=None, openapi_extra=needs(May.READ, files=_STATEMENTS))
def get_statement(
    call: Reads,
    ledger: str,
    firm: Firm,
    start: Annotated[Date | None, Query(alias="from")] = None,
    to: Date | None = None,
    format: answers.StatementFormat = "json",
    dates: DatesBy = None,
) -> Answer[Statement] | Response:
    """Every movement from the opening to the closing balance. `html` is the set-off notice."""
    period = ReportPeriod(start, to, dates or Dates.BOOKING)
    found = call.fetch(statements.statement, ledger, firm, period)
    code = preferred(call.request.headers.get("accept-language", ""))
    if format == "html" and not code:
        code = call.fetch(profiles.language, ledger, found.firm)
    return answers.statement_as(format, found, bool(dates), code)


@routes.get("/trial-balance", openapi_extra=needs(May.READ))
def get_trial_balance(
    call: Reads, ledger: str, firm: Id | None = None, as_of: Date | None = None
) -> Answer[TrialBalance]:
    """Each account's balance at the end of a booking day, for one firm or for all added up."""
    return call.read(statements.trial_balance, ledger, firm, as_of)


@routes.get("/gain", openapi_extra=needs(May.READ))
def get_gain(
    call: Reads,
    ledger: str,
    firm: Firm,
    start: Annotated[Date | None, Query(alias="from")] = None,
    end: Annotated[Date | None, Query(alias="to")] = None,
) -> Answer[gain.GainView]:
    """What clearing gave or cost a firm on these days, or in the ledger's whole life."""
    return call.read(gain.of_firm, ledger, firm, ReportPeriod(start, end))


@routes.get("/chart", openapi_extra=needs(May.READ))
def get_chart(call: Reads, ledger: str, firm: Firm) -> Answer[journals.ChartView]:
    """The accounts in the firm's own books that its journal posts to."""
    return call.read(journals.chart, ledger, firm)


@routes.put("/chart", openapi_extra=needs(May.ACT))
def state_chart(
    call: Writes, ledger: str, firm: Firm, body: bodies.Chart
) -> Answer[journals.ChartView]:
    """It takes the place of the whole chart."""
    return call.write(journals.state_chart, ledger, firm, body.given(journals.ChartTerms))


@routes.get(
    "/journal",
    response_model=None,
    openapi_extra=needs(May.READ, Code.CONFLICT, files=[answers.CSV]),
)
def get_journal(
    call: Reads,
    ledger: str,
    firm: Firm,
    start: Annotated[Date | None, Query(alias="from")] = None,
    to: Date | None = None,
    format: answers.JournalFormat = "json",
    dates: DatesBy = None,
    rate: Rate | None = None,
) -> Answer[Journal] | Response:
    """Its set-offs and redirects as balanced entries, to import into its own books."""
    period = ReportPeriod(start, to, dates or Dates.BOOKING)
    if format == "datev":
        return answers.datev_batch(call.fetch(journals.for_datev, ledger, firm, period, rate))
    found = call.fetch(journals.entries, ledger, firm, period)
    return answers.journal_as(format, found, both_dates=bool(dates))


@routes.get("/feed", openapi_extra=needs(May.READ))
def follow_feed(
    call: Reads, ledger: str, firm: Firm, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[feed.Feed]:
    """The firm's own events. Keep `next_cursor`, and ask again with it."""
    return call.read(feed.follow, ledger, firm, cursor, limit)
