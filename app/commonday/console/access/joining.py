"""From an invitation's link to a firm that is set up."""

from fastapi import Response

from commonday.console.access.sessions import admit
from commonday.console.routing import OPEN, Context, Firm, router
from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.kernel.access import May
from commonday.kernel.joining.stances import Stance, stance_of
from commonday.kernel.refusals import RefusalError
from commonday.service.firms import mandates, profiles
from commonday.service.invoicing import batches
from commonday.service.joining import admission, estimates, terms
from commonday.web import bodies, joining
from commonday.web.fields import Body, Text

routes = router("")
_LEDGER = "/console/ledgers/{ledger}"
_COLUMNS = "number", "debtor", "creditor", "amount", "issue_date", "due_date"
_PATIENCE = 5
"""Seconds. Whoever joins waits in the lane that all ledgers share."""


class Accepting(joining.Acceptance):
    name: Text


class Choice(Body):
    stance: Stance


@routes.get("/console/join", openapi_extra=OPEN)
def show_invitation(ctx: Context, token: str = "") -> Response:
    with ctx.service.work(snapshot=True) as work:
        offer = admission.offer(work, token)
    return ctx.page("join", o=offer, token=token)


@routes.post("/console/join", openapi_extra=OPEN)
def join(ctx: Context) -> Response:
    if "agreed" not in ctx.form:
        raise RefusalError("To join, tick the box that accepts the terms.")
    given = ctx.checked(Accepting, **ctx.pick("name", "version"))
    with ctx.service.work(patience=_PATIENCE) as work:
        secret = admission.accept(work, ctx.form.get("token", ""), given.name, given.version)
    return admit(ctx, secret)


@routes.post("/console/estimate", openapi_extra=OPEN)
def estimate(ctx: Context) -> Response:
    with ctx.service.work(patience=_PATIENCE) as work:
        offer = estimates.allow(work, token := ctx.form.get("token", ""))
    columns = [f"{field}:{title}" for field, title in ctx.pick(*_COLUMNS).items() if title]
    try:
        chosen = ctx.pick("terms", "dates", "decimal", "debts", "sheet")
        options = ctx.checked(bodies.FileOptions, **chosen, map=columns).options()
        found = estimates.of_files(offer, ctx.files, options)
    except TooLargeError:
        raise
    except (RefusalError, UnreadableError) as refusal:
        message = str(refusal)
        return ctx.page("estimate_again", 422, token=token, message=message, columns=_COLUMNS)
    return ctx.page("estimate", currency=offer.ledger.currency, o=offer, e=found, token=token)


@routes.get(f"{_LEDGER}/welcome")
def set_up(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.SIGN)
    about = ctx.read(profiles.get, firm)
    uploaded = bool(ctx.read(batches.listed, 1).items)
    return ctx.page("welcome", f=about, stance=stance_of(about.mandate), uploaded=uploaded)


@routes.post(f"{_LEDGER}/welcome")
def choose_mandate(ctx: Context, firm: Firm) -> Response:
    ctx.do(mandates.take_stance, firm, ctx.checked(Choice, **ctx.pick("stance")).stance)
    return ctx.go("/welcome", done="saved")


@routes.get(f"{_LEDGER}/terms")
def show_terms(ctx: Context, firm: Firm) -> Response:
    about = ctx.read(profiles.get, firm) if firm else None
    return ctx.page("terms", terms=ctx.read(terms.get), f=about)


@routes.post(f"{_LEDGER}/terms")
def state_or_accept_terms(ctx: Context) -> Response:
    if "version" in ctx.form:
        ctx.do(terms.accept, ctx.checked(joining.Acceptance, **ctx.pick("version")).version)
    else:
        ctx.require(May.OPERATE)
        ctx.do(terms.state, ctx.checked(joining.NewTerms, **ctx.pick("text")).text)
    return ctx.go("/terms", done="recorded")
