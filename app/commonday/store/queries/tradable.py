"""Invoices in bulk, as clearing and analysis take them."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.invoice import Day, Invoice, day_of, iso
from commonday.kernel.invoicing.duplicates import DAYS_APART
from commonday.kernel.settings import Confirmation, Settings
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, json_array, ordinal
from commonday.store.queries.invoices import BY_OPERATION, CLEARED, OF_FIRM, RESIDUAL

_ORDINALS = f"{ordinal('issued')}, {ordinal('due')}"
# A reversed payment may reopen an invoice between two ids that have been merged since.
_CLEARABLE = "confirmation = 'confirmed' AND disputes = 0 AND debtor <> creditor"
_FREE = f"{RESIDUAL} - held - review_held"


def _redirectable(settings: Settings) -> str:
    conditions = ["true" if settings.redirect_after_failure else "NOT failed"]
    conditions += ["stated <> 1"] if settings.confirmation is Confirmation.BOTH else []
    return " AND ".join(conditions)


def _clearable(settings: Settings) -> str:
    """An invoice's columns for a run."""
    more = f", true, {_redirectable(settings)}" if settings.limits_redirects else ""
    return f"uid, debtor, creditor, {_FREE}, {_ORDINALS}{more}"


class _Rescheduled(Struct):
    seq: int
    first: int


class _Passed(Struct):
    firm: str
    cents: int
    back: int


def _every(db: Db, sql: str, **params: object) -> list[Invoice]:
    """By position and unchecked, since a run reads every active invoice."""
    return [Invoice(*row) for row in db.connection.execute(sql, params, binary=True).fetchall()]


def _invoices(db: Db, sql: str, **params: object) -> list[Invoice]:
    return [invoice for invoice in _every(db, sql, **params) if invoice.cents > 0]


def due_on(db: Db, ledger: Ledger, days: Iterable[str]) -> list[Invoice]:
    return _invoices(
        db,
        f"""SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM invoices
            WHERE ledger = %(ledger)s AND due = ANY(%(days)s::date[])""",
        ledger=ledger.number,
        days=list(days),
    )


def of_like_amount(db: Db, ledger: Ledger, rows: Iterable[Invoice]) -> list[Invoice]:
    """Those under a seller's number that have a row's amount, and nearly its issue date."""
    days: dict[int, list[Day]] = {}
    for row in rows:
        days.setdefault(row.cents, []).append(row.issued)
    spans = [(c, iso(min(d) - DAYS_APART), iso(max(d) + DAYS_APART)) for c, d in days.items()]
    return _invoices(
        db,
        f"""SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM json_array_elements(%(spans)s) s,
            LATERAL (SELECT * FROM invoices WHERE ledger = %(ledger)s AND strpos(uid, '/') > 0
                     AND amount = (s ->> 0)::bigint
                     AND issued BETWEEN (s ->> 1)::date AND (s ->> 2)::date OFFSET 0) i""",
        ledger=ledger.number,
        spans=json_array(spans),
    )


def of_firm(db: Db, ledger: Ledger, firm: str) -> list[Invoice]:
    """All of its invoices, whole."""
    sql = f"SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM {OF_FIRM} ORDER BY f.seq"
    return _invoices(db, sql, ledger=ledger.number, firm=firm)


def _among(uids: Collection[str] | None) -> str:
    """The ledger's invoices, or only some, each found by its key."""
    if uids is None:
        return "invoices i WHERE ledger = %(ledger)s"
    return """json_array_elements_text(%(uids)s) wanted, LATERAL (
        SELECT * FROM invoices WHERE ledger = %(ledger)s AND uid = wanted OFFSET 0) i WHERE true"""


def named(db: Db, ledger: Ledger, uids: Collection[str]) -> list[Invoice]:
    """Whole, whatever has become of them."""
    sql = f"SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM {_among(uids)}"
    return _every(db, sql, ledger=ledger.number, uids=json_array(uids))


def booked_on(db: Db, ledger: Ledger, days: range) -> list[str]:
    sql = f"SELECT uid FROM {_among(None)} AND booked >= %(first)s AND booked < %(stop)s"
    return db.column(str, sql, ledger=ledger.number, first=iso(days.start), stop=iso(days.stop))


def uids_of(db: Db, ledger: Ledger, firms: Iterable[str]) -> list[str]:
    """Of their invoices that aren't too old to clear."""
    return db.column(
        str,
        f"""SELECT uid FROM json_array_elements_text(%(firms)s) wanted, LATERAL (
                SELECT uid FROM {OF_FIRM.replace("%(firm)s", "wanted")} AND due >= %(oldest)s) i""",
        ledger=ledger.number,
        firms=json_array(firms),
        oldest=_oldest(ledger.settings, ledger.open_day),
    )


def _oldest(settings: Settings, day: Day) -> str:
    return iso(1 if settings.overdue_set_off else day - settings.grace_days)


def carried(db: Db, ledger: Ledger, day: Day, uids: Collection[str] | None = None) -> list[Invoice]:
    """What is clearable of the invoices booked before a day and still active on it."""
    return _invoices(
        db,
        f"""SELECT {_clearable(ledger.settings)} FROM {_among(uids)}
            AND due >= %(oldest)s AND booked + 0 < %(day)s AND {_CLEARABLE}""",
        ledger=ledger.number,
        uids=json_array(uids or ()),
        day=iso(day),
        oldest=_oldest(ledger.settings, day),
    )


def arriving(db: Db, ledger: Ledger, days: range) -> list[Invoice]:
    """What is clearable of the invoices booked on these days."""
    return _invoices(
        db,
        f"""SELECT {_clearable(ledger.settings)} FROM invoices i
            WHERE ledger = %(ledger)s AND booked BETWEEN %(first)s AND %(last)s AND {_CLEARABLE}""",
        ledger=ledger.number,
        first=iso(days[0]),
        last=iso(days[-1]),
    )


def traded(
    db: Db, ledger: Ledger, days: range, uids: Collection[str] | None = None
) -> list[Invoice]:
    """The confirmed invoices booked on these days, whole, whatever has become of them."""
    return _invoices(
        db,
        f"""SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM {_among(uids)}
            AND booked BETWEEN %(first)s AND %(last)s
            AND confirmation = 'confirmed' AND debtor <> creditor""",
        ledger=ledger.number,
        uids=json_array(uids or ()),
        first=iso(days[0]),
        last=iso(days[-1]),
    )


def pairs_before(
    db: Db, ledger: Ledger, day: Day, among: Collection[tuple[str, str]] | None = None
) -> list[tuple[str, str]]:
    """Each debtor and creditor of an invoice booked before a day, and each payer and payee."""
    trade = "booked + 0 < %(day)s AND confirmation = 'confirmed'"
    sql = f"""SELECT debtor, creditor FROM invoices WHERE ledger = %(ledger)s AND {trade}
              UNION SELECT payer, payee FROM instructions WHERE ledger = %(ledger)s"""
    if among is not None:
        sql = f"""SELECT p ->> 0, p ->> 1 FROM json_array_elements(%(pairs)s) p WHERE EXISTS (
                      SELECT FROM {OF_FIRM.replace("%(firm)s", "p ->> 0")}
                      AND debtor = p ->> 0 AND creditor = p ->> 1 AND {trade} OFFSET 0)
                  OR EXISTS (SELECT FROM instructions WHERE {OF_LEDGER}
                             AND payer = p ->> 0 AND payee = p ->> 1 OFFSET 0)"""
    params = {"ledger": ledger.number, "day": iso(day), "pairs": json_array(among or ())}
    return [(payer, payee) for payer, payee in db.connection.execute(sql, params)]


def at_face_value(db: Db, ledger: Ledger) -> list[Invoice]:
    """Every confirmed invoice as a study takes it: whole, but for what was cancelled of it."""
    cancelled = f"""SELECT item, sum(CASE debit WHEN 'invoices' THEN -cents ELSE cents END)::bigint
        FROM postings WHERE {OF_LEDGER} AND 'cancellations' IN (debit, credit)
        AND (debit, credit) <> ('cancellations', 'overpaid')
        AND (credit, debit) <> ('cancellations', 'overpaid') GROUP BY item"""
    less: dict[str, int] = dict(
        db.connection.execute(cancelled, {"ledger": ledger.number}).fetchall()
    )
    rows = db.chunks(
        f"""SELECT uid, debtor, creditor, amount, {_ORDINALS}, validated FROM invoices
            WHERE ledger = %(ledger)s AND confirmation = 'confirmed' AND debtor <> creditor
            AND coalesce(origin, '') NOT IN ('fee', 'cash_days') ORDER BY seq""",
        ledger=ledger.number,
    )
    found = (Invoice(*row) for chunk in rows for row in chunk)
    net = (replace(i, cents=i.cents - less[i.uid]) if i.uid in less else i for i in found)
    return [invoice for invoice in net if invoice.cents > 0]


def as_booked(db: Db, ledger: Ledger) -> tuple[list[Invoice], dict[str, Day]]:
    """The same as the ledger's settings let them clear, and when those that came late did."""
    own = f"FROM invoices WHERE {OF_LEDGER} AND confirmation = 'confirmed'"
    sql = f"SELECT uid, {ordinal('booked')} {own} AND booked > issued"
    booked: dict[str, Day] = dict(db.connection.execute(sql, {"ledger": ledger.number}).fetchall())
    found = at_face_value(db, ledger)
    if ledger.settings.confirmation is Confirmation.BOTH:
        one_sided = set(db.column(str, f"SELECT uid {own} AND stated = 1", ledger=ledger.number))
        found = [replace(i, redirectable=False) if i.uid in one_sided else i for i in found]
    return found, booked


def stated_since(db: Db, ledger: Ledger, day: Day, firm: str | None) -> list[Invoice]:
    """A firm's invoices from a day of issue on, or all firms', whole, even if not confirmed yet."""
    rows = db.chunks(
        f"""SELECT uid, debtor, creditor, amount, {_ORDINALS}
            FROM {OF_FIRM if firm else _among(None)} AND issued >= %(first)s
            AND confirmation IN ('confirmed', 'awaiting') AND debtor <> creditor ORDER BY i.seq""",
        ledger=ledger.number,
        firm=firm,
        first=iso(day),
    )
    return [Invoice(*row) for chunk in rows for row in chunk]


def longest_terms(db: Db, ledger: Ledger) -> list[Invoice]:
    """At face value, with the latest due date that each ever had, so that bounds hold."""
    moved = db.rows(
        _Rescheduled,
        """SELECT m.seq, i.seq AS first FROM movements m,
           LATERAL (SELECT seq FROM invoices WHERE ledger = m.ledger AND uid = m.uid OFFSET 0) i
           WHERE m.ledger = %(ledger)s AND kind = 'reschedule'""",
        ledger=ledger.number,
    )
    firsts = log.events(db, ledger, ev.InvoiceRecorded, [row.first for row in moved]).values()
    latest = {first.uid: day_of(first.due_date) for first in firsts}
    for move in log.events(db, ledger, ev.InvoiceChanged, [row.seq for row in moved]).values():
        latest[move.uid] = max(latest[move.uid], day_of(move.due_date or ""))
    found = at_face_value(db, ledger)
    return [replace(i, due=latest[i.uid]) if i.uid in latest else i for i in found]


def passed_on(db: Db, ledger: Ledger) -> tuple[Counter[str], Counter[str]]:
    """What has passed through each firm, and what of that came back: in each event, the lesser of
    its two sides."""
    rows = db.rows(
        _Passed,
        f"""SELECT firm, sum(cents * made) AS cents, sum(cents * (made - 1) * sign) AS back FROM (
               SELECT firm, least(sum(owing), sum(owed)) AS cents, made, sign FROM (
                   SELECT ledger, seq, uid, abs(taken) AS taken, sign(taken)::int,
                       ({CLEARED})::int AS made
                   FROM movements WHERE {OF_LEDGER} AND {BY_OPERATION}) m,
               LATERAL (SELECT debtor, creditor FROM invoices
                        WHERE ledger = m.ledger AND uid = m.uid OFFSET 0) i,
               LATERAL (VALUES (debtor, taken, 0), (creditor, 0, taken)) ends (firm, owing, owed)
               GROUP BY seq, firm, made, sign) operations GROUP BY firm""",
        ledger=ledger.number,
    )
    return Counter({r.firm: r.cents for r in rows}), Counter({r.firm: r.back for r in rows})


def along(db: Db, ledger: Ledger, route: Sequence[str]) -> list[Invoice]:
    """The confirmed invoices, whole, on a route's edges."""
    sql = f"""SELECT uid, debtor, creditor, amount, {_ORDINALS} FROM {OF_FIRM}
              AND debtor = %(firm)s AND creditor = %(next)s AND confirmation = 'confirmed'"""
    return [
        invoice
        for debtor, creditor in set(pairwise(route))
        for invoice in _invoices(db, sql, ledger=ledger.number, firm=debtor, next=creditor)
    ]


def free(db: Db, ledger: Ledger, debtors: Sequence[str], creditors: Sequence[str]) -> list[Invoice]:
    """The open day's clearable invoices from these debtors or to these creditors, with what
    nothing holds of each, which may be zero or less."""
    return _every(
        db,
        f"""SELECT uid, debtor, creditor, {_FREE}, {_ORDINALS} FROM invoices i
            WHERE ledger = %(ledger)s AND due >= %(oldest)s AND booked + 0 <= %(day)s
            AND (debtor = ANY(%(debtors)s::text[]) OR creditor = ANY(%(creditors)s::text[]))
            AND {_CLEARABLE} AND {_redirectable(ledger.settings)}""",
        ledger=ledger.number,
        day=iso(ledger.open_day),
        oldest=iso(ledger.open_day - ledger.settings.grace_days),
        debtors=list(debtors),
        creditors=list(creditors),
    )
