"""Webhooks, and which worker is sending to each."""

from collections.abc import Collection
from dataclasses import asdict
from datetime import datetime

from msgspec import Struct

from commonday.kernel.access import Caller
from commonday.kernel.webhooks import Pause
from commonday.store.postgres.db import Db, Place

LEASE_SECONDS = 6
"""How long after its worker's last sign of life a webhook passes to another."""
# By Postgres's clock, which is the one that all workers share.
_LEASE_END = f"clock_timestamp() + interval '{LEASE_SECONDS} s'"


class StoredWebhook(Struct, frozen=True, kw_only=True):
    id: str
    number: int = 0
    ledger: str
    firm: str | None
    url: str
    types: list[str] | None
    secret: str
    old_secret: str | None = None
    old_secret_until: datetime | None = None
    created_by: str
    created_at: datetime
    after: int
    """The end of the log when it was made."""
    through: int
    """The last event that it has a delivery for. None are made while it is paused."""
    paused: Pause | None = None
    failures: int = 0
    rests_until: datetime | None = None
    lease: str | None = None


class Lease(Struct, frozen=True):
    webhook: str
    token: str


def add(db: Db, new: StoredWebhook) -> None:
    names = ("id", "ledger", "firm", "url", "types", "secret", "created_by", "created_at")
    values = {name: getattr(new, name) for name in (*names, "after", "through")}
    places = ", ".join(f"%({name})s" for name in values)
    db.run(f"INSERT INTO webhooks ({', '.join(values)}) VALUES ({places})", **values)


def find(db: Db, webhook: str, to_write: bool = False) -> StoredWebhook | None:
    """Whoever changes a webhook's deliveries locks it first, which keeps its `due_at` true."""
    sql = f"SELECT * FROM webhooks WHERE id = %(id)s {'FOR NO KEY UPDATE' * to_write}"
    return db.row(StoredWebhook, sql, id=webhook)


def page(db: Db, ledger_id: str, firm: str | None, place: Place) -> list[StoredWebhook]:
    return db.rows(
        StoredWebhook,
        f"""SELECT * FROM webhooks WHERE ledger = %(ledger)s
            AND (%(firm)s::text IS NULL OR firm = %(firm)s) AND {place.clause("number")}""",
        ledger=ledger_id,
        firm=firm,
    )


def stopped(db: Db, ledger_id: str, firm: str | None) -> list[StoredWebhook]:
    """A firm's own, or the ledger's own, that are paused though nobody asked."""
    sql = """SELECT * FROM webhooks WHERE ledger = %(id)s AND firm IS NOT DISTINCT FROM %(f)s
             AND paused <> %(asked)s ORDER BY number"""
    return db.rows(StoredWebhook, sql, id=ledger_id, f=firm, asked=Pause.ASKED)


def count(db: Db, ledger_id: str, firm: str | None) -> int:
    sql = "SELECT count(*) FROM webhooks WHERE ledger = %(id)s AND firm IS NOT DISTINCT FROM %(f)s"
    return db.value(int, sql, id=ledger_id, f=firm)


def delete(db: Db, webhook: str) -> None:
    db.run("DELETE FROM webhooks WHERE id = %(id)s", id=webhook)


def delete_of_firm(db: Db, ledger_id: str, firm: str) -> int:
    sql = "DELETE FROM webhooks WHERE ledger = %(ledger)s AND firm = %(firm)s"
    return db.run(sql, ledger=ledger_id, firm=firm)


def pause(db: Db, webhook: str, why: Pause) -> None:
    sql = "UPDATE webhooks SET paused = coalesce(paused, %(why)s) WHERE id = %(id)s"
    db.run(sql, id=webhook, why=why)


def pause_made_by(db: Db, maker: str, ledger_id: str | None = None, firm: str | None = None) -> int:
    """Those of a key or a person that loses access: all, or those in a ledger, or in its firm."""
    return db.run(
        """UPDATE webhooks SET paused = %(why)s WHERE created_by = %(maker)s
           AND (%(ledger)s::text IS NULL OR ledger = %(ledger)s)
           AND (%(firm)s::text IS NULL OR firm = %(firm)s)""",
        why=Pause.MAKER_REMOVED,
        maker=maker,
        ledger=ledger_id,
        firm=firm,
    )


def has_access(db: Db, caller: Caller) -> bool:
    """If so, their removal waits for this transaction, and then pauses what it made."""
    return db.value(
        bool,
        """SELECT EXISTS (SELECT FROM api_keys WHERE id = %(id)s AND revoked_at IS NULL FOR SHARE)
           OR EXISTS (SELECT FROM members WHERE person = %(id)s AND role = %(role)s
                      AND ledger IS NOT DISTINCT FROM %(ledger)s
                      AND firm IS NOT DISTINCT FROM %(firm)s FOR SHARE)""",
        **asdict(caller),
    )


def resume(db: Db, webhook: str, maker: str) -> None:
    sql = "UPDATE webhooks SET paused = NULL, failures = 0, created_by = %(by)s WHERE id = %(id)s"
    db.run(sql, id=webhook, by=maker)


def rotate(db: Db, webhook: str, secret: str, old_until: datetime) -> None:
    db.run(
        """UPDATE webhooks SET secret = %(secret)s, old_secret = secret,
               old_secret_until = %(until)s WHERE id = %(id)s""",
        id=webhook,
        secret=secret,
        until=old_until,
    )


def wake(db: Db, webhook: str, now: datetime) -> None:
    sql = "UPDATE webhooks SET rests_until = NULL, due_at = %(now)s WHERE id = %(id)s"
    db.run(sql, id=webhook, now=now)


def lease(db: Db, now: datetime, most: int) -> list[Lease]:
    """Take webhooks that have something due. Those that work come first, then by their wait."""
    return db.rows(
        Lease,
        f"""WITH due AS MATERIALIZED (
                SELECT id FROM webhooks WHERE due_at <= %(now)s AND paused IS NULL
                AND (rests_until IS NULL OR rests_until <= %(now)s)
                AND (lease IS NULL OR leased_until < clock_timestamp())
                ORDER BY failures > 0, due_at LIMIT %(most)s FOR NO KEY UPDATE SKIP LOCKED)
            UPDATE webhooks w SET lease = gen_random_uuid(), leased_until = {_LEASE_END}
            FROM due WHERE w.id = due.id RETURNING w.id AS webhook, lease AS token""",
        now=now,
        most=most,
    )


def renew(db: Db, leases: Collection[Lease]) -> None:
    if leases:
        db.run(
            f"""UPDATE webhooks SET leased_until = {_LEASE_END} WHERE id IN (
                    SELECT id FROM webhooks WHERE id = ANY(%(ids)s) AND lease = ANY(%(tokens)s)
                    AND leased_until < {_LEASE_END} - interval '1 s'
                    FOR NO KEY UPDATE SKIP LOCKED)""",
            ids=[each.webhook for each in leases],
            tokens=[each.token for each in leases],
        )


def release(
    db: Db, webhook: str, failures: int, rests_until: datetime | None, due_at: datetime | None
) -> None:
    db.run(
        """UPDATE webhooks SET lease = NULL, leased_until = NULL, failures = %(failures)s,
               rests_until = %(rest)s, due_at = %(due)s WHERE id = %(id)s""",
        id=webhook,
        failures=failures,
        rest=rests_until,
        due=due_at,
    )
