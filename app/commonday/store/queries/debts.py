"""All that one firm owes and is owed, on invoices and instructions alike."""

from msgspec import Struct, json

from commonday.kernel.invoice import iso
from commonday.kernel.ledger.movements import MovementKind
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports.statement import Debt, Document, PassedOn
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import instructions, invoices

_MOVEMENTS = """coalesce(json_agg(json_build_array(seq, day, kind, taken) ORDER BY seq)
                         FILTER (WHERE taken <> 0 AND day <= %(through)s), '[]')"""


class OpenDebt(Struct, frozen=True):
    document: Document
    reference: str
    owing: str
    owed: str
    due: IsoDate
    cents: int
    disputed: bool
    payable: bool
    overdue: bool
    group_cents: int
    """This and the next are over all of the firm's that are as payable and as overdue."""
    group_size: int


class SetOff(Struct, frozen=True):
    uid: str
    creditor: str
    operation: int
    day: IsoDate
    kind: MovementKind
    taken: int
    all_cents: int
    """This and the next are over all that operations ever took of the firm's debts."""
    cancelled_cents: int


def with_movements(db: Db, ledger: Ledger, firm: str, through: IsoDate) -> list[Debt]:
    """Its confirmed invoices and its instructions, as far as they were booked by a date."""
    return db.rows(
        Debt,
        f"""SELECT 'invoice' AS document, uid AS reference, debtor AS owing, creditor AS owed,
                   i.seq, booked, due, amount, (SELECT {_MOVEMENTS} FROM movements
                       WHERE ledger = i.ledger AND uid = i.uid) AS movements
            FROM {invoices.OF_FIRM} AND confirmation IN ('confirmed', 'cancelled')
            AND booked <= %(through)s
            UNION ALL
            SELECT 'instruction', id, payer, payee, seq, day, due, amount, (
                SELECT {_MOVEMENTS} FROM settlements WHERE ledger = i.ledger AND instruction = i.id)
            FROM instructions i WHERE {instructions.OF_FIRM} AND day <= %(through)s""",
        ledger=ledger.number,
        firm=firm,
        through=through,
    )


def passed_on_by(db: Db, ledger: Ledger, firm: str) -> list[PassedOn]:
    """A firm's invoices that an instruction between two other firms could come back to.

    The tables don't say which of an operation's instructions took which invoice. That matters only
    if it has several, and they are partly discharged.
    """
    found = db.value(
        str,
        f"""SELECT coalesce(json_agg(json_build_array(uid, debtor, creditor, due, back.cents)),
                            '[]')::text
            FROM (SELECT uid, debtor, creditor, due FROM {invoices.OF_FIRM}) own, LATERAL (
                SELECT count(*) AS redirects,
                       CASE WHEN count(cents) = count(*) THEN sum(cents) END AS cents
                FROM (SELECT CASE WHEN open = whole THEN taken WHEN parts = 1 THEN open END AS cents
                      FROM movements m, LATERAL (
                          SELECT sum(amount - final - reversed) AS open, sum(amount) AS whole,
                                 count(*) AS parts
                          FROM instructions WHERE ledger = m.ledger AND seq = m.seq
                          AND %(firm)s NOT IN (payer, payee)) made
                      WHERE m.ledger = %(ledger)s AND m.uid = own.uid AND {invoices.REDIRECTED}
                      AND open > 0) each) back
            WHERE redirects > 0""",
        ledger=ledger.number,
        firm=firm,
    )
    return json.decode(found, type=list[PassedOn])


def nearest_due(db: Db, ledger: Ledger, firm: str, limit: int) -> list[OpenDebt]:
    """On each side, overdue and not, those due nearest the open day."""
    return db.rows(
        OpenDebt,
        f"""WITH own AS MATERIALIZED (
                SELECT 'invoice' AS document, uid AS reference, debtor AS owing, creditor AS owed,
                       due, {invoices.RESIDUAL} AS cents, disputes > 0 AS disputed
                FROM {invoices.OF_FIRM} AND confirmation = 'confirmed'
                UNION ALL
                SELECT 'instruction', id, payer, payee, due, amount - paid - reversed, false
                FROM instructions WHERE {instructions.OF_FIRM})
            SELECT * FROM (
                SELECT *, sum(cents) OVER kind AS group_cents, count(*) OVER kind AS group_size,
                    row_number() OVER (kind ORDER BY abs(due - %(day)s::date), reference) AS place
                FROM (SELECT *, owing = %(firm)s AS payable, due < %(day)s AS overdue
                      FROM own WHERE cents > 0) marked
                WINDOW kind AS (PARTITION BY payable, overdue)) ranked
            WHERE place <= %(limit)s ORDER BY place""",
        ledger=ledger.number,
        firm=firm,
        day=iso(ledger.open_day),
        limit=limit,
    )


def latest_set_off(db: Db, ledger: Ledger, firm: str, limit: int) -> list[SetOff]:
    return db.rows(
        SetOff,
        f"""SELECT *, (SELECT id FROM operations WHERE ledger = %(ledger)s AND seq = latest.seq)
                      AS operation
            FROM (SELECT *, sum(taken) OVER () AS all_cents, coalesce(
                      sum(taken) FILTER (WHERE kind IN ('cycle', 'reciprocal')) OVER (), 0
                  ) AS cancelled_cents
                  FROM (SELECT uid, creditor FROM {invoices.OF_FIRM} AND debtor = %(firm)s) own,
                  LATERAL (SELECT seq, day, kind, taken FROM movements WHERE ledger = %(ledger)s
                           AND uid = own.uid AND {invoices.CLEARED} OFFSET 0) m
                  ORDER BY seq DESC, uid LIMIT %(limit)s) latest
            ORDER BY seq DESC, uid""",
        ledger=ledger.number,
        firm=firm,
        limit=limit,
    )
