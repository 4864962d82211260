"""Routes for clearing by consent."""

from functools import partial
from typing import Annotated, Literal

from fastapi import Response
from pydantic import Field

from commonday.api.firms import Firm
from commonday.api.guard import Reads, Writes, needs, router
from commonday.api.schemas import Body, Cents, Cursor, Date, Id, Limit, Number
from commonday.kernel.clearing.policy import MAX_CYCLE
from commonday.service import offers, proposals
from commonday.service.access import May

routes = router("Consent")
Version = Annotated[int, Field(ge=1, le=10**6)]


class Advertisement(Body):
    public_key: str = Field(pattern="^[0-9a-f]{64}$", description="Ed25519, in lower-case hex")
    kinds: list[Literal["path", "reciprocal", "cycle"]] = ["path", "reciprocal", "cycle"]
    min_amount_cents: Cents = 1


class Lifetime(Body):
    lifetime_seconds: int = Field(proposals.LIFETIME, ge=1, le=proposals.MAX_LIFETIME)


class Terms(Lifetime):
    amount_cents: Cents | None = None
    due_date: Date | None = Field(None, description="For all of a path's instructions")
    compensation_cents: int | None = Field(None, ge=0, strict=True, description="Owed to the payer")


class NewProposal(Terms):
    route: list[Id] = Field(min_length=3, max_length=MAX_CYCLE + 1)


class CounterOffer(Terms):
    version: Version = Field(description="The version that this answers")


class Signature(Body):
    version: Version
    signature: str = Field(pattern="^[0-9a-f]{128}$")


@routes.put("/advertisement", openapi_extra=needs(May.SIGN))
def advertise(call: Writes, ledger: str, body: Advertisement) -> Response:
    """Register the firm's public key, and publish what it is open to."""
    return call.write(
        proposals.advertise, ledger, body.public_key, body.kinds, body.min_amount_cents
    )


@routes.get("/advertisements", openapi_extra=needs(May.READ))
def list_advertisements(
    call: Reads, ledger: str, cursor: Cursor = 0, limit: Limit = 100
) -> Response:
    return call.read(proposals.advertisements, ledger, cursor, limit)


@routes.get("/opportunities", openapi_extra=needs(May.READ))
def list_opportunities(call: Reads, ledger: str, firm: Firm, limit: Limit = 100) -> Response:
    """Paths and reciprocals on the firm's own edges, the best first."""
    return call.read(proposals.opportunities, ledger, firm, limit)


@routes.post("/proposals", status_code=201, openapi_extra=needs(May.ACT))
def propose(call: Writes, ledger: str, body: NewProposal) -> Response:
    """Without an amount, it is for all that the route can take today."""
    return call.write(partial(proposals.propose, **body.given()), ledger, status=201)


@routes.post("/preview/proposals", status_code=201, openapi_extra=needs(May.OPERATE))
def propose_the_day(call: Writes, ledger: str, body: Lifetime | None = None) -> Response:
    """Propose what the ledger's policy would do today among the firms that advertise."""
    seconds = (body or Lifetime()).lifetime_seconds
    return call.write(proposals.propose_day, ledger, seconds, status=201)


@routes.get("/proposals", openapi_extra=needs(May.READ))
def list_proposals(
    call: Reads, ledger: str, open: bool = False, cursor: Cursor = 0, limit: Limit = 100
) -> Response:
    return call.read(offers.listed, ledger, open, cursor, limit)


@routes.get("/proposals/{proposal}", openapi_extra=needs(May.READ))
def get_proposal(call: Reads, ledger: str, proposal: Number) -> Response:
    """For a firm, `to_sign` is the statement that its signature covers."""
    return call.read(offers.get, ledger, proposal)


@routes.post("/proposals/{proposal}/sign", openapi_extra=needs(May.SIGN))
def sign(call: Writes, ledger: str, proposal: Number, body: Signature) -> Response:
    """A leg is held once both of its firms have signed."""
    return call.write(proposals.sign, ledger, proposal, body.version, body.signature)


@routes.post("/proposals/{proposal}/counter", openapi_extra=needs(May.ACT))
def counter(call: Writes, ledger: str, proposal: Number, body: CounterOffer) -> Response:
    """Terms left out stay as they are. Earlier signatures are void."""
    return call.write(partial(proposals.counter, **body.given()), ledger, proposal)


@routes.post("/proposals/{proposal}/decline", openapi_extra=needs(May.ACT))
def decline(call: Writes, ledger: str, proposal: Number) -> Response:
    """Refuse it, or withdraw one's own. What it held is released."""
    return call.write(proposals.decline, ledger, proposal)


@routes.post("/proposals/{proposal}/commit", openapi_extra=needs(May.ACT))
def commit(call: Writes, ledger: str, proposal: Number) -> Response:
    return call.write(proposals.commit, ledger, proposal)
