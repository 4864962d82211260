"""A request to the console: its session, its form, and the page or redirect that answers it."""

import hmac
import inspect
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from typing import Annotated, TypeVar, TypeVarTuple
from urllib.parse import quote, urlencode, urlsplit

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from markupsafe import Markup
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from commonday.console import wording
from commonday.formats.limits import MAX_BYTES, Fault
from commonday.formats.reports.pages import environment
from commonday.formats.tables import amounts
from commonday.kernel import money
from commonday.kernel.access import Caller, May
from commonday.kernel.invoice import iso
from commonday.kernel.refusals import ForbiddenError, RefusalError
from commonday.service.access import people, retries, sessions
from commonday.service.access.sessions import Visitor
from commonday.service.ledgers import settings
from commonday.service.ledgers.settings import LedgerView
from commonday.service.pages import Place
from commonday.service.work import Service, Work
from commonday.web import limiter, problems
from commonday.web.fields import Text
from commonday.web.incoming import MAX_JSON_BYTES, read_body, read_form
from commonday.web.limiter import Patience
from commonday.web.prefix import prefix

COOKIE, BOUND_FOR = "commonday_session", "commonday_bound_for"
OPEN, PERSONAL = {"open": True}, {"personal": True}
"""Marks on a route that needs no session, and on one about the visitor and no ledger."""
PAGE = 50
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; frame-ancestors 'none'; "
    "base-uri 'none'",
}


def newest(cursor: int = 0, limit: int = PAGE) -> Place:
    """The console's lists start with the newest."""
    return Place(cursor, limit, newest_first=True)


T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
Model = TypeVar("Model", bound=BaseModel)


def _labelled(cells: Markup, names: list[str]) -> Markup:
    """Give each cell its column's name. The cells are escaped already, so only ours match."""
    start, *rest = cells.split("<td")
    tags = (Markup('<td data-label="{}"').format(name) for name in names)
    return start + Markup().join(tag + cell for tag, cell in zip(tags, rest, strict=True))


_PAGES = environment("commonday.console")
_PAGES.filters |= {"day": wording.day, "moment": wording.moment, "labelled": _labelled, "iso": iso}
_PAGES.globals |= {"words": wording, "May": May}


class _Reader(Caller):
    """A closed ledger's pages offer nothing that writes to it."""

    def can(self, need: May) -> bool:
        return need not in (May.ACT, May.SIGN) and super().can(need)


@dataclass
class RequestContext:
    request: Request
    service: Service
    who: Visitor = field(default_factory=Visitor)
    secret: str = ""
    form: dict[str, str] = field(default_factory=dict)
    files: list[bytes] = field(default_factory=list)
    chosen: LedgerView | None = None
    patience: Patience = field(default_factory=lambda: Patience(0))

    @property
    def caller(self) -> Caller | None:
        return self.who.caller

    @property
    def ledger(self) -> LedgerView:
        assert self.chosen
        return self.chosen

    @property
    def root(self) -> str:
        """What every link starts with."""
        return prefix(self.request)

    @property
    def csrf(self) -> str:
        """It names the role too, so a form made for one firm never acts for another."""
        role = self.who.role.id if self.who.role else ""
        return hmac.new(self.secret.encode(), f"csrf{role}".encode(), sha256).hexdigest()

    def recognise(self) -> None:
        if secret := self.request.cookies.get(COOKIE):
            wanted, ledger = (
                self.request.query_params.get("as"),
                self.request.path_params.get("ledger"),
            )
            with self.service.work() as work:
                self.who, self.secret = sessions.visitor(work, secret, wanted, ledger), secret

    def require(self, need: May) -> None:
        assert self.caller
        self.caller.require(need)

    def fetch(self, use_case: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> T:
        assert self.caller
        with self.service.work(self.caller, True, self.patience.seconds) as work:
            return use_case(work, *arguments)

    def run(self, use_case: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> T:
        assert self.caller
        with self.service.work(self.caller, False, self.patience.seconds) as work:
            if "once" not in self.form:
                return use_case(work, *arguments)
            # A confirmed form that is sent twice acts once.
            asked = sha256(ascii([self.request.url.path, self.form]).encode()).digest()
            answer = retries.once(
                work, self.secret, self.form["once"], asked, lambda: use_case(work, *arguments)
            )
            return retries.result_of(use_case, answer)

    def read(self, use_case: Callable[[Work, str, *Arguments], T], *arguments: *Arguments) -> T:
        """Run a use case on this visit's ledger."""
        return self.fetch(use_case, self.ledger.id, *arguments)

    def do(self, use_case: Callable[[Work, str, *Arguments], T], *arguments: *Arguments) -> T:
        return self.run(use_case, self.ledger.id, *arguments)

    def whose(self, caller_id: str) -> str | None:
        return self.read(people.named, [caller_id]).get(caller_id)

    def url(self, path: str = "", **query: object) -> str:
        given = urlencode({name: value for name, value in query.items() if value not in (None, "")})
        place = f"{self.root}/console/ledgers/{quote(self.ledger.id)}{path}"
        return f"{place}{'?' * bool(given)}{given}"

    def next_page(self, cursor: str) -> str:
        kept = {name: value for name, value in self.request.query_params.items() if name != "done"}
        return f"?{urlencode(kept | {'cursor': cursor})}"

    def go(self, path: str = "", **query: object) -> Response:
        return RedirectResponse(self.url(path, **query), 303)

    def go_back(self, path: str, done: str, **query: object) -> Response:
        """To the partner's page if the form was on one, and otherwise to the path."""
        if partner := self.form.get("back_partner"):
            return self.go("/partner", firm=self.form.get("back_firm"), partner=partner, done=done)
        return self.go(path, **query, done=done)

    def page(self, template: str, status: int = 200, /, **context: object) -> Response:
        currency = str(context.pop("currency", self.chosen.currency if self.chosen else "EUR"))
        closed = self.chosen and self.chosen.closed
        html = _PAGES.get_template(f"{template}.html").render(
            ctx=self,
            me=_Reader(**vars(self.caller)) if closed and self.caller else self.caller,
            ledger=self.chosen,
            url=self.url,
            root=self.root,
            currency=currency,
            money=partial(money.money, currency=currency),
            amount=partial(money.major_units, currency=currency, grouped=True),
            done=wording.DONE.get(self.request.query_params.get("done", "")),
            **context,
        )
        return HTMLResponse(html, status, HEADERS)

    def ask_first(
        self,
        question: str,
        consequence: str,
        button: str,
        template: str = "confirm",
        **more: object,
    ) -> Response | None:
        """The page that asks before a step that can't be undone, or None once it is confirmed."""
        if "once" in self.form:
            return None
        fields = self.form | {"once": self.service.token()}
        return self.page(
            template,
            question=question,
            consequence=consequence,
            button=button,
            fields=fields,
            **more,
        )

    def checked(self, model: type[Model], /, **values: object) -> Model:
        """Form values under the API's own rules. One left empty is not given."""
        try:
            return model.model_validate({k: v for k, v in values.items() if v != ""})
        except ValidationError as error:
            fault = error.errors()[0]
            name = next(str(part) for part in reversed(fault["loc"]) if isinstance(part, str))
            raise RefusalError(wording.bad_field(name, fault["msg"])) from None

    def pick(self, *names: str) -> dict[str, str]:
        return {name: self.form.get(name, "").strip() for name in names}

    def cents(self, name: str, zero: bool = False, currency: str = "") -> int | None:
        if not (text := self.form.get(name, "").strip()):
            return None
        currency = currency or self.ledger.currency
        sign = (amounts.split_amount(text) or (False, "", ""))[2]
        found = amounts.read_amount(text, money.DECIMALS[currency], None, zero)
        if isinstance(found, Fault) or (sign and currency not in amounts.currencies_named(sign)):
            example = money.major_units(123450, currency)
            raise RefusalError(
                f"That amount can't be read. Write it in {currency}, like {example}."
            )
        return found

    def whole(self, name: str) -> int | str:
        """A number if it is one; anything else is left for `checked` to refuse."""
        text = self.form.get(name, "").strip()
        return int(text) if text.isascii() and text.isdigit() and len(text) < 15 else text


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
            except problems.EXPECTED as error:
                problem = problems.explain(error)
                status, message = problem.status, problem.detail
                page = ctx.page("error", status, status_code=status, message=wording.plain(message))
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
        raise ForbiddenError("The form came from another site. Open the console and try again.")
    for name, value in (await read_form(request, 200)).multi_items():
        if isinstance(value, UploadFile):
            ctx.files += [await value.read()] if value.filename else []
        elif "\0" not in value:
            ctx.form[name] = value


def _check_token(ctx: RequestContext) -> None:
    sent = ctx.form.get("csrf", "").encode(errors="replace")
    if ctx.request.method == "POST" and not hmac.compare_digest(sent, ctx.csrf.encode()):
        raise ForbiddenError("The form is out of date. Go back, reload the page and try again.")


async def _context(request: Request) -> RequestContext:
    ctx: RequestContext = request.state.ctx
    return ctx


Context = Annotated[RequestContext, Depends(_context)]


async def _firm(ctx: Context, firm: Text = "") -> str:
    return firm or (ctx.caller and ctx.caller.firm) or ""


Firm = Annotated[str, Depends(_firm)]


def router(under: str = "/console/ledgers/{ledger}") -> APIRouter:
    return APIRouter(prefix=under, route_class=PageRoute, include_in_schema=False)
