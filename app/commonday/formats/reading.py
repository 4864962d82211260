"""What goes into the reader."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from msgspec import Struct

from commonday.formats.identities import Directory
from commonday.formats.limits import MAX_BYTES, UnreadableError
from commonday.kernel.hold_reasons import Layout
from commonday.kernel.messages import _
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
    debts: Literal["positive", "negative"] | None = None
    """The sign that the file gives to a debt."""
    terms: int | None = None
    """Days to pay, where a row has no due date."""
    ignore: Sequence[str] = ()
    """Columns that the sender says change nothing."""
    layouts: Sequence[Layout] = ()
    """What the sender chose for earlier files. An option given now wins."""
    usual_decimal: str | None = None
    """This and the next two are remembered, and count only where the file shows nothing."""
    usual_debts: str | None = None
    usual_dates: str | None = None
    directory: Directory = Directory()
    max_bytes: int = MAX_BYTES
    open_items: bool = False
    """Read a balance beside the total, and keep the rows that are settled or cancelled."""
    on_account: bool = False
    """Keep credit notes and payments that name no invoice, as only a ledger can."""
    open_credit: bool = False
    """Keep them at least where the file says what is open."""
    paid_on: str | None = None
    """The column with each invoice's day of payment. A row that has one is read as still open."""


def parse_mapping(pairs: Iterable[str]) -> dict[str, str]:
    """Read `field:Header` pairs. With no header after the colon, the field is not read."""
    mapping = {}
    for pair in pairs:
        field, colon, header = pair.partition(":")
        if not colon:
            raise UnreadableError(
                _("The mapping {pair} has no colon. Write field:Header.", pair=quoted(pair))
            )
        mapping[field.strip()] = header.strip()
    return mapping
