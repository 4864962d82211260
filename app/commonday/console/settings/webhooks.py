"""The pages for webhooks and their deliveries."""

from typing import Literal

from fastapi import Response
from starlette.concurrency import run_in_threadpool

from commonday.console.request_context import Question, RequestContext, newest
from commonday.console.routing import Context, router
from commonday.kernel.access import May
from commonday.kernel.messages import Joined, _, ngettext
from commonday.kernel.webhooks import DeliveryStatus
from commonday.service import addresses
from commonday.service.notices import webhooks
from commonday.web import limiter
from commonday.web.fields import Cursor, Number
from commonday.web.webhooks import NewWebhook, Resending, SecretRotation

routes = router()


def _list_page(ctx: RequestContext, cursor: int = 0, secret: str = "") -> Response:
    return ctx.page("webhooks", found=ctx.read(webhooks.search, newest(cursor)), secret=secret)


def _log_page(
    ctx: RequestContext, webhook: str, cursor: int = 0, status: str = "", secret: str = ""
) -> Response:
    chosen = DeliveryStatus(status) if status else None
    found = ctx.read(webhooks.log, webhook, newest(cursor), chosen)
    hook = ctx.read(webhooks.get, webhook)
    return ctx.page("webhook", hook=hook, found=found, status=status, secret=secret)


@routes.get("/webhooks")
def list_webhooks(ctx: Context, cursor: Cursor = 0) -> Response:
    return _list_page(ctx, cursor)


@routes.post("/webhooks")
async def create_webhook(ctx: Context) -> Response:
    ctx.require(May.ACT)
    types = ctx.form.get("types", "").replace(",", " ").split() or None
    new = ctx.checked(NewWebhook, **ctx.pick("url", "firm"), types=types)
    url = await addresses.vet(ctx.service, new.url)  # before its turn, which others wait for
    async with limiter.turn(ctx.request, writes=True) as ctx.patience:
        firm = await run_in_threadpool(ctx.firm, new.firm or "")
        made = await run_in_threadpool(lambda: ctx.do(webhooks.create, url, firm, new.types))
        return await run_in_threadpool(_list_page, ctx, 0, made.secret)


@routes.get("/webhooks/{webhook}")
def show_webhook(
    ctx: Context, webhook: str, cursor: Cursor = 0, status: DeliveryStatus | Literal[""] = ""
) -> Response:
    return _log_page(ctx, webhook, cursor, status)


@routes.post("/webhooks/{webhook}/pause")
def pause_webhook(ctx: Context, webhook: str) -> Response:
    return ctx.go(f"/webhooks/{ctx.do(webhooks.pause, webhook).id}")


@routes.post("/webhooks/{webhook}/resume")
def resume_webhook(ctx: Context, webhook: str) -> Response:
    return ctx.go(f"/webhooks/{ctx.do(webhooks.resume, webhook).id}")


@routes.post("/webhooks/{webhook}/resend")
def resend_deliveries(ctx: Context, webhook: str) -> Response:
    asked = ctx.checked(Resending, from_seq=ctx.whole("from_seq"))
    count = ctx.do(webhooks.resend, webhook, asked.from_seq).deliveries
    return ctx.go(f"/webhooks/{webhook}", done="resent" if count else "none_to_resend")


@routes.post("/webhooks/{webhook}/deliveries/{seq}")
def resend_delivery(ctx: Context, webhook: str, seq: Number) -> Response:
    ctx.do(webhooks.resend_one, webhook, seq)
    return ctx.go(f"/webhooks/{webhook}", done="resent")


@routes.post("/webhooks/{webhook}/secret")
def rotate_secret(ctx: Context, webhook: str) -> Response:
    ctx.require(May.ACT)
    ask = Question(
        _("Make a new secret for {address}?", address=ctx.read(webhooks.get, webhook).url),
        _("Make it"),
        _("The old secret signs too for one more day. Give your program the new one by then."),
    )
    made = ctx.do(webhooks.rotate, webhook, SecretRotation().overlap_seconds, ask=ask)
    return _log_page(ctx, webhook, secret=made.secret)


@routes.post("/webhooks/{webhook}/delete")
def delete_webhook(ctx: Context, webhook: str) -> Response:
    ctx.require(May.ACT)
    hook = ctx.read(webhooks.get, webhook)
    lost = ngettext(
        "{n:,} event still waits, and will not be sent.",
        "{n:,} events still wait, and will not be sent.",
        hook.pending,
    )
    ask = Question(
        _("Delete the webhook to {address}?", address=hook.url),
        _("Delete it"),
        Joined([_("Its list of deliveries goes with it."), lost if hook.pending else ""]),
    )
    ctx.do(webhooks.delete, webhook, ask=ask)
    return ctx.go("/webhooks", done="webhook_deleted")
