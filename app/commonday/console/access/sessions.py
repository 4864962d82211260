"""Sign in and out, and choose a ledger and a language."""

from urllib.parse import unquote

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console.request_context import BOUND_FOR, COOKIE, LANGUAGE, RequestContext
from commonday.console.routing import OPEN, PERSONAL, Context, router
from commonday.kernel.messages import LanguageCode, _
from commonday.kernel.refusals import RefusalError, TooManyError, UnknownKeyError
from commonday.service.access import people, sessions
from commonday.service.access import sign_in as links
from commonday.service.access.sessions import Visitor
from commonday.service.invoicing import batches
from commonday.service.ledgers import settings
from commonday.store.tables.sessions import Session
from commonday.web.fields import Body, Text
from commonday.web.incoming import address
from commonday.web.problems import STATUS

routes = router("")
_A_YEAR = 365 * 24 * 3600


class Address(Body):
    email: Text


class Choice(Body):
    language: LanguageCode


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


@routes.get("/console", openapi_extra=OPEN)
def to_home(ctx: Context) -> Response:
    return RedirectResponse(f"{ctx.root}/", 303)


def admit(ctx: RequestContext, secret: str) -> Response:
    """Put a new session in the place of any that the browser had."""
    with ctx.service.work() as work:
        sessions.end_session(work, ctx.secret)
        person, code = sessions.visitor(work, secret, None, None).person, ctx.speech.code
        if person and not person.language and code != "en":  # so that their mail is in it too
            people.set_language(work, person.id, code)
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
            links.ask_for_link(work, email, address(ctx.request), ctx.speech.code)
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
    return refuse(ctx, _("That link is used or too old. Ask for a new one."), 401)


@routes.post("/console/sign-out", openapi_extra=PERSONAL)
def sign_out(ctx: Context) -> Response:
    with ctx.service.work() as work:
        sessions.end_session(work, ctx.secret)
    answer = RedirectResponse(f"{ctx.root}/?done=out", 303)
    answer.delete_cookie(COOKIE, ctx.root or "/")
    return answer


@routes.post("/console/language", openapi_extra=OPEN)
def choose_language(ctx: Context) -> Response:
    """A person's choice is kept for their mail too. Anyone else's is the browser's."""
    code, back = ctx.checked(Choice, **ctx.pick("language")).language, ctx.form.get("back", "")
    if ctx.who.person:
        with ctx.service.work() as work:
            people.set_language(work, ctx.who.person.id, code)
    answer = RedirectResponse(
        back if back.startswith(f"{ctx.root}/console/") else f"{ctx.root}/", 303
    )
    answer.set_cookie(LANGUAGE, code, _A_YEAR, path=ctx.root or "/", httponly=True, samesite="lax")
    return answer
