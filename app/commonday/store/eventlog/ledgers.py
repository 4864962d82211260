"""A ledger's settings, totals and place in its log."""

import msgspec
from msgspec import Struct, field

from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.totals import Balances
from commonday.kernel.moments import IsoDate
from commonday.kernel.settings import Settings
from commonday.kernel.totals import LedgerTotals
from commonday.store.postgres.db import Db


class Ledger(Struct):
    number: int
    id: str = ""
    nonce: str = ""
    currency: str = ""
    start_date: IsoDate = ""
    settings: Settings = Settings()
    totals: LedgerTotals = field(default_factory=LedgerTotals)
    balances: Balances = {}
    cleared_through: IsoDate | None = None
    sealed_operations: int = 0
    seq: int = 0
    head: str = "0" * 64
    merged: dict[str, str] = {}
    """Each id that was merged, and into which."""
    closed: bool = False
    has_tariff: bool = False
    """Whether its settings have ever named an operator's firm."""

    @property
    def open_day(self) -> Day:
        return day_of(self.cleared_through) + 1 if self.cleared_through else day_of(self.start_date)


class _Numbered(Struct):
    id: str
    ledger: int


_read = msgspec.json.Decoder(Ledger).decode


def lock(db: Db, ledger_id: str) -> None:
    """Wait to be the ledger's one writer, so that log order is commit order."""
    db.lock(f"ledger {ledger_id}")


def is_free(db: Db, ledger_id: str) -> bool:
    """Whether nobody writes to it, or waits to. If so, the caller is its writer."""
    return db.try_lock(f"ledger {ledger_id}")


def find(db: Db, ledger_id: str, to_write: bool = False) -> Ledger | None:
    if to_write:
        lock(db, ledger_id)
    found = db.column(str, "SELECT state::text FROM ledgers WHERE id = %(id)s", id=ledger_id)
    return _read(found[0]) if found else None


def every(db: Db) -> list[Ledger]:
    return list(map(_read, db.column(str, "SELECT state::text FROM ledgers ORDER BY id")))


def blank(db: Db) -> Ledger:
    return Ledger(db.value(int, "SELECT nextval('ledger_numbers')"))


def save(db: Db, ledger: Ledger) -> None:
    db.run(
        """INSERT INTO ledgers VALUES (%(number)s, %(id)s, %(state)s)
           ON CONFLICT (ledger) DO UPDATE SET state = excluded.state""",
        number=ledger.number,
        id=ledger.id,
        state=msgspec.json.encode(ledger, order="deterministic").decode(),
    )


def in_log(db: Db) -> dict[str, int]:
    """Each ledger's number, from the log alone."""
    rows = db.rows(
        _Numbered,
        """SELECT ledger, body::json #>> '{data,id}' AS id
           FROM generate_series(1, (SELECT max(ledger) FROM events)) n
           JOIN events ON ledger = n AND seq = 1""",
    )
    return {row.id: row.ledger for row in rows}
