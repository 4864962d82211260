"""Console sessions and one-time links, by their secrets' hashes, and counts of requests."""

from datetime import datetime

from msgspec import Struct
from msgspec.structs import asdict

from commonday.store.postgres.db import Db


class Session(Struct, frozen=True, kw_only=True):
    """A key's, or a person's."""

    key: str | None = None
    person: str | None = None
    member: str | None = None
    """The role that the person last acted in."""
    confined: bool = False
    """Whether it is good for that role alone."""


def add(db: Db, digest: bytes, session: Session, one_time: bool, expires: datetime) -> None:
    db.run(
        """INSERT INTO sessions VALUES (%(digest)s, %(key)s, %(one_time)s, %(expires)s,
                                        %(person)s, %(member)s, %(confined)s)""",
        digest=digest,
        one_time=one_time,
        expires=expires,
        **asdict(session),
    )


def find(db: Db, digest: bytes, one_time: bool, now: datetime) -> Session | None:
    return db.row(
        Session,
        """SELECT * FROM sessions
           WHERE digest = %(digest)s AND one_time = %(one_time)s AND expires_at > %(now)s""",
        digest=digest,
        one_time=one_time,
        now=now,
    )


def act_as(db: Db, digest: bytes, member: str) -> None:
    sql = "UPDATE sessions SET member = %(member)s WHERE digest = %(digest)s"
    db.run(sql, digest=digest, member=member)


def end(db: Db, digest: bytes) -> bool:
    return bool(db.run("DELETE FROM sessions WHERE digest = %(digest)s", digest=digest))


def end_all(db: Db, person: str) -> None:
    db.run("DELETE FROM sessions WHERE person = %(person)s", person=person)


def knock(db: Db, digest: bytes, since: datetime, most: int, now: datetime) -> bool:
    """Count one more request under a name, unless it has made the most since then."""
    db.lock(f"knock {digest.hex()}")
    return bool(
        db.run(
            """INSERT INTO knocks SELECT %(digest)s, %(now)s WHERE %(most)s > (
                   SELECT count(*) FROM knocks WHERE digest = %(digest)s AND at > %(since)s)""",
            digest=digest,
            since=since,
            most=most,
            now=now,
        )
    )
