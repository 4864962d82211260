"""Report the rows that were turned away, but for totals and footers."""

import re

from commonday.formats.limits import MAX_REJECTED, MAX_TEXT, Broken, UnreadableError
from commonday.formats.tables import (
    ageing,
    amounts,
    headers,
    statuses,
)
from commonday.formats.tables.columns import Columns
from commonday.formats.tables.kinds import Kind, read_kind
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import (
    Details,
    Invoice,
    year_of,
)
from commonday.kernel.invoicing.batch import Denial, Reading, Rejection


def report(
    columns: Columns, file: str, invoices: list[Invoice], details: list[Details], reading: Reading
) -> None:
    table, refused = columns.table, columns.refused
    if len(refused) + len(reading.rejected) > MAX_REJECTED:
        n = min(refused)
        raise UnreadableError(
            f"More than {MAX_REJECTED:,} rows can't be taken. The first is row "
            f"{table.rows[n]}: {refused[n][1]}"
        )
    for n, (reason, message) in sorted(refused.items()):
        row = invoices[n]
        cells = ["" if column[n] is None else str(column[n]) for column in table.columns]
        if not table.records and not row.issued and _is_total(columns, n, cells):
            columns.note(f"Row {table.rows[n]} is a total or a footer, and was skipped.")
            continue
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


def _is_total(columns: Columns, n: int, cells: list[str]) -> bool:
    filled = {at: cell for at, cell in enumerate(cells) if cell.strip()}
    sums = {at for at in filled if isinstance(columns.table.columns[at][n], Broken)}
    words = [c for at, c in filled.items() if at not in sums and not amounts.split_amount(c)]
    if words:
        labelled = ageing.TOTAL.match(headers.folded(words[0]))
        return bool(labelled) and all(map(amounts.currencies_named, words[1:]))
    fields = columns.fields
    named = {at for f in ("uid", "number", *headers.PARTIES) for at in fields.get(f, ())}
    return n == columns.size - 1 > 0 and not named & filled.keys()
