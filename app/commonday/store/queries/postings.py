"""Postings, from the one query that every statement, total and trial balance is made of.

Most postings open an invoice or belong to an operation. For speed, the rows that the bulk paths
write for those stand for their postings too. All others are in the table `postings`.
"""

from collections.abc import Collection

from msgspec import Struct, json

from commonday.kernel.events import Side
from commonday.kernel.ledger.postings import NOT_TRADE, ON_ACCOUNT, Account, PostingKind
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports.booked import Booked
from commonday.kernel.reports.trial_balance import Turnover
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, json_array
from commonday.store.queries import instructions, invoices

_COLUMNS = """seq, day, value_date, kind, debit, credit, cents, document, item, debtor, creditor,
    reference"""
_SOURCES = " ".join(f"WHEN '{origin}' THEN '{account}'" for origin, account in NOT_TRADE.items())
_BOOKED = json.Decoder(list[Booked]).decode


def _postings(firm: str | None) -> str:
    """A firm's, or the whole ledger's. For the latter an operation's postings name no firms."""
    own = invoices.OF_FIRM if firm else "invoices i WHERE ledger = %(ledger)s"
    cleared = f"""(SELECT uid, debtor, creditor FROM {invoices.OF_FIRM}) i, LATERAL (
        SELECT seq, day, kind, taken FROM movements
        WHERE ledger = %(ledger)s AND uid = i.uid AND {invoices.CLEARED} OFFSET 0) m"""
    if not firm:
        cleared = f"""(SELECT *, '' AS debtor, '' AS creditor FROM movements
                       WHERE ledger = %(ledger)s AND {invoices.CLEARED}) m"""
    orders = instructions.OF_FIRM if firm else "ledger = %(ledger)s"
    others = f"{OF_LEDGER} AND (debtor = %(firm)s OR creditor = %(firm)s)"
    return f"""(
        SELECT i.seq, booked, issued, 'invoice', 'invoices',
            CASE origin {_SOURCES} ELSE 'invoiced' END,
            amount, 'invoice', uid, debtor, creditor, NULL, due
        FROM {own} AND confirmation IN ('confirmed', 'cancelled')
        UNION ALL
        SELECT seq, day, day, CASE WHEN {invoices.REDIRECTED} THEN 'redirect' ELSE 'set_off' END,
            'clearing', 'invoices', taken, 'invoice', uid, debtor, creditor, NULL, NULL
        FROM {cleared}
        UNION ALL
        SELECT seq, day, day, 'instruction', 'instructions', 'clearing', amount, 'instruction', id,
            payer, payee, NULL, due
        FROM instructions WHERE {orders}
        UNION ALL
        SELECT {_COLUMNS}, NULL FROM postings WHERE {others if firm else "ledger = %(ledger)s"}
    ) p ({_COLUMNS}, due)"""


def _booked(db: Db, source: str, **params: object) -> list[Booked]:
    sql = f"SELECT coalesce(json_agg(json_build_array({_COLUMNS}, due)), '[]')::text FROM {source}"
    return _BOOKED(db.value(str, sql, **params))


def of_firm(db: Db, ledger: Ledger, firm: str) -> list[Booked]:
    return _booked(db, _postings(firm), ledger=ledger.number, firm=firm)


def on_instructions(db: Db, ledger: Ledger, wanted: Collection[tuple[str, str]]) -> list[Booked]:
    """All but their opening postings. Each is named by its payer and its id."""
    source = f"""json_array_elements(%(wanted)s) w, LATERAL (
        SELECT *, NULL AS due FROM postings WHERE {OF_LEDGER} AND debtor = w ->> 0
        AND left(item, 100) = w ->> 1 AND document = 'instruction' OFFSET 0) p"""
    return _booked(db, source, ledger=ledger.number, wanted=json_array(wanted))


class _Sum(Struct):
    debit: Account
    credit: Account
    payable: int
    receivable: int


def turnover(db: Db, ledger: Ledger, firm: str | None, through: IsoDate) -> list[Turnover]:
    """By booking day. Without a firm, each posting is in two firms' books."""
    source = f"{_postings(firm)} WHERE day <= %(through)s"
    return _turnover(db, source, ledger=ledger.number, firm=firm, through=through)


def _turnover(db: Db, source: str, **params: object) -> list[Turnover]:
    rows = db.rows(
        _Sum,
        f"""SELECT debit, credit,
                sum(CASE WHEN debtor <> %(firm)s THEN 0 ELSE cents END) AS payable,
                sum(CASE WHEN creditor <> %(firm)s THEN 0 ELSE cents END) AS receivable
            FROM {source} GROUP BY 1, 2""",
        **params,
    )
    return [
        Turnover(side, row.debit, row.credit, cents)
        for row in rows
        for side, cents in ((Side.PAYABLE, row.payable), (Side.RECEIVABLE, row.receivable))
    ]


def on_account(db: Db, ledger: Ledger, firm: str) -> list[Turnover]:
    """The part of a firm's turnover that is on account. No bulk path posts there."""
    accounts = ", ".join(f"'{account}'" for account in ON_ACCOUNT)
    source = f"""postings WHERE {OF_LEDGER} AND (debtor = %(firm)s OR creditor = %(firm)s)
                 AND (debit IN ({accounts}) OR credit IN ({accounts}))"""
    return _turnover(db, source, ledger=ledger.number, firm=firm)


class Cleared(Struct, frozen=True):
    """What clearing did to one of a firm's own debts. Below zero if it was reversed."""

    uid: str
    creditor: str
    operation: int | None
    day: IsoDate
    kind: PostingKind
    cents: int
    all_cents: int
    """This and the next are over all that clearing has taken of the firm's debts, and kept."""
    set_off_cents: int


def latest_cleared(db: Db, ledger: Ledger, firm: str, limit: int) -> list[Cleared]:
    return db.rows(
        Cleared,
        f"""SELECT *, (SELECT id FROM operations WHERE ledger = %(ledger)s AND seq = latest.seq)
                      AS operation
            FROM (SELECT *, sum(cents) OVER () AS all_cents,
                      sum(CASE kind WHEN 'set_off' THEN cents ELSE 0 END) OVER () AS set_off_cents
                  FROM (SELECT seq, day, kind, item AS uid, creditor,
                            CASE debit WHEN 'clearing' THEN cents ELSE -cents END AS cents
                        FROM {_postings(firm)} WHERE debtor = %(firm)s AND document = 'invoice'
                        AND 'clearing' IN (debit, credit)) own
                  ORDER BY seq DESC, uid LIMIT %(limit)s) latest
            ORDER BY seq DESC, uid""",
        ledger=ledger.number,
        firm=firm,
        limit=limit,
    )
