"""Invitations, and the hashes of their links."""

from collections.abc import Sequence

from msgspec.structs import asdict

from commonday.kernel.joining.invitations import Invitation
from commonday.store.postgres.db import Db, Place


def save(db: Db, invitation: Invitation) -> Invitation:
    [saved] = db.rows(
        Invitation,
        """INSERT INTO invitations VALUES (
               %(id)s, DEFAULT, %(ledger)s, %(firm)s, %(email)s, %(invited_by)s, %(inviter)s,
               %(created_at)s, %(expires_at)s)
           ON CONFLICT (id) DO UPDATE SET expires_at = %(expires_at)s, terms = %(terms)s,
               invited_by = %(invited_by)s, orphaned = %(orphaned)s,
               approved_by = %(approved_by)s, accepted_at = %(accepted_at)s, outcome = %(outcome)s
           RETURNING *""",
        **asdict(invitation),
    )
    return saved


def find(db: Db, name: str) -> Invitation | None:
    return db.row(Invitation, "SELECT * FROM invitations WHERE id = %(id)s", id=name)


def by_link(db: Db, digest: bytes) -> Invitation | None:
    sql = """SELECT i.* FROM invitation_links JOIN invitations i ON id = invitation
             WHERE digest = %(digest)s"""
    return db.row(Invitation, sql, digest=digest)


def add_link(db: Db, name: str, digest: bytes) -> None:
    db.run("INSERT INTO invitation_links VALUES (%(digest)s, %(id)s)", digest=digest, id=name)


def end_links(db: Db, name: str) -> None:
    db.run("DELETE FROM invitation_links WHERE invitation = %(id)s", id=name)


def open_to(db: Db, ledger: str, firms: Sequence[str]) -> list[Invitation]:
    return db.rows(
        Invitation,
        """SELECT * FROM invitations
           WHERE ledger = %(ledger)s AND firm = ANY(%(firms)s) AND outcome IS NULL""",
        ledger=ledger,
        firms=list(firms),
    )


def accepted_by(db: Db, email: str) -> list[Invitation]:
    """Those that wait for an operator."""
    sql = """SELECT * FROM invitations
             WHERE email = %(email)s AND accepted_at IS NOT NULL AND outcome IS NULL"""
    return db.rows(Invitation, sql, email=email)


def page(db: Db, ledger: str, firm: str | None, waiting: bool, place: Place) -> list[Invitation]:
    """For a firm, those that it sent and those to itself."""
    return db.rows(
        Invitation,
        f"""SELECT * FROM invitations WHERE ledger = %(ledger)s
            AND (%(firm)s::text IS NULL OR %(firm)s IN (firm, inviter))
            AND {"accepted_at IS NOT NULL AND outcome IS NULL" if waiting else "true"}
            AND {place.clause("number")}""",
        ledger=ledger,
        firm=firm,
    )


def withdraw(db: Db, ledger: str, firm: str | None, email: str | None = None) -> None:
    """All open ones of a ledger, of a firm, or of one address to a firm."""
    db.run(
        """UPDATE invitations SET outcome = 'withdrawn' WHERE ledger = %(ledger)s
           AND outcome IS NULL AND (%(firm)s::text IS NULL OR firm = %(firm)s)
           AND (%(email)s::text IS NULL OR email = %(email)s)""",
        ledger=ledger,
        firm=firm,
        email=email,
    )


def orphan(db: Db, caller_id: str, ledger: str | None = None, firm: str | None = None) -> None:
    """Someone loses access, so open invitations that they sent or approved need a new approval."""
    db.run(
        """UPDATE invitations SET approved_by = NULL, orphaned = orphaned OR invited_by = %(id)s
           WHERE outcome IS NULL AND %(id)s IN (invited_by, approved_by)
           AND (%(ledger)s::text IS NULL OR ledger = %(ledger)s)
           AND (%(firm)s::text IS NULL OR %(firm)s IN (inviter, firm))""",
        id=caller_id,
        ledger=ledger,
        firm=firm,
    )
