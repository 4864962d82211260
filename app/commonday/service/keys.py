"""API keys and console sessions. Only their hashes are stored."""

import re
import threading
from collections import Counter
from datetime import timedelta
from hashlib import sha256
from typing import Any

from commonday.kernel.refusals import (
    ConflictError,
    ForbiddenError,
    NotFoundError,
    RefusalError,
    TooManyError,
    UnknownKeyError,
)
from commonday.service.access import Caller, May, Role
from commonday.service.core import Json, Service, Work
from commonday.service.firms import resolve
from commonday.store import keys

MAX_FAILED_SIGN_INS = 100
"""From one address in one minute."""
SESSION_LIFE = timedelta(hours=12)
_GENERATED = re.compile(r"cd_[0-9a-f]{64}")


def digest(secret: str) -> bytes:
    return sha256(secret.encode(errors="replace")).digest()


def _caller(row: Any) -> Caller:
    return Caller(row.id, row.role, row.ledger, row.firm)


class Gate:
    """Turns a key into a caller, and slows down an address that keeps guessing.

    A generated key can't be guessed, and one seen before is no guess, so both still pass: a
    neighbour behind the same proxy can't lock anyone out.
    """

    def __init__(self, service: Service) -> None:
        self.service = service
        self._failures: Counter[str] = Counter()
        self._minute = 0
        self._good: set[bytes] = set()
        self._lock = threading.Lock()

    def admit(self, secret: str, address: str) -> Caller:
        if not secret:
            raise UnknownKeyError("No key was sent. Send `Authorization: Bearer YOUR_KEY`.")
        with self._lock:
            if (minute := int(self.service.clock().timestamp()) // 60) != self._minute:
                self._minute, self._failures = minute, Counter()
        hashed, generated = digest(secret), _GENERATED.fullmatch(secret)
        slowed = self._failures[address] >= MAX_FAILED_SIGN_INS
        if not slowed or generated or hashed in self._good:
            with self.service.work() as work:
                if row := keys.by_digest(work.db, hashed):
                    self._good.update([] if generated else [hashed])
                    return _caller(row)
        if slowed:
            raise TooManyError("Too many wrong keys came from this address. Wait a minute.")
        with self._lock:
            self._failures[address] += 1
        raise UnknownKeyError("The key is unknown or revoked. Ask your operator for a new one.")


def _add(
    work: Work, secret: str, role: str, ledger: str | None, firm: str | None, label: str
) -> Json:
    key = {
        "id": work.service.token(8),
        "role": role,
        "ledger": ledger,
        "firm": firm,
        "label": label,
    }
    keys.add(work.db, digest=digest(secret), now=work.now, **key)
    return {**key, "key": secret}


def ensure_admin(work: Work, secret: str | None) -> str | None:
    """Store the given first key, or make one if there is no admin. Returns one that it made."""
    work.db.lock("first key")
    if secret:
        _add(work, secret, "admin", None, None, "COMMONDAY_ADMIN_KEY")
    elif not any(key.role == "admin" and not key.revoked_at for key in keys.every(work.db)):
        return str(create(work, "admin", label="first key")["key"])
    return None


def create(
    work: Work, role: Role, ledger: str | None = None, firm: str | None = None, label: str = ""
) -> Json:
    work.caller.require(May.OPERATE, ledger)
    if work.caller.role != "admin" and role != "firm":
        raise ForbiddenError("An operator can make keys for firms only. Ask an admin.")
    if (role == "firm") != (firm is not None) or (firm is not None and not ledger):
        raise RefusalError("A key with the role firm, and no other, needs `ledger` and `firm`.")
    if role == "admin" and ledger:
        raise RefusalError(
            "An admin key covers every ledger. For one ledger, use the role operator."
        )
    if ledger:
        found = work.ledger(ledger, May.OPERATE)
        firm = firm and resolve(work, found, firm)
    return _add(work, f"cd_{work.service.token(32)}", role, ledger, firm, label)


def listed(work: Work) -> Json:
    work.caller.require(May.OPERATE)
    rows = keys.every(work.db, work.caller.ledger)
    return {"items": [k._asdict() for k in rows if work.caller.role == "admin" or k.role == "firm"]}


def revoke(work: Work, key_id: str) -> Json:
    work.db.lock("first key")
    visible = {key["id"]: key for key in listed(work)["items"]}
    if key_id not in visible:
        raise NotFoundError("There is no such key. GET /v1/keys lists their ids.")
    if [k["id"] for k in visible.values() if k["role"] == "admin" and not k["revoked_at"]] == [
        key_id
    ]:
        raise ConflictError("This is the last admin key. Make another before you revoke it.")
    keys.revoke(work.db, key_id, work.now)
    return {"id": key_id, "revoked": True}


def open_session(work: Work, key_id: str, one_time: bool = False) -> str:
    """A session's secret. A one-time secret is for a link, and only buys a session."""
    secret = work.service.token(32)
    keys.open_session(work.db, digest(secret), key_id, one_time, work.now + SESSION_LIFE)
    return secret


def session_caller(work: Work, secret: str, one_time: bool = False) -> Caller | None:
    row = keys.by_session(work.db, digest(secret), one_time, work.now)
    if not row or (one_time and not end_session(work, secret)):
        return None
    return _caller(row)


def end_session(work: Work, secret: str) -> bool:
    return keys.end_session(work.db, digest(secret))
