"""What the projections have yet to be told. Each table gets one statement for all its changes."""

from collections import defaultdict

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import showings
from commonday.kernel.ledger.updates import (
    ConfirmationStatus,
    InstructionUpdate,
    InvoiceUpdate,
    PartyRole,
)
from commonday.store.postgres.db import Connection, Db, copy_command, copy_data, json_array
from commonday.store.projections import merging
from commonday.store.queries.invoices import ROLE_BITS


class _InvoiceRow(Struct, gc=False):
    uid: str
    held: int = 0
    confirmation: ConfirmationStatus | None = None
    booked: str | None = None
    due: str | None = None
    raised: int = 0
    released: int = 0
    review_held: int = 0
    stated: int = 0
    failed: bool = False


class _InstructionRow(Struct, gc=False):
    id: str
    claimed: int = 0
    paid: int = 0
    final: int = 0
    reversed: int = 0
    failed: bool = False
    review_held: int = 0


class _ShowingRow(Struct, gc=False):
    uid: str
    role: PartyRole
    shown: str | None = None
    objected: str | None = None


class BreakUpdate(Struct, gc=False):
    id: int
    seq: int | None = None
    closed: int = 0
    resolved: bool = False
    due: str | None = None


# Each row is found by its key first. Left to a join, a ledger with no statistics yet is scanned.
_UPDATE_INVOICES = """
    UPDATE invoices i SET held = i.held + c.held, review_held = i.review_held + c.review_held,
        confirmation = coalesce(c.confirmation, i.confirmation),
        booked = coalesce(c.booked, i.booked), due = coalesce(c.due, i.due),
        disputes = (i.disputes & ~c.released) | c.raised,
        stated = i.stated | c.stated, failed = i.failed OR c.failed
    FROM (SELECT *, (SELECT ctid FROM invoices WHERE ledger = %(ledger)s AND uid = c.uid) AS place
          FROM json_to_recordset(%(rows)s) c (uid text, held bigint, confirmation text, booked date,
                                              due date, raised smallint, released smallint,
                                              review_held bigint, stated smallint, failed boolean)
          OFFSET 0) c
    WHERE i.ctid = c.place"""
_UPDATE_INSTRUCTIONS = """
    UPDATE instructions i SET claimed = i.claimed + c.claimed, paid = i.paid + c.paid,
        final = i.final + c.final, reversed = i.reversed + c.reversed,
        failed = i.failed OR c.failed, review_held = i.review_held + c.review_held
    FROM (SELECT *, (SELECT ctid FROM instructions WHERE ledger = %(ledger)s AND id = c.id) AS place
          FROM json_to_recordset(%(rows)s) c (id text, claimed bigint, paid bigint, final bigint,
                                              reversed bigint, failed boolean, review_held bigint)
          OFFSET 0) c
    WHERE i.ctid = c.place"""
_UPDATE_BREAKS = """
    UPDATE breaks b SET seq = coalesce(c.seq, b.seq), closed = greatest(c.closed, b.closed),
        resolved = c.resolved, due = CASE WHEN c.seq IS NULL THEN b.due ELSE c.due END
    FROM (SELECT *, (SELECT ctid FROM breaks WHERE ledger = %(ledger)s AND id = c.id) AS place
          FROM json_to_recordset(%(rows)s) c (id bigint, seq bigint, closed bigint,
                                              resolved boolean, due date)
          OFFSET 0) c
    WHERE b.ctid = c.place"""
_KEEP_SHOWINGS = """
    INSERT INTO showings SELECT %(ledger)s, * FROM json_to_recordset(%(rows)s)
        c (shown date, objected date, uid text, role text)
    ON CONFLICT (ledger, uid, role) DO UPDATE
    SET shown = excluded.shown, objected = coalesce(excluded.objected, showings.objected)"""
_END_REQUESTS = """
    DELETE FROM requests WHERE ledger = %(ledger)s
    AND seq = ANY(ARRAY(SELECT json_array_elements_text(%(rows)s)::bigint))"""
_KEEP_RECORDS = """
    INSERT INTO records SELECT %(ledger)s, (r ->> 2)::bigint, r ->> 0, r ->> 1
    FROM json_array_elements(%(rows)s) r
    ON CONFLICT (ledger, kind, key) DO UPDATE SET seq = excluded.seq"""
_DROP_RECORDS = """
    DELETE FROM records WHERE ctid = ANY(ARRAY(
        SELECT (SELECT ctid FROM records
                WHERE ledger = %(ledger)s AND kind = r ->> 0 AND key = r ->> 1)
        FROM json_array_elements(%(rows)s) r))"""


class Pending:
    def __init__(self, ledger: int) -> None:
        self._ledger = ledger
        self.rows: defaultdict[str, list[tuple[object, ...]]] = defaultdict(list)
        """New rows, by table."""
        self.records: dict[tuple[str, str], int | None] = {}
        """The latest event of a kind under a key. None takes the key away."""
        self.answered: list[int] = []
        self.merges: list[tuple[str, str]] = []
        self._breaks: dict[int, BreakUpdate] = {}
        self._invoices: dict[str, _InvoiceRow] = {}
        self._instructions: dict[str, _InstructionRow] = {}
        self._showings: dict[tuple[str, PartyRole], _ShowingRow] = {}

    def update_invoice(self, uid: str, entry: InvoiceUpdate) -> None:
        # A residual is not a column, so most payments leave the invoice's row alone.
        said = entry.confirmation or entry.due or entry.raised or entry.released or entry.stated
        if not (said or entry.held or entry.review_held or entry.failed):
            return
        row = self._invoices.setdefault(uid, _InvoiceRow(uid))
        row.held += entry.held
        row.review_held += entry.review_held
        row.stated |= _bits(entry.stated)
        row.failed |= entry.failed
        row.confirmation = entry.confirmation or row.confirmation
        row.booked = iso(entry.booked) if entry.booked else row.booked
        row.due = iso(entry.due) if entry.due else row.due
        row.released |= _bits(entry.released)
        row.raised = row.raised & ~_bits(entry.released) | _bits(entry.raised)

    def update_instruction(self, name: str, entry: InstructionUpdate) -> None:
        if entry == InstructionUpdate(movement=entry.movement):
            return
        row = self._instructions.setdefault(name, _InstructionRow(name))
        row.claimed += entry.claimed
        row.paid += entry.paid
        row.final += entry.final
        row.reversed += entry.reversed
        row.failed |= entry.failed
        row.review_held += entry.review_held

    def note_showings(self, event: ev.InvoicesShown | ev.InvoicesObjected) -> None:
        role, now = showings.ROLES[event.side], showings.NEVER.after(event)
        for uid in event.uids:
            row = self._showings.setdefault((uid, role), _ShowingRow(uid, role))
            row.shown = iso(now.shown) if now.shown else None
            row.objected = iso(now.objected) if now.objected else row.objected

    def break_row(self, number: int) -> BreakUpdate:
        return self._breaks.setdefault(number, BreakUpdate(number))

    def send(self, db: Db, events: bytes = b"") -> None:
        """Hand it all to Postgres in the background, with any new lines of the log."""
        loads = [(copy_command(t), copy_data(rows)) for t, rows in self.rows.items() if rows]
        loads += [("COPY events FROM STDIN", events)] if events else []
        records = self.records.items()
        changes: dict[str, list[object]] = {
            _UPDATE_INVOICES: [*self._invoices.values()],
            _UPDATE_INSTRUCTIONS: [*self._instructions.values()],
            _UPDATE_BREAKS: [*self._breaks.values()],
            _KEEP_SHOWINGS: [*self._showings.values()],
            _END_REQUESTS: [*self.answered],
            _KEEP_RECORDS: [(*key, seq) for key, seq in records if seq],
            _DROP_RECORDS: [key for key, seq in records if not seq],
        }
        statements = {sql: json_array(rows) for sql, rows in changes.items() if rows}
        for sent in (self.rows, self.records, self.answered, self._invoices, self._instructions):
            sent.clear()
        self._breaks.clear()
        self._showings.clear()
        merges, self.merges = self.merges, []

        def errand(connection: Connection) -> None:
            cursor = connection.cursor()
            for command, data in loads:
                with cursor.copy(command) as copy:
                    copy.write(data)
            for sql, rows in statements.items():
                cursor.execute(sql, {"ledger": self._ledger, "rows": rows})
            for goes, stays in merges:
                merging.rename_in_projections(connection, self._ledger, goes, stays)

        db.behind(errand)


def _bits(reporters: frozenset[PartyRole]) -> int:
    return sum(map(ROLE_BITS.__getitem__, reporters)) if reporters else 0
