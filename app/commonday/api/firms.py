"""Routes for the register of firms, mandates, and what a firm gets.

A firm's id may hold a slash, so it goes in the query. A firm's own key needs none.
"""

from typing import Annotated, Literal

from fastapi import Depends, Query, Response
from pydantic import Field, StrictBool

from commonday.api.guard import Reads, Writes, download, json_response, needs, router
from commonday.api.schemas import Body, Cursor, Date, Id, Limit, Mandate, Number, Text
from commonday.formats.reports.pages import STANDALONE
from commonday.formats.reports.statement import notice
from commonday.kernel.refusals import RefusalError
from commonday.service import feed, firms, payment_files, statements
from commonday.service.access import May
from commonday.service.core import Json

routes = router("Firms")
Format = Literal["json", "csv", "xlsx", "html"]


async def _firm(call: Reads, firm: Id | None = None) -> str:
    if not (chosen := firm or call.caller.firm):
        raise RefusalError("Name the firm with ?firm=ID.")
    return chosen


Firm = Annotated[str, Depends(_firm)]


class Entry(Body):
    name: Text | None = None
    iban: Text | None = None
    bic: Text | None = None
    aliases: list[Id] = Field([], max_length=100, description="Added to those it has, for good")


class Block(Body):
    blocked: StrictBool = True
    reason: Text | None = None


class NewPaymentFile(Body):
    due_by: Date | None = None


@routes.get("/firms", openapi_extra=needs(May.AUDIT))
def list_firms(call: Reads, ledger: str, cursor: Text = "", limit: Limit = 100) -> Response:
    return call.read(firms.listed, ledger, cursor, limit)


@routes.get("/firm", openapi_extra=needs(May.READ))
def get_firm(call: Reads, ledger: str, firm: Firm) -> Response:
    """Its entry in the register, its net position and its mandate."""
    return call.read(firms.get, ledger, firm)


@routes.patch("/firm", openapi_extra=needs(May.OPERATE))
def register_firm(call: Writes, ledger: str, firm: Firm, body: Entry) -> Response:
    return call.write(firms.register, ledger, firm, body.given())


@routes.put("/mandate", openapi_extra=needs(May.ACT))
def state_mandate(call: Writes, ledger: str, firm: Firm, body: Mandate) -> Response:
    """Terms left out are taken from the ledger's default."""
    return call.write(firms.state_mandate, ledger, firm, body.given())


@routes.delete("/mandate", openapi_extra=needs(May.ACT))
def return_to_default_mandate(call: Writes, ledger: str, firm: Firm) -> Response:
    return call.write(firms.state_mandate, ledger, firm, None)


@routes.put("/block", openapi_extra=needs(May.OPERATE))
def block_firm(call: Writes, ledger: str, firm: Firm, body: Block) -> Response:
    """Nothing of a blocked firm's is cleared, whatever its mandate."""
    return call.write(firms.block, ledger, firm, body.blocked, body.reason)


@routes.get("/statement", openapi_extra=needs(May.READ))
def get_statement(
    call: Reads,
    ledger: str,
    firm: Firm,
    start: Annotated[Date | None, Query(alias="from")] = None,
    to: Date | None = None,
    format: Format = "json",
) -> Response:
    """`html` is the printable set-off notice."""
    return statement_as(format, call.fetch(statements.statement, ledger, firm, start, to))


def statement_as(format: Format, statement: Json) -> Response:
    if format == "csv":
        return download(statements.as_csv(statement), "text/csv", "statement.csv")
    if format == "xlsx":
        kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
        return download(statements.as_xlsx(statement), kind, "statement.xlsx")
    if format == "html":
        page = notice(statement, statements.KINDS)
        return Response(
            page, media_type="text/html", headers={"Content-Security-Policy": STANDALONE}
        )
    return json_response(statement)


@routes.post("/payment-files", status_code=201, openapi_extra=needs(May.ACT))
def issue_payment_file(
    call: Writes, ledger: str, firm: Firm, body: NewPaymentFile | None = None
) -> Response:
    """Takes the open instructions that no earlier file has."""
    return call.write(payment_files.issue, ledger, firm, body and body.due_by, status=201)


@routes.get("/payment-files", openapi_extra=needs(May.READ))
def list_payment_files(call: Reads, ledger: str, firm: Firm) -> Response:
    return call.read(payment_files.listed, ledger, firm)


@routes.get("/payment-files/{file}", openapi_extra=needs(May.READ))
def get_payment_file(call: Reads, ledger: str, firm: Firm, file: Number) -> Response:
    """ISO 20022 pain.001.001.09, the same to the byte each time."""
    content = call.fetch(payment_files.render, ledger, firm, file)
    return download(content, "application/xml", f"payments-{file}.xml")


@routes.get("/feed", openapi_extra=needs(May.READ))
def follow_feed(
    call: Reads, ledger: str, firm: Firm, cursor: Cursor = 0, limit: Limit = 100
) -> Response:
    """The firm's own events. Keep `next_cursor`, and ask again with it."""
    return call.read(feed.follow, ledger, firm, cursor, limit)
