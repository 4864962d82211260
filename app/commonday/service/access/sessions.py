"""Turn a key, or a console session, into a caller. Only the hashes of secrets are stored."""

import re
import threading
from collections import Counter
from datetime import timedelta
from hashlib import sha256

from msgspec import Struct

from commonday.kernel.access import Caller
from commonday.kernel.messages import _
from commonday.kernel.people import Member, Person, acting_role
from commonday.kernel.refusals import TooManyError, UnknownKeyError
from commonday.service.work import Service, Work
from commonday.store.tables import keys, people, sessions
from commonday.store.tables.sessions import Session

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
            raise UnknownKeyError(
                _("No key was sent. Send `Authorization: Bearer YOUR_KEY`.").plainly("Enter a key.")
            )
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
            raise TooManyError(_("Too many wrong keys came from this address. Wait a minute."))
        with self._lock:
            self._failures[address] += 1
        raise UnknownKeyError(_("The key is unknown or revoked. Ask your operator for a new one."))


class Visitor(Struct, frozen=True, kw_only=True):
    """Whose session it is. A person may have no role to act in."""

    caller: Caller | None = None
    person: Person | None = None
    roles: list[Member] = []
    role: Member | None = None
    confined: str | None = None
    """The one role that the session is good for, if it came by a link for that role."""


def open_session(
    work: Work, session: Session, one_time: bool = False, life: timedelta = SESSION_LIFE
) -> str:
    """A session's secret. A one-time secret is for a link, and only buys a session."""
    secret = work.service.token(32)
    sessions.add(work.db, digest(secret), session, one_time, work.now + life)
    return secret


def behind_link(work: Work, secret: str) -> Session | None:
    return sessions.find(work.db, digest(secret), True, work.now)


def redeem(work: Work, secret: str) -> str | None:
    """Of two that come with one link at once, only one gets a session."""
    found = behind_link(work, secret)
    return open_session(work, found) if found and end_session(work, secret) else None


def visitor(work: Work, secret: str, wanted: str | None, ledger: str | None) -> Visitor:
    """Roles are read anew for each request, so one that has ended is gone at once."""
    if not (session := sessions.find(work.db, digest(secret), False, work.now)):
        return Visitor()
    if session.key:
        key = keys.find(work.db, session.key)
        return Visitor(caller=_caller(key) if key else None)
    person = people.find(work.db, [session.person or ""]).get(session.person or "")
    roles = people.roles(work.db, person.id) if person else []
    confined = session.member if session.confined else None
    roles = [role for role in roles if confined in (None, role.id)]
    role = acting_role(roles, (wanted, session.member), ledger)
    if role and role.id != session.member:
        sessions.act_as(work.db, digest(secret), role.id)
    caller = role.caller if role else None
    return Visitor(caller=caller, person=person, roles=roles, role=role, confined=confined)


def end_session(work: Work, secret: str) -> bool:
    return sessions.end(work.db, digest(secret))


def within_limit(work: Work, name: str, most: int, window: timedelta) -> bool:
    """Counts a request, for all processes together."""
    return sessions.knock(work.db, digest(name), work.now - window, most, work.now)
