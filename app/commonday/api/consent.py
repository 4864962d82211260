"""Routes for clearing by consent."""

from typing import Annotated, Literal

from fastapi import Query
from pydantic import Field

from commonday.api.calls import Firm, Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.clearing.policy import MAX_CYCLE
from commonday.kernel.consent import negotiation
from commonday.kernel.consent.bargaining import MAX_PERIOD_DAYS, PERIOD_DAYS
from commonday.kernel.consent.views import Agreed, Opportunities, ProposalView
from commonday.kernel.events import FirmAdvertised
from commonday.kernel.refusals import Code
from commonday.service.consent import agreed, discovery, offers, proposals
from commonday.service.pages import Listing, Page
from commonday.web.answers import Answer
from commonday.web.fields import (
    Body,
    Cents,
    Cursor,
    Date,
    Id,
    Limit,
    Number,
    PublicKey,
    SignatureHex,
    Version,
)

routes = router("Consent")


class Advertisement(Body):
    public_key: PublicKey = Field(description="Ed25519, in lower-case hex")
    kinds: list[Literal["path", "reciprocal", "cycle"]] = ["path", "reciprocal", "cycle"]
    min_amount_cents: Cents = 1
    a2a_url: str | None = Field(None, description="Where its agent speaks A2A, for all to see")


class Lifetime(Body):
    lifetime_seconds: int = Field(negotiation.LIFETIME, ge=1, le=negotiation.MAX_LIFETIME)


class Terms(Lifetime):
    amount_cents: Cents | None = None
    due_date: Date | None = Field(None, description="For all of a path's instructions")
    compensation_cents: int | None = Field(None, ge=0, strict=True, description="Owed to the payer")


class NewProposal(Terms):
    route: list[Id] = Field(min_length=3, max_length=MAX_CYCLE + 1)


class CounterOffer(Terms):
    version: Version = Field(description="The version that this answers")


class IfAgreed(Body):
    days: int = Field(ge=1, le=MAX_PERIOD_DAYS)
    total_cents: int = Field(ge=0, strict=True)


class Signature(Body):
    version: Version
    signature: SignatureHex
    if_agreed: IfAgreed | None = Field(
        None, description="Sign only if /agreed, over these days, is still at most this total"
    )


@routes.put("/advertisement", openapi_extra=needs(May.SIGN))
def advertise(call: Writes, ledger: str, body: Advertisement) -> Answer[FirmAdvertised]:
    """Register the firm's public key, and publish what it is open to."""
    return call.write(
        discovery.advertise,
        ledger,
        body.public_key,
        body.kinds,
        body.min_amount_cents,
        body.a2a_url,
    )


@routes.get("/advertisements", openapi_extra=needs(May.READ))
def list_advertisements(
    call: Reads, ledger: str, cursor: Cursor = 0, limit: Limit = 100, firm: Id | None = None
) -> Answer[Page[FirmAdvertised]]:
    """What each firm is open to, or one `firm` of any key's choice. The latest come first."""
    return call.read(discovery.advertisements, ledger, cursor, limit, firm)


@routes.get("/opportunities", openapi_extra=needs(May.READ))
def list_opportunities(
    call: Reads,
    ledger: str,
    firm: Firm,
    limit: Limit = 100,
    cursor: Cursor = 0,
    advertised: bool = True,
) -> Answer[Opportunities]:
    """Paths and reciprocals on the firm's own edges, the best first. With `advertised=false`,
    what its own invoices alone would allow, whatever the advertisements and mandates."""
    return call.read(discovery.opportunities, ledger, firm, limit, cursor, advertised)


@routes.get("/agreed", openapi_extra=needs(May.READ))
def get_agreed_total(
    call: Reads,
    ledger: str,
    firm: Firm,
    days: Annotated[int, Query(ge=1, le=MAX_PERIOD_DAYS)] = PERIOD_DAYS,
) -> Answer[Agreed]:
    """What the firm committed to on the ledger's last `days`, the open one included, and what it
    has signed that is still open."""
    return call.read(agreed.get, ledger, firm, days)


@routes.post("/proposals", status_code=201, openapi_extra=needs(May.ACT, Code.CONFLICT))
def create_proposal(call: Writes, ledger: str, body: NewProposal) -> Answer[ProposalView]:
    """Without an amount, it is for all that the route can take today."""
    return call.write(proposals.propose, ledger, body.route, body.given(negotiation.Terms))


@routes.post("/preview/proposals", status_code=201, openapi_extra=needs(May.OPERATE, Code.CONFLICT))
def propose_the_day(
    call: Writes, ledger: str, body: Lifetime | None = None
) -> Answer[Listing[ProposalView]]:
    """Propose what the ledger's policy would do today among the firms that advertise."""
    return call.write(proposals.propose_day, ledger, (body or Lifetime()).lifetime_seconds)


@routes.get("/proposals", openapi_extra=needs(May.READ))
def list_proposals(
    call: Reads, ledger: str, open: bool = False, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[Page[ProposalView]]:
    """The most recently offered first. A firm sees those that it is a party to."""
    return call.read(offers.listed, ledger, open, cursor, limit)


@routes.get("/proposals/{proposal}", openapi_extra=needs(May.READ))
def get_proposal(call: Reads, ledger: str, proposal: Number) -> Answer[ProposalView]:
    """For a firm, `to_sign` is the statement that its signature covers."""
    return call.read(offers.get, ledger, proposal)


@routes.post("/proposals/{proposal}/sign", openapi_extra=needs(May.SIGN, Code.CONFLICT))
def sign_proposal(
    call: Writes, ledger: str, proposal: Number, body: Signature
) -> Answer[ProposalView]:
    """A leg is held once both of its firms have signed."""
    condition = body.if_agreed.given(negotiation.IfAgreed) if body.if_agreed else None
    return call.write(proposals.sign, ledger, proposal, body.version, body.signature, condition)


@routes.post("/proposals/{proposal}/counter", openapi_extra=needs(May.ACT, Code.CONFLICT))
def counter_proposal(
    call: Writes, ledger: str, proposal: Number, body: CounterOffer
) -> Answer[ProposalView]:
    """Terms left out stay as they are. Earlier signatures are void."""
    terms = body.given(negotiation.Terms)
    return call.write(proposals.counter, ledger, proposal, body.version, terms)


@routes.post("/proposals/{proposal}/decline", openapi_extra=needs(May.ACT, Code.CONFLICT))
def decline_proposal(call: Writes, ledger: str, proposal: Number) -> Answer[ProposalView]:
    """Refuse it, or withdraw one's own. What it held is released."""
    return call.write(proposals.decline, ledger, proposal)


@routes.post("/proposals/{proposal}/commit", openapi_extra=needs(May.ACT, Code.CONFLICT))
def commit_proposal(call: Writes, ledger: str, proposal: Number) -> Answer[ProposalView]:
    """Once all have signed, write the whole operation. Committing again changes nothing."""
    return call.write(proposals.commit, ledger, proposal)
