"""A bank statement, whatever its format."""

from enum import StrEnum
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.moments import IsoDate


class LineKind(StrEnum):
    TRANSFER = "transfer"
    RETURN = "return"
    """It takes an earlier transfer back."""
    FEE = "fee"
    PENDING = "pending"
    OTHER_CURRENCY = "other_currency"
    REPEATED = "repeated"
    """The balances show that it repeats an entry, or sums some up."""


class Former(Struct, frozen=True):
    """What earlier versions made of an entry."""

    kind: LineKind
    incoming: bool
    cents: int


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
    accounts: tuple[str, ...] = ()
    """IBANs and national numbers from anywhere in the entry, if no field is the other party's."""
    on_behalf_of: str = ""
    """The name of the ultimate debtor, or creditor, at the other end."""
    other_texts: tuple[str, ...] = ()
    """What the text is if the bank cut it into pieces in another way."""
    page: str = ""
    """Of a statement in several: what all its pages share, a slash, and the page's number."""
    balances: str = ""
    """Digests of its statement's opening balance and of the balance after it, with a slash."""
    remarks: str = ""
    """Words that may have a name, or be the firm's own notes. They are never stored."""
    former: Former | None = None
    """If that differs, since it may have been booked so."""
    doubt: str = ""
    """Why it can't be booked as it stands, with the figures."""

    @property
    def pays(self) -> bool:
        """Whether the statement's firm is the payer. A return runs against its transfer."""
        return self.incoming == (self.kind is LineKind.RETURN)

    def formerly(self, kind: LineKind, incoming: bool, cents: int | None = None) -> Self:
        was = Former(kind, incoming, self.cents if cents is None else cents)
        booked = was.cents and kind in (LineKind.TRANSFER, LineKind.RETURN)
        booked = booked and self.kind is not LineKind.REPEATED
        if booked and was != Former(self.kind, self.incoming, self.cents):
            return replace(self, former=was)
        return replace(self, former=None) if self.former else self


class BankStatement(Struct, frozen=True):
    source: str
    account: str
    lines: list[Line]
    notes: list[str] = []
    doubt: str = ""
    """Why only those of its lines can be booked that name a debt."""
    plus_assumed: bool = False
    """Nothing says that an amount with no minus came in. On a card's statement it went out."""
