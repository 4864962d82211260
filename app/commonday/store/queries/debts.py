"""What a firm in the middle of a redirect would owe, and be owed, if it failed."""

from msgspec import json

from commonday.kernel.reports.statement import PassedOn
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import invoices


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
