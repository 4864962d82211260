"""API keys, public signing keys, and answers kept for retries."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from commonday.kernel.access import Role
from commonday.store.postgres.db import Db

_KEY = "k.id, role, ledger, firm, label, created_at, revoked_at"


class Grant(Struct, frozen=True, kw_only=True):
    """What a key allows."""

    id: str
    role: Role
    ledger: str | None
    """Null for a key that covers every ledger."""
    firm: str | None
    label: str


class Key(Grant, frozen=True, kw_only=True):
    created_at: datetime
    revoked_at: datetime | None


class KeptAnswer(Struct, frozen=True):
    request: bytes
    answer: bytes


def add(db: Db, grant: Grant, digest: bytes, now: datetime) -> None:
    db.run(
        """INSERT INTO api_keys
           VALUES (%(id)s, %(digest)s, %(role)s, %(ledger)s, %(firm)s, %(label)s, %(now)s)
           ON CONFLICT (digest) DO NOTHING""",
        id=grant.id,
        digest=digest,
        role=grant.role,
        ledger=grant.ledger,
        firm=grant.firm,
        label=grant.label,
        now=now,
    )


def by_digest(db: Db, digest: bytes) -> Key | None:
    sql = f"SELECT {_KEY} FROM api_keys k WHERE digest = %(digest)s AND revoked_at IS NULL"
    return db.row(Key, sql, digest=digest)


def find(db: Db, key_id: str) -> Key | None:
    sql = f"SELECT {_KEY} FROM api_keys k WHERE id = %(id)s AND revoked_at IS NULL"
    return db.row(Key, sql, id=key_id)


def every(db: Db, ledger: str | None = None) -> list[Key]:
    return db.rows(
        Key,
        f"""SELECT {_KEY} FROM api_keys k WHERE %(ledger)s::text IS NULL OR ledger = %(ledger)s
            ORDER BY created_at, id""",
        ledger=ledger,
    )


def holders(db: Db, ledger: str, firms: Sequence[str]) -> list[str]:
    """Those that have a key, people or an invitation."""
    sql = " UNION ".join(
        f"SELECT firm FROM {table} WHERE ledger = %(ledger)s AND firm = ANY(%(firms)s::text[])"
        for table in ("api_keys", "members", "invitations")
    )
    return db.column(str, sql, ledger=ledger, firms=list(firms))


def revoke(db: Db, key_id: str, now: datetime) -> None:
    sql = "UPDATE api_keys SET revoked_at = %(now)s WHERE id = %(id)s AND revoked_at IS NULL"
    db.run(sql, id=key_id, now=now)
    db.run("DELETE FROM sessions WHERE key = %(id)s", id=key_id)


def add_signing_key(
    db: Db, public_key: str, now: datetime, imported_with: str | None = None
) -> None:
    db.run(
        """INSERT INTO signing_keys (public_key, imported_with, added_at)
           VALUES (%(key)s, %(ledger)s, %(now)s)""",
        key=public_key,
        ledger=imported_with,
        now=now,
    )


def signing_keys(db: Db, ledger: str | None = None) -> list[str]:
    """This installation's public keys, the newest first, then those a ledger was imported with."""
    found = db.column(
        str,
        """SELECT public_key FROM signing_keys
           WHERE imported_with IS NULL OR imported_with = %(ledger)s
           ORDER BY imported_with IS NOT NULL, number DESC""",
        ledger=ledger,
    )
    return list(dict.fromkeys(found))


def earlier_answer(db: Db, key_id: str, idempotency_key: str) -> KeptAnswer | None:
    """Waits for a request with the same key that is still in flight."""
    db.lock(f"answer {key_id} {idempotency_key}")
    sql = "SELECT request, answer FROM answers WHERE key = %(key)s AND idempotency_key = %(name)s"
    return db.row(KeptAnswer, sql, key=key_id, name=idempotency_key)


def keep_answer(db: Db, key_id: str, idempotency_key: str, kept: KeptAnswer, now: datetime) -> None:
    db.run(
        "INSERT INTO answers VALUES (%(key)s, %(name)s, %(request)s, %(answer)s, %(now)s)",
        key=key_id,
        name=idempotency_key,
        request=kept.request,
        answer=kept.answer,
        now=now,
    )
