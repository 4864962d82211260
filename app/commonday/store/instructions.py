"""Look up instructions, and the requests that wait for a firm's word."""

from collections.abc import Sequence
from typing import Any

from commonday.kernel import events as ev
from commonday.store import log
from commonday.store.db import Db
from commonday.store.invoices import text_array
from commonday.store.ledgers import Ledger

_OF_FIRM = "ledger = %(ledger)s AND (payer = %(firm)s OR payee = %(firm)s)"
_UNPAID = "paid + reversed < amount"
_PLACE = "split_part(id, '-', 2)::int"


def find(db: Db, ledger: Ledger, ids: Sequence[str]) -> list[Any]:
    return db.rows(
        """SELECT i.* FROM json_array_elements_text(%(ids)s) wanted, LATERAL (
               SELECT * FROM instructions WHERE ledger = %(ledger)s AND id = wanted OFFSET 0) i""",
        ledger=ledger.number,
        ids=text_array(ids),
    )


def page(
    db: Db, ledger: Ledger, firm: str | None, unpaid: bool, after: tuple[int, int], limit: int
) -> list[Any]:
    """Instructions in order, after (the operation's place in the log, their place in it)."""
    source = _OF_FIRM if firm else "ledger = %(ledger)s AND seq >= %(seq)s"
    return db.rows(
        f"""SELECT * FROM instructions WHERE {source} AND (seq + 0, {_PLACE}) > (%(seq)s, %(place)s)
            AND {_UNPAID if unpaid else "true"} ORDER BY seq, {_PLACE} LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        seq=after[0],
        place=after[1],
        limit=limit,
    )


def unfiled(db: Db, ledger: Ledger, payer: str, due_by: str) -> list[Any]:
    """A payer's unpaid instructions that no payment file has carried yet."""
    return db.rows(
        f"""SELECT * FROM instructions WHERE ledger = %(ledger)s AND payer = %(payer)s
            AND filed = 0 AND paid + reversed + claimed < amount AND due <= %(due_by)s
            ORDER BY seq, {_PLACE}""",
        ledger=ledger.number,
        payer=payer,
        due_by=due_by,
    )


def of_firm(db: Db, ledger: Ledger, firm: str, through: str) -> list[Any]:
    """A firm's instructions made by a date, each with its settlements as JSON."""
    return db.rows(
        f"""SELECT *, (SELECT json_agg(json_build_array(seq, day, kind, taken) ORDER BY seq)
                       FROM settlements s WHERE s.ledger = i.ledger AND instruction = i.id
                       AND taken <> 0 AND s.day <= %(through)s) AS moves
            FROM instructions i WHERE {_OF_FIRM} AND day <= %(through)s""",
        ledger=ledger.number,
        firm=firm,
        through=through,
    )


def exposure(db: Db, ledger: Ledger, payees: list[str] | None) -> dict[tuple[str, str], int]:
    """What each payer still has to pay each of these payees, or every payee."""
    rows = db.rows(
        f"""SELECT payer, payee, sum(amount - paid - reversed) AS cents FROM instructions
            WHERE ledger = %(ledger)s AND {_UNPAID}
            {"" if payees is None else "AND payee = ANY(%(payees)s::text[])"} GROUP BY 1, 2""",
        ledger=ledger.number,
        payees=payees,
    )
    return {(row.payer, row.payee): row.cents for row in rows}


def requests(
    db: Db, ledger: Ledger, firm: str | None, after: int, limit: int
) -> list[tuple[ev.Entry, str]]:
    """Open requests by or to a firm, each with the firm whose word it waits for."""
    rows = db.rows(
        """SELECT seq, awaits FROM requests WHERE ledger = %(ledger)s AND seq > %(after)s
           AND (%(firm)s::text IS NULL OR %(firm)s IN (asker, awaits))
           ORDER BY seq LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        after=after,
        limit=limit,
    )
    found = log.entries(db, ledger, [row.seq for row in rows])
    return [(entry, row.awaits) for entry, row in zip(found, rows, strict=True)]


def history(db: Db, ledger: Ledger, instruction: str) -> list[ev.Entry]:
    rows = db.rows(
        "SELECT seq FROM settlements WHERE ledger = %(n)s AND instruction = %(id)s ORDER BY seq",
        n=ledger.number,
        id=instruction,
    )
    return log.entries(db, ledger, [row.seq for row in rows])
