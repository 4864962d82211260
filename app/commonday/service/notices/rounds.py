"""A round of one webhook's deliveries, in the database: what is due, and what became of it."""

import threading
from dataclasses import dataclass, field

from commonday.kernel import webhooks as rules
from commonday.kernel.access import May
from commonday.kernel.webhooks import Attempt, AttemptOutcome, DeliveryStatus
from commonday.service.notices import payloads
from commonday.service.notices.payloads import Message
from commonday.service.work import Service, Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.tables import deliveries, webhooks
from commonday.store.tables.deliveries import Result, StoredDelivery
from commonday.store.tables.webhooks import Lease, StoredWebhook

SIZE = 200
_PATIENCE = 3


@dataclass
class Round:
    hook: StoredWebhook
    due: list[tuple[StoredDelivery, Message]]
    attempts: list[Attempt] = field(default_factory=list)
    """For the first of `due`, in order. Only the last can have failed."""
    retry_after: float = 0


def enqueue(work: Work, ledger: Ledger, seqs: range) -> None:
    """The outbox's listener."""
    deliveries.add(work.db, ledger, seqs, payloads.SHOWN_TO_FIRMS, work.now)


def take(service: Service, held: list[Lease], room: int) -> list[Lease]:
    with service.work(patience=_PATIENCE) as work:
        webhooks.renew(work.db, held)
        return webhooks.lease(work.db, work.now, room)


def begin(service: Service, lease: Lease) -> Round | None:
    # One snapshot, so that a merge can't come between the webhook's firm and the events'.
    with service.work(snapshot=True, patience=_PATIENCE) as work:
        hook = webhooks.find(work.db, lease.webhook)
        if not hook or hook.lease != lease.token:
            return None
        size = 0 if hook.paused else 1 if hook.failures else SIZE
        due = deliveries.due(work.db, hook.id, work.now, size)
        ledger = work.ledger(hook.ledger, May.READ)
        messages = payloads.messages(work.db, ledger, hook, [each.seq for each in due])
        return Round(hook, list(zip(due, messages, strict=True)))


def end(service: Service, done: Round) -> None:
    with service.work(patience=_PATIENCE) as work:
        db, now = work.db, work.now
        hook = webhooks.find(db, done.hook.id, to_write=True)
        if not hook or hook.lease != done.hook.lease:
            return  # it is deleted, or another worker took us for dead and sends these again
        failures, rests_until, results = hook.failures, None, []
        for (sent, _), attempt in zip(done.due, done.attempts, strict=False):
            if attempt.outcome is AttemptOutcome.DELIVERED:
                if rules.ends_an_outage(failures):
                    deliveries.hasten(db, hook.id, now, only_missed=True)
                results.append(Result(sent.seq, sent.resends, attempt, DeliveryStatus.DELIVERED))
                failures = 0
                continue
            luck = service.entropy(1)[0] / 255
            after = rules.setback(attempt, sent.tries, failures, done.retry_after, now, luck)
            status = DeliveryStatus.PENDING if after.retry_at else DeliveryStatus.FAILED
            results.append(Result(sent.seq, sent.resends, attempt, status, after.retry_at))
            failures, rests_until = failures + 1, after.rests_until
            if after.pause:
                webhooks.pause(db, hook.id, after.pause)
        deliveries.record(db, hook.id, results, now)
        webhooks.release(db, hook.id, failures, rests_until, deliveries.next_due(db, hook.id, now))


def forget_old(service: Service, stopping: threading.Event) -> None:
    while not stopping.is_set():
        with service.work() as work:
            if not deliveries.forget_old(work.db, work.now):
                return
