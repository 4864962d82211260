"""Which rows of a list are wanted, and in which order."""

from enum import StrEnum
from typing import Generic, TypeVar

from msgspec import Struct

from commonday.kernel.events import Side
from commonday.kernel.messages import _, ngettext
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import RefusalError

State = TypeVar("State", bound=StrEnum)
MAX_TEXT = 100


class Sort(StrEnum):
    """Rows that tie stay in the order in which they were recorded."""

    RECORDED = "recorded"
    DATE = "date"
    DUE = "due"
    """Payments and operations have only their own date."""
    AMOUNT = "amount"
    PARTNER = "partner"
    """By name. Without a firm, by the debtor's or the payer's."""
    MATCH = "match"
    """By how well a row matches the text, the best last."""


class OperationState(StrEnum):
    SET_OFF = "set_off"
    REDIRECT = "redirect"


class ListFilter(Struct, Generic[State], frozen=True, kw_only=True):
    """A row must meet all that is given. Each range includes both ends."""

    partner: str | None = None
    side: Side | None = None
    states: frozenset[State] = frozenset()
    """Any of them."""
    min_cents: int | None = None
    max_cents: int | None = None
    start: IsoDate | None = None
    end: IsoDate | None = None
    """This and the last are for an invoice's date of issue, a payment's date, and the day on which
    an operation or an instruction was made."""
    text: str = ""
    """A part of a number, a reference or a partner's name, or a whole amount."""
    decimal_mark: str | None = None
    """The reader's. It decides where the text could be two amounts."""
    sort: Sort = Sort.RECORDED

    def __post_init__(self) -> None:
        check_text(self.text)
        if self.start and self.end and self.start > self.end:
            raise RefusalError(_("The period ends before it starts. Correct one of the dates."))
        if self.max_cents is not None and (self.min_cents or 0) > self.max_cents:
            raise RefusalError(_("The least amount is above the greatest. Correct one of them."))


def check_text(text: str) -> None:
    if len(text) > MAX_TEXT:
        raise RefusalError(
            ngettext(
                "Search for at most {n:,} character.",
                "Search for at most {n:,} characters.",
                MAX_TEXT,
            )
        )
