"""What a file may hold, and the errors for a file or a cell that can't be read."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from commonday.kernel.messages import Joined, _

MAX_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_REJECTED = 100_000
MAX_COLUMNS = 256
MAX_CELLS = 24_000_000
MAX_FILES = 20_000
MAX_XML_BYTES = 32 * 2**20
MAX_XML_ELEMENTS = 2_000_000
MAX_ID = 200
"""Characters in a firm's id, an invoice number or a uid."""
MAX_TEXT = 500
MAX_JSON_DEPTH = 16
FIRST_DATE = date(1900, 1, 1)
LAST_ISSUE_DATE = date(2199, 12, 31)
_IN_PARTS = _("Send it in several parts.")


class UnreadableError(Exception):
    """The file as a whole can't be read. The message names the cause and the cure."""

    header: tuple[str, ...] = ()
    """The file's columns, if they were found, for a person to map."""


class TooLargeError(UnreadableError):
    def __init__(self, what: str, limit: int, cure: str = _IN_PARTS) -> None:
        super().__init__(
            Joined([_("The file has more than {limit:,} {what}.", limit=limit, what=what), cure])
        )


class Fault(Struct, frozen=True):
    """Stands in for a cell that can't be read."""

    message: str


class NotText(Struct, frozen=True):
    """Stands in for a JSON list, object or boolean, so that it is never taken for text or 1."""

    shown: str

    def __str__(self) -> str:
        return self.shown


class Broken(NotText, frozen=True):
    """A workbook's error, or a formula whose value was never stored."""


class Priced(Struct, frozen=True):
    """A workbook's number, with the currency that its format shows."""

    amount: Decimal
    sign: str

    def __str__(self) -> str:
        return str(self.amount)
