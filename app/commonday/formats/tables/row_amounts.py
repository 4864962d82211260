"""Each row's amount, currency, balance and amount paid."""

from collections.abc import Container, Sequence
from decimal import Decimal
from itertools import compress, count
from operator import ne
from typing import cast

from commonday.formats.limits import Fault, UnreadableError
from commonday.formats.reading import Options
from commonday.formats.tables import amounts, dates, headers, statuses, unused, unused_words
from commonday.formats.tables.columns import Columns, each, is_blank
from commonday.formats.tables.exports import ageing
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import iso
from commonday.kernel.invoicing.batch import Reading
from commonday.kernel.messages import Joined, _
from commonday.kernel.money import DECIMALS, MAX_CENTS
from commonday.kernel.refusals import quoted
from commonday.kernel.words import AND

_TOTALS_FIRST = (*headers.AMOUNTS, "balance")


class RowAmounts:
    def __init__(self, columns: Columns, options: Options, reading: Reading) -> None:
        self.columns, self.options, self.reading = columns, options, reading
        self.ages = [] if columns.plain else ageing.age_columns(columns.table.header)
        self.field = next((f for f in _TOTALS_FIRST if f in columns.fields), "amount")
        self.says_what_is_due = bool(columns.fields.keys() & {"amount_due", "balance"} or self.ages)
        self.is_what_is_due = self.field in ("amount_due", "balance") and not columns.table.sources
        self._credits: set[int] = set()
        self.overpaid: dict[int, int] = {}
        """What a list shows below zero on an invoice."""
        self.places = 0
        self.mark = amounts.MARKS[options.decimal]

    def totals(self, signed: set[int]) -> list[int]:
        """Below zero only in the rows that may be `signed`."""
        columns, cells, self._credits = self.columns, self.columns.cells(self.field), signed
        plain = _whole_numbers(cells)
        self._check_currency([] if plain else [self.field])
        self.places = places = self._places(self.field)
        if plain is not None and min(plain, default=1) > 0:
            cents = [amount * 10**places for amount in plain] if places else plain
            if max(cents, default=0) <= MAX_CENTS:
                self.mark = self.mark or self._mark(self.ages)
                return cents
        if mark := self.mark or self._mark([*columns.fields.get(self.field, ()), *self.ages]):
            columns.note(
                _("Amounts have a decimal point.")
                if mark == "."
                else _("Amounts have a decimal comma.")
            )
        self.mark = mark
        if self.ages and self.field not in columns.fields:
            return self._aged()
        zero = self.options.open_items or self.is_what_is_due

        def read(cell: tuple[object, bool]) -> int | Fault:
            return amounts.read_amount(cell[0], places, mark, zero, cell[1])

        if not signed:
            return columns.read(cells, lambda cell: read((cell, False)), "bad_amount", "", 0)
        marked = [(cell, n in signed) for n, cell in enumerate(cells)]
        return columns.read(marked, read, "bad_amount", "", 0)

    def in_cents(self, amount: Decimal | None) -> int:
        """For an e-invoice's other sums. 0 if it has none that can be read."""
        found = amounts.read_amount(amount, self.places, ".")
        return found if isinstance(found, int) else 0

    def _mark(self, at: Sequence[int]) -> str | None:
        cells = dict.fromkeys(cell for n in at for cell in self.columns.table.columns[n])
        return amounts.decimal_mark(cells, self.places) or amounts.MARKS[self.options.usual_decimal]

    def _places(self, field: str) -> int:
        title = self.columns.title(field).casefold()
        in_cents = field == "amount_cents" or (field == "balance" and "cents" in title)
        return 0 if in_cents else DECIMALS[self.reading.currency or "EUR"]

    def _aged(self) -> list[int]:
        """The sum of each row's columns by age."""

        def read(cell: object) -> int | Fault:
            nothing = is_blank(cell) or str(cell).strip() == "-"
            return 0 if nothing else amounts.read_amount(cell, self.places, self.mark, True, True)

        columns = self.columns
        parts = [
            columns.read(columns.table.columns[n], read, "bad_amount", "", 0) for n in self.ages
        ]
        sums = list(map(sum, zip(*parts, strict=True)))
        for n, cents in enumerate(sums):
            if not 0 < (abs(cents) if n in self._credits else cents) <= MAX_CENTS:
                columns.refuse(n, "bad_amount", _("Its columns by age don't add up to a debt."))
        return sums

    def invoiced(self) -> list[int | None]:
        """Each row's total, if its amount is what is due and the table has a total beside that."""
        table = self.columns.table
        at = [n for n, text in enumerate(table.header) if headers.field_named(text) == "amount"]
        if not (self.is_what_is_due and len(at) == 1):
            return []
        read = each(
            table.columns[at[0]], lambda cell: amounts.read_amount(cell, self.places, self.mark)
        )
        return [cents if isinstance(cents, int) else None for cents in read]

    def balances(self, cents: list[int]) -> tuple[Sequence[int | None], Sequence[int | None]]:
        """Each row's balance and its total, where it has them."""
        columns, nothing = self.columns, [None] * self.columns.size
        listed = self.options.open_items
        if "balance" in columns.fields and self.field != "balance":
            found = self._stated_balances(cents)
        elif (
            self.ages and self.field in ("amount", "amount_cents") and self.field in columns.fields
        ):
            if (aged := list(map(abs, self._aged()))) == cents:  # its total is what is open
                return cents, nothing
            found = list(aged)
            if ageing.TOTAL.fullmatch(headers.folded(columns.title(self.field))):
                for n in compress(count(), map(ne, aged, cents)):
                    columns.refuse(
                        n, "bad_amount", _("Its columns by age don't add up to its total.")
                    )
                return cents, nothing
        elif self.is_what_is_due or self.ages:
            return cents, nothing
        else:
            return nothing, cents if listed else nothing
        for n in self._credits:
            found[n] = found[n] and abs(found[n] or 0)
        if not listed:  # it may be a running balance, or the total may be net of tax
            doubt = HoldReason(Topic.BALANCE, columns.title("balance") or "the columns by age")
            for n, (balance, total) in enumerate(zip(found, cents, strict=True)):
                if (balance or 0) > abs(total) or (balance or 0) < 0 < total:
                    columns.doubts[n].append(doubt)
                    found[n] = None
        return found, cents

    def _stated_balances(self, cents: list[int]) -> list[int | None]:
        columns, places = self.columns, self._places("balance")
        cells = columns.cells("balance")
        if _is_flag(columns.title("balance"), cells):
            return [None if statuses.yes_or_no(cell) else 0 for cell in cells]
        self._check_signs([each(cells, amounts.currency_of)])
        mark = self.mark or self._mark(columns.fields["balance"])
        # Most balances are the total over again, and that has been read.
        totals = zip(columns.cells(self.field), cents, strict=True)
        read = (
            {cell: total for n, (cell, total) in enumerate(totals) if n not in self._credits}
            if places == self.places
            else {}
        )

        def balance(cell: object) -> int | Fault | None:
            if cell is None and columns.table.records:
                return None
            if str(cell).strip() == "-":  # how an accounting format shows nothing
                return 0
            return read.get(cell) or amounts.read_amount(cell, places, mark, True, signed=True)

        found: list[int | None] = columns.read(
            cells, balance, "bad_amount", _("In the balance column:"), 0
        )
        for n, left in enumerate(found) if self.options.open_items else ():
            if left and left < 0:
                if left == -cents[n] and n not in self._credits:
                    columns.refuse(
                        n,
                        "bad_amount",
                        _("Its balance is its total with a minus. Give both one sign."),
                    )
                elif n not in self._credits:
                    self.overpaid[n] = -left
                found[n] = left * (n in self._credits)
        return found

    def paid(self, cents: list[int]) -> list[int]:
        """A `paid` column says yes or no, when, or how much."""
        columns, cells = self.columns, self.columns.cells("paid")
        flags = each(cells, lambda cell: _is_a_date(cell) or statuses.yes_or_no(cell))
        counted = headers.names_an_amount(columns.title("paid"))
        if None not in flags and not (counted and any(str(c).strip() == "1" for c in set(cells))):
            return [amount if flag else 0 for amount, flag in zip(cents, flags, strict=True)]
        if self.says_what_is_due:
            return [0] * columns.size

        def read(cell: object) -> int | Fault:
            return amounts.read_amount(cell or 0, self.places, self.mark, zero=True)

        return list(
            map(min, columns.read(cells, read, "bad_amount", _("In the paid column:"), 0), cents)
        )

    def question_unused(self, cents: list[int], paid: list[int], dated: Container[int]) -> None:
        if not self.says_what_is_due:
            places = DECIMALS[self.reading.currency or "EUR"]
            unused.question_amounts(self.columns, cents, paid, places, self.mark)
        if not (self.columns.plain or self.columns.table.sources):
            unused_words.question_words(self.columns, self.says_what_is_due, dated)

    def beside(self, at: int) -> list[int]:
        """Another column's amounts, with 0 for any that is none."""
        found = each(
            self.columns.table.columns[at], lambda c: amounts.read_amount(c, self.places, self.mark)
        )
        return [cents if isinstance(cents, int) else 0 for cents in found]

    def other_totals(self) -> list[int] | None:
        """The amounts of the unread column that is likeliest to be the invoices' own."""
        header = self.columns.table.header
        found = [
            (known[1], n)
            for n in self.columns.unused()
            if (known := headers.meaning(header[n])) and known[0] == "amount"
        ]
        return self.beside(min(found)[1]) if found else None

    def _check_currency(self, priced: list[str]) -> None:
        columns = self.columns
        if "currency" not in self.options.mapping:
            found = [*columns.fields.get("currency", ())]
            found += unused.currency_columns(columns)
            # The books' own currency is that of an amount only if nothing says otherwise.
            own = [n for n in found if not headers.is_local(columns.table.header[n])]
            own = found if headers.is_local(columns.title(self.field)) else own
            columns.fields |= {"currency": own or found} if found else {}
        signs = [columns.table.columns[n] for n in columns.fields.get("currency", ())]
        if sign := headers.currency_in(columns.title(self.field)):
            signs.append([sign] * columns.size)
        self._check_signs(
            signs + [each(columns.cells(field), amounts.currency_of) for field in priced]
        )

    def _check_signs(self, signs: list[Sequence[object]]) -> None:
        if self.reading.currency is None:
            named = [amounts.currencies_named(str(s or "")) for cells in signs for s in set(cells)]
            sure = {codes[0] for codes in named if len(codes) == 1}
            if len(sure) > 1:
                raise UnreadableError(
                    _(
                        "The file has amounts in {sure}. Choose with currency=.",
                        sure=Joined(sorted(sure), AND),
                    ).plainly("The file has amounts in {sure}. Upload one currency at a time.")
                )
            self.reading.currency = min(sure or {codes[0] for codes in named if codes} or {"EUR"})
        currency = self.reading.currency
        for cells in signs:
            foreign = {
                sign
                for sign in set(cells)
                if str(sign or "").strip() and currency not in amounts.currencies_named(str(sign))
            }
            for n, sign in enumerate(cells) if foreign else ():
                if sign in foreign:
                    message = _(
                        "The amount is in {sign}, not {currency}. Send it to a ledger in its "
                        "currency.",
                        sign=quoted(sign),
                        currency=currency,
                    )
                    doubt = HoldReason(Topic.CURRENCY, str(sign)[:20], sure=True)
                    self.columns.deny(n, "wrong_currency", message, doubt)


def _is_flag(title: str, cells: Sequence[object]) -> bool:
    return headers.may_be_flag(title) and all(
        statuses.yes_or_no(cell) is not None and not is_blank(cell) for cell in set(cells)
    )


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


def _is_a_date(cell: object) -> bool:
    """A bare number is an amount, and a day in 1970 or 9999 stands for none."""
    if not isinstance(cell, str) or cell.replace(".", "", 1).isdigit():
        return False
    days = (dates.read_date(cell, order) for order in ("day-first", "month-first"))
    return any(type(day) is int and "1980" < iso(day) < "2060" for day in days)
