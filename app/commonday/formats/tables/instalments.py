"""Rows of one table under one number, which differ in their due dates, are its instalments."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from msgspec.structs import replace

from commonday.formats.tables.headers import meaning
from commonday.formats.tables.row_amounts import RowAmounts
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import Details, Invoice, instalment_uid
from commonday.kernel.messages import _


def refuse_lines(money: RowAmounts, invoices: list[Invoice], details: list[Details]) -> None:
    """Rows under one number that differ in other columns may each have a part of its amount."""
    columns = money.columns
    title, bare = columns.title("amount"), ("amount", 2)
    if money.field != "amount" or "amount" in money.options.mapping or meaning(title) != bare:
        return
    if money.says_what_is_due or len({invoice.uid for invoice in invoices}) == len(invoices):
        return
    groups, beside = defaultdict(list), cache(money.beside)
    for n, row in enumerate(invoices):
        if details[n].derived and n not in columns.refused:
            groups[row.uid, row.debtor, row.creditor, row.issued, row.due].append(n)
    unread, cells = columns.unused(), columns.table.columns
    for places in groups.values():
        if len({tuple(cells[at][n] for at in unread) for n in places}) < 2:
            continue
        totals = {invoices[n].cents for n in places}
        if not any({sum(beside(at)[n] for n in places)} == totals for at in unread):
            message = _(
                "Other rows have its number. If they are its lines, set map=line_amount:{title} "
                "to add them up. If each repeats its total, set map=amount:{title}.",
                title=title,
            ).plainly(
                "Other rows have its number. If they are its lines, choose {title} as the amount "
                "of one line, to add them up. If each repeats its total, choose it as the amount."
            )
            for n in places:
                columns.refuse(n, "bad_amount", message)


def number(
    money: RowAmounts, rows: Sequence[int], invoices: list[Invoice], details: list[Details]
) -> None:
    """`rows` gives each invoice's place in the table."""
    if len({invoice.uid for invoice in invoices}) == len(invoices):
        return
    groups, beside, header = defaultdict(list), cache(money.beside), money.columns.table.header
    for n, row in enumerate(invoices):
        if details[n].derived:
            groups[row.uid, row.debtor, row.creditor, row.issued, details[n].corrects].append(n)
    for (whole, *_rest), places in groups.items():
        if len(dues := {invoices[n].due for n in places}) < 2:
            continue
        # Each row may repeat the invoice's total, and give its own part in another column.
        totals = {invoices[n].cents for n in places}
        doubts = tuple(
            HoldReason(Topic.COLUMN, header[at])
            for at in (money.columns.unused() if len(totals) == 1 else ())
            if {sum(beside(at)[rows[n]] for n in places)} == totals
        )
        for n in places:
            about = details[n]
            details[n] = replace(about, instalment_of=whole, doubts=(*about.doubts, *doubts))
            if (due := invoices[n].due) != min(dues):
                invoices[n] = replace(invoices[n], uid=instalment_uid(whole, due))
