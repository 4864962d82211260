"""A table's columns by their fields, and what has been found against each row."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

from msgspec.structs import replace

from commonday.formats.limits import MAX_TEXT, Fault, UnreadableError
from commonday.formats.parties import is_plain, read_text
from commonday.formats.tables.amounts import Unsettled
from commonday.formats.tables.table import Table
from commonday.kernel.hold_reasons import HoldReason
from commonday.kernel.invoicing.batch import Reason
from commonday.kernel.messages import Joined, _
from commonday.kernel.words import word

C = TypeVar("C")
T = TypeVar("T")


def each(cells: Sequence[C], read: Callable[[C], T]) -> list[T]:
    """Read each distinct cell once."""
    return list(map({cell: read(cell) for cell in set(cells)}.__getitem__, cells))


def is_blank(cell: object) -> bool:
    return cell is None or not str(cell).strip()


class Columns:
    """They are read in the order of the reasons, so a row keeps the first that applies."""

    def __init__(
        self, table: Table, fields: dict[str, list[int]], notes: list[str], passed_over: set[int]
    ) -> None:
        self.passed_over = passed_over
        self.written, self.fields, self.notes = table, fields, notes
        self.table = replace(table, header=list(table.header), columns=list(table.columns))
        """As it is read: with the signs and the words that the reader knows."""
        self.size = len(table.rows)
        self.plain = {"uid", "amount_cents"} <= fields.keys()
        """The form that programs and the published data send."""
        self.date_order: str | None = None
        self.refused: dict[int, tuple[Reason, str]] = {}
        self.denied: dict[int, HoldReason] = {}
        """Rows refused for what they are, which is news if the ledger has them as debts."""
        self.other_side: set[int] = set()
        """Payables among receivables, or the reverse, of which nothing else is to be said."""
        self.doubts: defaultdict[int, list[HoldReason]] = defaultdict(list)

    def cells(self, field: str) -> Sequence[object]:
        at = self.fields.get(field)
        return self.table.columns[at[0]] if at else [None] * self.size

    def add(self, field: str, title: str, cells: Sequence[object]) -> None:
        self.fields.setdefault(field, []).append(len(self.table.header))
        self.table.header.append(title)
        self.table.columns.append(cells)

    def title(self, field: str) -> str:
        return self.table.header[self.fields[field][0]] if field in self.fields else ""

    def unused(self) -> list[int]:
        used = {n for at in self.fields.values() for n in at} | self.passed_over
        return [n for n in range(len(self.table.header)) if n not in used]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def refuse(self, n: int, reason: Reason, message: str) -> None:
        self.refused.setdefault(n, (reason, message))

    def deny(self, n: int, reason: Reason, message: str, doubt: HoldReason) -> None:
        self.refuse(n, reason, message)
        if self.refused[n][0] != "bad_row" and n not in self.denied and n not in self.other_side:
            self.denied[n] = doubt
            if reason in ("not_a_debt", "collected"):  # correcting its cells would not help
                self.refused[n] = reason, message

    def read(
        self,
        cells: Sequence[C],
        read: Callable[[C], T | Fault],
        reason: Reason,
        lead: str,
        blank: T,
    ) -> list[T]:
        """A fault refuses its rows and leaves `blank`."""
        known = {cell: read(cell) for cell in set(cells)}
        if faults := {cell: value for cell, value in known.items() if isinstance(value, Fault)}:
            faulty = {n: faults[cell] for n, cell in enumerate(cells) if cell in faults}
            unsettled = [n for n, fault in faulty.items() if isinstance(fault, Unsettled)]
            if not self.table.records and 4 * len(unsettled) > self.size:
                first = unsettled[0]
                raise UnreadableError(
                    _(
                        "Row {row}: {why}",
                        row=self.table.rows[first],
                        why=Joined([lead, faulty[first].message]),
                    )
                )
            said = {fault: Joined([lead, fault.message]) for fault in faults.values()}
            for n, fault in faulty.items():
                self.refuse(n, reason, said[fault])
        values = {cell: blank if isinstance(v, Fault) else v for cell, v in known.items()}
        return list(map(values.__getitem__, cells))

    def text(
        self, field: str, reason: Reason = "bad_row", limit: int = MAX_TEXT, nth: int = 0
    ) -> list[str]:
        if field not in self.fields:
            return [""] * self.size
        if is_plain(cells := self.table.columns[self.fields[field][nth]], limit):
            return list(cells)
        return self.read(
            cells, lambda c: read_text(c, limit), reason, _("The {field}", field=word(field)), ""
        )
