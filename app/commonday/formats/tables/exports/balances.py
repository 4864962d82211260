"""An invoice's total, less what was paid, must be its balance."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import permutations, product

from msgspec.structs import replace

from commonday.formats.reading import Options
from commonday.formats.tables import amounts, headers, statuses, unused
from commonday.formats.tables.columns import Columns, each
from commonday.formats.tables.table import Table
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.messages import _

_OR_THE_TOTAL = re.compile("amount due|due amount")
"""Some systems leave it as the invoice printed it, whatever is paid."""
_SAMPLE = 200
Values = list[int | None]


def _values(cells: Sequence[object]) -> Values:
    """Without their signs, and with the decimal mark that their own column shows."""
    mark = amounts.decimal_mark(set(cells), 0)
    found = each(cells, lambda cell: amounts.signed_or_none(cell, amounts.MOST_DECIMALS, mark))
    return [cents and abs(cents) for cents in found]


def _paid(title: str, cells: Sequence[object]) -> Values:
    """Empty if it says yes or no, or that nothing was paid."""
    said = set(cells)
    flags = None not in map(statuses.yes_or_no, said) and not headers.names_an_amount(title)
    return found if not flags and any(found := _values(cells)) else []


def _adds_up(totals: Values, paid: Values, balances: Values) -> bool:
    rows = zip(totals, paid, balances, strict=True)
    sums = [t - p == b for t, p, b in rows if t is not None and p is not None and (b or p)]
    return 2 * sum(sums) > len(sums) and any(
        p and t and t - p == b for t, p, b in zip(totals, paid, balances, strict=True)
    )


def _gross(table: Table, free: dict[int, str], named: dict[int, str]) -> str:
    """The title of a column that the reader doesn't know, and that is the amount with its tax."""
    totals = [n for n in free if named[n] in headers.AMOUNTS]
    taxes = [n for n in free if not named[n] and unused.is_tax(free[n])]
    if len(totals) != 1 or named[totals[0]] != "amount" or not taxes:
        return ""
    top = {n: _values(table.columns[n][:_SAMPLE]) for n in free if n in totals or not named[n]}
    for tax, whole in product(taxes, top):
        rows = list(zip(top[totals[0]], top[tax], top[whole], strict=True))
        sums = [net + part == total for net, part, total in rows if net and part]
        if sums and all(sums) and not headers.says_what_is_open(free[whole]):
            return free[whole]
    return ""


def chosen(table: Table, options: Options, notes: list[str]) -> Options:
    """Where several columns could say what is open, read the one that adds up."""
    if table.sources or options.mapping.keys() & {*headers.AMOUNTS, "balance"}:
        return options
    taken = set(map(headers.folded, [*options.mapping.values(), *options.ignore]))
    free = {n: title for n, title in enumerate(table.header) if headers.folded(title) not in taken}
    named = {n: headers.field_named(title) for n, title in free.items()}
    if gross := _gross(table, free, named):
        notes.append(
            _("{gross} is read as the total, since it is the amount and its tax.", gross=gross)
        )
        return replace(options, mapping={"amount": gross, **options.mapping})
    open_ = [n for n in free if headers.says_what_is_open(free[n])]
    open_.sort(key=lambda n: named[n] != "amount_due")
    printed = [n for n in open_ if _OR_THE_TOTAL.fullmatch(headers.folded(free[n]))]
    if len(open_) < 2 - len(printed) or "amount_cents" in named.values():
        return options
    totals = [n for n in free if named[n] == "amount"]
    paying = [n for n in free if named[n] == "paid"]
    value = {n: _values(table.columns[n]) for n in (*open_, *totals)}
    paid = next(filter(None, (_paid(free[n], table.columns[n]) for n in paying)), [])
    for whole, left in permutations([*totals, *open_], 2) if paid else ():
        if left in open_ and _adds_up(value[whole], paid, value[left]):
            others = [free[n] for n in open_ if n not in (whole, left)]
            if others or whole in open_:
                notes.append(
                    _("{free} is read as what is open, since that adds up.", free=free[left])
                )
            mapping = {"amount": free[whole], "balance": free[left]} if whole in open_ else {}
            mapping |= options.mapping
            return replace(options, mapping=mapping, ignore=[*options.ignore, *others])
    if paid and open_ == printed and any(value[open_[0]] == value[n] for n in totals):
        notes.append(
            _("{free} repeats the total, so what was paid is taken off it.", free=free[open_[0]])
        )
        return replace(options, ignore=[*options.ignore, free[open_[0]]])
    same = [free[n] for n in open_[1:] if value[n] == value[open_[0]] and free[n] != free[open_[0]]]
    return replace(options, ignore=[*options.ignore, *same])


def question(columns: Columns, credits: Collection[int], converted: list[int]) -> None:
    """Doubt each row whose own figures disagree."""
    if columns.plain or columns.table.sources:
        return
    for n, doubt in (
        *_against_balance(columns),
        *_on_the_other_side(columns),
        *_converted(columns, converted),
    ):
        if n not in credits and doubt not in columns.doubts[n]:
            columns.doubts[n].append(doubt)


def _against_balance(columns: Columns) -> Iterator[tuple[int, HoldReason]]:
    field = next((f for f in ("balance", "amount_due") if f in columns.fields), None)
    if not field or headers.may_be_flag(columns.title(field)) or "postings" in columns.fields:
        return
    header, cells, title = columns.table.header, columns.table.columns, columns.title(field)
    unread = columns.unused()
    rivals = [n for n in unread if headers.says_what_is_open(header[n])]
    deductions = [n for n in unread if unused.is_deduction(header[n], cells[n])]
    paid = _paid(columns.title("paid"), columns.cells("paid")) if "paid" in columns.fields else []
    if not (rivals or deductions or paid):
        return
    balances = _values(columns.cells(field))
    for at in rivals:
        doubt = HoldReason(Topic.COLUMN, header[at])
        for n, (other, left) in enumerate(zip(_values(cells[at]), balances, strict=True)):
            if other is not None and left and other < left and cells[at][n] not in ("", None):
                yield n, doubt
    whole = columns.fields.get("amount") or [
        n for n in unread if headers.field_named(header[n]) == "amount"
    ]
    if not whole:
        # One payment above what is due shows that the payments are off it already.
        both = list(zip(paid, balances, strict=False))
        if title != "amount_due" and _OR_THE_TOTAL.fullmatch(headers.folded(title)):
            doubt = HoldReason(Topic.COLUMN, columns.title("paid"))
            if all((p or 0) <= (left or 0) for p, left in both):
                yield from ((n, doubt) for n, (p, _) in enumerate(both) if p)
        return
    lowering = [(header[at], _values(cells[at])) for at in deductions]
    explaining = [
        _values(columns.cells(f)) for f in ("retention", "discount") if f in columns.fields
    ]
    explaining += [values for _, values in lowering]
    totals = [_values(cells[at]) for at in whole]
    for n, left in enumerate(balances):
        if not left or not (stated := [total for column in totals if (total := column[n])]):
            continue
        gaps = {total - ((paid and paid[n]) or 0) - left for total in stated}
        parts = [values[n] or 0 for values in explaining]
        if paid and gaps.isdisjoint({0, sum(parts), *parts}):
            how = "more" if min(gaps) > 0 else "less"
            words = f"{header[whole[0]]} less {columns.title('paid')} is {how} than {title}"
            yield n, HoldReason(Topic.TOTALS, words)
        elif left in stated:
            yield from ((n, HoldReason(Topic.COLUMN, t)) for t, values in lowering if values[n])


def _on_the_other_side(columns: Columns) -> Iterator[tuple[int, HoldReason]]:
    """An open amount beside a debit and a credit column may be a credit's."""
    if "postings" in columns.fields or "debit" not in columns.fields:
        return
    sides = ("debit", "credit") if "debtor" in columns.fields else ("credit", "debit")
    raising, lowering = (_values(columns.cells(side)) for side in sides)
    doubt = HoldReason(Topic.COLUMN, columns.title(sides[1]))
    if any(raising):
        yield from ((n, doubt) for n, cents in enumerate(lowering) if cents and not raising[n])
    # What is more than its row's own amount is a running sum.
    doubt = HoldReason(Topic.COLUMN, columns.title("amount_due"))
    due = enumerate(_values(columns.cells("amount_due")))
    yield from ((n, doubt) for n, cents in due if abs(cents or 0) > abs(raising[n] or 0) > 0)


def _converted(columns: Columns, converted: list[int]) -> Iterator[tuple[int, HoldReason]]:
    """With no column of currencies, an amount is foreign if its converted copy differs."""
    field = next((f for f in headers.AMOUNTS if f in columns.fields), "")
    header = columns.table.header
    if field and all(headers.is_local(header[n]) for n in columns.fields.get("currency", ())):
        wanted = ("amount", "amount_due")[field == "amount_due"]
        converted = (
            converted
            + [n for n in columns.unused() if headers.local_copy_of(header[n]) == wanted][:1]
        )
    for at in converted if field else ():
        doubt = HoldReason(Topic.COLUMN, header[at])
        both = zip(_values(columns.table.columns[at]), _values(columns.cells(field)), strict=True)
        yield from (
            (n, doubt) for n, (copy, own) in enumerate(both) if copy and own and copy != own
        )
