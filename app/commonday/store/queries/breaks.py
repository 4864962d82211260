"""Look up breaks."""

from collections.abc import Collection
from enum import StrEnum

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.repository import Answer, Pair
from commonday.kernel.moments import Timestamp
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, Place, json_array

_OWN = "ledger = %(ledger)s AND (%(firm)s::text IS NULL OR %(firm)s IN (debtor, creditor))"


class BreakStatus(StrEnum):
    OPEN = "open"
    CLOSED = "closed"
    TIMING = "timing"
    """A timing difference: it holds money, and is no break yet."""


class Break(Struct, frozen=True):
    opened_at: Timestamp
    stated: ev.BreakStated
    """As it stood last."""
    ending: ev.Entry[ev.BreakClosed] | None


class _Row(Struct):
    id: int
    seq: int
    closed: int


def _breaks(
    db: Db, ledger: Ledger, condition: str, firm: str | None, **params: object
) -> list[Break]:
    sql = f"SELECT id, seq, closed FROM breaks WHERE {_OWN} AND {condition}"
    rows = db.rows(_Row, sql, ledger=ledger.number, firm=firm, **params)
    seqs = {seq for row in rows for seq in (row.id, row.seq)}
    stated = {entry.seq: entry for entry in log.entries(db, ledger, ev.BreakStated, seqs)}
    ends = log.entries(db, ledger, ev.BreakClosed, [row.closed for row in rows if row.closed])
    endings = {entry.event.id: entry for entry in ends}
    return [Break(stated[row.id].at, stated[row.seq].event, endings.get(row.id)) for row in rows]


def find(db: Db, ledger: Ledger, firm: str | None, ids: Collection[int]) -> list[Break]:
    return _breaks(db, ledger, "id = ANY(%(ids)s::bigint[]) ORDER BY id", firm, ids=list(ids))


def page(
    db: Db,
    ledger: Ledger,
    firm: str | None,
    status: BreakStatus | None,
    kind: ev.BreakKind | None,
    place: Place,
) -> list[Break]:
    only = {
        None: "due IS NULL",
        BreakStatus.OPEN: "closed = 0 AND due IS NULL",
        BreakStatus.CLOSED: "closed > 0 AND due IS NULL",
        BreakStatus.TIMING: "closed = 0 AND due IS NOT NULL",
    }[status]
    condition = f"{only} AND (%(kind)s::text IS NULL OR kind = %(kind)s) AND {place.clause('id')}"
    return _breaks(db, ledger, condition, firm, kind=kind)


def payee_checks(db: Db, ledger: Ledger, payer: str) -> list[Break]:
    """Those that have ended, in that order."""
    condition = """debtor = %(firm)s AND creditor = %(firm)s AND kind = 'payee_check'
                   AND closed > 0 ORDER BY closed"""
    return _breaks(db, ledger, condition, payer)


def count_open(db: Db, ledger: Ledger, firm: str | None = None) -> int:
    sql = f"SELECT count(*) FROM breaks WHERE {_OWN} AND closed = 0 AND due IS NULL"
    return db.value(int, sql, ledger=ledger.number, firm=firm)


def count_timing(db: Db, ledger: Ledger, firm: str | None) -> int:
    sql = f"SELECT count(*) FROM breaks WHERE {_OWN} AND closed = 0 AND due IS NOT NULL"
    return db.value(int, sql, ledger=ledger.number, firm=firm)


def open_between(db: Db, ledger: Ledger, pairs: Collection[Pair]) -> list[ev.BreakStated]:
    seqs = db.column(
        int,
        """SELECT seq FROM json_array_elements(%(pairs)s) p, LATERAL (
               SELECT seq FROM breaks WHERE ledger = %(ledger)s AND closed = 0
               AND debtor = p ->> 0 AND creditor = p ->> 1 OFFSET 0) b
           WHERE EXISTS (SELECT FROM breaks WHERE ledger = %(ledger)s AND closed = 0)""",
        ledger=ledger.number,
        pairs=json_array(pairs),
    )
    return list(log.events(db, ledger, ev.BreakStated, seqs).values())


def any_open(db: Db, ledger: Ledger) -> bool:
    sql = "SELECT true FROM breaks WHERE ledger = %(ledger)s AND closed = 0 LIMIT 1"
    return bool(db.column(bool, sql, ledger=ledger.number))


def troubled(
    db: Db, ledger: Ledger, kinds: Collection[ev.BreakKind], firm: str | None = None
) -> set[Pair]:
    pairs = db.column(
        list[str],
        """SELECT DISTINCT ARRAY[debtor, creditor] FROM breaks
           WHERE ledger = %(ledger)s AND closed = 0 AND kind = ANY(%(kinds)s::text[])
           AND (%(firm)s::text IS NULL OR %(firm)s IN (debtor, creditor))""",
        ledger=ledger.number,
        firm=firm,
        kinds=list(kinds),
    )
    return {(payer, payee) for payer, payee in pairs}


def answers(db: Db, ledger: Ledger, subjects: Collection[str]) -> list[Answer]:
    condition = """resolved AND kind <> 'balance_differs' AND subject = ANY(%(subjects)s::text[])
                   ORDER BY id"""
    return [
        (each.stated.difference, each.ending.event.resolution)
        for each in _breaks(db, ledger, condition, None, subjects=list(subjects))
        if each.ending and each.ending.event.resolution
    ]


def told_apart(db: Db, ledger: Ledger, firms: Collection[str]) -> set[str]:
    """Those of these newcomers about which someone has answered."""
    condition = (
        "resolved AND kind = 'identity' AND ARRAY[debtor, creditor]::text[] && %(firms)s::text[]"
    )
    found = _breaks(db, ledger, condition, None, firms=list(firms))
    return {doubt.word for each in found if (doubt := each.stated.difference.doubt)}


def resolved_on(db: Db, ledger: Ledger, uids: Collection[str]) -> list[ev.BreakStated]:
    """The differences in these invoices' balances of which the ledger was said to be right."""
    condition = "resolved AND kind = 'balance_differs' AND subject = ANY(%(uids)s::text[])"
    return [
        each.stated
        for each in _breaks(db, ledger, condition, None, uids=list(uids))
        if each.ending and each.ending.event.resolution is ev.Resolution.LEDGER_IS_RIGHT
    ]


def fallen_due(db: Db, ledger: Ledger, kinds: Collection[ev.BreakKind]) -> list[Pair]:
    """The firms with a timing difference that has stood long enough, and no break of these kinds
    that it would wait behind."""
    return db.column(
        tuple[str, str],
        """SELECT DISTINCT ARRAY[debtor, creditor] FROM breaks b
           WHERE ledger = %(ledger)s AND closed = 0 AND due <= %(today)s AND NOT EXISTS (
               SELECT FROM breaks WHERE ledger = b.ledger AND closed = 0 AND debtor = b.debtor
               AND creditor = b.creditor AND due IS NULL AND kind = ANY(%(kinds)s::text[]))
           ORDER BY 1""",
        ledger=ledger.number,
        today=iso(ledger.open_day),
        kinds=list(kinds),
    )
