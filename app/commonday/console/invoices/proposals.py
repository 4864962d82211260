"""Proposals, and the key that a browser signs them with. static/signing.js holds that key."""

from typing import Annotated

from fastapi import Query, Response

from commonday.console.request_context import PAGE, Question, RequestContext
from commonday.console.routing import Context, router
from commonday.kernel.access import May
from commonday.kernel.consent.negotiation import MAX_LIFETIME, Terms
from commonday.service.consent import offers, proposals, signing
from commonday.web.fields import Body, Cursor, Date, Number, PublicKey, SignatureHex, Version

routes = router()
From = Annotated[int | None, Query(ge=1, lt=2**62)]
"""The proposal to come back to."""


class Signed(Body):
    version: Version
    signature: SignatureHex


class Countered(Body):
    version: Version
    due_date: Date | None = None


class BrowserKey(Body):
    public_key: PublicKey
    replaces: PublicKey | None = None


@routes.get("/proposals")
def list_proposals(ctx: Context, cursor: Cursor = 0) -> Response:
    return ctx.page("proposals", found=ctx.read(offers.listed, False, cursor, PAGE))


@routes.get("/proposals/{number}")
def show_proposal(ctx: Context, number: Number) -> Response:
    return ctx.page("proposal", sheet=ctx.read(signing.sheet, number), overtaken=False)


def _overtaken(ctx: RequestContext, number: int, version: int) -> Response | None:
    """The new terms, if a counter-offer came since the page was shown."""
    sheet = ctx.read(signing.sheet, number)
    if sheet.proposal.version == version:
        return None
    return ctx.page("proposal", 409, sheet=sheet, overtaken=True)


@routes.post("/proposals/{number}/sign")
def sign_proposal(ctx: Context, number: Number) -> Response:
    ctx.require(May.SIGN)
    sent = ctx.checked(Signed, **ctx.pick("version", "signature"))
    if newer := _overtaken(ctx, number, sent.version):
        return newer
    ctx.do(proposals.sign, number, sent.version, sent.signature)
    return ctx.go(f"/proposals/{number}", done="signed")


@routes.post("/proposals/{number}/counter")
def counter_proposal(ctx: Context, number: Number) -> Response:
    ctx.require(May.ACT)
    sent = ctx.checked(Countered, **ctx.pick("version", "due_date"))
    if newer := _overtaken(ctx, number, sent.version):
        return newer
    terms = Terms(
        amount_cents=ctx.cents("amount"),
        due_date=sent.due_date,
        compensation_cents=ctx.cents("compensation", zero=True),
        lifetime_seconds=MAX_LIFETIME,  # people answer more slowly than agents
    )
    ctx.do(proposals.counter, number, sent.version, terms)
    return ctx.go(f"/proposals/{number}", done="countered")


@routes.post("/proposals/{number}/commit")
def commit_proposal(ctx: Context, number: Number) -> Response:
    ctx.require(May.ACT)
    consequence = "It takes effect for every party, and goes into the ledger's permanent log."
    ctx.ask_first(Question(f"Commit proposal {number}?", "Commit it", consequence))
    ctx.do(proposals.commit, number)
    return ctx.go(f"/proposals/{number}", done="recorded")


@routes.post("/proposals/{number}")
def decline_proposal(ctx: Context, number: Number) -> Response:
    ctx.require(May.ACT)
    consequence = "It ends for every party, and what it holds is released."
    ctx.ask_first(Question(f"Decline proposal {number}?", "Decline it", consequence))
    ctx.do(proposals.decline, number)
    return ctx.go("/proposals", done="recorded")


@routes.get("/signing-key")
def show_signing_key(ctx: Context, proposal: From = None) -> Response:
    return ctx.page("signing_key", key=ctx.read(signing.own_key), proposal=proposal)


def _cost_of_replacing(signed: list[int]) -> str:
    stops = "The agent, colleague or other browser that has the present key can no longer sign."
    if not signed:
        return f"{stops} It has signed no open proposal."
    listed = ", ".join(map(str, signed[:10])) + ", …" * (len(signed) > 10)
    return (
        f"{stops} The open proposals that it has signed ({listed}) can't be committed until "
        "they are offered again, and every party signs again."
    )


@routes.post("/signing-key")
def adopt_signing_key(ctx: Context, proposal: From = None) -> Response:
    present = ctx.read(signing.own_key)
    sent = ctx.checked(BrowserKey, **ctx.pick("public_key", "replaces"))
    question, cost = "Replace the firm's signing key?", _cost_of_replacing(present.signed)
    if sent.replaces:
        ctx.ask_first(Question(question, "Replace the key", cost))
    ctx.do(signing.adopt_key, sent.public_key, sent.replaces)
    return ctx.go(f"/proposals/{proposal}" if proposal else "/signing-key", done="recorded")
