"""What every page's route does first: the session, the form, its token, and the ledger's turn."""

import hmac
import inspect
from collections.abc import Callable, Coroutine
from typing import Annotated
from urllib.parse import quote, urlsplit

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from commonday.console import wording
from commonday.console.request_context import BOUND_FOR, AskFirstError, RequestContext
from commonday.formats.limits import MAX_BYTES
from commonday.kernel.messages import _
from commonday.kernel.refusals import ForbiddenError
from commonday.service.ledgers import settings
from commonday.web import limiter, problems
from commonday.web.fields import Text
from commonday.web.incoming import MAX_JSON_BYTES, read_body, read_form

OPEN, PERSONAL = {"open": True}, {"personal": True}
"""Marks on a route that needs no session, and on one about the visitor and no ledger."""


class PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[object, object, Response]]:
        handle, extra = super().get_route_handler(), self.openapi_extra or {}

        async def guarded(request: Request) -> Response:
            ctx = request.state.ctx = RequestContext(request, request.app.state.service)
            try:
                await run_in_threadpool(ctx.recognise)
                if not extra.get("open") and (detour := _detour(ctx, "personal" in extra)):
                    return detour
                await _read_form(ctx, MAX_BYTES if extra.get("upload") else MAX_JSON_BYTES)
                if not extra.get("open"):
                    _check_token(ctx)
                # Before its turn, so that a stranger to the ledger can't stand in its lane.
                if name := request.path_params.get("ledger"):
                    ctx.chosen = await run_in_threadpool(lambda: ctx.fetch(settings.get, name))
                if inspect.iscoroutinefunction(self.endpoint):
                    return await handle(request)  # it waits for others before it takes a turn
                writes = request.method == "POST" and not extra.get("open")
                async with limiter.turn(request, writes) as ctx.patience:
                    return await handle(request)
            except AskFirstError as asking:
                return asking.page
            except problems.EXPECTED as error:
                problem = problems.explain(error)
                status = problem.status
                page = ctx.page("error", status, status_code=status, message=problem.detail)
                page.headers.update(problems.HEADERS.get(status, {}) if status != 401 else {})
                return page

        return guarded


def _detour(ctx: RequestContext, personal: bool) -> Response | None:
    """A mail's link names a role. It never opens in another, and is kept while someone signs in."""
    who, request, wanted = ctx.who, ctx.request, ctx.request.query_params.get("as")
    if (who.caller or (who.person and personal)) and wanted in (None, who.role and who.role.id):
        return None
    place = "/console/me" if who.person else "/"
    why = "other_role" if wanted and (who.person or who.caller) else "" if who.person else "ended"
    if why == "other_role" and not who.person:
        return ctx.page("error", 403, status_code=403, message=wording.DONE[why])
    answer = RedirectResponse(f"{ctx.root}{place}{f'?done={why}' * bool(why)}", 303)
    if wanted and request.method == "GET":
        page = f"{request.url.path.removeprefix(ctx.root)}?{request.url.query}"
        answer.set_cookie(BOUND_FOR, quote(page), 3600, path=ctx.root or "/", httponly=True)
    return answer


async def _read_form(ctx: RequestContext, limit: int) -> None:
    request = ctx.request
    await read_body(request, limit)
    if request.method != "POST":
        return
    # Signing in has no session to tie a token to, so the browser's own word guards it.
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site != "same-origin" and (
        site or (origin and urlsplit(origin).netloc != request.url.netloc)
    ):
        raise ForbiddenError(_("The form came from another site. Open the console and try again."))
    for name, value in (await read_form(request, 200)).multi_items():
        if isinstance(value, UploadFile):
            if value.filename:
                ctx.files.append(await value.read())
                ctx.form.setdefault("file_name", value.filename.replace("\0", "")[:200])
        elif "\0" not in value:
            ctx.form[name] = value


def _check_token(ctx: RequestContext) -> None:
    sent = ctx.form.get("csrf", "").encode(errors="replace")
    if ctx.request.method == "POST" and not hmac.compare_digest(sent, ctx.csrf.encode()):
        raise ForbiddenError(_("The form is out of date. Go back, reload the page and try again."))


async def _context(request: Request) -> RequestContext:
    ctx: RequestContext = request.state.ctx
    return ctx


Context = Annotated[RequestContext, Depends(_context)]


async def _firm(ctx: Context, firm: Text = "") -> str:
    return firm or (ctx.caller and ctx.caller.firm) or ""


Firm = Annotated[str, Depends(_firm)]


def router(under: str = "/console/ledgers/{ledger}") -> APIRouter:
    return APIRouter(prefix=under, route_class=PageRoute, include_in_schema=False)
