"""Turn a table into invoices and credit notes, a column at a time, and say why a row is neither."""

import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import compress, count
from operator import eq

from msgspec.structs import replace

from commonday.formats.identities import Identities
from commonday.formats.limits import MAX_ID, MAX_REJECTED, MAX_TEXT, Broken, UnreadableError
from commonday.formats.reading import CreditRow, Denial, Options, Reading, Rejection, Understood
from commonday.formats.tables import (
    ageing,
    amounts,
    dates,
    headers,
    row_dates,
    row_kinds,
    row_parties,
    statuses,
)
from commonday.formats.tables.columns import Columns, each
from commonday.formats.tables.kinds import Kind
from commonday.formats.tables.row_amounts import RowAmounts
from commonday.formats.tables.row_parties import Parties
from commonday.formats.tables.statuses import Status
from commonday.formats.tables.table import Table
from commonday.kernel.doubts import Doubt, Topic
from commonday.kernel.invoice import (
    NO_DETAILS,
    CreditNote,
    Details,
    Invoice,
    derived_uid,
    instalment_uid,
    year_of,
)
from commonday.kernel.refusals import quoted

_NEEDED = {
    "the amount": (*headers.AMOUNTS[::-1], "balance"),
    "the issue date": ("issue_date",),
    "the due date": ("due_date", "terms"),
    "the debtor": ("debtor",),
    "the creditor": ("creditor",),
    "the invoice number": ("number", "uid", "credit_number"),
}
_TEXTS = ("number", "status", "source", "fingerprint", "cohort")
_UNNAMED_CREDIT = (
    "This is a credit note that names no invoice. Name one in a column `corrects`, or record it "
    "against the invoice that it corrects."
)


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
        self.file, self.options, self.reading, self.identities = file, options, reading, identities
        self.given = {"debtor": options.debtor, "creditor": options.creditor}
        fields = self._assign(table)
        absent = [p for p in headers.PARTIES if p not in fields and not self.given[p]]
        if len(absent) == 1 and fields.keys() & headers.PARTIES:
            self.given[absent[0]] = options.own_firm
        if flat := ageing.flattened(table, fields, self.given):
            table, notes = flat[0], [*notes, flat[1]]
            fields = self._assign(table)
            absent = [p for p in absent if p not in fields]
        if len(absent) == 1:
            self.given[absent[0]] = options.own_firm
        self.table, self.columns = table, Columns(table, fields, notes)
        self.amounts = RowAmounts(self.columns, options, reading, self.passed_over)

    def _assign(self, table: Table) -> dict[str, list[int]]:
        options, ignored = self.options, set(map(headers.folded, self.options.ignore))
        titles = list(map(headers.folded, table.header))
        if not table.records and (strange := ignored - set(titles)):
            raise UnreadableError(
                f"There is no column {quoted(min(strange))} to ignore. The file has "
                f"{headers.listed(table.header)}."
            )
        unread = {field for field, name in options.mapping.items() if not name}
        self.passed_over = {n for n, title in enumerate(titles) if title in ignored}
        header = ["" if n in self.passed_over else text for n, text in enumerate(table.header)]
        if unread:  # a field that is not to be read takes its column with it
            guessed = headers.assign_with_balance(header, {}, False)
            self.passed_over |= {n for field in unread for n in guessed.get(field, ())}
        return headers.assign_with_balance(header, options.mapping, options.open_items)

    def read(self) -> None:
        columns, table = self.columns, self.table
        if not table.records:
            self._check_columns()
        self._check_cells()
        kinds = row_kinds.read_kinds(columns)
        names, credits, cents = self._credits_and_amounts(kinds)
        issued, due = row_dates.read(columns, self.options, credits)
        details, validated = self._details(cents)
        parties = row_parties.read(columns, self.given, self.identities)
        debtors, creditors = parties.debtors, parties.creditors
        for n in compress(count(), map(eq, debtors, creditors)):
            message = f"{quoted(debtors[n])} can't owe itself. Check the debtor and the creditor."
            columns.refuse(n, "bad_party", message)
        uids, numbers = self._uids(parties.sellers)
        invoices = list(map(Invoice, uids, debtors, creditors, cents, issued, due, validated))
        if numbers:
            details = [
                replace(d, derived=True) if n else d for d, n in zip(details, numbers, strict=True)
            ]
        self._note_former_readings(invoices, details, parties, numbers)
        self._note_corrections(kinds, names, details, parties.sellers)
        for n, doubts in columns.doubts.items():
            details[n] = replace(details[n], doubts=tuple(doubts))
        self._take_credits(credits, names, invoices, details, parties.sellers)
        self._keep(invoices, details, credits)

    def _keep(self, invoices: list[Invoice], details: list[Details], credits: set[int]) -> None:
        columns, reading, rows = self.columns, self.reading, self.table.rows
        if columns.refused or credits:
            self._report(invoices, details)
            good = [n for n in range(columns.size) if n not in columns.refused and n not in credits]
            invoices, details = [invoices[n] for n in good], [details[n] for n in good]
            rows = [rows[n] for n in good]
        if "number" in columns.fields:
            _number_instalments(invoices, details)
        reading.invoices += invoices
        reading.details += details
        reading.rows += rows
        reading.files += [self.file] * len(invoices)
        header = self.table.header
        shown = {
            field: (", else " if field in headers.PARTIES else ", ").join(header[n] for n in at)
            for field, at in columns.fields.items()
        }
        reading.has_einvoices |= bool(self.table.sources)
        unread = [header[n] for n in columns.unused() if header[n] and n not in self.amounts.ages]
        reading.understood.append(Understood(self.file, shown, header, columns.notes, unread))

    def _check_columns(self) -> None:
        have = {*self.columns.fields, *(party for party, firm in self.given.items() if firm)}
        have.update(["terms"] if self.options.terms is not None else [])
        have.update(["terms"] if "credit_number" in have and "number" not in have else [])
        have.update(["balance"] if self.amounts.ages else [])
        missing = {what: fields[0] for what, fields in _NEEDED.items() if not have & set(fields)}
        if missing:
            cures = [f"map={field}:COLUMN" for field in missing.values()]
            cures += [f"{party}=FIRM" for party in headers.PARTIES if party in missing.values()]
            cures += ["terms=DAYS"] if "due_date" in missing.values() else []
            raise UnreadableError(
                f"No column was found for {', '.join(missing)}. The file has "
                f"{headers.listed(self.table.header)}. Rename one, or set {' or '.join(cures)}."
            )

    def _check_cells(self) -> None:
        columns, table = self.columns, self.table
        for n in table.overlong:
            message = "The row has more cells than the header. Quote any cell with a separator."
            columns.refuse(n, "bad_row", message)
        used = {at for each_field in columns.fields.values() for at in each_field}
        for at in sorted(used.union(self.amounts.ages)) if table.broken else ():
            for n, cell in enumerate(table.columns[at]):
                if isinstance(cell, Broken):
                    message = (
                        f"Its cell under {quoted(table.header[at])} is {cell}. Correct it, or open "
                        "the workbook and save it again."
                    )
                    columns.refuse(n, "bad_row", message)

    def _credits_and_amounts(
        self, kinds: list[Kind]
    ) -> tuple[dict[int, tuple[str, ...]], set[int], list[int]]:
        """The invoices that each row names, the rows that credit them, and all amounts."""
        columns = self.columns
        names = {n: source.names for n, source in enumerate(self.table.sources) if source.names}
        if "corrects" in columns.fields and not self.table.sources:
            named = columns.text("corrects", "bad_uid", MAX_ID)
            names = {n: (name,) for n, name in enumerate(named) if name}
        for n in (n for n, named_here in names.items() if max(map(len, named_here)) > MAX_ID):
            columns.refuse(n, "bad_uid", "The number of the invoice that it names is too long.")
        credits = set()
        for n, kind in enumerate(kinds) if Kind.CREDIT_NOTE in kinds else ():
            if kind is Kind.CREDIT_NOTE:
                credits.add(n)
                word = str(columns.cells("type")[n] or "credit note")
                columns.denied[n] = Doubt(Topic.TYPE, word[:MAX_ID], sure=True)
                if n not in names:
                    columns.refuse(n, "credit_note", _UNNAMED_CREDIT)
        cents = self.amounts.totals(credits | names.keys())
        for n in names:
            if cents[n] < 0 and n not in credits:  # a minus makes it one, whatever it is called
                credits.add(n)
                kinds[n] = Kind.CREDIT_NOTE
                columns.doubts.pop(n, None)
        for n in credits:
            cents[n] = abs(cents[n])
        return names, credits, cents

    def _details(self, cents: list[int]) -> tuple[list[Details], list[bool]]:
        columns, listed = self.columns, self.options.open_items
        standings = row_kinds.read_statuses(columns, self.passed_over, listed)
        told = columns.fields.keys() & {*_TEXTS, "disputed", "paid", "balance", "flags"}
        if not (told or listed or self.amounts.ages):
            self.amounts.question_unused(cents, [0] * columns.size)
            return [NO_DETAILS] * columns.size, [True] * columns.size
        paid = self.amounts.paid(cents)
        flags = each(columns.cells("disputed"), statuses.yes_or_no)
        for n, standing in enumerate(standings):
            if standing is Status.PAID:
                paid[n] = cents[n]
            elif standing is Status.PART_PAID and not (paid[n] or self.amounts.says_what_is_due):
                message = "It is part paid. Add a column for the amount paid or the amount due."
                columns.refuse(n, "bad_amount", message)
            if flags[n] is None:
                columns.refuse(n, "bad_row", "The disputed column must say yes or no.")
        self.amounts.question_unused(cents, paid)
        disputed = [bool(f) or s is Status.DISPUTED for f, s in zip(flags, standings, strict=True)]
        texts = [[text or None for text in columns.text(field)] for field in _TEXTS]
        more: list[Sequence[object]] = []
        if listed or self.amounts.says_what_is_due:
            more = [*self.amounts.balances(cents), [s is Status.CANCELLED for s in standings]]
        details = list(map(Details, *texts, disputed, paid, *more))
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
                self.columns.refuse(n, "bad_uid", "It has no uid and no invoice number. Give one.")
        return uids, numbers

    def _note_former_readings(
        self, invoices: list[Invoice], details: list[Details], parties: Parties, numbers: list[str]
    ) -> None:
        """So that a file which an earlier release read otherwise is still known when sent again."""
        table, terms = self.table, self.options.terms
        if not (parties.as_written or table.sources or table.epoch != dates.EPOCH):
            return
        issue_cells, due_cells = self.columns.cells("issue_date"), self.columns.cells("due_date")
        for n, invoice in enumerate(invoices):
            was = invoice
            if parties.as_written:
                debtor, creditor, seller = (side[n] for side in parties.as_written)
                uid = derived_uid(seller, numbers[n]) if numbers and numbers[n] else was.uid
                was = replace(was, uid=uid, debtor=debtor, creditor=creditor)
            if table.sources:
                source = table.sources[n]
                due = _day(source.earliest, was.due if terms is None else was.issued + terms)
                was = replace(was, cents=self._cents(source.total) or was.cents, due=due)
            elif table.epoch != dates.EPOCH:
                issued = _day(issue_cells[n], was.issued)
                was = replace(
                    was, issued=issued, due=_day(due_cells[n], was.due - was.issued + issued)
                )
            if was != invoice:
                details[n] = replace(details[n], formerly=was)

    def _cents(self, amount: Decimal | None) -> int:
        found = amounts.read_amount(amount, self.amounts.places, ".")
        return found if isinstance(found, int) else 0

    def _note_corrections(
        self,
        kinds: list[Kind],
        names: dict[int, tuple[str, ...]],
        details: list[Details],
        sellers: list[str],
    ) -> None:
        columns = self.columns
        for n, source in enumerate(self.table.sources):
            columns.doubts[n] += source.doubts
            details[n] = replace(details[n], prepaid_cents=self._cents(source.prepaid))
        for n, kind in enumerate(kinds) if Kind.CORRECTED in kinds else ():
            if kind is Kind.CORRECTED and len(names.get(n, ())) == 1:
                details[n] = replace(details[n], corrects=names[n][0], seller=sellers[n])
            elif kind is Kind.CORRECTED:
                columns.doubts[n].append(Doubt(Topic.CORRECTION, ", ".join(names.get(n, ()))))

    def _take_credits(
        self,
        credits: set[int],
        names: dict[int, tuple[str, ...]],
        invoices: list[Invoice],
        details: list[Details],
        sellers: list[str],
    ) -> None:
        for n in sorted(credits - self.columns.refused.keys()):
            row, about = invoices[n], details[n]
            if about.cancelled or not row.cents:
                self.columns.refuse(n, "credit_note", "It is cancelled or used up. Leave it out.")
                continue
            note = CreditNote(
                number=about.number or row.uid,
                names=names[n],
                seller=sellers[n],
                debtor=row.debtor,
                creditor=row.creditor,
                cents=row.cents,
                issued=row.issued,
                doubtful=about.disputed or any(d.topic is Topic.STATUS for d in about.doubts),
            )
            if note.number in note.names:  # so its uid is that invoice's, and denies nothing
                self.columns.denied.pop(n, None)
            self.reading.credits.append(CreditRow(note, self.table.rows[n], self.file))

    def _report(self, invoices: list[Invoice], details: list[Details]) -> None:
        table, refused = self.table, self.columns.refused
        if len(refused) + len(self.reading.rejected) > MAX_REJECTED:
            n = min(refused)
            raise UnreadableError(
                f"More than {MAX_REJECTED:,} rows can't be taken. The first is row "
                f"{table.rows[n]}: {refused[n][1]}"
            )
        for n, (reason, message) in sorted(refused.items()):
            row = invoices[n]
            cells = ["" if column[n] is None else str(column[n]) for column in table.columns]
            if not table.records and not row.issued and self._is_total(n, cells):
                self.columns.note(f"Row {table.rows[n]} is a total or a footer, and was skipped.")
                continue
            shown = dict(zip(table.header, (cell[:MAX_TEXT] for cell in cells), strict=True))
            uid = row.uid if row.uid and row.creditor and n not in table.overlong else None
            if (doubt := self.columns.denied.get(n)) and doubt.topic is Topic.TYPE:
                uid = ""  # whatever its number, it is no invoice
            year = year_of(row.issued) if row.issued else None
            rejection = Rejection(table.rows[n], reason, message, self.file, shown, year, uid)
            self.reading.rejected.append(rejection)
        denied = {
            n: Doubt(Topic.CORRECTION, details[n].number or invoices[n].uid, sure=True)
            for n in refused
            if details[n].corrects and refused[n][0] != "cancelled" and not self._is_draft(n)
        }
        for n, doubt in sorted((self.columns.denied | denied).items()):
            if invoices[n].uid and invoices[n].issued:
                denial = Denial(invoices[n], details[n], doubt, table.rows[n], self.file)
                self.reading.denials.append(denial)

    def _is_draft(self, n: int) -> bool:
        doubt = self.columns.denied.get(n)
        return bool(doubt and re.search(statuses.NOT_YET_A_DEBT, headers.folded(doubt.word)))

    def _is_total(self, n: int, cells: list[str]) -> bool:
        filled = {at: cell for at, cell in enumerate(cells) if cell.strip()}
        sums = {at for at in filled if isinstance(self.table.columns[at][n], Broken)}
        words = [c for at, c in filled.items() if at not in sums and not amounts.split_amount(c)]
        if words:
            labelled = ageing.TOTAL.match(headers.folded(words[0]))
            return bool(labelled) and all(map(amounts.currencies_named, words[1:]))
        fields = self.columns.fields
        named = {at for f in ("uid", "number", *headers.PARTIES) for at in fields.get(f, ())}
        return n == self.columns.size - 1 > 0 and not named & filled.keys()


def _day(cell: object, otherwise: int) -> int:
    return day if isinstance(day := dates.read_date(cell, None), int) else otherwise


def _number_instalments(invoices: list[Invoice], details: list[Details]) -> None:
    """Rows of one table under one number, which differ in their due dates, are its instalments."""
    if len({invoice.uid for invoice in invoices}) == len(invoices):
        return
    groups = defaultdict(list)
    for n, row in enumerate(invoices):
        if details[n].derived:
            groups[row.uid, row.debtor, row.creditor, row.issued, details[n].corrects].append(n)
    for (whole, *_), places in groups.items():
        if len(dues := {invoices[n].due for n in places}) > 1:
            for n in places:
                details[n] = replace(details[n], instalment_of=whole)
                if (due := invoices[n].due) != min(dues):
                    invoices[n] = replace(invoices[n], uid=instalment_uid(whole, due))
