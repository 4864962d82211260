"""A bank statement, whatever its format."""

from enum import StrEnum

from msgspec import Struct

from commonday.kernel.moments import IsoDate


class LineKind(StrEnum):
    TRANSFER = "transfer"
    RETURN = "return"
    """It takes an earlier transfer back."""
    FEE = "fee"
    PENDING = "pending"
    OTHER_CURRENCY = "other_currency"


class Line(Struct, frozen=True, kw_only=True):
    """One transaction, or a batch whose transactions the statement doesn't give."""

    entry: int
    """Its entry's place in the file, from 1."""
    kind: LineKind = LineKind.TRANSFER
    incoming: bool
    cents: int
    """What the payer sent, before any bank's charge."""
    date: IsoDate
    iban: str = ""
    """This and the next are the other party's."""
    name: str = ""
    end_to_end_id: str = ""
    reference: str = ""
    """The bank's own."""
    text: str = ""
    batch: bool = False
    batch_ids: tuple[str, ...] = ()
    """Of the message, the block or the transfers that it is said to be."""

    @property
    def pays(self) -> bool:
        """Whether the statement's firm is the payer. A return runs against its transfer."""
        return self.incoming == (self.kind is LineKind.RETURN)


class BankStatement(Struct, frozen=True):
    source: str
    account: str
    lines: list[Line]
