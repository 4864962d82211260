"""Sign in through the operator's OpenID Connect provider."""

import logging

from fastapi import Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from commonday.console.access.sessions import admit, refuse
from commonday.console.request_context import RequestContext
from commonday.console.routing import OPEN, Context, router
from commonday.kernel.messages import Joined, _
from commonday.kernel.refusals import NotFoundError, UnknownKeyError, quoted
from commonday.service.access import oidc, sign_in
from commonday.service.identity_provider import IdentityProvider
from commonday.web import limiter

log = logging.getLogger("commonday.http")
routes = router("")
_COOKIE, _PATH, _FLOW_SECONDS = "commonday_oidc", "/console/oidc", 600


def _provider(ctx: RequestContext) -> IdentityProvider:
    if not ctx.service.oidc:
        raise NotFoundError(
            _("The operator has set up no provider. Sign in by e-mail or with a key.")
        )
    return ctx.service.oidc


def _failed(ctx: RequestContext, error: oidc.ProviderError) -> Response:
    about = {"cause": str(error), "detail": repr(error.__cause__)}
    log.warning("a sign-in through the provider failed", extra=about)
    message = _(
        "Your organisation's sign-in failed: {cause}. Try again, or sign in by e-mail. If it goes "
        "on, tell your operator.",
        cause=str(error),
    )
    return refuse(ctx, message, 502)


@routes.get(_PATH, openapi_extra=OPEN)
async def leave_for_provider(ctx: Context) -> Response:
    flow = oidc.Flow(ctx.service.token(32))
    try:
        answer = RedirectResponse(await oidc.start(ctx.service, _provider(ctx), flow), 303)
    except oidc.ProviderError as error:
        return _failed(ctx, error)
    answer.set_cookie(
        _COOKIE,
        flow.secret,
        max_age=_FLOW_SECONDS,
        path=ctx.root + _PATH,
        httponly=True,
        samesite="lax",
        secure=ctx.service.public_url.startswith("https:"),
    )
    return answer


@routes.get(oidc.CALLBACK, openapi_extra=OPEN)
async def come_back(ctx: Context, state: str = "", code: str = "", error: str = "") -> Response:
    provider, flow = _provider(ctx), oidc.Flow(ctx.request.cookies.get(_COOKIE, ""))
    if error == "access_denied":  # some providers leave out the state, and this changes nothing
        return refuse(ctx, _("The sign-in was cancelled, or your organisation refused it."), 401)
    if not flow.began(state):
        return refuse(
            ctx, _("That sign-in is too old, or began in another browser. Try again."), 400
        )
    if error or not code:
        answer = _failed(
            ctx, oidc.ProviderError(_("it sent {error} and no code", error=quoted(error)))
        )
    else:
        answer = await _finish(ctx, provider, flow, code)
    answer.delete_cookie(_COOKIE, ctx.root + _PATH)
    return answer


async def _finish(
    ctx: RequestContext, provider: IdentityProvider, flow: oidc.Flow, code: str
) -> Response:
    try:
        who = await oidc.finish(ctx.service, provider, flow, code)
    except oidc.ProviderError as error:
        return _failed(ctx, error)
    async with limiter.turn(ctx.request, writes=False):  # only now, with the provider done
        return await run_in_threadpool(_admit, ctx, who)


def _admit(ctx: RequestContext, who: oidc.Identified) -> Response:
    try:
        with ctx.service.work() as work:
            secret = sign_in.by_provider(work, who.identity, who.email)
    except UnknownKeyError as stranger:
        why = "" if who.email else _("The provider gave no verified e-mail address to find one by.")
        return refuse(ctx, Joined([str(stranger), why]), 401)
    return admit(ctx, secret)
