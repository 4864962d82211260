"""Routes for the register of firms, mandates, and what a firm gets.

A firm's id may hold a slash, so it goes in the query. A firm's own key needs none.
"""

from typing import Annotated

from fastapi import Depends, Query, Response
from pydantic import Field, StrictBool

from commonday.api.calls import Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.books.firms import MandateTerms, RegisterChange
from commonday.kernel.books.statement import Statement
from commonday.kernel.refusals import Code, RefusalError
from commonday.service.audit import feed
from commonday.service.books import merges, payment_files, statements
from commonday.service.firms import mandates, profiles, register
from commonday.service.firms.profiles import FirmView
from commonday.service.pages import Listing, Page
from commonday.web import answers, bodies
from commonday.web.answers import Answer, download
from commonday.web.fields import Body, Cursor, Date, Id, Limit, Number, Text

routes = router("Firms")
_STATEMENTS = [answers.CSV, answers.XLSX, answers.HTML]


async def _firm(call: Reads, firm: Id | None = None) -> str:
    if not (chosen := firm or call.caller.firm):
        raise RefusalError("Name the firm with ?firm=ID.")
    return chosen


Firm = Annotated[str, Depends(_firm)]


class Block(Body):
    blocked: StrictBool = True
    reason: Text | None = None


class Merge(Body):
    other: Id = Field(description="The id that goes, and becomes an alias")


class NewPaymentFile(Body):
    due_by: Date | None = None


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
    """Set the details given. The others stay as they are. A firm may set only `books_redirects`."""
    return call.write(
        register.change, ledger, firm, body.given(RegisterChange) if body else RegisterChange()
    )


@routes.post("/firm/merge", openapi_extra=needs(May.OPERATE, Code.CONFLICT))
def merge_firms(call: Writes, ledger: str, firm: Firm, body: Merge) -> Answer[FirmView]:
    """Two ids are one firm. All of the other's debts, instructions and keys become this one's."""
    return call.write(merges.merge, ledger, firm, body.other)


@routes.put("/mandate", openapi_extra=needs(May.ACT))
def state_mandate(call: Writes, ledger: str, firm: Firm, body: bodies.Mandate) -> Answer[FirmView]:
    """Terms left out are taken from the ledger's default."""
    return call.write(mandates.state, ledger, firm, body.given(MandateTerms))


@routes.delete("/mandate", openapi_extra=needs(May.ACT))
def return_to_default_mandate(call: Writes, ledger: str, firm: Firm) -> Answer[FirmView]:
    """From now on the ledger's default binds the firm."""
    return call.write(mandates.state, ledger, firm, None)


@routes.put("/block", openapi_extra=needs(May.OPERATE))
def block_firm(call: Writes, ledger: str, firm: Firm, body: Block) -> Answer[FirmView]:
    """Nothing of a blocked firm's is cleared, whatever its mandate."""
    return call.write(mandates.block, ledger, firm, body.blocked, body.reason)


@routes.get("/statement", response_model=None, openapi_extra=needs(May.READ, files=_STATEMENTS))
def get_statement(
    call: Reads,
    ledger: str,
    firm: Firm,
    start: Annotated[Date | None, Query(alias="from")] = None,
    to: Date | None = None,
    format: answers.StatementFormat = "json",
) -> Answer[Statement] | Response:
    """Every movement from the opening to the closing balance. `html` is the set-off notice."""
    return answers.statement_as(format, call.fetch(statements.statement, ledger, firm, start, to))


@routes.post("/payment-files", status_code=201, openapi_extra=needs(May.ACT, Code.CONFLICT))
def issue_payment_file(
    call: Writes, ledger: str, firm: Firm, body: NewPaymentFile | None = None
) -> Answer[payment_files.IssuedPaymentFile]:
    """Takes what is unpaid of its instructions, and neither held nor in an earlier file."""
    return call.write(payment_files.issue, ledger, firm, body.due_by if body else None)


@routes.get("/payment-files", openapi_extra=needs(May.READ))
def list_payment_files(
    call: Reads, ledger: str, firm: Firm
) -> Answer[Listing[payment_files.PaymentFileView]]:
    """The firm's files, the oldest first."""
    return call.read(payment_files.listed, ledger, firm)


@routes.get("/payment-files/{file}", openapi_extra=needs(May.READ, files=[answers.XML]))
def get_payment_file(call: Reads, ledger: str, firm: Firm, file: Number) -> Response:
    """ISO 20022 pain.001.001.09, the same to the byte each time."""
    content = call.fetch(payment_files.render, ledger, firm, file)
    return download(content, answers.XML, f"payments-{file}.xml")


@routes.post("/payment-files/{file}/void", openapi_extra=needs(May.ACT, Code.CONFLICT))
def void_payment_file(
    call: Writes, ledger: str, file: Number, firm: Id | None = None
) -> Answer[payment_files.PaymentFileView]:
    """The payer's word that the bank won't pay it. What it had is free to enter another file."""
    return call.write(payment_files.void, ledger, firm, file)


@routes.get("/feed", openapi_extra=needs(May.READ))
def follow_feed(
    call: Reads, ledger: str, firm: Firm, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[feed.Feed]:
    """The firm's own events. Keep `next_cursor`, and ask again with it."""
    return call.read(feed.follow, ledger, firm, cursor, limit)
