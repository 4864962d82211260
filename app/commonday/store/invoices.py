"""Look up invoices. A residual is the amount less all that its movements took."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import msgspec

from commonday.kernel.invoice import Day, Invoice, day_of, iso
from commonday.store import log
from commonday.store.db import Db
from commonday.store.ledgers import Ledger

RESIDUAL = """(amount - coalesce((SELECT sum(taken) FROM movements m
                                  WHERE m.ledger = i.ledger AND m.uid = i.uid), 0))::bigint"""
_ORDINALS = "issued - date '0001-01-01' + 1 AS first_day, due - date '0001-01-01' + 1 AS last_day"
_CLEARABLE = "standing = 'confirmed' AND disputes = 0"
OF_FIRM = """mentions f, LATERAL (
    SELECT * FROM invoices WHERE ledger = f.ledger AND seq = f.seq OFFSET 0) i
    WHERE f.ledger = %(ledger)s AND f.firm = %(firm)s AND f.topic = 'i'"""


def text_array(values: Iterable[str]) -> str:
    """Many strings as one parameter, for `json_array_elements_text`."""
    return msgspec.json.encode(list(values)).decode()


def _invoices(db: Db, sql: str, **params: Any) -> list[Invoice]:
    rows = db.connection.execute(sql, params, binary=True).fetchall()
    return [Invoice(*row) for row in rows if row[3] > 0]


def find(db: Db, ledger: Ledger, uid: str) -> Any:
    sql = f"SELECT *, {RESIDUAL} AS residual FROM invoices i WHERE ledger = %(n)s AND uid = %(uid)s"
    return db.row(sql, n=ledger.number, uid=uid)


def as_recorded(db: Db, ledger: Ledger, uids: Sequence[str]) -> dict[str, tuple[Invoice, Any]]:
    """Those of the uids that are taken: each invoice as it first came, and its row today."""
    if not ledger.totals.invoices:
        return {}
    rows = db.rows(
        f"""SELECT i.*, {RESIDUAL} AS residual, EXISTS (
               SELECT FROM movements WHERE ledger = i.ledger AND uid = i.uid
               AND kind = 'reschedule' OFFSET 0) AS rescheduled
           FROM json_array_elements_text(%(uids)s) wanted, LATERAL (
               SELECT * FROM invoices WHERE ledger = %(ledger)s AND uid = wanted OFFSET 0) i""",
        ledger=ledger.number,
        uids=text_array(uids),
    )
    moved = log.entries(db, ledger, [row.seq for row in rows if row.rescheduled])
    first_due = {entry.seq: entry.event.due_date for entry in moved}
    return {
        r.uid: (
            Invoice(
                *(r.uid, r.debtor, r.creditor, r.amount, day_of(r.issued)),
                *(day_of(first_due.get(r.seq, r.due)), r.validated),
            ),
            r,
        )
        for r in rows
    }


def due_on(db: Db, ledger: Ledger, days: Iterable[str]) -> list[Invoice]:
    return _invoices(
        db,
        f"""SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM invoices
            WHERE ledger = %(ledger)s AND due = ANY(%(days)s::date[])""",
        ledger=ledger.number,
        days=list(days),
    )


def carried(db: Db, ledger: Ledger, day: Day) -> list[Invoice]:
    """What is clearable of the invoices booked before a day and still active on it."""
    return _invoices(
        db,
        f"""SELECT uid, debtor, creditor, {RESIDUAL} - held, {_ORDINALS} FROM invoices i
            WHERE ledger = %(ledger)s AND due >= %(oldest)s AND booked + 0 < %(day)s
            AND {_CLEARABLE}""",
        ledger=ledger.number,
        day=iso(day),
        oldest=iso(day - ledger.settings.grace_days),
    )


def arriving(db: Db, ledger: Ledger, days: range) -> list[Invoice]:
    """What is clearable of the invoices booked on these days."""
    return _invoices(
        db,
        f"""SELECT uid, debtor, creditor, {RESIDUAL} - held, {_ORDINALS} FROM invoices i
            WHERE ledger = %(ledger)s AND booked BETWEEN %(first)s AND %(last)s AND {_CLEARABLE}""",
        ledger=ledger.number,
        first=iso(days[0]),
        last=iso(days[-1]),
    )


def traded(db: Db, ledger: Ledger, days: range) -> list[Invoice]:
    """The confirmed invoices booked on these days, whole, whatever has become of them."""
    return _invoices(
        db,
        f"""SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM invoices
            WHERE ledger = %(ledger)s AND booked BETWEEN %(first)s AND %(last)s
            AND standing = 'confirmed'""",
        ledger=ledger.number,
        first=iso(days[0]),
        last=iso(days[-1]),
    )


def at_face_value(db: Db, ledger: Ledger) -> list[Invoice]:
    """Every confirmed invoice, whole, as a study takes it."""
    rows = db.chunks(
        f"""SELECT uid, debtor, creditor, amount, {_ORDINALS}, validated FROM invoices
            WHERE ledger = %(ledger)s AND standing = 'confirmed' ORDER BY seq""",
        ledger=ledger.number,
    )
    return [Invoice(*row) for chunk in rows for row in chunk]


def widest_terms(db: Db, ledger: Ledger) -> list[Invoice]:
    """The same with the latest due date each ever had, plus grace, so that bounds hold."""
    moved = db.rows(
        """SELECT m.seq, i.seq AS first FROM movements m JOIN invoices i USING (ledger, uid)
           WHERE m.ledger = %(ledger)s AND kind = 'reschedule'""",
        ledger=ledger.number,
    )
    latest: dict[str, int] = {}
    for entry in log.entries(db, ledger, [seq for row in moved for seq in row]):
        uid = entry.event.uid
        latest[uid] = max(latest.get(uid, 0), day_of(entry.event.due_date))
    found = at_face_value(db, ledger)
    if not (latest or ledger.settings.grace_days):
        return found
    grace, last = ledger.settings.grace_days, day_of("9999-12-31")
    return [
        msgspec.structs.replace(i, due=min(last, latest.get(i.uid, i.due) + grace)) for i in found
    ]


def page(
    db: Db, ledger: Ledger, firm: str | None, only: str | None, after: int, limit: int
) -> list[Any]:
    """Invoices in the order of arrival; `only` is `awaiting` or `disputed`."""
    source, seq = "invoices i WHERE ledger = %(ledger)s", "i.seq"
    if only:
        source += " AND standing = 'awaiting'" if only == "awaiting" else " AND disputes > 0"
        source += " AND %(firm)s IN (debtor, creditor)" if firm else ""
    elif firm:
        source, seq = OF_FIRM, "f.seq"
    return db.rows(
        f"""SELECT i.*, {RESIDUAL} AS residual FROM {source} AND {seq} > %(after)s
            ORDER BY {seq} LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        after=after,
        limit=limit,
    )


def movements(db: Db, ledger: Ledger, uid: str) -> list[Any]:
    return db.rows(
        "SELECT * FROM movements WHERE ledger = %(ledger)s AND uid = %(uid)s ORDER BY seq",
        ledger=ledger.number,
        uid=uid,
    )


def of_firm(db: Db, ledger: Ledger, firm: str, through: str) -> list[Any]:
    """A firm's confirmed invoices booked by a date, each with its movements as JSON."""
    return db.rows(
        f"""SELECT i.*, (SELECT json_agg(json_build_array(seq, day, kind, taken) ORDER BY seq)
                         FROM movements m WHERE m.ledger = i.ledger AND m.uid = i.uid
                         AND taken <> 0 AND day <= %(through)s) AS moves
            FROM {OF_FIRM} AND standing IN ('confirmed', 'cancelled') AND booked <= %(through)s""",
        ledger=ledger.number,
        firm=firm,
        through=through,
    )


def passed_on(db: Db, ledger: Ledger) -> Counter[str]:
    """What has passed through each firm: in each operation, the lesser of its two sides."""
    rows = db.rows(
        """SELECT firm, sum(cents) AS cents FROM (
               SELECT firm, least(sum(owing), sum(owed)) AS cents FROM movements m,
               LATERAL (SELECT debtor, creditor FROM invoices
                        WHERE ledger = m.ledger AND uid = m.uid OFFSET 0) i,
               LATERAL (VALUES (debtor, taken, 0), (creditor, 0, taken)) ends (firm, owing, owed)
               WHERE ledger = %(ledger)s AND kind IN ('cycle', 'reciprocal', 'path', 'chain')
               GROUP BY seq, firm) operations GROUP BY firm""",
        ledger=ledger.number,
    )
    return Counter(dict(rows))


def along(db: Db, ledger: Ledger, route: Sequence[str]) -> list[Invoice]:
    """The confirmed invoices, whole, on a route's edges."""
    sql = f"""SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM {OF_FIRM}
              AND debtor = %(firm)s AND creditor = %(next)s AND standing = 'confirmed'"""
    return [
        invoice
        for debtor, creditor in set(pairwise(route))
        for invoice in _invoices(db, sql, ledger=ledger.number, firm=debtor, next=creditor)
    ]


def free(db: Db, ledger: Ledger, debtors: Sequence[str], creditors: Sequence[str]) -> list[Invoice]:
    """The open day's clearable invoices from these debtors or to these creditors, with what
    nothing holds of each, which may be zero."""
    rows = db.rows(
        f"""SELECT uid, debtor, creditor, {RESIDUAL} - held AS free, {_ORDINALS} FROM invoices i
            WHERE ledger = %(ledger)s AND due >= %(oldest)s AND booked + 0 <= %(day)s
            AND (debtor = ANY(%(debtors)s::text[]) OR creditor = ANY(%(creditors)s::text[]))
            AND {_CLEARABLE}""",
        ledger=ledger.number,
        day=iso(ledger.open_day),
        oldest=iso(ledger.open_day - ledger.settings.grace_days),
        debtors=list(debtors),
        creditors=list(creditors),
    )
    return [Invoice(*row) for row in rows]
