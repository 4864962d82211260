"""A batch of rows as the reader gives it, and how a row is rejected."""

from collections.abc import Mapping
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.hold_reasons import HoldReason, Layout, NameMatch, Topic
from commonday.kernel.invoice import CreditNote, Day, Details, Invoice, iso, year_of
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.messages import Joined, _
from commonday.kernel.money import major_units
from commonday.kernel.refusals import quoted
from commonday.kernel.words import word

Reason = Literal[
    "bad_row",
    "credit_note",
    "wrong_currency",
    "bad_amount",
    "bad_date",
    "negative_maturity",
    "cancelled",
    "bad_party",
    "bad_uid",
    "overlap",
    "not_a_debt",
    "collected",
    "not_understood",
]


class RejectedRow(Struct, frozen=True, omit_defaults=True):
    row: int
    """As a spreadsheet numbers it, with the header as row 1. In JSON, invoices count from 1."""
    reason: Reason
    message: str
    file: str = ""


class Rejection(Struct):
    row: int
    reason: Reason
    message: str
    file: str
    cells: dict[str, str]
    """The row as it came, to correct and send again."""
    year: int | None = None
    uid: str | None = None
    """Where it could be read."""

    def describe(self) -> RejectedRow:
        return RejectedRow(self.row, self.reason, self.message, self.file)


class Denial(Struct):
    """A row that is no debt. It is news if the ledger has it as one."""

    invoice: Invoice
    details: Details
    doubt: HoldReason
    row: int
    file: str
    lasting: bool = False
    """It is about a real invoice, which another firm may yet send."""


class CreditRow(Struct):
    note: CreditNote
    row: int
    file: str


class Understood(Struct):
    """How one table was read."""

    file: str
    columns: dict[str, str]
    """The header, or headers, behind each field."""
    header: list[str]
    notes: list[str]
    unread: list[str] = []
    """The headers behind no field."""
    layout: str | None = None
    """The accounting system's export that it was recognised as."""


class Reading(Struct):
    """The good rows, in four lists that run side by side, and the rest."""

    currency: str | None
    invoices: list[Invoice] = []
    details: list[Details] = []
    rows: list[int] = []
    files: list[str] = []
    rejected: list[Rejection] = []
    understood: list[Understood] = []
    repeats: list[Invoice] = []
    """Rows dropped because an earlier row gave the same invoice."""
    credits: list[CreditRow] = []
    denials: list[Denial] = []
    on_account: dict[tuple[str, str], int] = {}
    """By debtor and creditor, the payments and credits that a list shows beside its invoices."""
    layouts: list[Layout] = []
    """Choices that are new for their headers."""
    named: dict[str, list[NameMatch]] = {}
    """All the names of each id that has gained one."""
    creditor_names: dict[str, str] = {}
    """This and the next are the names that rows give beside firms' ids, for payment files."""
    debtor_names: dict[str, str] = {}
    has_einvoices: bool = False
    as_of: set[Day | None] = set()
    """The dates that its reports' titles give."""
    incomplete: bool = False
    """A report's rows don't make its totals, so some may be missing."""
    paid_on: list[tuple[Invoice, Day]] = []
    """For a simulation, the day on which each row was paid."""

    def take(self, other: "Reading", positions: list[int]) -> None:
        self.invoices += [other.invoices[n] for n in positions]
        self.details += [other.details[n] for n in positions]
        self.rows += [other.rows[n] for n in positions]
        self.files += [other.files[n] for n in positions]

    def keep(self, positions: list[int]) -> None:
        self.invoices = [self.invoices[n] for n in positions]
        self.details = [self.details[n] for n in positions]
        self.rows = [self.rows[n] for n in positions]
        self.files = [self.files[n] for n in positions]


def settle_uids(
    reading: Reading, stored: Mapping[str, Invoice], viewer: str | None = None, holds: bool = False
) -> list[int]:
    """Drop repeated rows and refuse a different invoice under a uid that is taken.

    Returns the positions, among the rows kept, of those that repeat a stored invoice. A ledger
    `holds` an invoice for which the same batch has a second, lower row.
    """
    invoices = reading.invoices
    if not stored and len({invoice.uid for invoice in invoices}) == len(invoices):
        return []
    taken = dict(stored)
    seen: dict[str, int] = {}
    kept: list[int] = []
    known = []
    for n, invoice in enumerate(invoices):
        first = taken.setdefault(invoice.uid, invoice)
        if first is not invoice and (differences := _differences(first, invoice, reading)):
            if viewer not in (None, first.debtor, first.creditor):
                differences = _("between other firms")
            message = _(
                "The uid {number} is taken by a different invoice ({differences}). Correct the "
                "row, or give it a uid of its own.",
                number=by_number(invoice.uid, invoice.creditor),
                differences=differences,
            ).plainly(
                "A different invoice has the number {number} already ({differences}). Correct "
                "the row, or give it a number of its own."
            )
            reject_row(reading, n, "overlap", message)
            if holds and invoice.uid in seen:
                _doubt_amount(reading, seen[invoice.uid], invoice)
        elif (at := seen.setdefault(invoice.uid, n)) != n:
            if reading.details[n].balance_cents != reading.details[at].balance_cents:
                message = _(
                    "Row {row} gives it another balance. Send one row for it.", row=reading.rows[at]
                )
                reject_row(reading, n, "overlap", message)
                continue
            reading.repeats.append(invoice)
            # If either copy is disputed, paid or in doubt, the invoice must not clear in full.
            if (this := reading.details[n]).disputed or this.paid_cents or this.doubts:
                reading.details[at] = reading.details[at].with_status_of(this)
        else:
            known += [len(kept)] if first is not invoice else []
            kept.append(n)
    reading.keep(kept)
    return known


def says_less(cents: int, reading: Reading) -> HoldReason:
    return HoldReason(Topic.AMOUNT, major_units(cents, reading.currency or "EUR"))


def _doubt_amount(reading: Reading, n: int, other: Invoice) -> None:
    """Rows with a uid of their own keep the published rule, that the first one counts."""
    first, about = reading.invoices[n], reading.details[n]
    if about.derived and other.debtor == first.debtor and 0 < other.cents < first.cents:
        reading.details[n] = replace(about, doubts=(*about.doubts, says_less(other.cents, reading)))


def reject_settled(reading: Reading) -> None:
    """A row with nothing due is news only of an invoice that is known."""
    if all(invoice.cents for invoice in reading.invoices):
        return
    for n in (n for n, invoice in enumerate(reading.invoices) if not invoice.cents):
        reject_row(reading, n, "bad_amount", _("Nothing is due on it. Leave it out."))
    reading.keep([n for n, invoice in enumerate(reading.invoices) if invoice.cents])


def reject_row(reading: Reading, n: int, reason: Reason, message: str) -> None:
    """Report a row that was read well but can't be taken."""
    invoice = reading.invoices[n]
    cells = {"uid": invoice.uid, **_terms(invoice, reading)}
    row, file = reading.rows[n], reading.files[n]
    reading.rejected.append(
        Rejection(row, reason, message, file, cells, year_of(invoice.issued), invoice.uid)
    )


def _terms(invoice: Invoice, reading: Reading) -> dict[str, str]:
    return {
        "debtor": invoice.debtor,
        "creditor": invoice.creditor,
        "amount": major_units(invoice.cents, reading.currency or "EUR"),
        "issue_date": iso(invoice.issued),
        "due_date": iso(invoice.due),
    }


def _differences(first: Invoice, second: Invoice, reading: Reading) -> str:
    if first == second or first == replace(second, validated=first.validated):
        return ""
    was, now = _terms(first, reading), _terms(second, reading)
    return Joined(
        [
            _("its {field} is {was}, not {now}", field=word(f), was=was[f], now=now[f])
            for f in was
            if was[f] != now[f]
        ],
        "; ",
    )


def keep_own(reading: Reading, me: str) -> None:
    own, message = (
        [],
        _(
            "This key is for {me}, which is neither party. Leave the row out.", me=quoted(me)
        ).plainly("You act for {me}, which is neither party. Leave the row out."),
    )
    for n, invoice in enumerate(reading.invoices):
        if me in (invoice.debtor, invoice.creditor):
            own.append(n)
        else:
            reject_row(reading, n, "bad_party", message)
    reading.keep(own)
    for credit in reading.credits:
        if me not in (credit.note.debtor, credit.note.creditor):
            reading.rejected.append(Rejection(credit.row, "bad_party", message, credit.file, {}))
    reading.credits = [c for c in reading.credits if me in (c.note.debtor, c.note.creditor)]
