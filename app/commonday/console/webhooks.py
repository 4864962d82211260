"""The pages for webhooks and their deliveries."""

from typing import Literal

from fastapi import Response
from starlette.concurrency import run_in_threadpool

from commonday.console.request_context import Visit, Visiting, newest, router
from commonday.kernel.access import May
from commonday.kernel.webhooks import DeliveryStatus
from commonday.service import addresses
from commonday.service.notices import webhooks
from commonday.web import limiter
from commonday.web.fields import Cursor, Number
from commonday.web.webhooks import NewWebhook, Resending, SecretRotation

routes = router()


def _list_page(visit: Visit, cursor: int = 0, secret: str = "") -> Response:
    return visit.page("webhooks", found=visit.read(webhooks.search, newest(cursor)), secret=secret)


def _log_page(
    visit: Visit, webhook: str, cursor: int = 0, status: str = "", secret: str = ""
) -> Response:
    chosen = DeliveryStatus(status) if status else None
    found = visit.read(webhooks.log, webhook, newest(cursor), chosen)
    hook = visit.read(webhooks.get, webhook)
    return visit.page("webhook", hook=hook, found=found, status=status, secret=secret)


@routes.get("/webhooks")
def list_webhooks(visit: Visiting, cursor: Cursor = 0) -> Response:
    return _list_page(visit, cursor)


@routes.post("/webhooks")
async def create_webhook(visit: Visiting) -> Response:
    visit.require(May.ACT)
    types = visit.form.get("types", "").replace(",", " ").split() or None
    new = visit.checked(NewWebhook, **visit.pick("url", "firm"), types=types)
    url = await addresses.vet(visit.service, new.url)  # before its turn, which others wait for
    async with limiter.turn(visit.request, writes=True) as visit.patience:
        made = await run_in_threadpool(lambda: visit.do(webhooks.create, url, new.firm, new.types))
        return await run_in_threadpool(_list_page, visit, 0, made.secret)


@routes.get("/webhooks/{webhook}")
def show_webhook(
    visit: Visiting, webhook: str, cursor: Cursor = 0, status: DeliveryStatus | Literal[""] = ""
) -> Response:
    return _log_page(visit, webhook, cursor, status)


@routes.post("/webhooks/{webhook}/pause")
def pause_webhook(visit: Visiting, webhook: str) -> Response:
    return visit.go(f"/webhooks/{visit.do(webhooks.pause, webhook).id}")


@routes.post("/webhooks/{webhook}/resume")
def resume_webhook(visit: Visiting, webhook: str) -> Response:
    return visit.go(f"/webhooks/{visit.do(webhooks.resume, webhook).id}")


@routes.post("/webhooks/{webhook}/resend")
def resend_deliveries(visit: Visiting, webhook: str) -> Response:
    asked = visit.checked(Resending, from_seq=visit.whole("from_seq"))
    count = visit.do(webhooks.resend, webhook, asked.from_seq).deliveries
    return visit.go(f"/webhooks/{webhook}", done="resent" if count else "none_to_resend")


@routes.post("/webhooks/{webhook}/deliveries/{seq}")
def resend_delivery(visit: Visiting, webhook: str, seq: Number) -> Response:
    visit.do(webhooks.resend_one, webhook, seq)
    return visit.go(f"/webhooks/{webhook}", done="resent")


@routes.post("/webhooks/{webhook}/secret")
def rotate_secret(visit: Visiting, webhook: str) -> Response:
    visit.require(May.ACT)
    consequence = (
        "The old secret signs too for one more day. Give your program the new one by then."
    )
    if asking := visit.ask_first("Make a new secret?", consequence, "Make it"):
        return asking
    made = visit.do(webhooks.rotate, webhook, SecretRotation().overlap_seconds)
    return _log_page(visit, webhook, secret=made.secret)


@routes.post("/webhooks/{webhook}/delete")
def delete_webhook(visit: Visiting, webhook: str) -> Response:
    visit.require(May.ACT)
    consequence = "Its log goes with it, and what still waits is not sent."
    if asking := visit.ask_first("Delete this webhook?", consequence, "Delete it"):
        return asking
    visit.do(webhooks.delete, webhook)
    return visit.go("/webhooks", done="webhook_deleted")
