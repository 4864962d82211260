"""Turn a key, or a console session, into a caller. Only their hashes are stored."""

import re
import threading
from collections import Counter
from datetime import timedelta
from hashlib import sha256

from commonday.kernel.access import Caller
from commonday.kernel.refusals import TooManyError, UnknownKeyError
from commonday.service.work import Service, Work
from commonday.store import keys

MAX_FAILED_SIGN_INS = 100
"""From one address in one minute."""
SESSION_LIFE = timedelta(hours=12)
_GENERATED = re.compile(r"cd_[0-9a-f]{64}")


def digest(secret: str) -> bytes:
    return sha256(secret.encode(errors="replace")).digest()


def _caller(key: keys.Key) -> Caller:
    return Caller(key.id, key.role, key.ledger, key.firm)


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
