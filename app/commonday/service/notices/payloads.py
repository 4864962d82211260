"""An event as a Standard Webhooks message."""

from base64 import b64encode
from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256

from msgspec import Struct
from standardwebhooks import Webhook as Signer

from commonday.kernel import events as ev
from commonday.kernel.access import Caller, Role
from commonday.kernel.moments import Timestamp
from commonday.service.access.retries import as_json
from commonday.service.audit import feed
from commonday.service.work import Service
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.tables.webhooks import StoredWebhook

SHOWN_TO_FIRMS = sorted(name for name, kind in ev.TYPES.items() if feed.VIEWS[kind])


class _Payload(Struct, frozen=True):
    type: str
    timestamp: Timestamp
    ledger: str
    seq: int
    data: object


class Message(Struct, frozen=True):
    id: str
    body: bytes


def new_secret(service: Service) -> str:
    return f"whsec_{b64encode(service.entropy(32)).decode()}"


def messages(db: Db, ledger: Ledger, hook: StoredWebhook, seqs: Sequence[int]) -> list[Message]:
    """A firm gets what its feed shows, and a whole ledger's webhook what the log holds."""
    read = log.entries if hook.firm else log.as_stored
    return [_message(hook, entry) for entry in read(db, ledger, ev.Event, seqs)]


def _message(hook: StoredWebhook, entry: ev.Entry[ev.Event]) -> Message:
    data: object = entry.event
    if hook.firm:
        view = feed.VIEWS[type(entry.event)]
        assert view, "no delivery is made of what a firm is not shown"
        data = view(entry, Caller(hook.id, Role.FIRM, hook.ledger, hook.firm)).data
    # With its time, since after a restore from a backup another event may take a lost one's place.
    name = sha256(f"{hook.id} {entry.seq} {entry.at}".encode()).hexdigest()[:32]
    payload = _Payload(entry.event.type_name, entry.at, hook.ledger, entry.seq, data)
    return Message(f"msg_{name}", as_json(payload))


def headers(hook: StoredWebhook, message: Message, now: datetime) -> dict[str, str]:
    secrets = [hook.secret]
    if hook.old_secret and hook.old_secret_until and now < hook.old_secret_until:
        secrets.append(hook.old_secret)
    signatures = (Signer(secret).sign(message.id, now, message.body.decode()) for secret in secrets)
    return {
        "content-type": "application/json",
        "webhook-id": message.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signatures),
    }
