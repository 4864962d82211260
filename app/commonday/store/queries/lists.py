"""Filter and sort the lists of invoices, instructions, operations and payments.

A list gives the positions of its rows, which are also its cursors. A page starts after the row at
a cursor, so rows that arrive meanwhile neither repeat nor hide any other.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Generic

import msgspec
from msgspec import Struct

from commonday.kernel.clearing.operation import Kind
from commonday.kernel.events import Side
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.instruction_account import InstructionStatus
from commonday.kernel.ledger.invoice_account import InvoiceState
from commonday.kernel.lists import ListFilter, OperationState, Sort, State
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, Place
from commonday.store.queries import instructions, invoices, labels
from commonday.store.queries.invoices import CLEARED, REDIRECTED, RESIDUAL, Only

_FIRST_BATCH, _GROWTH = 1000, 20
_NUMBER = """CASE WHEN starts_with(uid, creditor || '/') THEN substr(uid, length(creditor) + 2)
    ELSE uid END"""
_NAMED = "(SELECT unnest(ARRAY(SELECT json_array_elements_text(%(named)s))))"
"""Out of an array, Postgres expects few rows, and so always hashes them."""


class Wanted(Struct, Generic[State], frozen=True, kw_only=True):
    """A filter, with the firms and the amounts that its words stand for."""

    by: ListFilter[State]
    firm: str | None
    partner: str | None
    reader: str | None
    named: Sequence[str]
    """The firms that the text names."""
    amounts: Sequence[int]
    names: Mapping[str, str]
    """What partners are sorted by, where that is not their id."""


class Query(Struct, frozen=True):
    rows: str
    """With `position`, `debtor`, `creditor`, `amount`, `day` and `due`. It has none that the reader
    may not see, so a cursor tells nothing of those."""
    conditions: list[str]
    match: str
    """Above zero if the row has the text."""
    params: dict[str, object]
    costly: str = "true"
    """A condition that is tried only on as many rows as a page needs."""
    parts: bool = False
    """Whether a position has several rows, of which one must meet the conditions."""


def _matches(column: str) -> str:
    return f"{column} LIKE %(sieve)s AND {column} ~ %(part)s"


def _grade(column: str) -> str:
    return f"CASE WHEN {column} ~ %(whole)s THEN 5 WHEN {column} ~ %(ending)s THEN 4 ELSE 2 END"


def _labelled(grade: int) -> str:
    return f"uid IN (SELECT unnest(ARRAY(SELECT subject FROM numbered WHERE grade >= {grade})))"


_NUMBERED = f"SELECT subject, {_grade('label')} AS grade FROM ({labels.NUMBERED}) l"
_OF_INVOICE = f"""greatest(
    CASE WHEN {_matches("uid")} THEN CASE WHEN {_NUMBER} ~ %(part)s THEN {_grade(_NUMBER)}
        WHEN uid ~ %(whole)s THEN 5 END END,
    CASE WHEN uid = '' THEN 0 WHEN NOT {_labelled(2)} THEN 0
        WHEN {_labelled(5)} THEN 5 WHEN {_labelled(4)} THEN 4 ELSE 2 END)"""


def _match(own: str) -> str:
    """A whole number comes first, then its end, an amount, a part of a number, and a firm."""
    return f"""greatest({own}, CASE WHEN amount = ANY(%(amounts)s::bigint[]) THEN 3
        WHEN debtor IN {_NAMED} OR creditor IN {_NAMED} THEN 1 ELSE 0 END)"""


def _any(conditions: Collection[str]) -> str:
    return f"({' OR '.join(f'({each})' for each in sorted(conditions)) or 'true'})"


_LIVE = "confirmation = 'confirmed'"
_INVOICE_STATES = {
    InvoiceState.AWAITING_CONFIRMATION: "confirmation = 'awaiting'",
    InvoiceState.REJECTED: "confirmation = 'rejected'",
    InvoiceState.CANCELLED: "confirmation = 'cancelled'",
    InvoiceState.CLOSED: _LIVE,
    InvoiceState.DISPUTED: f"{_LIVE} AND disputes > 0",
    InvoiceState.PAST_DUE: f"{_LIVE} AND disputes = 0 AND due < %(oldest)s",
    InvoiceState.OPEN: f"{_LIVE} AND disputes = 0 AND due >= %(oldest)s",
}
_LEFT = {InvoiceState.CLOSED: f" AND {RESIDUAL} = 0"} | dict.fromkeys(
    (InvoiceState.DISPUTED, InvoiceState.PAST_DUE, InvoiceState.OPEN), f" AND {RESIDUAL} > 0"
)


def of_invoices(ledger: Ledger, wanted: Wanted[InvoiceState], only: Only | None) -> Query:
    own = invoices.OF_FIRM if wanted.firm else f"invoices i WHERE {OF_LEDGER}"
    states = wanted.by.states
    exact = _any([_INVOICE_STATES[state] + _LEFT.get(state, "") for state in states])
    return Query(
        f"SELECT i.*, i.seq AS position, issued AS day FROM {own}",
        [_any([_INVOICE_STATES[s] for s in states]), invoices.ONLY[only] if only else "true"],
        _match(_OF_INVOICE),
        {"oldest": iso(max(1, ledger.open_day - ledger.settings.grace_days))},
        costly=exact if states & _LEFT.keys() else "true",
    )


_UNPAID = "paid + reversed < amount"
_FAILED = f"(failed AND (reversed > 0 OR {_UNPAID}))"
_STATUSES = {
    InstructionStatus.FAILED: _FAILED,
    InstructionStatus.PAID: f"NOT {_FAILED} AND NOT {_UNPAID} AND paid > 0",
    InstructionStatus.UNWOUND: f"NOT {_FAILED} AND NOT {_UNPAID} AND paid = 0",
    InstructionStatus.OVERDUE: f"NOT failed AND {_UNPAID} AND due < %(today)s",
    InstructionStatus.PART_PAID: f"NOT failed AND {_UNPAID} AND due >= %(today)s AND paid > 0",
    InstructionStatus.OPEN: f"NOT failed AND {_UNPAID} AND due >= %(today)s AND paid = 0",
}


def of_instructions(ledger: Ledger, wanted: Wanted[InstructionStatus], unpaid: bool) -> Query:
    return Query(
        f"""SELECT *, seq * {instructions.PLACES} + split_part(id, '-', 2)::int AS position,
                payer AS debtor, payee AS creditor
            FROM instructions WHERE {instructions.OF_FIRM if wanted.firm else OF_LEDGER}""",
        [_any([_STATUSES[state] for state in wanted.by.states]), _UNPAID if unpaid else "true"],
        _match("CASE WHEN id = %(text)s THEN 5 END"),
        {"today": iso(ledger.open_day)},
    )


def of_operations(
    wanted: Wanted[OperationState], day: str | None, kind: Kind | None, uid: str | None
) -> Query:
    """A firm's are matched by its own legs and instructions alone."""
    by = wanted.by
    own = "seq AS position, o.day, o.day AS due, o.amount, o.kind"
    made = "(SELECT * FROM operations WHERE ledger = m.ledger AND seq = m.seq OFFSET 0) o"
    if wanted.firm:
        rows = f"""SELECT m.{own}, uid, debtor, creditor
            FROM (SELECT uid, debtor, creditor FROM {invoices.OF_FIRM}) i, LATERAL (
                SELECT ledger, seq FROM movements
                WHERE ledger = %(ledger)s AND uid = i.uid AND {CLEARED} OFFSET 0) m, LATERAL {made}
            UNION ALL SELECT m.{own}, '', payer, payee
            FROM (SELECT * FROM instructions WHERE {instructions.OF_FIRM}) m, LATERAL {made}"""
        match = _match(_OF_INVOICE)
        taken = "uid = %(uid)s"
    else:
        rows = f"SELECT {own}, '' AS debtor, '' AS creditor FROM operations o WHERE {OF_LEDGER}"
        match = f"""(amount = ANY(%(amounts)s::bigint[]) OR position IN (SELECT unnest(ARRAY(
            SELECT m.seq FROM (SELECT uid FROM (
                SELECT uid, debtor, creditor, -1 AS amount FROM invoices WHERE {OF_LEDGER}) i
                WHERE {_match(_OF_INVOICE)} > 0) i, LATERAL (
                SELECT seq FROM movements WHERE ledger = %(ledger)s AND uid = i.uid OFFSET 0) m
            ))))::int"""
        taken = """position = ANY(ARRAY(
            SELECT seq FROM movements WHERE ledger = %(ledger)s AND uid = %(uid)s))"""
    states = [f"{'NOT ' * (state is OperationState.SET_OFF)}{REDIRECTED}" for state in by.states]
    given = (day, "day = %(day)s"), (kind, "kind = %(kind)s"), (uid, taken)
    conditions = [_any(states), *(condition for value, condition in given if value)]
    params: dict[str, object] = {"day": day, "kind": kind, "uid": uid}
    return Query(rows, conditions, match, params, parts=bool(wanted.firm))


def of_payments(wanted: Wanted[State], among: Collection[int] | None, claims_only: bool) -> Query:
    """Each report of a transfer, and each payment or claim that was recorded on a debt alone."""
    own = "%(firm)s IN ({}, {})" if wanted.firm else "true"
    unreported = """NOT EXISTS (SELECT FROM transfers t WHERE t.ledger = %(ledger)s AND t.report
        AND left(t.reference, 100) = left(p.reference, 100) AND t.payer = p.debtor
        AND t.payee = p.creditor AND t.reference = p.reference OFFSET 0)"""
    posted = "(debtor = %(firm)s OR creditor = %(firm)s)" if wanted.firm else "true"
    rows = f"""SELECT seq AS position, payer AS debtor, payee AS creditor, amount, day, day AS due,
            words, '' AS uid
        FROM transfers WHERE {OF_LEDGER} AND report AND {own.format("payer", "payee")}
        UNION ALL SELECT seq, debtor, creditor, amount, day, day, reference, uid FROM (
            SELECT seq, debtor, creditor, sum(cents)::bigint AS amount, value_date AS day,
                reference, item AS uid
            FROM postings WHERE {OF_LEDGER} AND kind = 'payment' AND debit = 'cash'
            AND document IN ('invoice', 'instruction') AND {posted} GROUP BY 1, 2, 3, 5, 6, 7
            UNION ALL SELECT seq, asker, awaits, (said ->> 'amount_cents')::bigint,
                (said ->> 'day')::date, said ->> 'reference', coalesce(said ->> 'uid', '')
            FROM requests r, LATERAL (SELECT body::jsonb -> 'data' AS said FROM events
                                      WHERE ledger = r.ledger AND seq = r.seq OFFSET 0) e
            WHERE r.{OF_LEDGER} AND {own.format("asker", "awaits")}
            AND said ->> 'action' = 'payment') p
        WHERE reference IS NULL OR {unreported}"""
    conditions = ["true" if among is None else "position = ANY(%(among)s::bigint[])"]
    if claims_only:
        conditions.append(
            f"debtor IN (SELECT unnest(ARRAY(SELECT asker FROM requests WHERE {OF_LEDGER})))"
        )
    match = f"greatest(CASE WHEN {_matches('words')} THEN {_grade('words')} END, {_OF_INVOICE})"
    return Query(rows, conditions, _match(match), {"among": list(among or ())})


def _conditions(wanted: Wanted[State]) -> list[str]:
    by = wanted.by
    given = (
        (wanted.partner, "%(partner)s IN (debtor, creditor)"),
        (by.side, f"{'debtor' if by.side is Side.PAYABLE else 'creditor'} = %(firm)s"),
        (by.min_cents, "amount >= %(least)s"),
        (by.max_cents, "amount <= %(most)s"),
        (by.start, "day >= %(start)s"),
        (by.end, "day <= %(end)s"),
    )
    return [condition for value, condition in given if value is not None]


def _key(wanted: Wanted[State], query: Query) -> str:
    other = "CASE WHEN debtor = %(firm)s THEN creditor ELSE debtor END" if wanted.firm else "debtor"
    return {
        Sort.RECORDED: "0",
        Sort.DATE: "day",
        Sort.DUE: "due",
        Sort.AMOUNT: "amount",
        Sort.PARTNER: f'coalesce(%(names)s::jsonb ->> {other}, lower({other})) COLLATE "C"',
        Sort.MATCH: query.match if wanted.by.text else "0",
    }[wanted.by.sort]


def positions(
    db: Db, ledger: Ledger, wanted: Wanted[State], query: Query, place: Place
) -> Iterator[int]:
    """All from a place on. They are fetched in growing batches, of which the first fills a page."""
    by, text = wanted.by, wanted.by.text
    if text and not labels.pattern(text):
        return
    params = query.params | {
        "ledger": ledger.number,
        "firm": wanted.firm,
        "partner": wanted.partner,
        "me": labels.ids_of(ledger, wanted.reader),
        "least": by.min_cents,
        "most": by.max_cents,
        "start": by.start,
        "end": by.end,
        "text": text,
        "sieve": labels.sieve(text),
        "part": labels.part(text),
        "whole": labels.whole(text),
        "ending": labels.ending(text),
        "named": msgspec.json.encode(wanted.named).decode(),
        "amounts": list(wanted.amounts),
        "names": msgspec.json.encode(wanted.names).decode(),
    }
    conditions = [*query.conditions, *_conditions(wanted), f"{query.match} > 0" if text else "true"]
    key, fits = _key(wanted, query), " AND ".join(conditions)
    rows = f"(SELECT *, {key} AS key, {fits} AS fits FROM ({query.rows}) i) i"
    if query.parts:
        best = "max" if by.sort is Sort.MATCH else "min"
        rows = f"""(SELECT position, {best}(key) AS key, bool_or(fits) AS fits
                    FROM {rows} GROUP BY 1) i"""
    beyond, order = ("<", "DESC") if place.newest_first else (">", "")
    # Without the key, Postgres can read the rows in the order of an index.
    columns = ["position"] if key == "0" else ["key", "position"]
    ordered, both = ", ".join(f"{column} {order}" for column in columns), ", ".join(columns)
    after = f"({both}) {beyond} (SELECT {both} FROM {rows} WHERE position = %(cursor)s)"
    after = f"position {beyond} %(cursor)s" if key == "0" else after
    cursor, batch = place.cursor, max(_FIRST_BATCH, place.limit + 1)
    while True:
        found = db.connection.execute(
            f"""WITH numbered AS MATERIALIZED ({_NUMBERED})
                SELECT position, {query.costly} FROM (
                    SELECT * FROM {rows} WHERE fits AND {after if cursor else "true"}
                    ORDER BY {ordered} LIMIT {batch:d}) i ORDER BY {ordered}""",
            params | {"cursor": cursor},
            prepare=False,
        ).fetchall()
        yield from (position for position, passes in found if passes)
        if len(found) < batch:
            return
        cursor, batch = found[-1][0], batch * _GROWTH


def uids_at(db: Db, ledger: Ledger, seqs: Sequence[int]) -> list[str]:
    sql = """SELECT (SELECT uid FROM invoices WHERE ledger = %(ledger)s AND seq = wanted)
             FROM unnest(%(seqs)s::bigint[]) wanted"""
    return db.column(str, sql, ledger=ledger.number, seqs=list(seqs))


def instructions_at(db: Db, ledger: Ledger, places: Sequence[int]) -> list[str]:
    sql = f"""SELECT (SELECT id FROM operations WHERE {OF_LEDGER} AND seq = wanted / %(places)s)
                  || '-' || wanted %% %(places)s FROM unnest(%(wanted)s::bigint[]) wanted"""
    params = {"ledger": ledger.number, "wanted": list(places), "places": instructions.PLACES}
    return db.column(str, sql, **params)
