"""Mail that waits to be sent. A row holds no text and no secret, and goes once it is sent."""

from datetime import datetime
from uuid import UUID

from msgspec import Struct

from commonday.kernel.encoding import to_json
from commonday.kernel.notifications import Notification, ToMember
from commonday.store.postgres.db import Db


class Mail(Struct, frozen=True):
    id: UUID
    recipient: str
    ledger: str | None
    about: Notification
    created_at: datetime
    attempts: int


class Stuck(Struct, frozen=True):
    """Mail to one address that did not go."""

    recipient: str
    mails: int
    error: str
    given_up: bool


def add(
    db: Db, recipient: str, ledger: str | None, notification: Notification | ToMember, now: datetime
) -> None:
    db.run(
        """INSERT INTO mails (recipient, ledger, kind, about, created_at, due_at)
           VALUES (%(recipient)s, %(ledger)s, %(kind)s, %(about)s, %(now)s, %(now)s)""",
        recipient=recipient,
        ledger=ledger,
        kind=notification.kind,
        about=to_json(notification).decode(),
        now=now,
    )


def add_for(db: Db, ledger: str | None, notification: ToMember, now: datetime) -> None:
    sql = "SELECT email FROM members m JOIN people p ON p.id = person WHERE m.id = %(member)s"
    for recipient in db.column(str, sql, member=notification.member):
        add(db, recipient, ledger, notification, now)


def claim(db: Db, now: datetime, until: datetime) -> Mail | None:
    """Nobody else takes it until then. Someone waits for a sign-in link, and nobody for a bulk."""
    return db.row(
        Mail,
        """UPDATE mails SET due_at = %(until)s, attempts = attempts + 1 WHERE id = (
               SELECT id FROM mails WHERE due_at <= %(now)s
               ORDER BY kind <> 'sign_in', kind IN ('digest', 'invited'), due_at
               LIMIT 1 FOR UPDATE SKIP LOCKED)
           RETURNING *""",
        now=now,
        until=until,
    )


def remove(db: Db, mail: Mail) -> None:
    db.run("DELETE FROM mails WHERE id = %(id)s", id=mail.id)


def forgive(db: Db, recipient: str) -> None:
    """A mail got through, so what was given up before says nothing of the address any more."""
    db.run("DELETE FROM mails WHERE recipient = %(to)s AND due_at IS NULL", to=recipient)


def put_off(db: Db, mail: Mail, error: str, until: datetime | None) -> None:
    """None gives it up."""
    sql = "UPDATE mails SET due_at = %(until)s, error = %(error)s WHERE id = %(id)s"
    db.run(sql, id=mail.id, error=error, until=until)


def stuck(db: Db, ledger: str) -> list[Stuck]:
    return db.rows(
        Stuck,
        """SELECT recipient, count(*) AS mails, max(error) AS error,
                  bool_or(due_at IS NULL) AS given_up
           FROM mails WHERE error IS NOT NULL AND (ledger = %(ledger)s OR ledger IS NULL
               AND recipient IN (SELECT email FROM people p JOIN members m ON person = p.id
                                 WHERE m.ledger = %(ledger)s))
           GROUP BY recipient ORDER BY recipient""",
        ledger=ledger,
    )
