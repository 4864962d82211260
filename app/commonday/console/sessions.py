"""Sign in and out, and choose or create a ledger."""

from urllib.parse import unquote

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console.operating import settings_from, with_participation
from commonday.console.request_context import (
    BOUND_FOR,
    COOKIE,
    OPEN,
    PERSONAL,
    Context,
    RequestContext,
    router,
)
from commonday.kernel.access import May
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import RefusalError, TooManyError, UnknownKeyError
from commonday.kernel.settings import Profile, preset
from commonday.service.access import sessions
from commonday.service.access import sign_in as links
from commonday.service.access.sessions import Visitor
from commonday.service.invoicing import batches
from commonday.service.ledgers import settings
from commonday.store.tables.sessions import Session
from commonday.web import bodies
from commonday.web.fields import Body, Text
from commonday.web.incoming import address
from commonday.web.problems import STATUS

routes = router("")


class Address(Body):
    email: Text


@routes.get("/", openapi_extra=OPEN)
def home(ctx: Context) -> Response:
    if not ctx.caller:
        if ctx.who.person:
            return RedirectResponse(f"{ctx.root}/console/me", 303)
        return ctx.page("sign_in", problem=None)
    found = ctx.fetch(settings.listed).items
    if ctx.caller.ledger:
        [ctx.chosen] = found
        newcomer = ctx.caller.firm and ctx.who.confined and not ctx.ledger.closed
        return ctx.go("/welcome" if newcomer and not ctx.read(batches.listed, 1).items else "")
    return ctx.page("ledgers", ledgers=found)


def admit(ctx: RequestContext, secret: str) -> Response:
    """Put a new session in the place of any that the browser had."""
    with ctx.service.work() as work:
        sessions.end_session(work, ctx.secret)
    page = unquote(ctx.request.cookies.get(BOUND_FOR, ""))
    answer = RedirectResponse(ctx.root + (page if page.startswith("/console/") else "/"), 303)
    if page:
        answer.delete_cookie(BOUND_FOR, ctx.root or "/")
    answer.set_cookie(
        COOKIE,
        secret,
        path=ctx.root or "/",
        httponly=True,
        samesite="lax",
        secure=ctx.request.url.is_secure,
    )
    return answer


def refuse(ctx: RequestContext, message: str, status: int) -> Response:
    ctx.who = Visitor()
    return ctx.page("sign_in", status, problem=message)


@routes.post("/console/sign-in", openapi_extra=OPEN)
def sign_in(ctx: Context) -> Response:
    try:
        key = ctx.form.get("key", "").strip() or "none"
        caller = ctx.request.app.state.gate.admit(key, address(ctx.request))
    except (UnknownKeyError, TooManyError) as refusal:
        return refuse(ctx, str(refusal), STATUS[refusal.code])
    with ctx.service.work() as work:
        secret = sessions.open_session(work, Session(key=caller.id))
    return admit(ctx, secret)


@routes.post("/console/link", openapi_extra=OPEN)
def ask_for_link(ctx: Context) -> Response:
    try:
        email = ctx.checked(Address, **ctx.pick("email")).email
        with ctx.service.work() as work:
            links.ask_for_link(work, email, address(ctx.request))
    except RefusalError as refusal:
        return refuse(ctx, str(refusal), STATUS[refusal.code])
    return ctx.page("link_sent")


@routes.get("/console/enter", openapi_extra=OPEN)
def show_link(ctx: Context, token: str = "") -> Response:
    """Mail scanners open every link, so one from a mail is spent only by its page's button."""
    with ctx.service.work() as work:
        found = sessions.behind_link(work, token)
    return ctx.page("enter", token=token) if found and found.person else _enter(ctx, token)


@routes.post("/console/enter", openapi_extra=OPEN)
def enter(ctx: Context) -> Response:
    return _enter(ctx, ctx.form.get("token", ""))


def _enter(ctx: RequestContext, token: str) -> Response:
    with ctx.service.work() as work:
        secret = sessions.redeem(work, token)
    if secret:
        return admit(ctx, secret)
    if ctx.caller:
        return RedirectResponse(f"{ctx.root}/", 303)
    return refuse(ctx, "That link is used or too old. Ask for a new one.", 401)


@routes.post("/console/sign-out", openapi_extra=PERSONAL)
def sign_out(ctx: Context) -> Response:
    with ctx.service.work() as work:
        sessions.end_session(work, ctx.secret)
    answer = RedirectResponse(f"{ctx.root}/?done=out", 303)
    answer.delete_cookie(COOKIE, ctx.root or "/")
    return answer


@routes.get("/console/new")
def new_ledger(ctx: Context, profile: Profile = Profile.LIVE) -> Response:
    ctx.require(May.OPERATE)
    return ctx.page("settings", s=preset(profile), profile=profile)


@routes.post("/console/new")
def create_ledger(ctx: Context) -> Response:
    fixed = ctx.pick("id", "currency", "start_date", "discharge", "profile")
    currency = fixed["currency"].upper()
    chosen = settings_from(ctx, currency if currency in DECIMALS else "EUR")
    new = ctx.checked(bodies.NewLedger, **fixed, **chosen)
    choices = with_participation(ctx, new.choices(), preset(new.profile).default_mandate)
    ctx.chosen = ctx.run(
        settings.create, new.id, new.currency, new.start_date, new.discharge, choices, new.profile
    )
    return ctx.go(done="created")
