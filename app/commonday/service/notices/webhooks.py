"""Make and manage webhooks, read their log, and send again."""

from datetime import datetime, timedelta
from difflib import get_close_matches

import httpx
from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.kernel.refusals import (
    ConflictError,
    NotFoundError,
    RefusalError,
    UnknownKeyError,
    quoted,
)
from commonday.kernel.webhooks import MAX_WEBHOOKS, Attempt, DeliveryStatus, Pause
from commonday.service.firms import names
from commonday.service.notices.payloads import SHOWN_TO_FIRMS, new_secret
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.tables import deliveries, webhooks
from commonday.store.tables.webhooks import StoredWebhook


class Webhook(Struct, frozen=True, kw_only=True):
    id: str
    url: str
    firm: str | None
    """Null gets every event of the ledger."""
    types: list[str] | None
    """Null gets every type."""
    created_by: str
    created_at: datetime
    after_seq: int
    """It gets the events after this one."""
    paused: Pause | None
    failures: int
    """Attempts that failed since the last success."""
    pending: int
    failed: int
    old_secret_until: datetime | None
    """Until then, the secret before this one signs too."""


class WebhookWithSecret(Webhook, frozen=True, kw_only=True):
    secret: str
    """It is shown only this once."""


class WebhookDeletion(Struct, frozen=True):
    id: str
    deleted: bool


class Delivery(Struct, frozen=True):
    seq: int
    type: str
    status: DeliveryStatus
    next_attempt_at: datetime | None
    """The earliest. Null if it has ended, or the webhook is paused."""
    attempts: list[Attempt]
    """The latest 30, oldest first."""


class Resent(Struct, frozen=True):
    deliveries: int


def _views(work: Work, ledger: Ledger, hooks: list[StoredWebhook]) -> list[Webhook]:
    backlogs = deliveries.backlogs(work.db, [hook.id for hook in hooks])
    unmade = {
        hook.id: deliveries.count_unmade(work.db, ledger, hook.id, SHOWN_TO_FIRMS, work.now)
        for hook in hooks
        if hook.paused
    }
    return [
        Webhook(
            id=hook.id,
            url=hook.url,
            firm=hook.firm,
            types=hook.types,
            created_by=hook.created_by,
            created_at=hook.created_at,
            after_seq=hook.after,
            paused=hook.paused,
            failures=hook.failures,
            pending=backlogs[hook.id].pending + unmade.get(hook.id, 0),
            failed=backlogs[hook.id].failed,
            old_secret_until=hook.old_secret_until,
        )
        for hook in hooks
    ]


def _own(work: Work, ledger: Ledger, webhook: str, to_write: bool = False) -> StoredWebhook:
    hook = webhooks.find(work.db, webhook, to_write)
    if not hook or hook.ledger != ledger.id or work.caller.firm not in (None, hook.firm):
        raise NotFoundError(
            _(
                "There is no webhook {webhook}. List them to see their ids.",
                webhook=quoted(webhook),
            ).plainly("There is no webhook {webhook}.")
        )
    return hook


def _still_admitted(work: Work) -> None:
    """A request may have waited since it was let in, and a webhook would outlast its maker."""
    if not webhooks.has_access(work.db, work.caller):
        raise UnknownKeyError(_("Your access has ended. Ask your operator."))


def get(work: Work, ledger_id: str, webhook: str) -> Webhook:
    ledger = work.ledger(ledger_id, May.READ)
    return _views(work, ledger, [_own(work, ledger, webhook)])[0]


def search(work: Work, ledger_id: str, place: Place, firm: str | None = None) -> Page[Webhook]:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own_or_all(work, ledger, firm)
    found = webhooks.page(work.db, ledger_id, firm, place)
    return paged(_views(work, ledger, found), [hook.number for hook in found], place.limit)


def types_for(firm: str | None) -> list[str]:
    return SHOWN_TO_FIRMS if firm else sorted(ev.TYPES)


def create(
    work: Work, ledger_id: str, url: httpx.URL, firm: str | None, types: list[str] | None
) -> WebhookWithSecret:
    """`url` is from `addresses.vet`."""
    # As the ledger's writer, so that each event is either before it or goes to the outbox.
    ledger = work.open_ledger(ledger_id, May.ACT, to_write=True)
    _still_admitted(work)
    firm = names.own_or_all(work, ledger, firm)
    if unknown := set(types or ()) - set(known := types_for(firm)):
        like = get_close_matches(min(unknown), known, 3, 0)
        raise RefusalError(
            _(
                "A firm is sent no events of the type {unknown}. The nearest are {like}.",
                unknown=quoted(min(unknown)),
                like=", ".join(like),
            )
            if firm
            else _(
                "There are no events of the type {unknown}. The nearest are {like}.",
                unknown=quoted(min(unknown)),
                like=", ".join(like),
            )
        )
    if webhooks.count(work.db, ledger_id, firm) >= MAX_WEBHOOKS:
        raise ConflictError(
            _(
                "{firm} has {max_webhooks} webhooks, which is the most. Delete one first.",
                firm=quoted(firm) if firm else _("The ledger"),
                max_webhooks=MAX_WEBHOOKS,
            )
        )
    hook = StoredWebhook(
        id=work.service.token(8),
        ledger=ledger_id,
        firm=firm,
        url=str(url),
        types=sorted(set(types)) if types else None,
        secret=new_secret(work.service),
        created_by=work.caller.id,
        created_at=work.now,
        after=ledger.seq,
        through=ledger.seq,
    )
    webhooks.add(work.db, hook)
    return WebhookWithSecret(**asdict(get(work, ledger_id, hook.id)), secret=hook.secret)


def delete(work: Work, ledger_id: str, webhook: str) -> WebhookDeletion:
    webhooks.delete(work.db, _own(work, work.ledger(ledger_id, May.ACT), webhook).id)
    return WebhookDeletion(webhook, deleted=True)


def pause(work: Work, ledger_id: str, webhook: str) -> Webhook:
    webhooks.pause(work.db, _own(work, work.ledger(ledger_id, May.ACT), webhook).id, Pause.ASKED)
    return get(work, ledger_id, webhook)


def resume(work: Work, ledger_id: str, webhook: str) -> Webhook:
    ledger = work.ledger(ledger_id, May.ACT, to_write=True)  # for the same reason as `create`
    _still_admitted(work)
    hook, db = _own(work, ledger, webhook, to_write=True), work.db
    # Whoever resumes an orphan answers for it from now on.
    maker = work.caller.id if hook.paused is Pause.MAKER_REMOVED else hook.created_by
    webhooks.resume(db, hook.id, maker)
    if hook.paused:
        deliveries.add(db, ledger, range(ledger.seq + 1), SHOWN_TO_FIRMS, work.now, only=hook.id)
    deliveries.hasten(db, hook.id, work.now)
    webhooks.wake(db, hook.id, work.now)
    return get(work, ledger_id, webhook)


def rotate(work: Work, ledger_id: str, webhook: str, overlap_seconds: int) -> WebhookWithSecret:
    hook, secret = _own(work, work.ledger(ledger_id, May.ACT), webhook), new_secret(work.service)
    webhooks.rotate(work.db, hook.id, secret, work.now + timedelta(seconds=overlap_seconds))
    return WebhookWithSecret(**asdict(get(work, ledger_id, webhook)), secret=secret)


def log(
    work: Work, ledger_id: str, webhook: str, place: Place, status: DeliveryStatus | None = None
) -> Page[Delivery]:
    hook = _own(work, work.ledger(ledger_id, May.READ), webhook)

    def next_attempt(due_at: datetime | None) -> datetime | None:
        return max(due_at, hook.rests_until or due_at) if due_at and not hook.paused else None

    found = deliveries.page(work.db, hook.id, status, place)
    items = [Delivery(d.seq, d.type, d.status, next_attempt(d.due_at), d.attempts) for d in found]
    return paged(items, [each.seq for each in found], place.limit)


def resend(
    work: Work, ledger_id: str, webhook: str, first: int | None, last: int | None = None
) -> Resent:
    """The events from `first` to `last`, or with no `first`, those that failed."""
    ledger = work.ledger(ledger_id, May.ACT)
    hook = _own(work, ledger, webhook, to_write=True)
    if first is None:
        count = deliveries.repeat_failed(work.db, hook.id, work.now)
    else:
        seqs = range(first, min(last or hook.through, hook.through) + 1)
        count = deliveries.repeat(work.db, ledger, hook.id, seqs, SHOWN_TO_FIRMS, work.now)
    if count:
        webhooks.wake(work.db, hook.id, work.now)
    return Resent(count)


def resend_one(work: Work, ledger_id: str, webhook: str, seq: int) -> Resent:
    if not (resent := resend(work, ledger_id, webhook, seq, seq)).deliveries:
        raise NotFoundError(_("This webhook has no delivery of event {seq}. See its log.", seq=seq))
    return resent
