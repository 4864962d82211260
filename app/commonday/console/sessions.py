"""Sign in and out, and choose or create a ledger."""

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console.operating import settings_from, with_participation
from commonday.console.visit import COOKIE, Visit, Visiting, router
from commonday.kernel.access import Caller, May
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import TooManyError, UnknownKeyError
from commonday.kernel.settings import Profile, preset
from commonday.service.access import sessions
from commonday.service.ledgers import settings
from commonday.web import bodies
from commonday.web.incoming import address

routes = router("")
_OPEN = {"open": True}


@routes.get("/", openapi_extra=_OPEN)
def home(visit: Visiting) -> Response:
    if not visit.caller:
        return visit.page("sign_in", problem=None)
    found = visit.fetch(settings.listed).items
    if visit.caller.ledger:
        [visit.chosen] = found
        return visit.go()
    return visit.page("ledgers", ledgers=found)


def _admit(visit: Visit, caller: Caller) -> Response:
    with visit.service.work() as work:
        sessions.end_session(work, visit.secret)
        secret = sessions.open_session(work, caller.id)
    answer = RedirectResponse(f"{visit.root}/", 303)
    answer.set_cookie(
        COOKIE,
        secret,
        path=visit.root or "/",
        httponly=True,
        samesite="lax",
        secure=visit.request.url.is_secure,
    )
    return answer


@routes.post("/console/sign-in", openapi_extra=_OPEN)
def sign_in(visit: Visiting) -> Response:
    try:
        key = visit.form.get("key", "").strip() or "none"
        return _admit(visit, visit.request.app.state.gate.admit(key, address(visit.request)))
    except (UnknownKeyError, TooManyError) as refusal:
        visit.caller = None
        return visit.page(
            "sign_in", 429 if isinstance(refusal, TooManyError) else 401, problem=str(refusal)
        )


@routes.get("/console/enter", openapi_extra=_OPEN)
def enter(visit: Visiting, token: str = "") -> Response:
    with visit.service.work() as work:
        caller = sessions.session_caller(work, token, one_time=True)
    if caller:
        return _admit(visit, caller)
    if visit.caller:
        return RedirectResponse(f"{visit.root}/", 303)
    return visit.page("sign_in", 401, problem="That link is used or too old. Sign in with a key.")


@routes.post("/console/sign-out")
def sign_out(visit: Visiting) -> Response:
    visit.run(sessions.end_session, visit.secret)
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
