"""Look up instructions."""

from collections.abc import Collection

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.instruction_account import (
    Compensation,
    InstructionAccount,
    issued,
)
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.updates import InstructionUpdate
from commonday.kernel.merging import lineage, renamed
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, Place, json_array

OF_FIRM = f"{OF_LEDGER} AND (payer = %(firm)s OR payee = %(firm)s)"
PLACES = 10**7
"""One cursor stands for an operation's event and the instruction's place in it."""
_UNPAID = "paid + reversed < amount"
_MAY_BE_PAID = f"({_UNPAID} OR failed OR claimed > 0)"


class _Exposure(Struct):
    payer: str
    payee: str
    cents: int


def accounts(db: Db, ledger: Ledger, ids: Collection[str]) -> list[InstructionAccount]:
    """In a few queries however many they are."""
    rows = db.connection.execute(
        """SELECT id, seq, paid, reversed, final, claimed, review_held, failed, (
               SELECT array_agg(seq ORDER BY seq) FROM settlements
               WHERE ledger = i.ledger AND instruction = i.id)
           FROM json_array_elements_text(%(ids)s) wanted, LATERAL (
               SELECT * FROM instructions WHERE ledger = %(ledger)s AND id = wanted OFFSET 0) i""",
        {"ledger": ledger.number, "ids": json_array(ids)},
    ).fetchall()
    said = log.events(db, ledger, ev.Event, {seq for *_, later in rows for seq in later or ()})
    stored = log.as_stored(db, ledger, ev.OperationExecuted, {row[1] for row in rows})
    made = {entry.seq: entry.event for entry in renamed(stored, ledger.merged)}
    payees = {
        i.id: i.payee for e in stored for i in e.event.instructions if i.payee in ledger.merged
    }
    # An operation's compensation is the event after it.
    rewarded = [
        n + 1 for n, op in made.items() if op.consents and op.consents[0].compensation_cents
    ]
    rewards = log.events(db, ledger, ev.InvoiceRecorded, rewarded)
    new = {
        account.id: account
        for seq, operation in made.items()
        for account in issued(seq, operation, ledger.currency, ledger.settings.discharge)
    }
    found = []
    for name, seq, *amounts, later in rows:
        account = new[name].updated(InstructionUpdate(*amounts)) if any(amounts) else new[name]
        if name in payees:
            account = replace(account, former_payees=(*lineage(payees[name], ledger.merged)[:-1],))
        if reward := rewards.get(seq + 1):
            names = [instruction.id for instruction in made[seq].instructions]
            account = replace(account, compensation=Compensation(reward.uid, names))
        for place in later or ():
            account = account.remember(place, said[place])
        found.append(account)
    return found


def issued_at(db: Db, ledger: Ledger, seqs: Collection[int]) -> list[str]:
    return db.column(
        str,
        f"""SELECT id FROM json_array_elements_text(%(seqs)s) wanted, LATERAL (
                SELECT id FROM instructions WHERE {OF_LEDGER} AND seq = wanted::bigint
                OFFSET 0) i""",
        ledger=ledger.number,
        seqs=json_array(seqs),
    )


def open_between(db: Db, ledger: Ledger, pairs: Collection[Pair]) -> list[str]:
    return db.column(
        str,
        f"""SELECT id FROM json_array_elements(%(pairs)s) p, LATERAL (
                SELECT id FROM instructions WHERE {OF_LEDGER} AND payer = p ->> 0
                AND payee = p ->> 1 AND {_MAY_BE_PAID} OFFSET 0) i""",
        ledger=ledger.number,
        pairs=json_array(pairs),
    )


def open_with(db: Db, ledger: Ledger, firm: str) -> list[Pair]:
    sql = f"SELECT DISTINCT payer, payee FROM instructions WHERE {OF_FIRM} AND {_MAY_BE_PAID}"
    rows = db.connection.execute(sql, {"ledger": ledger.number, "firm": firm})
    return [(payer, payee) for payer, payee in rows]


def page(db: Db, ledger: Ledger, firm: str | None, unpaid: bool, place: Place) -> list[str]:
    """Ids, in the order in which they were made."""
    seq, within = divmod(place.cursor or 2**62 * place.newest_first, PLACES)
    beyond, order = ("<", "DESC") if place.newest_first else (">", "")
    source = OF_FIRM if firm else f"ledger = %(ledger)s AND seq {beyond}= %(seq)s"
    number = "split_part(id, '-', 2)::int"
    return db.column(
        str,
        f"""SELECT id FROM instructions WHERE {source}
            AND (seq + 0, {number}) {beyond} (%(seq)s, %(within)s)
            AND {_UNPAID if unpaid else "true"}
            ORDER BY seq {order}, {number} {order} LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        seq=seq,
        within=within,
        limit=place.limit + 1,
    )


def unpaid_by(db: Db, ledger: Ledger, payer: str) -> list[str]:
    sql = (
        f"SELECT id FROM instructions WHERE ledger = %(ledger)s AND payer = %(payer)s AND {_UNPAID}"
    )
    return db.column(str, sql, ledger=ledger.number, payer=payer)


def unpaid_to(db: Db, ledger: Ledger, payee: str) -> list[str]:
    sql = f"SELECT id FROM instructions WHERE {OF_LEDGER} AND payee = %(payee)s AND {_UNPAID}"
    return db.column(str, sql, ledger=ledger.number, payee=payee)


def payees_of(db: Db, ledger: Ledger, payer: str) -> list[str]:
    sql = f"""SELECT DISTINCT payee FROM instructions
              WHERE ledger = %(ledger)s AND payer = %(payer)s AND {_UNPAID}"""
    return db.column(str, sql, ledger=ledger.number, payer=payer)


def due_by(db: Db, ledger: Ledger, firm: str | None, day: str, limit: int) -> list[str]:
    """Those that are neither paid nor reported as paid, the nearest to the day first."""
    return db.column(
        str,
        f"""SELECT id FROM instructions WHERE {OF_FIRM if firm else "ledger = %(ledger)s"}
            AND {_UNPAID} AND paid + reversed + claimed < amount
            AND due <= %(day)s ORDER BY due DESC, seq DESC LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        day=day,
        limit=limit,
    )


def late(db: Db, ledger: Ledger, failed_since: str, payers: Collection[str] = ()) -> list[str]:
    """Those that are due by the open day and unpaid, or failed and were due since a date."""
    own = "SELECT id, seq FROM instructions WHERE ledger = %(ledger)s AND due <= %(today)s"
    own += " AND payer = ANY(%(payers)s)" * bool(payers)
    return db.column(
        str,
        f"""SELECT id FROM ({own} AND {_UNPAID} UNION {own} AND failed AND due >= %(since)s) i
            ORDER BY seq, split_part(id, '-', 2)::int""",
        ledger=ledger.number,
        today=iso(ledger.open_day),
        since=failed_since,
        payers=list(payers),
    )


def unpaid_through(db: Db, ledger: Ledger, firm: str) -> list[str]:
    """Those that a firm is to pay or be paid, or is in the middle of."""
    return db.column(
        str,
        f"""SELECT id FROM (SELECT DISTINCT seq FROM mentions WHERE ledger = %(ledger)s
                            AND firm = %(firm)s AND topic = 'o') f, LATERAL (
                SELECT id FROM instructions WHERE {OF_LEDGER} AND seq = f.seq AND {_UNPAID}
                OFFSET 0) i ORDER BY seq, split_part(id, '-', 2)::int""",
        ledger=ledger.number,
        firm=firm,
    )


def count_unsettled(db: Db, ledger: Ledger, firm: str | None) -> int:
    sql = f"""SELECT count(*) FROM instructions WHERE {OF_FIRM if firm else OF_LEDGER}
              AND ({_UNPAID} OR claimed > 0)"""
    return db.value(int, sql, ledger=ledger.number, firm=firm)


def coming(db: Db, ledger: Ledger, firm: str, after: int, day: str) -> list[str]:
    """A firm's unpaid ones that were made after an event or are due by a day, the soonest first."""
    return db.column(
        str,
        f"""SELECT id FROM instructions WHERE {OF_FIRM} AND {_UNPAID}
            AND (seq + 0 > %(after)s OR due <= %(day)s) ORDER BY due, seq, id""",
        ledger=ledger.number,
        firm=firm,
        after=after,
        day=day,
    )


def exposure(db: Db, ledger: Ledger, payees: list[str] | None) -> dict[tuple[str, str], int]:
    """What each payer still has to pay each of these payees, or every payee."""
    rows = db.rows(
        _Exposure,
        f"""SELECT payer, payee, sum(amount - paid - reversed) AS cents FROM instructions
            WHERE ledger = %(ledger)s AND {_UNPAID}
            {"" if payees is None else "AND payee = ANY(%(payees)s::text[])"} GROUP BY 1, 2""",
        ledger=ledger.number,
        payees=payees,
    )
    return {(row.payer, row.payee): row.cents for row in rows}
