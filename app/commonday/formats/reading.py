"""What goes into the reader and what comes out."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.limits import MAX_BYTES, UnreadableError
from commonday.kernel.invoice import Invoice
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
    aliases: Callable[[list[str]], Mapping[str, str]] | None = None
    """Finds the firms that some of these ids are other names for."""
    max_bytes: int = MAX_BYTES


class Details(Struct, frozen=True, gc=False):
    """What a row says beyond the invoice itself."""

    number: str | None = None
    status: str | None = None
    source: str | None = None
    fingerprint: str | None = None
    cohort: str | None = None
    disputed: bool = False
    paid_cents: int = 0

    def with_standing_of(self, other: "Details") -> "Details":
        paid = max(self.paid_cents, other.paid_cents)
        return replace(self, disputed=self.disputed or other.disputed, paid_cents=paid)


NO_DETAILS = Details()


class Rejection(Struct):
    row: int
    reason: str
    message: str
    file: str
    cells: dict[str, str]
    """The row as it came, to correct and send again."""
    year: int | None = None

    def describe(self) -> dict[str, Any]:
        where = {"file": self.file} if self.file else {}
        return {"row": self.row, "reason": self.reason, "message": self.message, **where}


class Understood(Struct):
    """How one table was read."""

    file: str
    columns: dict[str, str]
    """The header, or headers, behind each field."""
    header: list[str]
    notes: list[str]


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
