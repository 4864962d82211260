"""Move all that the tables hold under one firm's id to another's."""

from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Connection, Db

_COLUMNS = {
    "invoices": ("debtor", "creditor"),
    "instructions": ("payer", "payee"),
    "postings": ("debtor", "creditor"),
    "transfers": ("payer", "payee"),
    "breaks": ("debtor", "creditor"),
    "requests": ("asker", "awaits"),
    "mentions": ("firm",),
}
_MENTIONED_TWICE = """
    DELETE FROM mentions m WHERE ledger = %(ledger)s AND firm = %(goes)s AND EXISTS (
        SELECT FROM mentions WHERE ledger = m.ledger AND firm = %(stays)s AND topic = m.topic
        AND seq = m.seq)"""


def rename_in_projections(connection: Connection, ledger: int, goes: str, stays: str) -> None:
    params = {"ledger": ledger, "goes": goes, "stays": stays}
    connection.execute(_MENTIONED_TWICE, params)
    for table, columns in _COLUMNS.items():
        for name in columns:
            sql = f"""UPDATE {table} SET {name} = %(stays)s
                      WHERE ledger = %(ledger)s AND {name} = %(goes)s"""
            connection.execute(sql, params)


def take_position(db: Db, ledger: Ledger, firm: str) -> int:
    """Remove a firm's net position, and return it."""
    sql = "DELETE FROM firms WHERE ledger = %(ledger)s AND firm = %(firm)s RETURNING net"
    return sum(db.column(int, sql, ledger=ledger.number, firm=firm))


def hand_over(db: Db, ledger: Ledger, goes: str, stays: str) -> None:
    """Its keys, people, batches and webhooks, which are not in the log."""
    db.run(
        """DELETE FROM members m WHERE ledger = %(ledger)s AND firm = %(goes)s AND EXISTS (
               SELECT FROM members
               WHERE ledger = m.ledger AND firm = %(stays)s AND person = m.person)""",
        ledger=ledger.id,
        goes=goes,
        stays=stays,
    )
    for table in ("api_keys", "members", "invitations", "documents", "webhooks"):
        sql = f"UPDATE {table} SET firm = %(stays)s WHERE ledger = %(ledger)s AND firm = %(goes)s"
        db.run(sql, ledger=ledger.id, goes=goes, stays=stays)
    sql = """UPDATE invitations SET inviter = %(stays)s
             WHERE ledger = %(ledger)s AND inviter = %(goes)s"""
    db.run(sql, ledger=ledger.id, goes=goes, stays=stays)
