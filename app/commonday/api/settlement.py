"""Routes for instructions, and for requests that wait for a firm's word."""

from typing import Literal

from fastapi import Response
from pydantic import Field

from commonday.api.guard import Reads, Writes, needs, router
from commonday.api.schemas import Body, Cents, Cursor, Id, Limit, Number, Text
from commonday.service import changes, requests, settlement
from commonday.service.access import May

routes = router("Settlement")


class InstructionChange(Body):
    action: Literal["payment", "finalize", "fail"]
    amount_cents: Cents | None = Field(None, description="All that is left, if left out")
    returned_cents: Cents | None = Field(None, description="With fail: paid, but it came back")
    reference: Text | None = None


class NamedInstructionChange(InstructionChange):
    id: Id


class InstructionChanges(Body):
    changes: list[NamedInstructionChange] = Field(max_length=changes.MAX_CHANGES)


@routes.get("/instructions", openapi_extra=needs(May.READ))
def list_instructions(
    call: Reads,
    ledger: str,
    firm: Id | None = None,
    unpaid: bool = False,
    cursor: Cursor = 0,
    limit: Limit = 100,
) -> Response:
    return call.read(settlement.listed, ledger, firm, unpaid, cursor, limit)


@routes.get("/instructions/{instruction}", openapi_extra=needs(May.READ))
def get_instruction(call: Reads, ledger: str, instruction: str) -> Response:
    return call.read(settlement.get, ledger, instruction)


@routes.post("/instructions/{instruction}/changes", openapi_extra=needs(May.ACT))
def change_instruction(
    call: Writes, ledger: str, instruction: str, body: InstructionChange
) -> Response:
    return call.write(settlement.settle, ledger, settlement.Settlement(instruction, **body.given()))


@routes.post("/instruction-changes", openapi_extra=needs(May.ACT))
def change_instructions(
    call: Writes, ledger: str, body: InstructionChanges, strict: bool = False
) -> Response:
    batch = [settlement.Settlement(**change.given()) for change in body.changes]
    return call.write(changes.each, ledger, settlement.settle, batch, strict)


@routes.get("/requests", openapi_extra=needs(May.READ))
def list_requests(call: Reads, ledger: str, cursor: Cursor = 0, limit: Limit = 100) -> Response:
    """Claims of payment and proposed due dates that are still open."""
    return call.read(requests.listed, ledger, cursor, limit)


@routes.post("/requests/{request}/{answer}", openapi_extra=needs(May.ACT))
def answer_request(
    call: Writes, ledger: str, request: Number, answer: Literal["confirm", "decline"]
) -> Response:
    return call.write(requests.answer, ledger, request, answer == "confirm")
