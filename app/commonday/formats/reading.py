"""What goes into the reader and what comes out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from msgspec import Struct

from commonday.formats.identities import Directory
from commonday.formats.limits import MAX_BYTES, UnreadableError
from commonday.kernel.hold_reasons import HoldReason, Layout, NameMatch
from commonday.kernel.invoice import CreditNote, Details, Invoice
from commonday.kernel.refusals import quoted


class Options(Struct, frozen=True, kw_only=True):
    currency: str | None = None
    """Rows in any other are turned away. If None, it is the file's own, or EUR."""
    debtor: str | None = None
    creditor: str | None = None
    own_firm: str | None = None
    """Stands for the party that a firm's own list leaves out."""
    mapping: Mapping[str, str] = {}
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    terms: int | None = None
    """Days to pay, where a row has no due date."""
    ignore: Sequence[str] = ()
    """Columns that the sender says change nothing."""
    layouts: Sequence[Layout] = ()
    """What the sender chose for earlier files. An option given now wins."""
    usual_decimal: str | None = None
    """This and the next are remembered, and count only where the file shows nothing."""
    usual_dates: str | None = None
    directory: Directory = Directory()
    max_bytes: int = MAX_BYTES
    open_items: bool = False
    """Read a balance beside the total, and keep the rows that are settled or cancelled."""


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
    layouts: list[Layout] = []
    """Choices that are new for their headers."""
    named: dict[str, list[NameMatch]] = {}
    """All the names of each id that has gained one."""
    has_einvoices: bool = False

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


def parse_mapping(pairs: Iterable[str]) -> dict[str, str]:
    """Read `field:Header` pairs. With no header after the colon, the field is not read."""
    mapping = {}
    for pair in pairs:
        field, colon, header = pair.partition(":")
        if not colon:
            raise UnreadableError(f"The mapping {quoted(pair)} has no colon. Write field:Header.")
        mapping[field.strip()] = header.strip()
    return mapping
