"""Look up firms, and the latest record of each kind about them."""

from collections.abc import Sequence
from typing import Any

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.store import log
from commonday.store.db import Db
from commonday.store.invoices import OF_FIRM, RESIDUAL, text_array
from commonday.store.ledgers import Ledger


def records(db: Db, ledger: Ledger, kind: str, keys: Sequence[str] | None = None) -> dict[str, Any]:
    """The latest event of a kind under each key, in the order of the log."""
    source = "records WHERE ledger = %(ledger)s AND kind = %(kind)s"
    params = {"ledger": ledger.number, "kind": kind}
    if keys is not None:
        if len(keys) > 100 and not db.value(f"SELECT true FROM {source} LIMIT 1", **params):
            return {}
        params["keys"] = text_array(keys)
        source = f"""json_array_elements_text(%(keys)s) wanted,
                     LATERAL (SELECT key, seq FROM {source} AND key = wanted OFFSET 0) r"""
    rows = db.rows(f"SELECT key, seq FROM {source} ORDER BY seq", **params)
    found = log.entries(db, ledger, [row.seq for row in rows]) if rows else []
    return {row.key: entry.event for row, entry in zip(rows, found, strict=True)}


def record(db: Db, ledger: Ledger, kind: str, key: str) -> Any:
    return records(db, ledger, kind, [key]).get(key)


def names(db: Db, ledger: Ledger) -> list[str]:
    found: list[str] = db.value(
        "SELECT ARRAY(SELECT firm::text FROM firms WHERE ledger = %(n)s)", n=ledger.number
    )
    return found


def page(db: Db, ledger: Ledger, after: str, limit: int, containing: str = "") -> list[Any]:
    return db.rows(
        """SELECT firm, net FROM firms WHERE ledger = %(ledger)s AND firm > %(after)s
           AND strpos(lower(firm), lower(%(containing)s COLLATE "C")) > 0
           ORDER BY firm LIMIT %(limit)s""",
        ledger=ledger.number,
        after=after,
        limit=limit,
        containing=containing,
    )


def net_position(db: Db, ledger: Ledger, firm: str) -> int | None:
    sql = "SELECT net FROM firms WHERE ledger = %(ledger)s AND firm = %(firm)s"
    net: int | None = db.value(sql, ledger=ledger.number, firm=firm)
    return net


def feed(
    db: Db, ledger: Ledger, firm: str, after: int, limit: int, topics: str = "iox"
) -> list[ev.Entry]:
    """Events that concern a firm. Writers commit in log order, so a reader never skips one."""
    rows = db.rows(
        """SELECT seq FROM unnest(%(topics)s::"char"[]) wanted, LATERAL (
               SELECT seq FROM mentions WHERE ledger = %(ledger)s AND firm = %(firm)s
               AND topic = wanted AND seq > %(after)s ORDER BY seq LIMIT %(limit)s) m
           ORDER BY seq LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        after=after,
        limit=limit,
        topics=list(topics),
    )
    return log.entries(db, ledger, [row.seq for row in rows])


def payment_files(db: Db, ledger: Ledger, firm: str) -> list[ev.Entry]:
    rows = db.rows(
        """SELECT seq FROM mentions m WHERE ledger = %(ledger)s AND firm = %(firm)s AND topic = 'x'
           AND (SELECT type FROM events WHERE ledger = m.ledger AND seq = m.seq) = %(type)s
           ORDER BY seq""",
        ledger=ledger.number,
        firm=firm,
        type=ev.PaymentFileIssued.type_name,
    )
    return log.entries(db, ledger, [row.seq for row in rows])


def unknown(db: Db, ledger: Ledger, firms: Sequence[str]) -> list[str]:
    if not db.value("SELECT true FROM firms WHERE ledger = %(n)s LIMIT 1", n=ledger.number):
        return list(firms)
    found: list[str] = db.value(
        """SELECT ARRAY(SELECT wanted FROM json_array_elements_text(%(firms)s) wanted
           WHERE (SELECT true FROM firms WHERE ledger = %(ledger)s AND firm = wanted) IS NULL)""",
        ledger=ledger.number,
        firms=text_array(firms),
    )
    return found


def latest_keys(
    db: Db, ledger: Ledger, kind: str, firm: str | None, before: int, limit: int
) -> list[Any]:
    """Keys of a kind, the most recently changed first; for a firm, those whose event names it."""
    return db.rows(
        """SELECT key, seq FROM records r WHERE ledger = %(ledger)s AND kind = %(kind)s
           AND seq < %(before)s AND (%(firm)s::text IS NULL OR EXISTS (
               SELECT FROM mentions WHERE ledger = r.ledger AND firm = %(firm)s
               AND topic = 'x' AND seq = r.seq))
           ORDER BY seq DESC LIMIT %(limit)s""",
        ledger=ledger.number,
        kind=kind,
        firm=firm,
        before=before,
        limit=limit,
    )


_ACCOUNTS = f"""
    WITH own AS MATERIALIZED (
        SELECT 'invoice' AS document, uid AS reference, debtor AS owing, creditor AS owed, due,
               {RESIDUAL} AS cents, disputes > 0 AS disputed
        FROM {OF_FIRM} AND standing = 'confirmed'
        UNION ALL
        SELECT 'instruction', id, payer, payee, due, amount - paid - reversed, false
        FROM instructions WHERE ledger = %(ledger)s AND (payer = %(firm)s OR payee = %(firm)s))
    SELECT * FROM (
        SELECT *, sum(cents) OVER kind AS total, count(*) OVER kind AS items,
               row_number() OVER (kind ORDER BY abs(due - %(day)s::date), reference) AS place
        FROM (SELECT *, owing = %(firm)s AS payable, due < %(day)s AS overdue
              FROM own WHERE cents > 0) marked
        WINDOW kind AS (PARTITION BY payable, overdue)) ranked
    WHERE place <= %(limit)s ORDER BY place"""


def open_items(db: Db, ledger: Ledger, firm: str, limit: int) -> list[Any]:
    """On each side, overdue and not, the items due nearest the open day, with their group's sum."""
    return db.rows(
        _ACCOUNTS, ledger=ledger.number, firm=firm, day=iso(ledger.open_day), limit=limit
    )


def set_off(db: Db, ledger: Ledger, firm: str, limit: int) -> list[Any]:
    """The latest fragments of a firm's debts that operations took, with the sums of them all."""
    return db.rows(
        f"""SELECT *, sum(taken) OVER () AS total,
                   sum(taken) FILTER (WHERE kind IN ('cycle', 'reciprocal')) OVER () AS cancelled
            FROM (SELECT uid, creditor FROM {OF_FIRM} AND debtor = %(firm)s) own, LATERAL (
                SELECT seq, day, kind, taken FROM movements WHERE ledger = %(ledger)s
                AND uid = own.uid AND kind IN ('cycle', 'reciprocal', 'path', 'chain') OFFSET 0) m
            ORDER BY seq DESC, uid LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        limit=limit,
    )
