"""An account's postings, in a debit and a credit column, as one row for each invoice."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise

from msgspec.structs import replace

from commonday.formats.limits import MAX_TEXT, Priced
from commonday.formats.tables import amounts, dates, headers
from commonday.formats.tables.columns import Columns, each, is_blank
from commonday.formats.tables.statuses import Status, read_status
from commonday.formats.tables.table import Table
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.messages import _

Fields = Mapping[str, list[int]]
_PLACES = amounts.MOST_DECIMALS


def are_postings(fields: Fields) -> bool:
    sided = {"debit", "credit"} <= fields.keys() and not fields.keys() & {*headers.AMOUNTS}
    return (sided and len(fields.keys() & headers.PARTIES) == 1) or "line_amount" in fields


def _cells(table: Table, fields: Fields, field: str) -> Sequence[object]:
    return table.columns[fields[field][0]] if field in fields else [""] * len(table.rows)


def _number(value: int, sign: str = "") -> object:
    number = Decimal(value).scaleb(-_PLACES).normalize() + 0
    return "" if not value else Priced(number, sign) if sign else number


def _without_side(cell: object) -> object:
    """A balance only checks its postings, so its mark for debit or credit can go."""
    figure, _space, last = cell.strip().rpartition(" ") if isinstance(cell, str) else ("", "", "")
    return figure if figure and last.upper() in ("S", "H", "D", "C", "DR", "CR") else cell


def _stops(cell: object) -> Status | None:
    status = read_status(str(cell or "")[:MAX_TEXT])
    return None if status in (Status.VALIDATED, Status.OPEN, Status.PART_PAID) else status


class Postings:
    """An invoice is a debit on a customer's account, and a credit on a supplier's."""

    def __init__(self, table: Table, fields: Fields, receivable: bool, mark: str | None) -> None:
        self.table, self.fields = table, fields
        self.raising, self.lowering = ("debit", "credit") if receivable else ("credit", "debit")
        self.balance = "balance" if "balance" in fields else ""
        if "line_amount" in fields:  # an invoice's lines are added up as its postings are
            self.raising, self.lowering, self.balance = "line_amount", "", ""
        sides = [_cells(table, fields, f) for f in (self.raising, self.lowering, self.balance)]
        sides[2] = each(sides[2], _without_side)
        mark = mark or amounts.decimal_mark({c: 0 for side in sides for c in side}, _PLACES)
        self.up, self.down, self.stated = (
            each(side, lambda cell: amounts.signed_or_none(cell, _PLACES, mark)) for side in sides
        )
        self.blank = each(sides[2], is_blank)
        self.doubts: dict[int, HoldReason] = {}
        """By the number of the row."""
        self.unread: dict[int, str] = {}
        self.signs = [
            amounts.currency_of(up) or amounts.currency_of(down)
            for up, down in zip(sides[0], sides[1], strict=True)
        ]
        self.currencies = each(_cells(table, fields, "currency"), lambda c: str(c).strip().upper())
        said = (each(table.columns[at], _stops) for at in fields.get("status", ()))
        self.stopped = list(zip(*said, [None] * len(table.rows), strict=True))
        beside = [] if self.lowering else ["paid", "amount_due", "balance"]
        parts = (each(_cells(table, fields, field), amounts.sign_of) for field in beside)
        self.part_paid = list(map(any, zip(*parts, [0] * len(table.rows), strict=True)))

    def _groups(self) -> list[list[int]]:
        parties = [_cells(self.table, self.fields, party) for party in headers.PARTIES]
        numbers = _cells(self.table, self.fields, "corrects")
        own = _cells(self.table, self.fields, "number")
        groups: defaultdict[object, list[int]] = defaultdict(list)
        for n, key in enumerate(zip(*parties, numbers, own, strict=True)):
            number = next((str(cell).strip() for cell in key[2:] if not is_blank(cell)), n)
            groups[key[0], key[1], number].append(n)
        return list(groups.values())

    def _is_running(self, net: list[int]) -> bool:
        """Whether each balance is the one before it and its own row, on one account."""
        parties = list(
            zip(*(_cells(self.table, self.fields, p) for p in headers.PARTIES), strict=True)
        )
        sign = -1 if sum(cents or 0 for cents in self.stated) < 0 else 1
        steps = [
            sign * (now - before) == net[n]
            for n, (before, now) in enumerate(pairwise(self.stated), 1)
            if before and now is not None and parties[n] == parties[n - 1]
        ]
        return bool(steps) and all(steps)

    def _fault(self, group: list[int]) -> str:
        """Why these rows can't be added up. Once they are, only the first is looked at."""
        if any(
            self.up[n] is None or self.down[n] is None or n in self.table.overlong for n in group
        ):
            return _("has an amount that can't be read")
        if len({self.signs[n] for n in group}) > 1 or len({self.currencies[n] for n in group}) > 1:
            return _("is in another currency")
        if len({self.stopped[n] for n in group}) > 1:
            return _("has a status that the others have not")
        if len(group) > 1 and any(self.part_paid[n] for n in group):
            return _("gives an amount paid or open, which may be its own or the invoice's")
        return ""

    def folded(self) -> Table:
        """It keeps the table's columns, so that a rejected row can be sent again as it is."""
        table = self.table
        net = [(up or 0) - (down or 0) for up, down in zip(self.up, self.down, strict=True)]
        running = self._is_running(net)
        kept: dict[int, tuple[int, int]] = {}
        for group in self._groups():
            if fault := self._fault(group):
                self.unread |= {table.rows[n]: fault for n in group}
                kept |= dict.fromkeys(group, (0, 0))
                continue
            kept |= self._invoices(group, net)
            if not running:
                self._check(group, net)
        places = sorted(kept)
        flat = table.select(places)
        if not self.lowering:
            kept = {n: (up - down, 0) for n, (up, down) in kept.items()}
        for part, field in enumerate(filter(None, (self.raising, self.lowering))):
            column = flat.columns[self.fields[field][0]]
            flat.columns[self.fields[field][0]] = [
                cell if table.rows[n] in self.unread else _number(kept[n][part], self.signs[n])
                for n, cell in zip(places, column, strict=True)
            ]
        if self.balance:
            left = [_number(abs(up - down)) for up, down in map(kept.__getitem__, places)]
            flat.columns[self.fields[self.balance][0]] = left
        self.sums = [(*kept[n], self.signs[n]) for n in places]
        return replace(flat, totals=[] if running else flat.totals)

    def _invoices(self, group: list[int], net: list[int]) -> dict[int, tuple[int, int]]:
        """Each due date is an instalment, and what lowers the invoice pays the earliest first."""
        issued, dues = (_cells(self.table, self.fields, f) for f in ("issue_date", "due_date"))
        first: dict[object, int] = {}
        raised: defaultdict[int, int] = defaultdict(int)
        for n in (n for n in group if net[n] > 0):
            raised[first.setdefault((issued[n], dues[n]), n)] += net[n]
        left = -sum(net[n] for n in group if net[n] < 0)
        if not raised:
            return {group[0]: (0, left)}
        order = sorted(raised, key=lambda n: (_day(dues[n]), n))
        if len({issued[n] for n in raised}) > 1:  # a returned payment, or a number used twice
            words = f"{len(raised)} postings of different days raise one invoice"
            self.doubts[self.table.rows[min(raised)]] = HoldReason(Topic.TOTALS, words)
            return {min(raised): (sum(raised.values()), left)}
        found = {}
        for n in order:
            paid = left if n == order[-1] else min(left, raised[n])
            found[n], left = (raised[n], paid), left - paid
        return found

    def _check(self, group: list[int], net: list[int]) -> None:
        """The balance stands on an invoice's last row, or each row has its own."""
        if not (said := [self.stated[n] for n in group if not self.blank[n]]):
            return
        made = abs(sum(net[n] for n in group))
        own = all(self.blank[n] or abs(self.stated[n] or 0) == abs(net[n]) for n in group)
        if not (own or made in (abs(cents or 0) for cents in said)):
            title = self.table.header[self.fields[self.balance][0]]
            doubt = HoldReason(Topic.TOTALS, f"its postings don't make its {title[:40]}")
            self.doubts |= {self.table.rows[n]: doubt for n in group}

    def read_into(self, columns: Columns) -> None:
        """Give the folded table's rows a total and a balance."""
        title = self.table.header[self.fields[self.raising][0]]
        columns.fields["postings"] = columns.fields.pop(self.balance, [])
        columns.fields["postings"] += columns.fields.pop("corrects", [])
        if headers.meaning(columns.title("type")) == headers.DEBIT_OR_CREDIT:
            columns.fields["postings"] += columns.fields.pop("type")
        columns.fields.pop("amount", None)
        columns.add("amount", title, [_number(up or -down, sign) for up, down, sign in self.sums])
        if self.lowering:
            left = [_number(up - down) or 0 for up, down, _ in self.sums]
            columns.add("balance", columns.title(self.lowering), left)
        for n, row in enumerate(columns.table.rows):
            if row in self.unread:
                message = _(
                    "A row under its number {unread}. Send one row for each invoice.",
                    unread=self.unread[row],
                )
                columns.refuse(n, "bad_amount", message)
            elif row in self.doubts:
                columns.doubts[n].append(self.doubts[row])


def _day(cell: object) -> int:
    return day if isinstance(day := dates.read_date(cell, None), int) else 0
