"""A ledger's settings, totals and place in its log."""

from typing import Any, Literal

import msgspec
from msgspec import Struct, field

from commonday.kernel.clearing.mandates import OPEN, Mandate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Day, day_of
from commonday.store.db import Db


class Settings(Struct, frozen=True):
    clock: Literal["manual", "daily"] = "manual"
    cutoff: str = "18:00"
    timezone: str = "UTC"
    policy: Policy = Policy()
    grace_days: int = 0
    discharge: Literal["on_performance", "instruction_only", "novation"] = "on_performance"
    clearing: Literal["schedule", "consent", "both"] = "schedule"
    default_mandate: Mandate = OPEN


class LedgerTotals(Struct):
    invoices: int = 0
    mass_cents: int = 0
    net_payable_cents: int = 0
    operations: int = 0
    fragments: int = 0
    pmr_cents: int = 0
    compression_cents: int = 0
    instruction_cents: int = 0
    pmr_realized_cents: int = 0
    pmr_reversed_cents: int = 0
    paid_cents: int = 0
    credited_cents: int = 0
    instruction_paid_cents: int = 0
    instruction_reversed_cents: int = 0
    pmr_by_kind: dict[str, int] = {}
    pmr_by_year: dict[str, str] = {}
    """Exact fractions of a minor unit, such as "1001/2"."""


class Ledger(Struct):
    number: int
    id: str = ""
    nonce: str = ""
    currency: str = ""
    start_date: str = ""
    settings: Settings = Settings()
    totals: LedgerTotals = field(default_factory=LedgerTotals)
    cleared_through: str | None = None
    sealed_operations: int = 0
    seq: int = 0
    head: str = "0" * 64

    @property
    def open_day(self) -> Day:
        return day_of(self.cleared_through) + 1 if self.cleared_through else day_of(self.start_date)


def document(value: Settings | Mandate) -> dict[str, Any]:
    """As plain JSON, with its sets in order."""
    plain: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(value, order="deterministic"))
    return plain


def find(db: Db, ledger_id: str, to_write: bool = False) -> Ledger | None:
    """With `to_write`, wait to be the ledger's one writer, so that log order is commit order."""
    if to_write:
        db.lock(f"ledger {ledger_id}")
    state = db.value("SELECT state::text FROM ledgers WHERE id = %(id)s", id=ledger_id)
    return msgspec.json.decode(state, type=Ledger) if state else None


def every(db: Db) -> list[Ledger]:
    rows = db.rows("SELECT state::text FROM ledgers ORDER BY id")
    return [msgspec.json.decode(row.state, type=Ledger) for row in rows]


def blank(db: Db) -> Ledger:
    return Ledger(db.value("SELECT nextval('ledger_numbers')"))


def save(db: Db, ledger: Ledger) -> None:
    db.run(
        """INSERT INTO ledgers VALUES (%(number)s, %(id)s, %(state)s)
           ON CONFLICT (ledger) DO UPDATE SET state = excluded.state""",
        number=ledger.number,
        id=ledger.id,
        state=msgspec.json.encode(ledger).decode(),
    )


def in_log(db: Db) -> dict[str, int]:
    """Each ledger's number, from the log alone."""
    rows = db.rows(
        """SELECT ledger, body::json #>> '{data,id}' AS id
           FROM generate_series(1, (SELECT max(ledger) FROM events)) n
           JOIN events ON ledger = n AND seq = 1"""
    )
    return {row.id: row.ledger for row in rows}
