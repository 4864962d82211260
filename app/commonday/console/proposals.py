"""Proposals, and the key that a browser signs them with. static/signing.js holds that key."""

from typing import Annotated

from fastapi import Query, Response

from commonday.console.request_context import PAGE, Visit, Visiting, router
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
def list_proposals(visit: Visiting, cursor: Cursor = 0) -> Response:
    return visit.page("proposals", found=visit.read(offers.listed, False, cursor, PAGE))


@routes.get("/proposals/{number}")
def show_proposal(visit: Visiting, number: Number) -> Response:
    return visit.page("proposal", sheet=visit.read(signing.sheet, number), overtaken=False)


def _overtaken(visit: Visit, number: int, version: int) -> Response | None:
    """The new terms, if a counter-offer came since the page was shown."""
    sheet = visit.read(signing.sheet, number)
    if sheet.proposal.version == version:
        return None
    return visit.page("proposal", 409, sheet=sheet, overtaken=True)


@routes.post("/proposals/{number}/sign")
def sign_proposal(visit: Visiting, number: Number) -> Response:
    visit.require(May.SIGN)
    sent = visit.checked(Signed, **visit.pick("version", "signature"))
    if newer := _overtaken(visit, number, sent.version):
        return newer
    visit.do(proposals.sign, number, sent.version, sent.signature)
    return visit.go(f"/proposals/{number}", done="signed")


@routes.post("/proposals/{number}/counter")
def counter_proposal(visit: Visiting, number: Number) -> Response:
    visit.require(May.ACT)
    sent = visit.checked(Countered, **visit.pick("version", "due_date"))
    if newer := _overtaken(visit, number, sent.version):
        return newer
    terms = Terms(
        amount_cents=visit.cents("amount"),
        due_date=sent.due_date,
        compensation_cents=visit.cents("compensation", zero=True),
        lifetime_seconds=MAX_LIFETIME,  # people answer more slowly than agents
    )
    visit.do(proposals.counter, number, sent.version, terms)
    return visit.go(f"/proposals/{number}", done="countered")


@routes.post("/proposals/{number}/commit")
def commit_proposal(visit: Visiting, number: Number) -> Response:
    visit.require(May.ACT)
    consequence = "It takes effect for every party, and goes into the ledger's permanent log."
    if asking := visit.ask_first(f"Commit proposal {number}?", consequence, "Commit it"):
        return asking
    visit.do(proposals.commit, number)
    return visit.go(f"/proposals/{number}", done="recorded")


@routes.post("/proposals/{number}")
def decline_proposal(visit: Visiting, number: Number) -> Response:
    visit.require(May.ACT)
    consequence = "It ends for every party, and what it holds is released."
    if asking := visit.ask_first(f"Decline proposal {number}?", consequence, "Decline it"):
        return asking
    visit.do(proposals.decline, number)
    return visit.go("/proposals", done="recorded")


@routes.get("/signing-key")
def show_signing_key(visit: Visiting, proposal: From = None) -> Response:
    return visit.page("signing_key", key=visit.read(signing.own_key), proposal=proposal)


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
def adopt_signing_key(visit: Visiting, proposal: From = None) -> Response:
    present = visit.read(signing.own_key)
    sent = visit.checked(BrowserKey, **visit.pick("public_key", "replaces"))
    question, cost = "Replace the firm's signing key?", _cost_of_replacing(present.signed)
    if sent.replaces and (asking := visit.ask_first(question, cost, "Replace the key")):
        return asking
    visit.do(signing.adopt_key, sent.public_key, sent.replaces)
    return visit.go(f"/proposals/{proposal}" if proposal else "/signing-key", done="recorded")
