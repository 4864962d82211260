"""The projections as plain rows, for replay to compare with its own reading of the log."""

from collections.abc import Iterator
from concurrent.futures import Future
from itertools import chain, count

import msgspec
from psycopg.rows import TupleRow

from commonday.store.postgres.db import Connection, Db

_IN_ORDER = "ORDER BY seq"
_TABLES = {
    "ledgers": ("id, state", ""),
    "invoices": (
        "uid, seq, debtor, creditor, amount, issued, due, booked, validated, confirmation, "
        "disputes, held, stated, failed, review_held, origin",
        "",
    ),
    "instructions": (
        "id, seq, day, payer, payee, amount, due, paid, final, reversed, claimed, failed, "
        "review_held",
        "",
    ),
    "requests": ("seq, asker, awaits", ""),
    "breaks": ("id, seq, kind, debtor, creditor, subject, due, closed, resolved", ""),
    "firms": ("firm, net", ""),
    "showings": ("uid, role, shown, objected", ""),
    "records": ("kind, key, seq", ""),
    "movements": ("seq, uid, day, kind, taken", _IN_ORDER),
    "settlements": ("seq, instruction, day, kind, taken", _IN_ORDER),
    "transfers": ("seq, payer, payee, reference, report, amount", _IN_ORDER),
    "operations": ("seq, id, day, kind", _IN_ORDER),
    "days": ("seq, day, first_operation, operations, sha256(tree)", _IN_ORDER),
    "mentions": ("seq, firm, topic", _IN_ORDER),
}
_BALANCES = """SELECT debtor, creditor, replace(account, 'not_yet_invoiced', 'unconfirmed'),
        sum(sign * cents)::bigint
    FROM postings, LATERAL (VALUES (debit, 1), (credit, -1)) sides (account, sign)
    WHERE ledger = %(number)s GROUP BY 1, 2, 3 HAVING sum(sign * cents) <> 0"""
"""The verifier makes postings of its own, so the two are compared by what they come to."""
_LONG = {"invoices", "instructions", "movements", "settlements", "operations", "mentions"}
_EVENTS = 4000
"""A piece of a long table has the rows of this many events."""
_COLUMN = msgspec.json.Decoder(list[object]).decode
_cursors = count()


def rows(db: Db, number: int, table: str) -> Iterator[tuple[object, ...]]:
    if table in _LONG:
        return chain.from_iterable(_by_column(db, number, table))
    if table == "postings":
        return chain.from_iterable(db.chunks(_BALANCES, number=number))
    columns, order = _TABLES[table]
    sql = f"SELECT {columns} FROM {table} WHERE ledger = %(number)s {order}"
    return chain.from_iterable(db.chunks(sql, number=number))


def _by_column(db: Db, number: int, table: str) -> Iterator[Iterator[tuple[object, ...]]]:
    """In pieces, each with a JSON array for a column, which is read three times as fast as rows."""
    columns, name = _TABLES[table][0], f"stored{next(_cursors)}"
    arrays = ", ".join(f"array_to_json(array_agg({each}))::text" for each in columns.split(", "))
    db.run(
        f"""DECLARE {name} NO SCROLL CURSOR FOR SELECT {arrays}
            FROM (SELECT seq / {_EVENTS} AS piece, {columns} FROM {table}
                  WHERE ledger = %(number)s ORDER BY piece, seq) in_order
            GROUP BY piece ORDER BY piece""",
        number=number,
    )

    def fetch(connection: Connection) -> TupleRow | None:
        return connection.execute(f"FETCH 1 FROM {name}").fetchone()

    def pieces(coming: Future[TupleRow | None]) -> Iterator[Iterator[tuple[object, ...]]]:
        while piece := coming.result():
            coming = db.behind(fetch)
            yield zip(*map(_COLUMN, piece), strict=True)

    return pieces(db.behind(fetch))
