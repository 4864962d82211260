"""Each row as format 1 read it, so that a file sent to its ledgers again is still known."""

import re

from msgspec.structs import replace

from commonday.formats.tables import (
    dates,
)
from commonday.formats.tables.columns import Columns
from commonday.formats.tables.headers import field_named, run_together
from commonday.formats.tables.row_amounts import RowAmounts
from commonday.formats.tables.row_parties import Parties
from commonday.formats.tables.unused import is_tax
from commonday.formats.tables.vocabulary import LATER_GROSS
from commonday.kernel.invoice import (
    Details,
    Invoice,
    derived_uid,
)


def note(
    columns: Columns,
    money: RowAmounts,
    terms: int | None,
    invoices: list[Invoice],
    details: list[Details],
    parties: Parties,
    numbers: list[str],
) -> None:
    table = columns.table
    gross = re.search(LATER_GROSS, run_together(columns.title("amount")))
    unknown = "amount" in columns.fields and not field_named(columns.title("amount"))
    net = money.other_totals() if gross or (unknown and is_tax(columns.title("amount"))) else None
    if not (net or parties.as_written or table.sources or table.epoch != dates.EPOCH):
        return
    issue_cells, due_cells = columns.cells("issue_date"), columns.cells("due_date")
    for n, invoice in enumerate(invoices):
        was = replace(invoice, cents=net[n]) if net else invoice
        if parties.as_written:
            debtor, creditor, seller = (side[n] for side in parties.as_written)
            uid = derived_uid(seller, numbers[n]) if numbers and numbers[n] else was.uid
            was = replace(was, uid=uid, debtor=debtor, creditor=creditor)
        if table.sources:
            source = table.sources[n]
            due = _day(source.earliest, was.due if terms is None else was.issued + terms)
            was = replace(was, cents=money.in_cents(source.total) or was.cents, due=due)
        elif table.epoch != dates.EPOCH:
            issued = _day(issue_cells[n], was.issued)
            was = replace(was, issued=issued, due=_day(due_cells[n], was.due - was.issued + issued))
        if was != invoice:
            member = was.uid != invoice.uid and n in parties.group_members
            details[n] = replace(details[n], legacy_reading=was, group_member=member)


def note_numbers(
    invoices: list[Invoice], details: list[Details], sellers: list[str], bare: list[str]
) -> None:
    """Formats 1 and 2 read a number without its series, and stored one of those alike."""
    first = {row: row.uid for row in invoices} if bare else {}
    for n, number in enumerate(bare):
        row, about = invoices[n], details[n]
        was = replace(about.legacy_reading or row, uid=derived_uid(sellers[n], number))
        if about.derived and was.uid != row.uid == first.setdefault(was, row.uid):
            details[n] = replace(about, legacy_reading=was)


def _day(cell: object, otherwise: int) -> int:
    return day if isinstance(day := dates.read_date(cell, None), int) else otherwise
