"""From an invitation's link to a firm that is set up."""

from fastapi import Response

from commonday.console.access.sessions import admit
from commonday.console.request_context import Question, RequestContext
from commonday.console.routing import OPEN, Context, Firm, router
from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.kernel.access import May
from commonday.kernel.firms.register import RegisterChange
from commonday.kernel.joining.stances import Stance, stance_of
from commonday.kernel.messages import Joined, _
from commonday.kernel.refusals import RefusalError
from commonday.service.firms import mandates, profiles, register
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
        raise RefusalError(_("To join, tick the box that accepts the terms."))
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
    if ctx.speech.code != "en" and not ctx.read(profiles.get, firm).language:  # for its papers
        entry = ctx.checked(bodies.Entry, language=ctx.speech.code)
        ctx.do(register.change, firm, entry.given(RegisterChange))
    return ctx.go("/welcome", done="saved")


@routes.get(f"{_LEDGER}/terms")
def show_terms(ctx: Context, firm: Firm) -> Response:
    about = ctx.read(profiles.get, firm) if firm else None
    return ctx.page("terms", terms=ctx.read(terms.get), f=about)


def _accept_terms(ctx: RequestContext, firm: str) -> Response:
    version = ctx.checked(joining.Acceptance, **ctx.pick("version")).version
    ask = Question(
        _("Accept version {n} of the terms for {firm}?", n=version, firm=ctx.name_of(firm)),
        _("Yes, accept them"),
        _("The log records for good which version was accepted, and when."),
    )
    ctx.do(terms.accept, version, ask=ask)
    return ctx.go("/terms", done="recorded")


def _state_terms(ctx: RequestContext) -> Response:
    ctx.require(May.OPERATE)
    text, latest = ctx.checked(joining.NewTerms, **ctx.pick("text")).text, ctx.read(terms.get)
    number = ctx.whole("edited")
    edited = ctx.read(terms.get, number) if number and isinstance(number, int) else None
    if edited and text.splitlines() == edited.text.splitlines():
        return ctx.go("/terms", done="unchanged")
    said = [_("They stay in the log for good, and the firms are asked to accept them.")]
    if number != latest.version and isinstance(number, int):
        said.append(
            _(
                "Someone stated version {n} while you were writing. Yours replaces it.",
                n=latest.version,
            )
        )
    ask = Question(
        _("State version {n} of the terms?", n=latest.version + 1),
        _("Yes, state them"),
        Joined(said),
        _("To correct them, you state another version."),
        "confirm_terms",
    )
    ctx.do(terms.state, text, ask=ask, facts=lambda stated: stated.version)
    return ctx.go("/terms", done="recorded")


@routes.post(f"{_LEDGER}/terms")
def state_or_accept_terms(ctx: Context, firm: Firm) -> Response:
    return _accept_terms(ctx, firm) if "version" in ctx.form else _state_terms(ctx)
