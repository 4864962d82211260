"""Compare a database's tables with what the log says they should hold."""

from collections.abc import Callable, Iterator
from itertools import islice

from msgspec.structs import astuple

from commonday.audit import firms, ledger
from commonday.audit.books import Books, Debt, Promise, Row
from commonday.audit.shelf import Shelf

Tables = Callable[[str], Iterator[Row]]
"""Gives a table's rows. Those of a table that only grows come in the order of the log."""
_FIRMS_AT = {"mentions": (1,), "transfers": (1, 2)}


class Comparison:
    def __init__(self, books: Books, tables: Tables) -> None:
        self.books, self.tables = books, tables
        self.growing = {table: tables(table) for table in books.rows}
        # A merge renames earlier rows too. `finish` checks these merges against the log.
        state = [stored for _, stored in tables("ledgers")]
        stated = state[0].get("merged") if state and isinstance(state[0], dict) else None
        self.merged: dict[str, str] = stated if isinstance(stated, dict) else {}

    def differ(self, table: str, what: object, seq: object = None) -> None:
        verdict = self.books.verdict
        verdict.seq = seq if isinstance(seq, int) else None
        verdict.fail(
            "projections",
            f"the table {table} differs from the log at {what}. `commonday rebuild` recreates it",
        )

    def keep_up(self) -> None:
        """Compare the rows that the events since the last call should have added."""
        for table, expected in self.books.rows.items():
            if self.merged and (places := _FIRMS_AT.get(table)):
                expected = list({firms.renamed_row(row, places, self.merged) for row in expected})
            found = list(islice(self.growing[table], len(expected)))
            if found != expected and sorted(found) != sorted(expected):
                odd = min(set(found) ^ set(expected) or expected)
                self.differ(table, odd[1:], odd[0])

    def finish(self) -> None:
        books = self.books
        for table, rest in self.growing.items():
            if extra := next(rest, None):
                self.differ(table, extra[1:], extra[0])
        self._shelved("invoices", books.invoices, books.totals["invoices"])
        self._shelved("instructions", books.instructions, books.instruction_count)
        small: dict[str, set[Row]] = {
            "firms": set(books.positions.items()),
            "showings": {
                (uid, role, *days)
                for uid, said in books.showings.items()
                for role, days in said.items()
            },
            "records": {(*key, seq) for key, seq in books.records.items()},
            "breaks": set(books.break_rows.values()),
            "postings": {(*key, cents) for key, cents in books.postings.between.items() if cents},
            "requests": {(seq, r.by, r.awaits) for seq, r in books.requests.items()},
        }
        for table, expected in small.items():
            if odd := expected ^ set(self.tables(table)):
                self.differ(table, min(odd))
        if self.merged != books.merged:
            self.differ("ledgers", "merged")
        assert books.created
        state = {
            **{
                name: getattr(books.created, name)
                for name in ("id", "nonce", "currency", "start_date")
            },
            "settings": books.stated_settings,
            "totals": ledger.totals(books),
            "cleared_through": books.cleared_through,
            "sealed_operations": books.totals["operations"] - len(books.leaves),
            "seq": books.seq,
            "head": books.head,
        }
        name, stored = next(self.tables("ledgers"), ("", {}))
        balances = books.postings.balances(books.totals)
        kept = stored.get("balances") if isinstance(stored, dict) else None
        if not isinstance(kept, dict) or dict.fromkeys(balances, 0) | kept != balances:
            self.differ("ledgers", "balances")
        for flag, on in (("closed", books.closed), ("has_tariff", bool(books.operator_firm))):
            if on != _holds(stored, {flag: True}):
                self.differ("ledgers", flag)
        for field, value in state.items():
            if name != state["id"] or not _holds(stored, {field: value}):
                self.differ("ledgers", field)

    def _shelved(self, table: str, shelf: Shelf[Debt] | Shelf[Promise], count: int) -> None:
        for row in self.tables(table):
            count -= 1
            own = shelf.peek(str(row[0]))
            if own is None or astuple(own)[: len(row) - 1] != row[1:]:
                self.differ(table, repr(row[0]), own.seq if own else None)
        if count:
            self.differ(table, "its number of rows")


def _holds(stored: object, logged: object) -> bool:
    """Equal, but for the order of a list of firms, and settings newer than the log's."""
    if isinstance(logged, dict) and isinstance(stored, dict):
        return all(_holds(stored.get(name), value) for name, value in logged.items())
    if isinstance(logged, list) and isinstance(stored, list):
        return sorted(stored) == sorted(logged)
    return bool(stored == logged)
