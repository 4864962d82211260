"""Routes for instructions, and for requests that wait for a firm's word."""

from typing import Annotated, Literal

from fastapi import Query
from pydantic import Field

from commonday.api.calls import Reads, Writes
from commonday.api.guard import needs, router
from commonday.api.search import Filters
from commonday.kernel.access import May
from commonday.kernel.invoicing.actions import InstructionChange
from commonday.kernel.invoicing.changes import ChangeResult, ChangesReport
from commonday.kernel.ledger.instruction_account import InstructionStatus
from commonday.kernel.refusals import Code
from commonday.service.cash import instructions
from commonday.service.invoicing import changes, requests
from commonday.service.pages import Page, Place
from commonday.web import bodies
from commonday.web.answers import Answer
from commonday.web.fields import Body, Cursor, Id, Limit, Number, OnConflict

routes = router("Settlement")


class InstructionChanges(Body):
    changes: list[bodies.NamedInstructionChange] = Field(max_length=changes.MAX_CHANGES)


@routes.get("/instructions", openapi_extra=needs(May.READ))
def list_instructions(
    call: Reads,
    ledger: str,
    filters: Filters,
    firm: Id | None = None,
    unpaid: bool = False,
    state: Annotated[list[InstructionStatus] | None, Query()] = None,
) -> Answer[Page[instructions.InstructionView]]:
    """In the order they were made. A firm sees those that it pays or is paid."""
    return call.read(instructions.listed, ledger, firm, unpaid, filters.place, filters.given(state))


@routes.get("/instructions/{instruction}", openapi_extra=needs(May.READ))
def get_instruction(
    call: Reads, ledger: str, instruction: str
) -> Answer[instructions.InstructionDetail]:
    """How far it is paid, and the invoices behind it."""
    return call.read(instructions.get, ledger, instruction)


@routes.post("/instructions/{instruction}/changes", openapi_extra=needs(May.ACT, Code.CONFLICT))
def change_instruction(
    call: Writes,
    ledger: str,
    instruction: str,
    body: bodies.InstructionChange,
    on_conflict: OnConflict = "refuse",
) -> Answer[ChangeResult]:
    """The payer's payment becomes a request. Only the payee or an operator says final or failed."""
    return call.write(
        changes.one, ledger, body.given(InstructionChange, id=instruction), on_conflict == "record"
    )


@routes.post("/instruction-changes", openapi_extra=needs(May.ACT))
def change_instructions(
    call: Writes,
    ledger: str,
    body: InstructionChanges,
    strict: bool = False,
    on_conflict: OnConflict = "refuse",
) -> Answer[ChangesReport]:
    """In order. A refused change is reported, and with `strict` it refuses them all."""
    batch = [change.given(InstructionChange) for change in body.changes]
    return call.write(changes.many, ledger, batch, strict, on_conflict == "record")


@routes.get("/requests", openapi_extra=needs(May.READ))
def list_requests(
    call: Reads, ledger: str, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[Page[requests.RequestView]]:
    """Claims of payment and proposed due dates that are still open."""
    return call.read(requests.listed, ledger, Place(cursor, limit))


@routes.post("/requests/{request}/{answer}", openapi_extra=needs(May.ACT, Code.CONFLICT))
def answer_request(
    call: Writes, ledger: str, request: Number, answer: Literal["confirm", "decline"]
) -> Answer[ChangeResult]:
    """The other party confirms or declines. The firm that asked can only decline, to withdraw."""
    return call.write(requests.answer, ledger, request, answer == "confirm")
