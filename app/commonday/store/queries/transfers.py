"""Look up transfers, each from the events that name it."""

from collections.abc import Collection

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity, Transfer, identity
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, Place, json_array


def load(db: Db, ledger: Ledger, identities: Collection[Identity]) -> list[Transfer]:
    seqs = db.column(
        int,
        """SELECT seq FROM json_array_elements(%(wanted)s) w, LATERAL (
               SELECT seq FROM transfers WHERE ledger = %(ledger)s
               AND left(reference, 100) = left(w ->> 2, 100) AND payer = w ->> 0
               AND payee = w ->> 1 AND reference = w ->> 2 OFFSET 0) t ORDER BY seq""",
        ledger=ledger.number,
        wanted=json_array(identities),
    )
    found: dict[Identity, Transfer] = {}
    for entry in log.entries(db, ledger, ev.Event, seqs):
        if key := identity(entry.event):
            found[key] = (found.get(key) or Transfer(key)).after(entry.seq, entry.event)
    for key, cents in _on_account(db, ledger, found) if found else ():
        found[key] = replace(found[key], on_account=cents)
    return list(found.values())


def _on_account(
    db: Db, ledger: Ledger, identities: Collection[Identity]
) -> list[tuple[Identity, int]]:
    source = """postings WHERE ledger = %(ledger)s
                AND (debit = 'on_account' OR credit = 'on_account')"""
    return db.column(
        tuple[Identity, int],
        f"""SELECT json_build_array(w, cents) FROM json_array_elements(%(wanted)s) w, LATERAL (
                SELECT sum(CASE credit WHEN 'on_account' THEN cents ELSE -cents END) AS cents
                FROM {source} AND left(reference, 100) = left(w ->> 2, 100) AND reference = w ->> 2
                AND debtor || '' = w ->> 0 AND creditor || '' = w ->> 1) p
            WHERE EXISTS (SELECT FROM {source}) AND cents <> 0""",
        ledger=ledger.number,
        wanted=json_array(identities),
    )


def of_amount(
    db: Db, ledger: Ledger, wanted: Collection[tuple[Pair, int]]
) -> list[tuple[Identity, int]]:
    rows = db.connection.execute(
        """SELECT payer, payee, reference, amount FROM json_array_elements(%(wanted)s) w, LATERAL (
               SELECT * FROM transfers WHERE ledger + 0 = %(ledger)s
               AND amount = (w ->> 1)::bigint AND payer = w -> 0 ->> 0 AND payee = w -> 0 ->> 1
               OFFSET 0) t
           GROUP BY 1, 2, 3, 4 ORDER BY min(seq)""",
        {"ledger": ledger.number, "wanted": json_array(wanted)},
    )
    return [(Identity(payer, payee, name), cents) for payer, payee, name, cents in rows]


def reports(
    db: Db, ledger: Ledger, firm: str | None, place: Place
) -> list[ev.Entry[ev.PaymentRecorded]]:
    seqs = db.column(
        int,
        f"""SELECT seq FROM transfers WHERE ledger = %(ledger)s AND report
            AND (%(firm)s::text IS NULL OR %(firm)s IN (payer, payee)) AND {place.clause("seq")}""",
        ledger=ledger.number,
        firm=firm,
    )
    return log.entries(db, ledger, ev.PaymentRecorded, seqs)
