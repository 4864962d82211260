"""Reports and uploads kept beside the log. Nothing about money depends on them."""

import zlib
from datetime import datetime, timedelta
from enum import StrEnum

from msgspec import Struct

from commonday.store.postgres.db import Db

_ANSWERS_KEPT = timedelta(days=30)
_UPLOADS_KEPT = timedelta(days=1)


class DocumentKind(StrEnum):
    BATCH = "batch"
    WITHDRAWAL = "withdrawal"
    UPLOAD = "upload"
    STUDY = "study"


class Upload(Struct, frozen=True):
    id: str
    firm: str | None
    """Who sent it. Null for an operator."""
    created_at: datetime


def keep(
    db: Db,
    ledger: str,
    kind: DocumentKind,
    name: str,
    firm: str | None,
    content: bytes,
    now: datetime,
) -> None:
    db.run(
        """INSERT INTO documents
           VALUES (%(ledger)s, %(kind)s, %(id)s, %(firm)s, %(content)b, %(now)s)
           ON CONFLICT DO NOTHING""",
        ledger=ledger,
        kind=kind,
        id=name,
        firm=firm,
        content=zlib.compress(content, 1),
        now=now,
    )


def fetch(db: Db, ledger: str, kind: DocumentKind, name: str, firm: str | None) -> bytes | None:
    """A document; for a firm, only one of its own."""
    found = db.column(
        bytes,
        """SELECT content FROM documents WHERE ledger = %(ledger)s AND kind = %(kind)s
           AND id = %(id)s AND (%(firm)s::text IS NULL OR firm = %(firm)s)""",
        ledger=ledger,
        kind=kind,
        id=name,
        firm=firm,
    )
    return zlib.decompress(found[0]) if found else None


def recent(db: Db, ledger: str, kind: DocumentKind, firm: str | None, limit: int) -> list[Upload]:
    return db.rows(
        Upload,
        """SELECT id, firm, created_at FROM documents WHERE ledger = %(ledger)s AND kind = %(kind)s
           AND (%(firm)s::text IS NULL OR firm = %(firm)s)
           ORDER BY created_at DESC LIMIT %(limit)s""",
        ledger=ledger,
        kind=kind,
        firm=firm,
        limit=limit,
    )


def forget_old(db: Db, now: datetime) -> None:
    db.run("DELETE FROM answers WHERE created_at < %(then)s", then=now - _ANSWERS_KEPT)
    db.run("DELETE FROM knocks WHERE at < %(then)s", then=now - _UPLOADS_KEPT)
    db.run(
        "DELETE FROM mails WHERE due_at IS NULL AND created_at < %(then)s", then=now - _ANSWERS_KEPT
    )
    db.run(  # with the addresses of those who never joined
        """DELETE FROM invitations
           WHERE expires_at < %(then)s AND (accepted_at IS NULL OR outcome IS NOT NULL)""",
        then=now - _ANSWERS_KEPT,
    )
    db.run("DELETE FROM sessions WHERE expires_at < %(now)s", now=now)
    db.run(
        "DELETE FROM documents WHERE kind = 'upload' AND created_at < %(then)s",
        then=now - _UPLOADS_KEPT,
    )
