"""Proposals, and the key that a browser signs them with. static/signing.js holds that key."""

from typing import Annotated

from fastapi import Query, Response

from commonday.console.request_context import PAGE, Question, RequestContext
from commonday.console.routing import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.consent.negotiation import MAX_LIFETIME, Terms
from commonday.kernel.messages import Joined, Money, _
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


def _amount(ctx: RequestContext, number: int) -> Money:
    return ctx.money(ctx.read(signing.sheet, number).proposal.amount_cents)


@routes.post("/proposals/{number}/sign")
def sign_proposal(ctx: Context, number: Number) -> Response:
    ctx.require(May.SIGN)
    sent = ctx.checked(Signed, **ctx.pick("version", "signature"))
    if newer := _overtaken(ctx, number, sent.version):
        return newer
    ask = Question(
        _("Sign proposal {n}, for {amount}?", n=number, amount=_amount(ctx, number)),
        _("Yes, sign it"),
        _("Once every firm has signed, any of them can make it take effect without asking you."),
        _("You can decline it until it takes effect."),
    )
    ctx.do(proposals.sign, number, sent.version, sent.signature, ask=ask)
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
    ask = Question(
        _("Let proposal {n}, for {amount}, take effect?", n=number, amount=_amount(ctx, number)),
        _("Yes, let it take effect"),
        _("It changes the invoices of every firm in it."),
    )
    ctx.do(proposals.commit, number, ask=ask, facts=lambda agreed: agreed.version)
    return ctx.go(f"/proposals/{number}", done="recorded")


@routes.post("/proposals/{number}")
def decline_proposal(ctx: Context, number: Number) -> Response:
    ctx.require(May.ACT)
    ask = Question(
        _("Decline proposal {n}, for {amount}?", n=number, amount=_amount(ctx, number)),
        _("Decline it"),
        _("It ends for every firm in it, and its invoices come off hold."),
        _("It can't be reopened, but the same can be proposed again."),
    )
    ctx.do(proposals.decline, number, ask=ask, facts=lambda ended: ended.version)
    return ctx.go("/proposals", done="recorded")


@routes.get("/signing-key")
def show_signing_key(ctx: Context, proposal: From = None) -> Response:
    return ctx.page("signing_key", key=ctx.read(signing.own_key), proposal=proposal)


def _cost_of_replacing(signed: list[int]) -> str:
    stops = _(
        "The program, colleague or other browser that has the present key can no longer sign."
    )
    if not signed:
        return Joined([stops, _("It has signed no open proposal.")])
    stalls = _(
        "The open proposals that it has signed ({numbers}) can't take effect until they are "
        "offered again, and every firm signs again.",
        numbers=", ".join(map(str, signed[:10])) + ", …" * (len(signed) > 10),
    )
    return Joined([stops, stalls])


@routes.post("/signing-key")
def adopt_signing_key(ctx: Context, firm: Firm, proposal: From = None) -> Response:
    signed = ctx.read(signing.own_key).signed
    sent = ctx.checked(BrowserKey, **ctx.pick("public_key", "replaces"))
    ask = Question(
        _("Replace the signing key of {firm}?", firm=ctx.name_of(firm)),
        _("Replace the key"),
        _cost_of_replacing(signed),
        _("Whoever has the present key can put it back in the same way."),
    )
    ctx.do(
        signing.adopt_key,
        sent.public_key,
        sent.replaces,
        ask=ask if sent.replaces else None,
        facts=lambda _advert: signed,
    )
    return ctx.go(f"/proposals/{proposal}" if proposal else "/signing-key", done="recorded")
