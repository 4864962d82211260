"""How far a new ledger, or a new firm, has come."""

from collections.abc import Collection

from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, json_array
from commonday.store.queries.invoices import OF_FIRM

_LISTED = "(SELECT unnest(ARRAY(SELECT json_array_elements_text(%(firms)s))))"


def has_invoice(
    db: Db,
    ledger: Ledger,
    firm: str | None,
    confirmed: bool = False,
    firms: Collection[str] = (),
    among: bool = False,
) -> bool:
    """One that has not ended, and whose two firms are both `among` these, or else both not."""
    own = OF_FIRM if firm else f"invoices WHERE {OF_LEDGER}"
    return db.value(
        bool,
        f"""SELECT EXISTS (SELECT FROM {own} AND confirmation = ANY(%(states)s)
            AND (debtor IN {_LISTED}) = %(among)s AND (creditor IN {_LISTED}) = %(among)s)""",
        ledger=ledger.number,
        firm=firm,
        states=["confirmed"] if confirmed else ["confirmed", "awaiting"],
        firms=json_array(firms),
        among=among,
    )


def count_awaiting(db: Db, ledger: Ledger, firm: str | None) -> int:
    sql = """SELECT count(*) FROM invoices WHERE ledger = %(ledger)s AND confirmation = 'awaiting'
             AND (%(firm)s::text IS NULL OR %(firm)s IN (debtor, creditor))"""
    return db.value(int, sql, ledger=ledger.number, firm=firm)
