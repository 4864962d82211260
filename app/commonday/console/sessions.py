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
    Visit,
    Visiting,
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
def home(visit: Visiting) -> Response:
    if not visit.caller:
        if visit.who.person:
            return RedirectResponse(f"{visit.root}/console/me", 303)
        return visit.page("sign_in", problem=None)
    found = visit.fetch(settings.listed).items
    if visit.caller.ledger:
        [visit.chosen] = found
        newcomer = visit.caller.firm and visit.who.confined and not visit.ledger.closed
        return visit.go("/welcome" if newcomer and not visit.read(batches.listed, 1).items else "")
    return visit.page("ledgers", ledgers=found)


def admit(visit: Visit, secret: str) -> Response:
    """Put a new session in the place of any that the browser had."""
    with visit.service.work() as work:
        sessions.end_session(work, visit.secret)
    page = unquote(visit.request.cookies.get(BOUND_FOR, ""))
    answer = RedirectResponse(visit.root + (page if page.startswith("/console/") else "/"), 303)
    if page:
        answer.delete_cookie(BOUND_FOR, visit.root or "/")
    answer.set_cookie(
        COOKIE,
        secret,
        path=visit.root or "/",
        httponly=True,
        samesite="lax",
        secure=visit.request.url.is_secure,
    )
    return answer


def refuse(visit: Visit, message: str, status: int) -> Response:
    visit.who = Visitor()
    return visit.page("sign_in", status, problem=message)


@routes.post("/console/sign-in", openapi_extra=OPEN)
def sign_in(visit: Visiting) -> Response:
    try:
        key = visit.form.get("key", "").strip() or "none"
        caller = visit.request.app.state.gate.admit(key, address(visit.request))
    except (UnknownKeyError, TooManyError) as refusal:
        return refuse(visit, str(refusal), STATUS[refusal.code])
    with visit.service.work() as work:
        secret = sessions.open_session(work, Session(key=caller.id))
    return admit(visit, secret)


@routes.post("/console/link", openapi_extra=OPEN)
def ask_for_link(visit: Visiting) -> Response:
    try:
        email = visit.checked(Address, **visit.pick("email")).email
        with visit.service.work() as work:
            links.ask_for_link(work, email, address(visit.request))
    except RefusalError as refusal:
        return refuse(visit, str(refusal), STATUS[refusal.code])
    return visit.page("link_sent")


@routes.get("/console/enter", openapi_extra=OPEN)
def show_link(visit: Visiting, token: str = "") -> Response:
    """Mail scanners open every link, so one from a mail is spent only by its page's button."""
    with visit.service.work() as work:
        found = sessions.behind_link(work, token)
    return visit.page("enter", token=token) if found and found.person else _enter(visit, token)


@routes.post("/console/enter", openapi_extra=OPEN)
def enter(visit: Visiting) -> Response:
    return _enter(visit, visit.form.get("token", ""))


def _enter(visit: Visit, token: str) -> Response:
    with visit.service.work() as work:
        secret = sessions.redeem(work, token)
    if secret:
        return admit(visit, secret)
    if visit.caller:
        return RedirectResponse(f"{visit.root}/", 303)
    return refuse(visit, "That link is used or too old. Ask for a new one.", 401)


@routes.post("/console/sign-out", openapi_extra=PERSONAL)
def sign_out(visit: Visiting) -> Response:
    with visit.service.work() as work:
        sessions.end_session(work, visit.secret)
    answer = RedirectResponse(f"{visit.root}/?done=out", 303)
    answer.delete_cookie(COOKIE, visit.root or "/")
    return answer


@routes.get("/console/new")
def new_ledger(visit: Visiting, profile: Profile = Profile.LIVE) -> Response:
    visit.require(May.OPERATE)
    return visit.page("settings", s=preset(profile), profile=profile)


@routes.post("/console/new")
def create_ledger(visit: Visiting) -> Response:
    fixed = visit.pick("id", "currency", "start_date", "discharge", "profile")
    currency = fixed["currency"].upper()
    chosen = settings_from(visit, currency if currency in DECIMALS else "EUR")
    new = visit.checked(bodies.NewLedger, **fixed, **chosen)
    choices = with_participation(visit, new.choices(), preset(new.profile).default_mandate)
    visit.chosen = visit.run(
        settings.create, new.id, new.currency, new.start_date, new.discharge, choices, new.profile
    )
    return visit.go(done="created")
