"""Look up invoices. A residual is the amount less all that its movements took."""

from collections.abc import Collection
from enum import StrEnum

import msgspec
from msgspec.structs import replace
from psycopg.rows import TupleRow

from commonday.kernel import events as ev
from commonday.kernel.accounts.balances import DAYS_BEHIND
from commonday.kernel.invoice import Day, day_of, iso
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.invoicing.open_item_reports import OpenItems
from commonday.kernel.ledger.invoice_account import (
    InvoiceAccount,
    InvoiceBalance,
    Use,
)
from commonday.kernel.ledger.movements import Movement
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.showings import Showing
from commonday.kernel.ledger.updates import ConfirmationStatus, PartyRole
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, Place, json_array, ordinal

ROLE_BITS = {PartyRole.DEBTOR: 1, PartyRole.CREDITOR: 2, PartyRole.OPERATOR: 4}

RESIDUAL = """(amount - coalesce((SELECT sum(taken) FROM movements m
                                  WHERE m.ledger = i.ledger AND m.uid = i.uid), 0))::bigint"""
OF_FIRM = """mentions f, LATERAL (
    SELECT * FROM invoices WHERE ledger = f.ledger AND seq = f.seq OFFSET 0) i
    WHERE f.ledger = %(ledger)s AND f.firm = %(firm)s AND f.topic = 'i'"""
CLEARED = "kind IN ('cycle', 'reciprocal', 'path', 'chain')"
REDIRECTED = "kind IN ('path', 'chain')"
BY_OPERATION = f"({CLEARED} OR kind IN ('reversal', 'reinstated'))"
_BY_CLEARING = f"({BY_OPERATION} OR kind = 'set_off')"
UNDISCHARGED = f"""EXISTS (
    SELECT FROM movements m WHERE m.ledger = i.ledger AND m.uid = i.uid AND {REDIRECTED}
    AND (SELECT bool_or(final + reversed < amount) FROM instructions
         WHERE ledger = m.ledger AND seq = m.seq))"""
"""True of each invoice that an instruction could come back to, and of a few beside them."""
_TERMS = f"""i.uid, i.seq, debtor, creditor, amount, {ordinal("issued")}, {ordinal("due")},
    validated, confirmation, disputes, held, review_held, stated, failed, origin"""
_USES = msgspec.json.Decoder(tuple[Use, ...]).decode
_CONFIRMATIONS = {confirmation.value: confirmation for confirmation in ConfirmationStatus}
_ROLES = [frozenset(v for v, bit in ROLE_BITS.items() if bits & bit) for bits in range(8)]
# One pass over each invoice's movements gives its residual and whatever else is asked for.
_BY_UID = f"""SELECT {_TERMS}, (amount - coalesce(taken, 0))::bigint AS residual, m.*
    FROM json_array_elements_text(%(uids)s) wanted,
    LATERAL (SELECT * FROM invoices WHERE ledger = %(ledger)s AND uid = wanted OFFSET 0) i,
    LATERAL (SELECT sum(taken) AS taken{{}} FROM movements m
             WHERE ledger = %(ledger)s AND uid = i.uid) m"""


class Only(StrEnum):
    """Those that wait for the debtor's word, that only it has stated, in dispute, or on hold."""

    AWAITING = "awaiting"
    ONE_SIDED = "one_sided"
    DISPUTED = "disputed"
    HELD = "held"


ONLY = {
    Only.AWAITING: "confirmation = 'awaiting'",
    Only.ONE_SIDED: f"stated = 1 AND confirmation = 'confirmed' AND {RESIDUAL} > 0",
    Only.DISPUTED: "disputes > 0",
    Only.HELD: f"CASE WHEN held + review_held > 0 THEN {RESIDUAL} > 0 ELSE false END",
}


def _rows(db: Db, sql: str, **params: object) -> list[tuple[TupleRow, TupleRow]]:
    """A balance's fields in their order, and what else was asked for. Unchecked, for speed."""
    return [
        (
            (
                *r[:8],
                _CONFIRMATIONS[r[8]],
                _ROLES[r[9]],
                r[15],
                r[10],
                r[11],
                _ROLES[r[12]],
                r[13],
                r[14] and ev.Origin(r[14]),
            ),
            r[17:],
        )
        for r in db.connection.execute(sql, params).fetchall()
    ]


def _by_uid(
    db: Db, ledger: Ledger, uids: Collection[str], more: str = ""
) -> list[tuple[TupleRow, TupleRow]]:
    return _rows(db, _BY_UID.format(more), ledger=ledger.number, uids=json_array(uids))


def balances(db: Db, ledger: Ledger, uids: Collection[str]) -> list[InvoiceBalance]:
    """Of those of the uids that are taken."""
    return [InvoiceBalance(*fields) for fields, _ in _by_uid(db, ledger, uids)]


_PAST = f""",
    (json_agg(json_build_array(
        seq, (SELECT id FROM operations WHERE ledger = m.ledger AND seq = m.seq), taken,
        {REDIRECTED}, {ordinal("day")}) ORDER BY seq) FILTER (WHERE {CLEARED}))::text,
    array_agg(seq) FILTER (WHERE NOT {BY_OPERATION}), bool_or(kind = 'reschedule')"""


def accounts(db: Db, ledger: Ledger, uids: Collection[str]) -> list[InvoiceAccount]:
    """All that decisions need about these invoices, in a few queries however many they are."""
    rows = _by_uid(db, ledger, uids, _PAST)
    seqs = (seq for _, (_, changes, _) in rows for seq in changes or ())
    said = log.events(db, ledger, ev.Event, set(seqs))
    first = _first_dues(db, ledger, [fields[1] for fields, (*_, moved) in rows if moved])
    found = []
    for fields, (uses, changes, moved) in rows:
        account = InvoiceAccount(
            *fields, currency=ledger.currency, uses=_USES(uses) if uses else ()
        )
        if moved:
            account = replace(account, due=first[account.seq])
        for seq in sorted(changes or ()):
            account = account.remember(seq, said[seq])
        found.append(account)
    return found


def _first_dues(db: Db, ledger: Ledger, seqs: list[int]) -> dict[int, Day]:
    recorded = log.events(db, ledger, ev.InvoiceRecorded, seqs)
    return {seq: day_of(event.due_date) for seq, event in recorded.items()}


def known(db: Db, ledger: Ledger, uids: Collection[str]) -> dict[str, Known]:
    if not ledger.totals.invoices:
        return {}
    more = f""", coalesce(sum(taken) FILTER (WHERE {_BY_CLEARING}), 0)::bigint,
               bool_or({REDIRECTED}), bool_or(kind = 'copy'), bool_or(kind = 'reschedule')"""
    rows = _by_uid(db, ledger, uids, more)
    first = _first_dues(db, ledger, [fields[1] for fields, (*_, moved) in rows if moved])
    return {
        fields[0]: Known(
            *fields,
            first_due=first[fields[1]] if moved else fields[6],
            cleared=cleared,
            redirected=bool(redirected),
            copied=bool(copied),
        )
        for fields, (cleared, redirected, copied, moved) in rows
    }


def open_and_unlisted(db: Db, ledger: Ledger, items: OpenItems, listed: list[str]) -> list[str]:
    """The firm's invoices that a list of its open items leaves out, and that may not be settled."""
    return db.column(
        str,
        f"""SELECT uid FROM {OF_FIRM} AND CASE
                WHEN uid = ANY(%(listed)s::text[]) OR confirmation NOT IN ('confirmed', 'awaiting')
                    OR NOT (CASE WHEN debtor = f.firm THEN %(payable)s ELSE %(receivable)s END)
                THEN false ELSE review_held > 0 OR {RESIDUAL} > 0 OR {UNDISCHARGED} END
            ORDER BY f.seq""",
        ledger=ledger.number,
        firm=items.firm,
        listed=listed,
        payable=ev.Side.PAYABLE in items.sides,
        receivable=ev.Side.RECEIVABLE in items.sides,
    )


_MAY_BE_PAID = f"""held > 0 OR review_held > 0 OR {RESIDUAL} > 0 OR {UNDISCHARGED} OR EXISTS (
    SELECT FROM movements WHERE ledger = i.ledger AND uid = i.uid AND kind = 'inferred' OFFSET 0)"""


_JUST_PAID = """EXISTS (SELECT FROM movements WHERE ledger = i.ledger AND uid = i.uid
    AND kind = 'payment' AND day >= %(lately)s OFFSET 0)"""


def open_with(db: Db, ledger: Ledger, firm: str) -> list[Pair]:
    """The debtor and the creditor of each of a firm's invoices that cash could be for."""
    sql = f"SELECT DISTINCT debtor, creditor FROM {OF_FIRM} AND ({_MAY_BE_PAID})"
    rows = db.connection.execute(sql, {"ledger": ledger.number, "firm": firm})
    return [(debtor, creditor) for debtor, creditor in rows]


_UNPAID_BY = f"{OF_FIRM} AND CASE WHEN debtor = f.firm THEN {RESIDUAL} > 0 ELSE false END"


def unpaid_by(db: Db, ledger: Ledger, debtor: str) -> list[str]:
    return db.column(str, f"SELECT uid FROM {_UNPAID_BY}", ledger=ledger.number, firm=debtor)


def unpaid(db: Db, ledger: Ledger, firm: str, owed: bool | None = None) -> list[InvoiceBalance]:
    """Those that are `owed` to a firm, those that it owes, or both."""
    side = {True: "creditor = f.firm", False: "debtor = f.firm", None: "true"}[owed]
    sql = f"""SELECT * FROM (SELECT {_TERMS}, {RESIDUAL} AS residual, 0
                             FROM {OF_FIRM} AND {side} OFFSET 0) own WHERE residual > 0"""
    return [
        InvoiceBalance(*fields) for fields, _ in _rows(db, sql, ledger=ledger.number, firm=firm)
    ]


def booked(
    db: Db, ledger: Ledger, since: Day, due_from: Day, firm: str | None = None
) -> list[tuple[InvoiceBalance, Day]]:
    """The confirmed ones that were booked or shown open since a day, and may have something left.
    Each comes with the day that it was booked."""
    source = """(SELECT * FROM invoices WHERE ledger = %(ledger)s AND booked >= %(since)s
        AND booked <= %(today)s UNION ALL
        SELECT i.* FROM (SELECT DISTINCT uid FROM showings
                         WHERE ledger = %(ledger)s AND shown >= %(since)s) s, LATERAL (
            SELECT * FROM invoices WHERE ledger = %(ledger)s AND uid = s.uid OFFSET 0) i
        WHERE booked < %(since)s) i WHERE true"""
    rows = _rows(
        db,
        f"""SELECT {_TERMS}, {RESIDUAL}, 0, {ordinal("booked")} FROM {OF_FIRM if firm else source}
            AND CASE WHEN confirmation <> 'confirmed' OR debtor = creditor OR due < %(due)s
                THEN false ELSE {RESIDUAL} > 0 OR {UNDISCHARGED} END""",
        ledger=ledger.number,
        firm=firm,
        since=iso(max(1, since)),
        due=iso(max(1, due_from)),
        today=iso(ledger.open_day),
    )
    return [(InvoiceBalance(*fields), day) for fields, (day,) in rows]


def booked_on(db: Db, ledger: Ledger, uids: Collection[str]) -> dict[str, Day]:
    return {
        fields[0]: more[0] for fields, more in _by_uid(db, ledger, uids, f", {ordinal('i.booked')}")
    }


def showings(db: Db, ledger: Ledger, uids: Collection[str]) -> list[tuple[str, PartyRole, Showing]]:
    rows = db.connection.execute(
        f"""SELECT uid, role, {ordinal("shown")}, {ordinal("objected")}
            FROM json_array_elements_text(%(uids)s) wanted, LATERAL (
                SELECT * FROM showings WHERE ledger = %(ledger)s AND uid = wanted OFFSET 0) s""",
        {"ledger": ledger.number, "uids": json_array(uids)},
    )
    return [(uid, PartyRole(role), Showing(a or 0, b or 0)) for uid, role, a, b in rows]


def creditors_of(db: Db, ledger: Ledger, debtor: str) -> list[str]:
    sql = f"SELECT DISTINCT creditor FROM {_UNPAID_BY} AND confirmation = 'confirmed'"
    return db.column(str, sql, ledger=ledger.number, firm=debtor)


def untroubled(db: Db, ledger: Ledger, uids: Collection[str]) -> set[str]:
    """Those that nothing holds and nobody disputes."""
    sql = """SELECT ARRAY(SELECT wanted FROM json_array_elements_text(%(uids)s) wanted WHERE (
                 SELECT held + review_held + disputes FROM invoices
                 WHERE ledger = %(ledger)s AND uid = wanted) = 0)"""
    return set(db.value(list[str], sql, ledger=ledger.number, uids=json_array(uids)))


def count_held(db: Db, ledger: Ledger, firm: str | None) -> int:
    source = OF_FIRM if firm else "invoices WHERE ledger = %(ledger)s"
    sql = f"SELECT count(*) FROM {source} AND held + review_held > 0"
    return db.value(int, sql, ledger=ledger.number, firm=firm)


def cleared_since(
    db: Db, ledger: Ledger, uids: Collection[str], after: int
) -> list[tuple[InvoiceBalance, int]]:
    """What operations have taken of each since an event, less what came back, if that is any."""
    more = f", sum(taken) FILTER (WHERE {_BY_CLEARING} AND seq > {after:d})::bigint"
    rows = _by_uid(db, ledger, uids, more)
    return [(InvoiceBalance(*fields), more[-1]) for fields, more in rows if (more[-1] or 0) > 0]


def open_between(db: Db, ledger: Ledger, pairs: Collection[Pair]) -> list[str]:
    """Those that cash from the debtor to the creditor could be for."""
    return db.column(
        str,
        f"""SELECT uid FROM (SELECT p ->> 0 AS owing, array_agg(p ->> 1) AS owed
                             FROM json_array_elements(%(pairs)s) p GROUP BY 1) wanted,
            LATERAL (SELECT uid FROM {OF_FIRM.replace("%(firm)s", "owing")} AND CASE
                WHEN debtor <> owing OR creditor <> ALL(owed) THEN false
                ELSE {_MAY_BE_PAID} OR {_JUST_PAID} END OFFSET 0) found""",
        ledger=ledger.number,
        lately=iso(max(1, ledger.open_day - DAYS_BEHIND)),
        pairs=json_array(pairs),
    )


def moved_since(db: Db, ledger: Ledger, pair: Pair, day: int) -> list[str]:
    return db.column(
        str,
        f"""SELECT uid FROM {OF_FIRM} AND CASE
            WHEN debtor <> %(firm)s OR creditor <> %(owed)s THEN false
            ELSE EXISTS (SELECT FROM movements
                WHERE ledger = i.ledger AND uid = i.uid AND day >= %(day)s OFFSET 0) END""",
        ledger=ledger.number,
        firm=pair[0],
        owed=pair[1],
        day=iso(max(1, day)),
    )


def instalments(db: Db, ledger: Ledger, uids: Collection[str]) -> list[str]:
    """The uids of these invoices' further instalments."""
    source = "invoices WHERE ledger = %(ledger)s AND substr(right(uid, 11), 1, 1) = '@'"
    if len(uids) > 100 and not db.column(
        bool, f"SELECT true FROM {source} LIMIT 1", ledger=ledger.number
    ):
        return []
    return db.column(
        str,
        f"""SELECT uid FROM json_array_elements_text(%(uids)s) wanted,
            LATERAL (SELECT uid FROM {source} AND left(uid, -11) = wanted OFFSET 0) i""",
        ledger=ledger.number,
        uids=json_array(uids),
    )


def page(
    db: Db, ledger: Ledger, firm: str | None, only: Only | None, place: Place
) -> list[InvoiceBalance]:
    """Invoices by their arrival."""
    source, seq = "invoices i WHERE ledger = %(ledger)s", "i.seq"
    if only and not (firm and only is Only.ONE_SIDED):
        source += f" AND {ONLY[only]}"
        source += " AND %(firm)s IN (debtor, creditor)" if firm else ""
    elif firm:
        source, seq = f"{OF_FIRM} AND {ONLY[only] if only else 'true'}", "f.seq"
    sql = f"SELECT {_TERMS}, {RESIDUAL}, 0 FROM {source} AND {place.clause(seq)}"
    return [
        InvoiceBalance(*fields) for fields, _ in _rows(db, sql, ledger=ledger.number, firm=firm)
    ]


def disputed(db: Db, ledger: Ledger, firm: str | None) -> list[str]:
    """The newest first. One that is held for another reason may have had its dispute ended."""
    once = "SELECT FROM movements WHERE ledger = i.ledger AND uid = i.uid AND kind = 'dispute'"
    return db.column(
        str,
        f"""SELECT uid FROM {OF_FIRM if firm else "invoices i WHERE ledger = %(ledger)s"}
            AND (disputes > 0 OR (review_held > 0 AND EXISTS ({once} OFFSET 0)))
            ORDER BY i.seq DESC""",
        ledger=ledger.number,
        firm=firm,
    )


def movements(db: Db, ledger: Ledger, uid: str) -> list[Movement]:
    return db.column(
        Movement,
        """SELECT json_build_array(seq, day, kind, taken) FROM movements
           WHERE ledger = %(ledger)s AND uid = %(uid)s ORDER BY seq""",
        ledger=ledger.number,
        uid=uid,
    )
