"""Look up instructions."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.books.correspondence import Correspondence
from commonday.kernel.books.instruction_account import (
    InstructionAccount,
    InstructionBalance,
    sources,
)
from commonday.store import log
from commonday.store.db import Db, json_array, ordinal
from commonday.store.ledgers import Ledger

OF_FIRM = "ledger = %(ledger)s AND (payer = %(firm)s OR payee = %(firm)s)"
_UNPAID = "paid + reversed < amount"
_PLACE = "split_part(id, '-', 2)::int"
_BALANCE = f"""id, seq, {ordinal("day")} AS day, payer, payee, amount, {ordinal("due")} AS due,
    paid, final, reversed, claimed, failed, filed AS payment_file"""
_BY_ID = """json_array_elements_text(%(ids)s) wanted, LATERAL (
    SELECT * FROM instructions WHERE ledger = %(ledger)s AND id = wanted OFFSET 0) i"""


class _WithPast(InstructionBalance, frozen=True, kw_only=True):
    changes: list[int]


class _Exposure(Struct):
    payer: str
    payee: str
    cents: int


def balances(db: Db, ledger: Ledger, ids: Sequence[str]) -> list[InstructionBalance]:
    sql = f"SELECT {_BALANCE} FROM {_BY_ID}"
    return db.rows(InstructionBalance, sql, ledger=ledger.number, ids=json_array(ids))


def accounts(db: Db, ledger: Ledger, ids: Sequence[str]) -> list[InstructionAccount]:
    """All that decisions need about these instructions, in three queries however many they are."""
    rows = db.rows(
        _WithPast,
        f"""SELECT {_BALANCE}, ARRAY(
                SELECT seq FROM settlements WHERE ledger = i.ledger AND instruction = i.id
                AND kind <> 'reversal' ORDER BY seq) AS changes
            FROM {_BY_ID}""",
        ledger=ledger.number,
        ids=json_array(set(ids)),
    )
    said = log.events(db, ledger, ev.InstructionChanged, (n for r in rows for n in r.changes))
    made = log.events(db, ledger, ev.OperationExecuted, {row.seq for row in rows})
    behind = {seq: sources(operation) for seq, operation in made.items()}
    return [
        InstructionAccount(
            currency=ledger.currency,
            discharge=ledger.settings.discharge,
            sources=behind[row.seq][row.id],
            correspondence=Correspondence.of({n: said[n] for n in fields.pop("changes")}),
            **fields,
        )
        for row, fields in zip(rows, map(asdict, rows), strict=True)
    ]


def page(
    db: Db, ledger: Ledger, firm: str | None, unpaid: bool, after: tuple[int, int], limit: int
) -> list[InstructionBalance]:
    """Instructions in order, after (the operation's place in the log, their place in it)."""
    source = OF_FIRM if firm else "ledger = %(ledger)s AND seq >= %(seq)s"
    return db.rows(
        InstructionBalance,
        f"""SELECT {_BALANCE} FROM instructions WHERE {source}
            AND (seq + 0, {_PLACE}) > (%(seq)s, %(place)s) AND {_UNPAID if unpaid else "true"}
            ORDER BY seq, {_PLACE} LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        seq=after[0],
        place=after[1],
        limit=limit,
    )


def unpaid_by(db: Db, ledger: Ledger, payer: str) -> list[InstructionBalance]:
    return db.rows(
        InstructionBalance,
        f"""SELECT {_BALANCE} FROM instructions
            WHERE ledger = %(ledger)s AND payer = %(payer)s AND {_UNPAID}""",
        ledger=ledger.number,
        payer=payer,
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
