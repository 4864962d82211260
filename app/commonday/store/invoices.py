"""Look up invoices. A residual is the amount less all that its movements took."""

from collections.abc import Sequence
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.books.correspondence import Correspondence
from commonday.kernel.books.invoice_account import InvoiceAccount, InvoiceBalance
from commonday.kernel.books.movements import Movement
from commonday.kernel.invoice import Invoice, day_of
from commonday.store import log
from commonday.store.db import Db, json_array, ordinal
from commonday.store.ledgers import Ledger
from commonday.store.pending import DISPUTE_BITS

RESIDUAL = """(amount - coalesce((SELECT sum(taken) FROM movements m
                                  WHERE m.ledger = i.ledger AND m.uid = i.uid), 0))::bigint"""
OF_FIRM = """mentions f, LATERAL (
    SELECT * FROM invoices WHERE ledger = f.ledger AND seq = f.seq OFFSET 0) i
    WHERE f.ledger = %(ledger)s AND f.firm = %(firm)s AND f.topic = 'i'"""
CLEARED = "kind IN ('cycle', 'reciprocal', 'path', 'chain')"
_VOICES = ", ".join(
    f"CASE WHEN disputes & {bit} > 0 THEN '{voice}' END" for voice, bit in DISPUTE_BITS.items()
)
_TERMS = f"""i.uid, i.seq, debtor, creditor, amount, {ordinal("issued")} AS issued,
    {ordinal("due")} AS due, validated, standing, held,
    array_remove(ARRAY[{_VOICES}], NULL) AS disputed_by"""
# One pass over each invoice's movements gives its residual and whatever else is asked for.
_BY_UID = f"""SELECT {_TERMS}, (amount - coalesce(taken, 0))::bigint AS residual, m.*
    FROM json_array_elements_text(%(uids)s) wanted,
    LATERAL (SELECT * FROM invoices WHERE ledger = %(ledger)s AND uid = wanted OFFSET 0) i,
    LATERAL (SELECT sum(taken) AS taken{{}} FROM movements m
             WHERE ledger = %(ledger)s AND uid = i.uid) m"""


class Only(StrEnum):
    """Invoices that wait for the debtor's word, or those in dispute."""

    AWAITING = "awaiting"
    DISPUTED = "disputed"


class _WithPast(InvoiceBalance, frozen=True, kw_only=True):
    operations: tuple[int, ...]
    changes: list[int]


class _WithMoves(InvoiceBalance, frozen=True, kw_only=True):
    rescheduled: bool | None


class Known(Struct, frozen=True, gc=False):
    recorded: Invoice
    """As it first came, whatever its due date is now."""
    balance: InvoiceBalance


def balances(db: Db, ledger: Ledger, uids: Sequence[str]) -> list[InvoiceBalance]:
    """Of those of the uids that are taken."""
    sql = _BY_UID.format("")
    return db.rows(InvoiceBalance, sql, ledger=ledger.number, uids=json_array(uids))


def accounts(db: Db, ledger: Ledger, uids: Sequence[str]) -> list[InvoiceAccount]:
    """All that decisions need about these invoices, in two queries however many they are."""
    past = f""",
        coalesce(array_agg((SELECT id FROM operations WHERE ledger = m.ledger AND seq = m.seq)
                           ORDER BY seq) FILTER (WHERE {CLEARED}), '{{}}') AS operations,
        coalesce(array_agg(seq ORDER BY seq)
                 FILTER (WHERE NOT {CLEARED} AND kind <> 'reversal'), '{{}}') AS changes"""
    wanted = json_array(set(uids))
    rows = db.rows(_WithPast, _BY_UID.format(past), ledger=ledger.number, uids=wanted)
    said = log.events(db, ledger, ev.InvoiceChanged, (n for row in rows for n in row.changes))
    return [
        InvoiceAccount(
            currency=ledger.currency,
            correspondence=Correspondence.of({n: said[n] for n in fields.pop("changes")}),
            **fields,
        )
        for fields in map(asdict, rows)
    ]


def known(db: Db, ledger: Ledger, uids: Sequence[str]) -> dict[str, Known]:
    if not ledger.totals.invoices:
        return {}
    sql = _BY_UID.format(", bool_or(kind = 'reschedule') AS rescheduled")
    rows = db.rows(_WithMoves, sql, ledger=ledger.number, uids=json_array(uids))
    moved = log.events(db, ledger, ev.InvoiceRecorded, [r.seq for r in rows if r.rescheduled])
    found = {}
    for r in rows:
        due = day_of(moved[r.seq].due_date) if r.rescheduled else r.due
        recorded = Invoice(r.uid, r.debtor, r.creditor, r.amount, r.issued, due, r.validated)
        found[r.uid] = Known(recorded, r)
    return found


def page(
    db: Db, ledger: Ledger, firm: str | None, only: Only | None, after: int, limit: int
) -> list[InvoiceBalance]:
    """Invoices in the order of arrival."""
    source, seq = "invoices i WHERE ledger = %(ledger)s", "i.seq"
    if only:
        source += " AND standing = 'awaiting'" if only is Only.AWAITING else " AND disputes > 0"
        source += " AND %(firm)s IN (debtor, creditor)" if firm else ""
    elif firm:
        source, seq = OF_FIRM, "f.seq"
    return db.rows(
        InvoiceBalance,
        f"""SELECT {_TERMS}, {RESIDUAL} AS residual FROM {source} AND {seq} > %(after)s
            ORDER BY {seq} LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        after=after,
        limit=limit,
    )


def movements(db: Db, ledger: Ledger, uid: str) -> list[Movement]:
    return db.column(
        Movement,
        """SELECT json_build_array(seq, day, kind, taken) FROM movements
           WHERE ledger = %(ledger)s AND uid = %(uid)s ORDER BY seq""",
        ledger=ledger.number,
        uid=uid,
    )
