"""The projections as plain rows, for replay to compare with its own reading of the log."""

from collections.abc import Iterator
from itertools import chain

from commonday.store.db import Db

_IN_ORDER = "ORDER BY seq"
_TABLES = {
    "ledgers": ("id, state", ""),
    "invoices": (
        "uid, seq, debtor, creditor, amount, issued, due, booked, validated, standing, disputes, "
        "held, stated, failed, doubted",
        "",
    ),
    "instructions": (
        "id, seq, day, payer, payee, amount, due, paid, final, reversed, claimed, failed, doubted",
        "",
    ),
    "requests": ("seq, asker, awaits", ""),
    "breaks": ("id, seq, kind, debtor, creditor, subject, closed, resolved", ""),
    "firms": ("firm, net", ""),
    "records": ("kind, key, seq", ""),
    "movements": ("seq, uid, day, kind, taken", _IN_ORDER),
    "settlements": ("seq, instruction, day, kind, taken", _IN_ORDER),
    "transfers": ("seq, payer, payee, reference, report, amount", _IN_ORDER),
    "operations": ("seq, id, day, kind", _IN_ORDER),
    "days": ("seq, day, first_operation, operations, sha256(tree)", _IN_ORDER),
    "mentions": ("seq, firm, topic", _IN_ORDER),
}


def rows(db: Db, number: int, table: str) -> Iterator[tuple[object, ...]]:
    columns, order = _TABLES[table]
    sql = f"SELECT {columns} FROM {table} WHERE ledger = %(number)s {order}"
    return chain.from_iterable(db.chunks(sql, number=number))
