"""A report's rows must make its own totals."""

from bisect import bisect
from collections.abc import Collection, Sequence
from functools import partial
from itertools import accumulate, groupby
from typing import NamedTuple

from commonday.formats.tables import amounts
from commonday.formats.tables.columns import Columns, each
from commonday.formats.tables.row_amounts import RowAmounts
from commonday.formats.tables.table import Subtotal
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.money import DECIMALS, major_units

_MONEY = ("amount_cents", "amount_due", "amount", "balance", "debit", "credit", "line_amount")


class Mismatch(NamedTuple):
    rows: range
    doubt: HoldReason


class _Sums:
    """One way of adding up a column. A total may start at any earlier heading or total."""

    def __init__(self, values: Sequence[int]) -> None:
        self.upto = [0, *accumulate(values)]
        self.starts, self.excused = {0}, 0

    def at(self, end: int) -> int:
        return self.upto[end] + self.excused

    def makes(self, end: int, stated: int) -> bool:
        return not self.starts.isdisjoint({self.at(end) - stated, self.at(end) + stated})

    def excuse(self, rows: range, stated: int) -> None:
        """So that a later total of totals doesn't fail for the same cause."""
        made = self.upto[rows.stop] - self.upto[rows.start]
        self.excused += (-abs(stated) if made < 0 else abs(stated)) - made


def _readings(
    columns: Columns, values: list[int], credits: Collection[int], paid: Collection[int]
) -> list[_Sums]:
    """A total may omit void or paid rows, take off credits, and count an invoice's lines once."""
    signed = [-abs(v) if n in credits else abs(v) for n, v in enumerate(values)]
    keys = list(zip(columns.cells("number"), values, strict=True))
    once = [0 if n and key[0] and key == keys[n - 1] else key[1] for n, key in enumerate(keys)]
    ways = [values, signed, once]
    for left_out in filter(None, (columns.refused, paid)):
        ways += [[0 if n in left_out else v for n, v in enumerate(way)] for way in ways]
    return [_Sums(way) for n, way in enumerate(ways) if way not in ways[:n]]


def mismatches(
    money: RowAmounts, credits: Collection[int], paid: Collection[int]
) -> tuple[list[Mismatch], list[Subtotal]]:
    """The totals that the rows don't make, and the rows with no label that are no totals."""
    columns, table, currency = money.columns, money.columns.written, money.reading.currency or "EUR"
    found, made = dict[int, Mismatch](), set[int]()
    read = {at[0]: field for field, at in columns.fields.items() if field in _MONEY}
    read = {at: field for at, field in read.items() if at < len(table.header)}
    foreign = any(why == "wrong_currency" for why, _ in columns.refused.values())
    for at, field in (read or dict.fromkeys(money.ages, "")).items() if table.totals else ():
        places = 0 if "cents" in table.header[at].casefold() else DECIMALS[currency]
        value = partial(amounts.signed_or_none, places=places, mark=money.mark)
        if foreign or None in (cells := each(table.columns[at], value)):  # the sum is unknown
            continue
        values = [cents or 0 for cents in cells]
        ways, start, whole = _readings(columns, values, credits, paid), 0, False
        for end, run in groupby(table.totals, lambda total: bisect(table.rows, total.row)):
            # A workbook that was never calculated shows nothing for each sum.
            said = [(t, cents) for t in run if t.cells and end and (cents := value(t.cells[at]))]
            group = abs(ways[0].upto[end] - ways[0].upto[start])
            for nth, (total, stated) in enumerate(said):
                running = field == "balance" and stated == values[end - 1]
                net = any(abs(cents) == group for _, cents in said[nth + 1 : nth + 3])
                if running or any(way.makes(end, stated) for way in ways):
                    made.add(total.row)
                elif total.sure and not (net or (nth and whole)):
                    rows, whole = range(0 if nth else start, end), whole or bool(nth)
                    sums = ways[0].upto[end] - ways[0].upto[rows.start], stated
                    ours, theirs = (major_units(abs(cents), currency) for cents in sums)
                    words = f"its rows make {ours} under {table.header[at][:40]}, and row "
                    doubt = HoldReason(Topic.TOTALS, f"{words}{total.row} says {theirs}")
                    found.setdefault(total.row, Mismatch(rows, doubt))
                    for way in ways:
                        way.excuse(rows, stated)
            for way in ways:
                way.starts.add(way.at(end))
            start = end
    others = [t for t in table.totals if t.cells and not t.sure and t.row not in made]
    return list(found.values()), others
