"""A report's rows must make its own totals."""

from bisect import bisect
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from commonday.formats.tables import amounts
from commonday.formats.tables.columns import Columns, each
from commonday.formats.tables.table import Subtotal
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.money import DECIMALS, major_units

_MONEY = ("amount_cents", "amount_due", "amount", "balance", "debit", "credit", "line_amount")


class Mismatch(NamedTuple):
    total: Subtotal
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


def _readings(columns: Columns, values: list[int], credits: Collection[int]) -> list[_Sums]:
    """A total may leave out void rows, take off credits, and count an invoice's lines once."""
    signed = [-abs(v) if n in credits else abs(v) for n, v in enumerate(values)]
    keys = list(zip(columns.cells("number"), values, strict=True))
    once = [0 if n and key[0] and key == keys[n - 1] else key[1] for n, key in enumerate(keys)]
    ways = [values, signed, once]
    ways += [[0 if n in columns.refused else v for n, v in enumerate(way)] for way in ways]
    return [_Sums(way) for n, way in enumerate(ways) if way not in ways[:n]]


def mismatches(
    columns: Columns, ages: list[int], credits: Collection[int], mark: str | None, currency: str
) -> Iterator[Mismatch]:
    table = columns.written
    if not table.totals or any(why == "wrong_currency" for why, _ in columns.refused.values()):
        return
    read = {at[0]: field for field, at in columns.fields.items() if field in _MONEY}
    read = {at: field for at, field in read.items() if at < len(table.header)}
    for at, field in (read or dict.fromkeys(ages, "")).items():
        places = 0 if "cents" in table.header[at].casefold() else DECIMALS[currency]
        value = partial(amounts.signed_or_none, places=places, mark=mark)
        found = each(table.columns[at], value)
        if None in found:  # its row is rejected, and its sum unknown
            continue
        values = [cents or 0 for cents in found]
        ways, start = _readings(columns, values, credits), 0
        for total in table.totals:
            end = bisect(table.rows, total.row)
            # A workbook that was never calculated shows nothing for each sum.
            stated = value(total.cells[at]) if total.cells and end else None
            running = field == "balance" and end and stated == values[end - 1]
            if stated and not (running or any(way.makes(end, stated) for way in ways)):
                rows = range(start if start < end else 0, end)
                made, said = (
                    major_units(abs(cents), currency)
                    for cents in (sum(values[rows.start : end]), stated)
                )
                words = f"its rows make {made} under {table.header[at][:40]}, and row "
                doubt = HoldReason(Topic.TOTALS, f"{words}{total.row} says {said}")
                yield Mismatch(total, rows, doubt)
                for way in ways if total.sure else ():
                    way.excuse(rows, stated)
            for way in ways:
                way.starts.add(way.at(end))
            start = end
