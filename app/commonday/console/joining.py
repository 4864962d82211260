"""From an invitation's link to a firm that is set up."""

from fastapi import Response

from commonday.console.request_context import OPEN, Firm, Visiting, router
from commonday.console.sessions import admit
from commonday.kernel.access import May
from commonday.kernel.joining.stances import Stance, stance_of
from commonday.kernel.refusals import RefusalError
from commonday.service.firms import mandates, profiles
from commonday.service.invoicing import batches
from commonday.service.joining import admission, terms
from commonday.web import joining
from commonday.web.fields import Body, Text

routes = router("")
_LEDGER = "/console/ledgers/{ledger}"
_PATIENCE = 5
"""Seconds. Whoever joins waits in the lane that all ledgers share."""


class Accepting(joining.Acceptance):
    name: Text


class Choice(Body):
    stance: Stance


@routes.get("/console/join", openapi_extra=OPEN)
def show_invitation(visit: Visiting, token: str = "") -> Response:
    with visit.service.work(snapshot=True) as work:
        offer = admission.offer(work, token)
    return visit.page("join", o=offer, token=token)


@routes.post("/console/join", openapi_extra=OPEN)
def join(visit: Visiting) -> Response:
    if "agreed" not in visit.form:
        raise RefusalError("To join, tick the box that accepts the terms.")
    given = visit.checked(Accepting, **visit.pick("name", "version"))
    with visit.service.work(patience=_PATIENCE) as work:
        secret = admission.accept(work, visit.form.get("token", ""), given.name, given.version)
    return admit(visit, secret)


@routes.get(f"{_LEDGER}/welcome")
def set_up(visit: Visiting, firm: Firm) -> Response:
    visit.require(May.SIGN)
    about = visit.read(profiles.get, firm)
    uploaded = bool(visit.read(batches.listed, 1).items)
    return visit.page("welcome", f=about, stance=stance_of(about.mandate), uploaded=uploaded)


@routes.post(f"{_LEDGER}/welcome")
def choose_mandate(visit: Visiting, firm: Firm) -> Response:
    visit.do(mandates.take_stance, firm, visit.checked(Choice, **visit.pick("stance")).stance)
    return visit.go("/welcome", done="saved")


@routes.get(f"{_LEDGER}/terms")
def show_terms(visit: Visiting, firm: Firm) -> Response:
    about = visit.read(profiles.get, firm) if firm else None
    return visit.page("terms", terms=visit.read(terms.get), f=about)


@routes.post(f"{_LEDGER}/terms")
def state_or_accept_terms(visit: Visiting) -> Response:
    if "version" in visit.form:
        visit.do(terms.accept, visit.checked(joining.Acceptance, **visit.pick("version")).version)
    else:
        visit.require(May.OPERATE)
        visit.do(terms.state, visit.checked(joining.NewTerms, **visit.pick("text")).text)
    return visit.go("/terms", done="recorded")
