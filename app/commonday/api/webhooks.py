"""Routes for webhooks."""

from starlette.concurrency import run_in_threadpool

from commonday.api.calls import Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.kernel.refusals import Code, RefusalError
from commonday.kernel.webhooks import DeliveryStatus
from commonday.service import addresses
from commonday.service.notices import webhooks
from commonday.service.notices.webhooks import Delivery, Resent, Webhook, WebhookWithSecret
from commonday.service.pages import Page, Place
from commonday.web.answers import Answer
from commonday.web.fields import Cursor, Id, Limit, Number
from commonday.web.webhooks import NewWebhook, Resending, SecretRotation

routes = router("Webhooks")


@routes.post("/webhooks", status_code=201, openapi_extra=needs(May.ACT, Code.CONFLICT))
async def create_webhook(
    call: Writes, ledger: str, body: NewWebhook, firm: Id | None = None
) -> Answer[WebhookWithSecret]:
    """Later events are posted to `url`, signed as Standard Webhooks. The secret is shown once."""
    if firm and body.firm and firm != body.firm:
        raise RefusalError(_("The body and ?firm= name different firms. Give one."))
    url = await addresses.vet(call.service, body.url)  # before its turn, which others wait for
    async with call.turn(writes=True):
        return await run_in_threadpool(
            lambda: call.write(webhooks.create, ledger, url, body.firm or firm, body.types)
        )


@routes.get("/webhooks", openapi_extra=needs(May.READ))
def list_webhooks(
    call: Reads, ledger: str, firm: Id | None = None, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[Page[Webhook]]:
    """Without their secrets. A firm sees only its own."""
    return call.read(webhooks.search, ledger, Place(cursor, limit), firm)


@routes.get("/webhooks/{webhook}", openapi_extra=needs(May.READ))
def get_webhook(call: Reads, ledger: str, webhook: str) -> Answer[Webhook]:
    """Whether it is paused, and how many deliveries wait or have failed."""
    return call.read(webhooks.get, ledger, webhook)


@routes.delete("/webhooks/{webhook}", openapi_extra=needs(May.ACT))
def delete_webhook(call: Writes, ledger: str, webhook: str) -> Answer[webhooks.WebhookDeletion]:
    """Its log goes with it, and what waits is not sent."""
    return call.write(webhooks.delete, ledger, webhook)


@routes.post("/webhooks/{webhook}/pause", openapi_extra=needs(May.ACT))
def pause_webhook(call: Writes, ledger: str, webhook: str) -> Answer[Webhook]:
    """Nothing is sent until it is resumed, and nothing is lost."""
    return call.write(webhooks.pause, ledger, webhook)


@routes.post("/webhooks/{webhook}/resume", openapi_extra=needs(May.ACT))
def resume_webhook(call: Writes, ledger: str, webhook: str) -> Answer[Webhook]:
    """Send at once all that waits, and all that happened while it was paused."""
    return call.write(webhooks.resume, ledger, webhook)


@routes.post("/webhooks/{webhook}/secret", openapi_extra=needs(May.ACT))
def rotate_webhook_secret(
    call: Writes, ledger: str, webhook: str, body: SecretRotation | None = None
) -> Answer[WebhookWithSecret]:
    """A new secret, shown once. During the overlap, each message has a signature from both."""
    return call.write(webhooks.rotate, ledger, webhook, (body or SecretRotation()).overlap_seconds)


@routes.get("/webhooks/{webhook}/deliveries", openapi_extra=needs(May.READ))
def list_deliveries(
    call: Reads,
    ledger: str,
    webhook: str,
    status: DeliveryStatus | None = None,
    cursor: Cursor = 0,
    limit: Limit = 100,
) -> Answer[Page[Delivery]]:
    """In the log's order, with each attempt's outcome. Those delivered are kept for 30 days."""
    return call.read(webhooks.log, ledger, webhook, Place(cursor, limit), status)


@routes.post("/webhooks/{webhook}/deliveries/{seq}/resend", openapi_extra=needs(May.ACT))
def resend_delivery(call: Writes, ledger: str, webhook: str, seq: Number) -> Answer[Resent]:
    """Send one event again, with the same `webhook-id`."""
    return call.write(webhooks.resend_one, ledger, webhook, seq)


@routes.post("/webhooks/{webhook}/resend", openapi_extra=needs(May.ACT))
def resend_deliveries(
    call: Writes, ledger: str, webhook: str, body: Resending | None = None
) -> Answer[Resent]:
    """Send again all whose last attempt failed, or every event from `from_seq` on."""
    return call.write(webhooks.resend, ledger, webhook, (body or Resending()).from_seq)
