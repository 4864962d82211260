"""Look up transfers, each from the events that name it."""

from collections.abc import Collection

from commonday.kernel import events as ev
from commonday.kernel.books.transfer import Identity, Transfer, identity
from commonday.store import log
from commonday.store.db import Db, Place, json_array
from commonday.store.ledgers import Ledger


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
    return list(found.values())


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
