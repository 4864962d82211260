"""Turn a table into invoices, a column at a time, and say why a row is turned away."""

import re
from collections.abc import Callable, Sequence
from itertools import compress, count
from operator import eq, lt
from typing import TypeVar, cast

from commonday.formats.limits import (
    LAST_ISSUE_DATE,
    MAX_ID,
    MAX_REJECTED,
    MAX_TEXT,
    Fault,
    UnreadableError,
)
from commonday.formats.parties import (
    all_canonical,
    canonical_firm,
    is_plain,
    read_text,
)
from commonday.formats.reading import Options, Reading, Reason, Rejection, Understood
from commonday.formats.tables import amounts, dates, headers, statuses
from commonday.formats.tables.table import Table
from commonday.kernel.invoice import (
    LAST_DAY,
    NO_DETAILS,
    Details,
    Invoice,
    derived_uid,
    iso,
    year_of,
)
from commonday.kernel.money import DECIMALS, MAX_CENTS
from commonday.kernel.refusals import quoted

C = TypeVar("C")
T = TypeVar("T")
_TOTALS = re.compile(r"(grand |sub ?)?(total|totals|totale|sum|summe|gesamt\w*|suma|somme)\b")
_OVERPAID = (
    "A balance below zero was read as nothing open. Report the payment itself, to have what was "
    "overpaid refunded."
)
_DUE = {"amount_due", "balance"}
_NEEDED = {
    "the amount": (*headers.AMOUNTS[::-1], "balance"),
    "the issue date": ("issue_date",),
    "the due date": ("due_date", "terms"),
    "the debtor": ("debtor",),
    "the creditor": ("creditor",),
    "the invoice number": ("number", "uid"),
}


class TableReader:
    """Columns are read in the order of the reasons, so a row keeps the first that applies."""

    def __init__(
        self, table: Table, file: str, options: Options, reading: Reading, note: str
    ) -> None:
        self.table, self.file, self.options, self.reading = table, file, options, reading
        self.size = len(table.rows)
        assign = headers.assign_with_balance if options.open_items else headers.assign
        self.fields = assign(table.header, options.mapping)
        self.refused: dict[int, tuple[Reason, str]] = {}
        self.notes = [note] if note else []
        self.given = {"debtor": options.debtor, "creditor": options.creditor}
        absent = [p for p in headers.PARTIES if p not in self.fields and not self.given[p]]
        if len(absent) == 1:
            self.given[absent[0]] = options.own_firm

    def read(self) -> None:
        if not self.table.records:
            self._check_columns()
        for n in self.table.overlong:
            message = "The row has more cells than the header. Quote any cell with a separator."
            self.refused[n] = ("bad_row", message)
        if "type" in self.fields:
            message = "This is a credit note. Record it against the invoice that it corrects."
            for n, credit in enumerate(self._each(self._cells("type"), statuses.is_credit_note)):
                if credit:
                    self._refuse(n, "credit_note", message)
        cents = self._amounts()
        issued, due = self._dates()
        details, validated = self._details(cents)
        debtors, creditors = self._party("debtor"), self._party("creditor")
        for n in compress(count(), map(eq, debtors, creditors)):
            message = f"{quoted(debtors[n])} can't owe itself. Check the debtor and the creditor."
            self._refuse(n, "bad_party", message)
        uids = self._uids(creditors)

        reading, rows = self.reading, self.table.rows
        invoices = list(map(Invoice, uids, debtors, creditors, cents, issued, due, validated))
        if self.refused:
            self._report(issued, uids, creditors)
            good = [n for n in range(self.size) if n not in self.refused]
            invoices, details = [invoices[n] for n in good], [details[n] for n in good]
            rows = [rows[n] for n in good]
        reading.invoices += invoices
        reading.details += details
        reading.rows += rows
        reading.files += [self.file] * len(invoices)
        header = self.table.header
        columns = {f: ", else ".join(header[n] for n in at) for f, at in self.fields.items()}
        reading.understood.append(Understood(self.file, columns, header, self.notes))

    def _check_columns(self) -> None:
        have = {*self.fields, *(party for party, firm in self.given.items() if firm)}
        have.update(["terms"] if self.options.terms is not None else [])
        missing = {what: fields[0] for what, fields in _NEEDED.items() if not have & set(fields)}
        if missing:
            cures = [f"map={field}:COLUMN" for field in missing.values()]
            cures += [f"{party}=FIRM" for party in headers.PARTIES if party in missing.values()]
            cures += ["terms=DAYS"] if "due_date" in missing.values() else []
            raise UnreadableError(
                f"No column was found for {', '.join(missing)}. The file has "
                f"{headers.listed(self.table.header)}. Rename one, or set {' or '.join(cures)}."
            )

    def _cells(self, field: str) -> Sequence[object]:
        at = self.fields.get(field)
        return self.table.columns[at[0]] if at else [None] * self.size

    def _refuse(self, n: int, reason: Reason, message: str) -> None:
        self.refused.setdefault(n, (reason, message))

    @staticmethod
    def _each(cells: Sequence[C], read: Callable[[C], T]) -> list[T]:
        return list(map({cell: read(cell) for cell in set(cells)}.__getitem__, cells))

    def _column(
        self,
        cells: Sequence[object],
        read: Callable[[object], T | Fault],
        reason: Reason,
        lead: str,
        blank: T,
    ) -> list[T]:
        """Read each distinct cell once. A fault refuses its rows and leaves `blank`."""
        known = {cell: read(cell) for cell in set(cells)}
        if faults := {cell: value for cell, value in known.items() if isinstance(value, Fault)}:
            faulty = {n: faults[cell] for n, cell in enumerate(cells) if cell in faults}
            unsettled = [n for n, fault in faulty.items() if isinstance(fault, amounts.Unsettled)]
            if not self.table.records and 4 * len(unsettled) > self.size:
                first = unsettled[0]
                raise UnreadableError(
                    f"Row {self.table.rows[first]}: {lead}{faulty[first].message}"
                )
            for n, fault in faulty.items():
                self._refuse(n, reason, lead + fault.message)
        values = {cell: blank if isinstance(v, Fault) else v for cell, v in known.items()}
        return list(map(values.__getitem__, cells))

    def _amounts(self) -> list[int]:
        field = next((f for f in (*headers.AMOUNTS, "balance") if f in self.fields), "amount")
        cells = self._cells(field)
        plain = _whole_numbers(cells)
        title = self.table.header[self.fields[field][0]] if field in self.fields else ""
        signs: list[Sequence[object]] = (
            [self._cells("currency")] if "currency" in self.fields else []
        )
        if sign := headers.currency_in(title):
            signs.append([sign] * self.size)
        if plain is None:
            signs.append(self._each(cells, lambda c: (amounts.split_amount(str(c)) or "   ")[2]))
        self._currency(signs)
        self.places = places = self._places(field)
        self.mark = {"point": ".", "comma": ",", None: None}[self.options.decimal]
        if plain is not None and min(plain, default=1) > 0:
            cents = [amount * 10**places for amount in plain] if places else plain
            if max(cents, default=0) <= MAX_CENTS:
                return cents
        mark = self.mark = self.mark or amounts.decimal_mark(dict.fromkeys(cells), places)
        if mark:
            self.notes.append(f"Amounts have a decimal {'point' if mark == '.' else 'comma'}.")
        zero = self.options.open_items
        return self._column(
            cells, lambda c: amounts.read_amount(c, places, mark, zero), "bad_amount", "", 0
        )

    def _places(self, field: str) -> int:
        title = self.table.header[self.fields[field][0]] if field in self.fields else ""
        in_cents = field == "amount_cents" or (field == "balance" and "cents" in title.casefold())
        return 0 if in_cents else DECIMALS[self.reading.currency or "EUR"]

    def _balances(self, cents: list[int]) -> tuple[Sequence[int | None], Sequence[int | None]]:
        """For a list of open items: each row's balance and its total, where it has them."""
        nothing = [None] * self.size
        if "balance" not in self.fields:
            return nothing, cents
        if not self.fields.keys() & headers.AMOUNTS:
            return cents, nothing
        cells, totals = self._cells("balance"), self._cells("amount")
        places = self._places("balance")
        mark = self.mark or amounts.decimal_mark(dict.fromkeys(cells), places)
        # Most balances are the total over again, and that has been read.
        read = dict(zip(totals, cents, strict=True)) if places == self.places else {}

        def balance(cell: object) -> int | Fault | None:
            if cell is None and self.table.records:
                return None
            found = read.get(cell) or amounts.read_amount(cell, places, mark, True, signed=True)
            if isinstance(found, Fault) or found >= 0:
                return found
            if _OVERPAID not in self.notes:
                self.notes.append(_OVERPAID)
            return 0

        return self._column(cells, balance, "bad_amount", "In the balance column: ", 0), cents

    def _currency(self, signs: list[Sequence[object]]) -> None:
        if self.reading.currency is None:
            named = [amounts.currencies_named(str(s or "")) for cells in signs for s in set(cells)]
            sure = {codes[0] for codes in named if len(codes) == 1}
            if len(sure) > 1:
                raise UnreadableError(
                    f"The file has amounts in {' and '.join(sorted(sure))}. Choose with currency=."
                )
            self.reading.currency = min(sure or {codes[0] for codes in named if codes} or {"EUR"})
        currency = self.reading.currency

        def check(sign: object) -> str | Fault:
            if not str(sign or "").strip() or currency in amounts.currencies_named(str(sign)):
                return currency
            return Fault(f"{quoted(sign)}, not {currency}. Send it to a ledger in its currency.")

        for cells in signs:
            self._column(cells, check, "wrong_currency", "The amount is in ", currency)

    def _dates(self) -> tuple[list[int], list[int]]:
        issue_cells, due_cells = self._cells("issue_date"), self._cells("due_date")
        order = self.options.dates or dates.date_order(
            sorted({*issue_cells, *due_cells}, key=str)  # sorted, so that a message is repeatable
        )
        if order:
            self.notes.append(f"Dates are {order}.")
        default, last_issue = self.options.terms, LAST_ISSUE_DATE.toordinal()

        def read_issue(cell: object) -> int | Fault:
            day = dates.read_date(cell, order)
            if isinstance(day, int) and day > last_issue:
                return Fault(f"{quoted(cell)} is after {LAST_ISSUE_DATE.year}. Check its year.")
            return day

        def read_due(cell: object) -> int | Fault:
            return dates.read_date(cell, order) if cell is not None and str(cell).strip() else 0

        issued = self._column(issue_cells, read_issue, "bad_date", "The issue date ", 0)
        due = self._column(due_cells, read_due, "bad_date", "The due date ", LAST_DAY)
        terms = self._cells("terms")
        for n in list(compress(count(), map(lt, due, issued))):
            if not due[n]:
                stated = terms[n] is not None and str(terms[n]).strip()
                days = dates.read_terms(terms[n]) if stated else default
                # Some languages use one word for the terms and for the last day to pay.
                found = read_due(terms[n]) if days is None else issued[n] + days
                if found and isinstance(found, int):
                    due[n] = found
                elif stated:
                    message = (
                        f"The terms {quoted(terms[n])} are not a number of days. Correct them."
                    )
                    self._refuse(n, "bad_date", message)
                else:
                    message = "The due date is missing. Write it as YYYY-MM-DD, or set terms=DAYS."
                    self._refuse(n, "bad_date", message)
            if 0 < due[n] < issued[n]:
                self._refuse(
                    n,
                    "negative_maturity",
                    f"It is due on {iso(due[n])}, before its issue on {iso(issued[n])}. "
                    "Correct one of the dates.",
                )
        return issued, due

    def _text(self, field: str, reason: Reason = "bad_row", limit: int = MAX_TEXT) -> list[str]:
        cells = self._cells(field)
        if field not in self.fields:
            return [""] * self.size
        if is_plain(cells, limit):
            return list(cells)
        return self._column(cells, lambda c: read_text(c, limit), reason, f"The {field} ", "")

    def _details(self, cents: list[int]) -> tuple[list[Details], list[bool]]:
        texts = ("number", "status", "source", "fingerprint", "cohort")
        if not self.fields.keys() & {*texts, "disputed", "paid"} and not self.options.open_items:
            return [NO_DETAILS] * self.size, [True] * self.size
        standings = self._each(self._text("status"), statuses.standing)
        paid = self._paid(cents)
        flags = self._each(self._cells("disputed"), statuses.yes_or_no)
        for n, standing in enumerate(standings):
            if standing == "cancelled" and not self.options.open_items:
                message = "It is cancelled. Leave it out; if it is in the ledger, cancel it there."
                self._refuse(n, "cancelled", message)
            elif standing == "paid":
                paid[n] = cents[n]
            elif standing == "part_paid" and not paid[n] and not self.fields.keys() & _DUE:
                message = "It is part paid. Add a column for the amount paid or the amount due."
                self._refuse(n, "bad_amount", message)
            if flags[n] is None:
                self._refuse(n, "bad_row", "The disputed column must say yes or no.")
        disputed = [bool(f) or s == "disputed" for f, s in zip(flags, standings, strict=True)]
        columns = [[text or None for text in self._text(field)] for field in texts]
        more: list[Sequence[object]] = []
        if self.options.open_items:
            more = [*self._balances(cents), [standing == "cancelled" for standing in standings]]
        details = list(map(Details, *columns, disputed, paid, *more))
        return details, [standing == "validated" for standing in standings]

    def _paid(self, cents: list[int]) -> list[int]:
        """A `paid` column says yes or no, or how much."""
        cells = self._cells("paid")
        flags = self._each(cells, statuses.yes_or_no)
        if None not in flags:
            return [amount if flag else 0 for amount, flag in zip(cents, flags, strict=True)]
        if self.fields.keys() & _DUE:
            return [0] * self.size

        def read(cell: object) -> int | Fault:
            return amounts.read_amount(cell or 0, self.places, self.mark, zero=True)

        paid = self._column(cells, read, "bad_amount", "In the paid column: ", 0)
        return list(map(min, paid, cents))

    def _party(self, field: str) -> list[str]:
        columns = [self.table.columns[n] for n in self.fields.get(field, ())]
        cells = columns.pop(0) if columns else self._cells(field)
        for fallback in columns:
            cells = [a if str(a or "").strip() else b for a, b in zip(cells, fallback, strict=True)]
        given = read_text(self.given.get(field))
        missing = Fault(f"is missing. Fill it in, or give one for the whole file with {field}=.")

        def read(cell: object) -> str | Fault:
            text = read_text(cell) or given or missing
            return canonical_firm(text) if isinstance(text, str) else text

        if all_canonical(set(cells)):
            firms = list(cast(Sequence[str], cells))
        else:
            firms = self._column(cells, read, "bad_party", f"The {field} ", "")
        if self.options.aliases and (real := self.options.aliases(list(set(firms)))):
            return [real.get(firm, firm) for firm in firms]
        return firms

    def _uids(self, creditors: list[str]) -> list[str]:
        uids = self._text("uid", "bad_uid", MAX_ID)
        if "" in uids:
            numbers = self._text("number", "bad_uid", MAX_ID)
            sellers = self._party("issued_by") if "issued_by" in self.fields else creditors
            for n, uid in enumerate(uids):
                if not uid and numbers[n]:
                    uids[n] = derived_uid(sellers[n], numbers[n])
                elif not uid:
                    self._refuse(n, "bad_uid", "It has no uid and no invoice number. Give one.")
        return uids

    def _report(self, issued: list[int], uids: list[str], creditors: list[str]) -> None:
        table = self.table
        if len(self.refused) + len(self.reading.rejected) > MAX_REJECTED:
            n = min(self.refused)
            raise UnreadableError(
                f"More than {MAX_REJECTED:,} rows can't be taken. The first is row "
                f"{table.rows[n]}: {self.refused[n][1]}"
            )
        for n, (reason, message) in sorted(self.refused.items()):
            cells = ["" if column[n] is None else str(column[n]) for column in table.columns]
            if not table.records and not issued[n] and self._is_total(n, cells):
                self.notes.append(f"Row {table.rows[n]} is a total or a footer, and was skipped.")
                continue
            shown = dict(zip(table.header, (cell[:MAX_TEXT] for cell in cells), strict=True))
            uid = uids[n] if uids[n] and creditors[n] and n not in table.overlong else None
            year = year_of(issued[n]) if issued[n] else None
            rejection = Rejection(table.rows[n], reason, message, self.file, shown, year, uid)
            self.reading.rejected.append(rejection)

    def _is_total(self, n: int, cells: list[str]) -> bool:
        filled = {at: cell for at, cell in enumerate(cells) if cell.strip()}
        words = [cell for cell in filled.values() if not amounts.split_amount(cell)]
        if words:
            labelled = _TOTALS.match(headers.folded(words[0]))
            return bool(labelled) and all(map(amounts.currencies_named, words[1:]))
        named = {at for f in ("uid", "number", *headers.PARTIES) for at in self.fields.get(f, ())}
        return n == self.size - 1 > 0 and not named & filled.keys()


def _whole_numbers(cells: Sequence[object]) -> list[int] | None:
    """The cells as integers, if that is all they are."""
    texts, numbers = cast(Sequence[str], cells), cast(Sequence[int], cells)
    try:
        digits = "".join(texts)
        return list(map(int, texts)) if digits.isascii() and digits.isdigit() else None
    except TypeError:
        return list(numbers) if set(map(type, cells)) == {int} else None
    except ValueError:
        return None
