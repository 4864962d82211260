"""Report the rows that were turned away."""

import re

from commonday.formats import memory
from commonday.formats.limits import MAX_REJECTED, MAX_TEXT, TooLargeError
from commonday.formats.tables import (
    headers,
    statuses,
)
from commonday.formats.tables.columns import Columns
from commonday.formats.tables.kinds import Kind, read_kind
from commonday.formats.tables.table import Subtotal
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import (
    Details,
    Invoice,
    year_of,
)
from commonday.kernel.invoicing.batch import Denial, Reading, Rejection
from commonday.kernel.messages import _


def report(
    columns: Columns, file: str, invoices: list[Invoice], details: list[Details], reading: Reading
) -> None:
    table, refused = columns.written, columns.refused
    if len(refused) + len(reading.rejected) > MAX_REJECTED:
        n = min(refused)
        first = _("The first is row {row}: {refused}", row=table.rows[n], refused=refused[n][1])
        raise TooLargeError(_("rows that can't be taken"), MAX_REJECTED, first)
    memory.charge(len(refused) * (1500 + 150 * len(table.header)))  # it is kept, and answered
    for n, (reason, message) in sorted(refused.items()):
        row = invoices[n]
        cells = ["" if column[n] is None else str(column[n]) for column in table.columns]
        shown = dict(zip(table.header, (cell[:MAX_TEXT] for cell in cells), strict=True))
        uid = row.uid if row.uid and row.creditor and n not in table.overlong else None
        if (doubt := columns.denied.get(n)) and doubt.topic is Topic.TYPE:
            uid = ""  # whatever its number, it is no invoice
        year = year_of(row.issued) if row.issued else None
        rejection = Rejection(table.rows[n], reason, message, file, shown, year, uid)
        reading.rejected.append(rejection)
    denied = {
        n: HoldReason(Topic.CORRECTION, details[n].number or invoices[n].uid, sure=True)
        for n in refused
        if details[n].corrects and refused[n][0] != "cancelled" and not _is_draft(columns, n)
    }
    for n, doubt in sorted((columns.denied | denied).items()):
        if invoices[n].uid and invoices[n].issued:
            factored = doubt.topic is Topic.TYPE and read_kind(doubt.word) is Kind.FACTORED
            ended = doubt.topic is Topic.STATUS and not (
                _is_draft(columns, n) or details[n].cancelled
            )
            lasting = factored or ended or doubt.topic is Topic.PAYMENT_METHOD
            denial = Denial(invoices[n], details[n], doubt, table.rows[n], file, lasting)
            reading.denials.append(denial)


def _is_draft(columns: Columns, n: int) -> bool:
    doubt = columns.denied.get(n)
    return bool(doubt and re.search(statuses.NOT_YET_A_DEBT, headers.folded(doubt.word)))


def of_no_total(row: Subtotal, header: list[str], file: str) -> Rejection:
    cells = {title: str(cell)[:MAX_TEXT] for title, cell in zip(header, row.cells, strict=False)}
    message = _("It has no number and no date, and is no sum of the rows above it. Complete it.")
    return Rejection(row.row, "bad_date", message, file, cells)
