"""Rows that name another invoice: credit notes and corrected invoices."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from commonday.formats.limits import MAX_ID
from commonday.formats.reading import Options
from commonday.formats.tables import dates, headers
from commonday.formats.tables.columns import Columns, is_blank
from commonday.formats.tables.exports import signs
from commonday.formats.tables.kinds import Kind, is_journal, is_payment
from commonday.formats.tables.row_amounts import RowAmounts
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import (
    CreditNote,
    Day,
    Details,
    Invoice,
    iso,
)
from commonday.kernel.messages import _

_UNNAMED_CREDIT = _(
    "This is a credit note that names no invoice. Name one in a column `corrects`, or record it "
    "against the invoice that it corrects."
).plainly(
    "This is a credit note that names no invoice. Add a column for the invoice that it corrects, "
    "or record it on that invoice."
)


class References:
    def __init__(
        self, columns: Columns, kinds: list[Kind], ages: list[int], signed: bool, options: Options
    ) -> None:
        """With `on_account`, a credit or a payment that names no invoice is kept.

        A file is `signed` if its system is known to give a minus to whatever lowers a debt.
        """
        says_open = not columns.table.sources and (
            ages or columns.fields.keys() & {"amount_due", "balance"}
        )
        on_account = (
            options.on_account or (options.open_credit and says_open)
        ) and not columns.plain
        self.columns, self.kinds, sources = columns, kinds, columns.table.sources
        self.names = {n: source.names for n, source in enumerate(sources) if source.names}
        if "corrects" in columns.fields and not sources:
            named = columns.text("corrects", "bad_uid", MAX_ID)
            self.names = {n: (name,) for n, name in enumerate(named) if name}
        for n in (n for n, names in self.names.items() if max(map(len, names)) > MAX_ID):
            columns.refuse(n, "bad_uid", _("The number of the invoice that it names is too long."))
        self.credits = set(self._rows_of(Kind.CREDIT_NOTE))
        self._unsure = self._below_zero(ages) if on_account else set()
        if on_account and says_open:
            self._unsure |= self._open_payments(ages, signed)
        self._unsure -= self.credits | self.names.keys()
        for n in self.credits:
            word = (
                str(columns.cells("type")[n] or "credit note")
                if "type" in columns.fields
                else "credit note"
            )
            columns.denied[n] = HoldReason(Topic.TYPE, word[:MAX_ID], sure=True)
            if n not in self.names and not on_account:
                columns.refuse(n, "credit_note", _UNNAMED_CREDIT)
        for n in self._unsure:
            columns.refused.pop(n, None)
            columns.doubts.pop(n, None)
        self.credits |= self._unsure
        self._unnumbered = self._number_credits()

    def _number_credits(self) -> set[int]:
        """A payment on account often has no number. Until its date is read, its row stands in."""
        columns, cells = self.columns, self.columns.cells("number")
        if "number" not in columns.fields or "uid" in columns.fields:
            return set()
        if blank := {n for n in self.credits if is_blank(cells[n])}:
            named = [f"row {n}" if n in blank else cell for n, cell in enumerate(cells)]
            columns.table.columns[columns.fields["number"][0]] = named
        return blank

    def _by_date(self, notes: Iterable[tuple[int, CreditNote]]) -> Iterator[tuple[int, CreditNote]]:
        """What is left of one day's is one credit, since the next file may lack any of them."""
        times, left = Counter[object](), dict[object, tuple[int, CreditNote]]()
        for n, note in notes:
            if n not in self._unnumbered:
                yield n, note
                continue
            key = note.debtor, note.creditor, note.issued
            note = replace(note, number=f"on account {iso(note.issued)}")
            if not note.remaining:
                times[key, note.cents] += 1
                again = f" ({times[key, note.cents]})" if times[key, note.cents] > 1 else ""
                yield n, replace(note, number=note.number + again)
            elif (first := left.setdefault(key, (n, note)))[0] != n:
                cents, doubtful = first[1].cents + note.cents, first[1].doubtful or note.doubtful
                left[key] = first[0], replace(note, cents=cents, doubtful=doubtful, used=not cents)
        yield from left.values()

    def _below_zero(self, ages: list[int]) -> set[int]:
        """Payments, and other rows with a minus."""
        columns = self.columns
        words, found = columns.cells("type"), set()
        for n in (n for n, sign in enumerate(signs.of_rows(columns, ages)) if sign < 0):
            sound = columns.refused.get(n, ("not_a_debt",))[0] == "not_a_debt"
            paid = self.kinds[n] is Kind.NO_DEBT and is_payment(str(words[n]))
            if sound and (paid or self.kinds[n] in (Kind.INVOICE, Kind.UNKNOWN)):
                found.add(n)
        return found

    def _open_payments(self, ages: list[int], signed: bool) -> set[int]:
        """Those above zero are credits too, unless they may be what is left of an invoice."""
        columns, words, found = self.columns, self.columns.cells("type"), set()
        if Kind.NO_DEBT not in self.kinds:
            return set()
        signed |= min(every := signs.of_rows(columns, ages)) < 0
        for n in self._rows_of(Kind.NO_DEBT):
            word, denied = str(words[n]), columns.denied.get(n)
            if every[n] <= 0 or not (denied and is_payment(word)):
                continue
            if signed or is_journal(word):
                del columns.refused[n], columns.denied[n]
                columns.doubts[n].append(replace(denied, sure=False))
            else:
                found.add(n)
        return found

    def _rows_of(self, kind: Kind) -> list[int]:
        return (
            [n for n, each in enumerate(self.kinds) if each is kind] if kind in self.kinds else []
        )

    def _named_on(self, n: int) -> Day | None:
        sources = self.columns.table.sources
        day = dates.read_date(sources[n].named_on, None) if sources else None
        return day if isinstance(day, int) else None

    def amounts(self, money: RowAmounts) -> list[int]:
        """A minus makes a row that names an invoice a credit note, whatever it is called."""
        cents = money.totals(self.credits | self.names.keys())
        refused = self.columns.refused
        for n, source in enumerate(self.columns.table.sources):
            if source.why_no_amount and n in refused and refused[n][0] == "bad_amount":
                refused[n] = "bad_amount", source.why_no_amount
        for n in self.names.keys() - self.credits:
            if cents[n] < 0:
                self.credits.add(n)
                self.kinds[n] = Kind.CREDIT_NOTE
        for n in self.credits:
            cents[n] = abs(cents[n])
        return cents

    def note_corrections(
        self, details: list[Details], sellers: list[str], money: RowAmounts
    ) -> None:
        doubts = self.columns.doubts
        for n, source in enumerate(self.columns.table.sources):
            doubts[n] += source.doubts
            details[n] = replace(details[n], prepaid_cents=money.in_cents(source.prepaid))
        if "type" not in self.columns.fields:
            says_so = re.match("correct", headers.folded(self.columns.title("corrects")))
            for n in self.names.keys() - self.credits:
                if says_so:
                    self.kinds[n] = Kind.CORRECTED
                elif self.names[n] != (details[n].number,):
                    doubts[n].append(HoldReason(Topic.CORRECTION, self.names[n][0]))
        for n in self._rows_of(Kind.CORRECTED):
            if len(names := self.names.get(n, ())) == 1:
                details[n] = replace(
                    details[n], corrects=names[0], corrects_on=self._named_on(n), seller=sellers[n]
                )
            else:
                doubts[n].append(HoldReason(Topic.CORRECTION, ", ".join(names)[:MAX_ID]))

    def _on_account(self, money: RowAmounts, row: Invoice, cents: int) -> None:
        beside, pair = money.reading.on_account, (row.debtor, row.creditor)
        beside[pair] = beside.get(pair, 0) + cents
        self.columns.note(_("Credit balances were read as money on account."))

    def credit_notes(
        self, invoices: list[Invoice], details: list[Details], sellers: list[str], money: RowAmounts
    ) -> Iterator[tuple[int, CreditNote]]:
        return _apart(list(self._by_date(self._notes(invoices, details, sellers, money))))

    def _notes(
        self, invoices: list[Invoice], details: list[Details], sellers: list[str], money: RowAmounts
    ) -> Iterator[tuple[int, CreditNote]]:
        # An invoice that enters with what is still due may have this very credit off it already.
        netted = self.credits and money.is_what_is_due and not money.options.open_items
        totals = money.other_totals() if netted else None
        lowered = {
            (row.debtor, row.creditor, details[n].number): totals[n] - row.cents
            for n, row in enumerate(invoices if totals else ())
            if totals
        }
        for n in money.overpaid.keys() - self.columns.refused.keys():
            self._on_account(money, invoices[n], money.overpaid[n])
        seen = set()
        # A void one may have been open in an earlier file, and has nothing left now.
        void = {n for n, (why, _) in self.columns.refused.items() if why == "cancelled"}
        void = (void & self.credits) - self.names.keys() if money.says_what_is_due else set()
        void = {n for n in void if details[n].number and n not in self._unnumbered}
        for n in sorted((self.credits - self.columns.refused.keys()) | void):
            row, about = invoices[n], details[n]
            if n not in void and (about.cancelled or not row.cents):
                self.columns.refuse(
                    n, "credit_note", _("It is cancelled or used up. Leave it out.")
                )
                continue
            names = self.names.get(n, ())
            left = row.cents if about.balance_cents is None else about.balance_cents
            left = min(left, row.cents - about.paid_cents) if not names else left
            left *= n not in void
            remaining = money.says_what_is_due and not names
            if not names and (money.options.open_items or not (left or remaining)):
                # Some exports repeat a document for each of its lines.
                if left and row not in seen:
                    self._on_account(money, row, left)
                seen.add(row)
                continue
            note = CreditNote(
                number=about.number or row.uid,
                names=names,
                used=not left,
                remaining=remaining,
                open=remaining
                or (not names and (bool(about.status) or "paid" in self.columns.fields)),
                seller=sellers[n],
                debtor=row.debtor,
                creditor=row.creditor,
                cents=row.cents if names else left,
                issued=row.issued,
                named_on=self._named_on(n),
                doubtful=about.disputed
                or n in self._unsure
                or any(
                    lowered.get((row.debtor, row.creditor, x), 0) >= row.cents for x in names[:1]
                )
                or any(d.topic is Topic.STATUS for d in about.doubts),
            )
            if note.number in note.names:  # so its uid is that invoice's, and denies nothing
                self.columns.denied.pop(n, None)
            yield n, note


def _apart(notes: list[tuple[int, CreditNote]]) -> Iterator[tuple[int, CreditNote]]:
    """Of two amounts under one number, neither is what is left of the other."""
    amounts = defaultdict[object, set[int]](set)
    for _row, note in notes:
        amounts[note.debtor, note.creditor, note.number].add(note.cents)
    for n, note in notes:
        if (
            not note.remaining
            or len(found := amounts[note.debtor, note.creditor, note.number]) == 1
        ):
            yield n, note
        elif note.cents:
            yield n, replace(note, remaining=len(found - {0}) == 1)
