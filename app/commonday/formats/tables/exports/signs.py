"""Whether a file writes its debts above zero or below, as many systems write what a firm owes."""

from collections.abc import Sequence

from commonday.formats.limits import UnreadableError
from commonday.formats.reading import Options
from commonday.formats.tables import amounts, headers
from commonday.formats.tables.columns import Columns, each, is_blank
from commonday.formats.tables.kinds import Kind
from commonday.kernel.messages import _

_MONEY = (*headers.AMOUNTS, "balance")
_MARKS = ("CR", "DR")
_FEW = 3
"""So few rows, all with a minus, are more likely credits than a way of writing debts."""


def of_rows(columns: Columns, ages: list[int]) -> list[int]:
    """Each is below zero, above or neither, as its row's amount is."""
    field = next((f for f in _MONEY if f in columns.fields), None)
    if field or not ages:
        return each(columns.cells(field or "amount"), amounts.sign_of)
    parts = (each(columns.table.columns[n], amounts.sign_of) for n in ages)
    return list(map(sum, zip(*parts, strict=True)))


def settle(
    columns: Columns, kinds: list[Kind], ages: list[int], usual: bool, options: Options
) -> None:
    """Put the debts above zero. `usual` says that the file's system has them below."""
    if columns.table.sources or "postings" in columns.fields:
        return
    _read_marks(columns)
    if columns.plain or options.debts:
        below = options.debts == "negative"
    else:
        signs, remembered = of_rows(columns, ages), options.usual_debts == "negative"
        for n in columns.other_side:
            signs[n] = 0
        asked = usual or remembered or min(signs, default=0) < 0
        below = asked and _is_below_zero(columns, kinds, signs, usual or remembered, options)
    if below:
        columns.note(_("Its debts are written below zero, and its credits above."))
        at = {n for f in _MONEY for n in columns.fields.get(f, ())}
        titles = columns.table.header
        at |= {n for n in columns.unused() if headers.field_named(titles[n]) in headers.AMOUNTS}
        for n in at.union(ages):
            columns.table.columns[n] = each(columns.table.columns[n], amounts.negated)
    _take_balances_for_totals(columns)


def _read_marks(columns: Columns) -> None:
    """`200.00 CR` lowers a customer's debt. On a supplier's account it is the debt, unless the
    other rows have no mark."""
    for at in () if columns.plain else [n for f in _MONEY for n in columns.fields.get(f, ())]:
        cells = {c for c in set(columns.table.columns[at]) if isinstance(c, str)}
        if not (
            marked := {c: c.strip()[-2:].upper() for c in cells if c.strip()[-2:].upper() in _MARKS}
        ):
            continue
        bare = any(map(amounts.sign_of, cells)) and "DR" not in marked.values()
        lowering = "CR" if bare or "debtor" in columns.fields else "DR"
        digits = {c: c.strip()[:-2].strip() for c in marked}
        read: dict[object, object] = {
            c: amounts.negated(digits[c]) if mark == lowering else digits[c]
            for c, mark in marked.items()
            if amounts.sign_of(digits[c]) > 0 and digits[c][-1].isdigit()
        }
        columns.table.columns[at] = [read.get(cell, cell) for cell in columns.table.columns[at]]


def _take_balances_for_totals(columns: Columns) -> None:
    """A payment on account has no invoiced amount, and only a balance."""
    if {"amount", "balance"} <= columns.fields.keys():
        totals, balances = columns.cells("amount"), columns.cells("balance")
        if nothing := {cell for cell in set(totals) if is_blank(cell) or amounts.is_zero(cell)}:
            columns.table.columns[columns.fields["amount"][0]] = [
                balance if total in nothing and amounts.sign_of(balance) < 0 else total
                for total, balance in zip(totals, balances, strict=True)
            ]


def _is_below_zero(
    columns: Columns, kinds: list[Kind], signs: Sequence[int], usual: bool, options: Options
) -> bool:
    typed = each(columns.cells("type"), lambda cell: not is_blank(cell))
    naming = each(columns.cells("corrects"), lambda cell: not is_blank(cell))
    debts, credits, untyped = list[int](), list[int](), False
    for sign, kind, has_type, names in zip(signs, kinds, typed, naming, strict=True):
        if sign and kind is Kind.CREDIT_NOTE:
            credits.append(sign)
        elif sign and kind in (Kind.INVOICE, Kind.UNKNOWN) and not names:
            debts.append(sign)
            untyped |= not has_type or kind is Kind.UNKNOWN
    minus = sum(sign < 0 for sign in debts)
    plus = len(debts) - minus
    if not debts:
        return usual and min(credits, default=1) > 0
    if minus > plus or (usual and minus == plus):
        # Credit notes of the other sign show it, on the side where systems do this.
        shown = not (plus or untyped) and credits and min(credits) > 0
        if usual or (shown and "creditor" in columns.fields and "debtor" not in columns.fields):
            return True
        if options.usual_debts or (not plus and len(signs) <= _FEW and not options.open_items):
            return False
        if plus and not untyped:
            return False
    elif not (usual and untyped and (minus or options.usual_debts == "negative")):
        return False
    if columns.table.records:  # a program's rows each stand alone
        return False
    raise UnreadableError(
        _(
            "Of its amounts, {minus:,} are below zero and {plus:,} above, and nothing says which "
            "are the debts. Set debts=negative or debts=positive.",
            minus=minus,
            plus=plus,
        ).plainly(
            "Of its amounts, {minus:,} are below zero and {plus:,} above, and nothing says which "
            "are the debts. Choose below how debts are written."
        )
    )
