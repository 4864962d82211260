"""Turn a table into invoices and credit notes, a column at a time, and say why a row is neither."""

from collections.abc import Mapping, Sequence
from itertools import chain, compress, count
from operator import eq

from msgspec.structs import replace

from commonday.formats import memory
from commonday.formats.identities import Identities
from commonday.formats.limits import MAX_ID, Broken
from commonday.formats.reading import Options
from commonday.formats.tables import (
    fields,
    headers,
    instalments,
    legacy,
    paid_dates,
    rejections,
    row_dates,
    row_kinds,
    row_parties,
    row_terms,
    statuses,
)
from commonday.formats.tables.columns import each
from commonday.formats.tables.exports import ageing, balances, known_layouts, signs, subtotals
from commonday.formats.tables.references import References
from commonday.formats.tables.row_amounts import RowAmounts
from commonday.formats.tables.statuses import Status
from commonday.formats.tables.table import Table
from commonday.kernel.invoice import (
    NO_DETAILS,
    Day,
    Details,
    Invoice,
    derived_uid,
)
from commonday.kernel.invoicing.batch import CreditRow, Reading, Understood
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_BARE_ROW, _PLAIN_ROW, _ROW = 340, 600, 850
"""The bytes that a row takes beside its cells, until it is stored."""
_TEXTS = ("number", "status", "source", "fingerprint", "cohort")


class TableReader:
    def __init__(
        self,
        table: Table,
        file: str,
        options: Options,
        reading: Reading,
        identities: Identities,
        notes: list[str],
    ) -> None:
        options = paid_dates.set_apart(table.header, options)
        self.file, self.options, self.reading, self.identities = file, options, reading, identities
        self.found = fields.find(table, options, identities.directory, notes)
        self.columns = self.found.columns
        self.table = self.columns.table
        self.amounts = RowAmounts(self.columns, options, reading)

    def read(self) -> None:
        columns = self.columns
        bare = columns.plain and len(columns.fields) <= 6
        memory.charge(columns.size * (_BARE_ROW if bare else _PLAIN_ROW if columns.plain else _ROW))
        self._check_cells()
        kinds = row_kinds.read_kinds(columns)
        row_terms.fill_numbers(columns, kinds)
        unprefixed = row_terms.add_series(columns)
        signs.settle(columns, kinds, self.amounts.ages, self.found.below_zero, self.options)
        references = References(
            columns, kinds, self.amounts.ages, bool(self.found.layout.name), self.options
        )
        cents, credits = references.amounts(self.amounts), references.credits
        issued, due = row_dates.read(columns, self.options, credits)
        paid_on = paid_dates.read(columns, self.options, issued)
        details, validated = self._details(cents, paid_on)
        parties = row_parties.read(columns, self.found.given, self.identities)
        debtors, creditors = parties.debtors, parties.creditors
        for n in compress(count(), map(eq, debtors, creditors)):
            message = _(
                "{debtors} can't owe itself. Check the debtor and the creditor.",
                debtors=quoted(debtors[n]),
            )
            columns.refuse(n, "bad_party", message)
        uids, numbers = self._uids(parties.sellers)
        invoices = list(map(Invoice, uids, debtors, creditors, cents, issued, due, validated))
        if numbers:
            details = [
                replace(d, derived=True) if n else d for d, n in zip(details, numbers, strict=True)
            ]
        instalments.refuse_lines(self.amounts, invoices, details)
        legacy.note(columns, self.amounts, self.options.terms, invoices, details, parties, numbers)
        legacy.note_numbers(invoices, details, parties.sellers, unprefixed)
        row_terms.note(columns, self.amounts, invoices, details)
        references.note_corrections(details, parties.sellers, self.amounts)
        self._add_up(credits, details)
        for n, doubts in columns.doubts.items():
            details[n] = replace(details[n], doubts=tuple(doubts))
        for n, note in references.credit_notes(invoices, details, parties.sellers, self.amounts):
            self.reading.credits.append(CreditRow(note, self.table.rows[n], self.file))
        for n in paid_on.keys() - credits - columns.refused.keys():
            invoices[n], details[n] = paid_dates.before_payment(invoices[n], details[n])
        self._keep(invoices, details, credits, paid_on)

    def _add_up(self, credits: set[int], details: list[Details]) -> None:
        columns, reading, header = self.columns, self.reading, self.columns.written.header
        copy = known_layouts.place(header, self.found.layout.converted)
        balances.question(columns, credits, [] if copy is None else [copy])
        if not columns.written.totals:
            return
        paid = {n for n, about in enumerate(details) if about.paid_cents}
        failed, no_totals = subtotals.mismatches(self.amounts, credits, paid)
        for rows, doubt in failed:
            for n in rows:
                columns.doubts[n].append(doubt)
        if failed:
            reading.incomplete = True
            columns.note(_("The file doesn't add up: {word}.", word=failed[0].doubt.word))
        reading.rejected += [rejections.of_no_total(row, header, self.file) for row in no_totals]

    def _keep(
        self,
        invoices: list[Invoice],
        details: list[Details],
        credits: set[int],
        paid_on: Mapping[int, Day],
    ) -> None:
        columns, reading, rows = self.columns, self.reading, self.table.rows
        good: Sequence[int] = range(columns.size)
        if columns.refused or credits:
            rejections.report(columns, self.file, invoices, details, reading)
            good = [n for n in range(columns.size) if n not in columns.refused and n not in credits]
            invoices, details = [invoices[n] for n in good], [details[n] for n in good]
            rows = [rows[n] for n in good]
        if "number" in columns.fields:
            instalments.number(self.amounts, good, invoices, details)
        if paid_on:
            both = zip(good, invoices, strict=True)
            reading.paid_on += [(invoice, paid_on[n]) for n, invoice in both if n in paid_on]
        reading.invoices += invoices
        reading.details += details
        reading.rows += rows
        reading.files += [self.file] * len(invoices)
        header = self.table.header
        shown = {
            field: (", else " if field in headers.PARTIES else ", ").join(header[n] for n in at)
            for field, at in columns.fields.items()
            if at
        }
        if self.amounts.ages:
            shown.setdefault("balance", ", ".join(header[n] for n in self.amounts.ages))
        reading.as_of.add(ageing.stated_date(self.table, columns.date_order))
        reading.has_einvoices |= bool(self.table.sources)
        used = {*chain(*columns.fields.values()), *self.amounts.ages}
        unread = [title for n, title in enumerate(header) if title and n not in used]
        reading.understood.append(
            Understood(
                self.file,
                shown,
                columns.written.header,
                columns.notes,
                unread,
                self.found.layout.name or None,
            )
        )

    def _check_cells(self) -> None:
        columns, table = self.columns, self.table
        for n in table.overlong:
            message = _("The row has more cells than the header. Quote any cell with a separator.")
            columns.refuse(n, "bad_row", message)
        used = {at for each_field in columns.fields.values() for at in each_field}
        for at in sorted(used.union(self.amounts.ages)) if table.broken else ():
            for n, cell in enumerate(table.columns[at]):
                if isinstance(cell, Broken):
                    message = _(
                        "Its cell under {title} is {cell}. Correct it, or open the workbook and "
                        "save it again.",
                        title=quoted(table.header[at]),
                        cell=str(cell),
                    )
                    columns.refuse(n, "bad_row", message)

    def _details(
        self, cents: list[int], paid_on: Mapping[int, Day]
    ) -> tuple[list[Details], list[bool]]:
        columns, listed = self.columns, self.options.open_items
        standings = row_kinds.read_statuses(columns, listed)
        told = columns.fields.keys() & {*_TEXTS, "disputed", "paid", "balance", "flags"}
        if not (told or listed or self.amounts.says_what_is_due):
            paid = [0] * columns.size
            for n in paid_on:
                paid[n] = cents[n]
            self.amounts.question_unused(cents, paid, paid_on)
            return [NO_DETAILS] * columns.size, [True] * columns.size
        paid = self.amounts.paid(cents)
        flags = each(columns.cells("disputed"), statuses.yes_or_no)
        for n, standing in enumerate(standings):
            if standing is Status.PAID or n in paid_on:
                paid[n] = cents[n]
            elif standing is Status.PART_PAID and not (paid[n] or self.amounts.says_what_is_due):
                message = _("It is part paid. Add a column for the amount paid or the amount due.")
                columns.refuse(n, "bad_amount", message)
            if flags[n] is None:
                columns.refuse(n, "bad_row", _("The disputed column must say yes or no."))
        self.amounts.question_unused(cents, paid, paid_on)
        disputed = [bool(f) or s is Status.DISPUTED for f, s in zip(flags, standings, strict=True)]
        texts = [[text or None for text in columns.text(field)] for field in _TEXTS]
        more: list[Sequence[object]] = []
        if listed or self.amounts.says_what_is_due or Status.CANCELLED in standings:
            more = [*self.amounts.balances(cents), [s is Status.CANCELLED for s in standings]]
        details = list(map(Details, *texts, disputed, paid, *more))
        for n, whole in enumerate(self.amounts.invoiced()):
            if whole != cents[n]:
                details[n] = replace(details[n], invoiced_cents=whole)
        return details, [standing is Status.VALIDATED for standing in standings]

    def _uids(self, sellers: list[str]) -> tuple[list[str], list[str]]:
        """With the numbers that any were made from."""
        uids = self.columns.text("uid", "bad_uid", MAX_ID)
        if "" not in uids:
            return uids, []
        numbers = self.columns.text("number", "bad_uid", MAX_ID)
        for n, uid in enumerate(uids):
            if uid:
                numbers[n] = ""
            elif numbers[n]:
                uids[n] = derived_uid(sellers[n], numbers[n])
            else:
                self.columns.refuse(
                    n,
                    "bad_uid",
                    _("It has no uid and no invoice number. Give one.").plainly(
                        "It has no invoice number. Give one."
                    ),
                )
        return uids, numbers
