"""People and their roles. None of it is in a log, so a person can be erased."""

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import asdict

from commonday.kernel.people import Member, Person
from commonday.store.postgres.db import Db


def enrol(db: Db, new: Person, now: datetime) -> Person:
    """Whoever has that address. An earlier name stays, since an inviter may have given this one."""
    [person] = db.rows(
        Person,
        """INSERT INTO people VALUES (%(id)s, %(email)s, %(name)s, NULL, %(now)s, %(now)s, %(now)s)
           ON CONFLICT (email) DO UPDATE SET email = excluded.email RETURNING *""",
        now=now,
        **asdict(new),
    )
    return person


def find(db: Db, ids: Sequence[str] | None) -> dict[str, Person]:
    """Those with these ids, or everyone, by address."""
    sql = "SELECT * FROM people WHERE %(ids)s::text[] IS NULL OR id = ANY(%(ids)s) ORDER BY email"
    return {person.id: person for person in db.rows(Person, sql, ids=ids and list(ids))}


def by_email(db: Db, email: str) -> Person | None:
    return db.row(Person, "SELECT * FROM people WHERE email = %(email)s", email=email)


def by_identity(db: Db, identity: str, issuer: str, email: str | None) -> Person | None:
    """The first sign-in ties a provider's subject to the address. From then on the subject counts,
    since a provider may give an address to someone else."""
    sql = "SELECT * FROM people WHERE identity = %(identity)s"
    return db.row(Person, sql, identity=identity) or db.row(
        Person,
        """UPDATE people SET identity = %(identity)s WHERE email = %(email)s
           AND (split_part(identity, ' ', 1) IS DISTINCT FROM %(issuer)s OR identity = %(identity)s)
           RETURNING *""",
        identity=identity,
        issuer=issuer,
        email=email,
    )


def rename(db: Db, person: str, name: str) -> None:
    db.run("UPDATE people SET name = %(name)s WHERE id = %(id)s", id=person, name=name)


def set_language(db: Db, person: str, code: str | None) -> None:
    db.run("UPDATE people SET language = %(code)s WHERE id = %(id)s", id=person, code=code)


def erase(db: Db, person: Person) -> None:
    """Their roles and sessions go with them."""
    db.run("DELETE FROM invitations WHERE email = %(email)s", email=person.email)
    db.run("DELETE FROM mails WHERE recipient = %(email)s", email=person.email)
    db.run("DELETE FROM people WHERE id = %(id)s", id=person.id)


def grant(db: Db, member: Member) -> None:
    db.run(
        """INSERT INTO members VALUES (%(id)s, %(person)s, %(role)s, %(ledger)s, %(firm)s,
                                       %(created_at)s, 0)""",
        **asdict(member),
    )
    stir(db, [member.person])


def end(db: Db, member: Member) -> None:
    """Also the same role, if two requests at once have given it twice."""
    db.run(
        """DELETE FROM members WHERE person = %(person)s
           AND (role, ledger, firm) IS NOT DISTINCT FROM (%(role)s, %(ledger)s, %(firm)s)""",
        **asdict(member),
    )


def member(db: Db, member_id: str) -> Member | None:
    return db.row(Member, "SELECT * FROM members WHERE id = %(id)s", id=member_id)


def roles(db: Db, person: str) -> list[Member]:
    sql = "SELECT * FROM members WHERE person = %(person)s ORDER BY created_at, ledger, firm, id"
    return db.rows(Member, sql, person=person)


def members(db: Db, ledger: str | None, firm: str | None = None) -> list[Member]:
    """A firm's, or all whose role covers a ledger, or all."""
    covering = "ledger = %(ledger)s OR ledger IS NULL" if ledger else "true"
    return db.rows(
        Member,
        f"""SELECT * FROM members
            WHERE {"ledger = %(ledger)s AND firm = %(firm)s" if firm else covering}
            ORDER BY created_at, id""",
        ledger=ledger,
        firm=firm,
    )


def told_through(db: Db, member_id: str) -> int:
    """The last event that a digest has covered, or 0."""
    return db.value(int, "SELECT told_through FROM members WHERE id = %(id)s", id=member_id)


def stir(db: Db, ids: Sequence[str]) -> None:
    """They may have something new to do, so look as soon as they may have a digest."""
    db.run(
        """UPDATE people SET digest_due = digest_after WHERE id IN (
               SELECT id FROM people WHERE id = ANY(%(ids)s) AND digest_due > digest_after
               ORDER BY id FOR NO KEY UPDATE)""",
        ids=list(ids),
    )


def due_a_digest(db: Db, now: datetime, limit: int) -> list[Person]:
    return db.rows(
        Person,
        """SELECT * FROM people p WHERE digest_due <= %(now)s AND NOT EXISTS (
               SELECT FROM mails WHERE recipient = p.email AND kind = 'digest'
               AND due_at IS NOT NULL)
           LIMIT %(limit)s FOR NO KEY UPDATE SKIP LOCKED""",
        now=now,
        limit=limit,
    )


def look_again(db: Db, person: str, when: datetime) -> None:
    db.run("UPDATE people SET digest_due = %(when)s WHERE id = %(id)s", id=person, when=when)


def digested(db: Db, person: str, told: dict[str, int], next_one: datetime) -> None:
    sql = "UPDATE people SET digest_after = %(when)s, digest_due = %(when)s WHERE id = %(id)s"
    db.run(sql, id=person, when=next_one)
    for member_id, seq in told.items():
        db.run("UPDATE members SET told_through = %(seq)s WHERE id = %(id)s", id=member_id, seq=seq)


def unsubscribe_token(db: Db, person: str) -> str | None:
    """None if they have stopped their digest."""
    sql = "SELECT unsubscribe_token FROM people WHERE id = %(id)s AND wants_digest"
    return next(iter(db.column(str, sql, id=person)), None)


def want_digest(db: Db, person: str, wanted: bool) -> None:
    sql = "UPDATE people SET wants_digest = %(wanted)s WHERE id = %(id)s"
    db.run(sql, id=person, wanted=wanted)


def unsubscribe(db: Db, token: str) -> bool:
    sql = "UPDATE people SET wants_digest = false WHERE unsubscribe_token = %(token)s"
    return bool(db.run(sql, token=token))
