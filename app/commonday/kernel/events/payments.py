"""Money that moved, and the files that ask a bank to move it."""

from enum import StrEnum

from commonday.kernel.events.common import Actor, Event, Origin, Part
from commonday.kernel.events.firms import PostalAddress
from commonday.kernel.moments import IsoDate


class Side(StrEnum):
    PAYABLE = "payable"
    RECEIVABLE = "receivable"


class Disposal(StrEnum):
    """What became of cash that pays nothing."""

    REVERSED = "reversed"
    REFUNDED = "refunded"
    NOT_OURS = "not_ours"


class FileFormat(StrEnum):
    V9 = "pain.001.001.09"
    V3 = "pain.001.001.03"


class PaymentRecorded(Event, frozen=True, kw_only=True):
    """One party's report of a transfer. The changes that it makes follow it."""

    type_name = "payment.recorded"
    payer: str
    payee: str
    bank_reference: str
    amount_cents: int
    date: IsoDate
    references: list[str] = []
    by: Actor = None
    identity: str | None = None
    """What it is booked under, if another amount has its bank reference."""
    anew: bool = False
    """It corrects a payment under this reference that was reversed."""
    from_statement: bool = False
    origin: Origin | None = None


class PaymentSeen(Event, frozen=True, kw_only=True):
    """A transfer, or its return, on one firm's bank statement. It moves nothing itself."""

    type_name = "payment.seen"
    payer: str
    payee: str
    identity: str
    amount_cents: int
    date: IsoDate
    side: Side
    """Payable on the payer's statement."""
    source: str
    """The kind of statement, such as camt.053."""
    account: str = ""
    reference: str = ""
    """The bank's own, for the entry."""
    end_to_end_id: str = ""
    text: str = ""
    returned: bool = False
    by: Actor = None
    page: str = ""
    """Of a statement in several: what all its pages share, a slash, and the page's number."""
    balances: str = ""
    """Digests of its statement's opening balance and of the balance after it, with a slash."""

    @property
    def firm(self) -> str:
        """Whose statement it is."""
        return self.payer if self.side is Side.PAYABLE else self.payee


class PaymentDisposed(Event, frozen=True, kw_only=True):
    type_name = "payment.disposed"
    payer: str
    payee: str
    identity: str
    disposal: Disposal
    amount_cents: int
    by: Actor = None
    reason: str | None = None


class BankAccount(Part, frozen=True, kw_only=True):
    name: str
    iban: str
    bic: str | None = None
    address: PostalAddress | None = None
    swiss_bank_id: str | None = None
    """Of a Swiss payer's bank, where there is no BIC."""


class ReferenceKind(StrEnum):
    ISO = "iso"
    """ISO 11649's, which begins with RF."""
    BELGIAN = "belgian"
    QR = "qr"


class CreditorReference(Part, frozen=True, kw_only=True):
    kind: ReferenceKind
    number: str


class FiledTransfer(Part, frozen=True, kw_only=True):
    to: str
    """The payee, under the id that the file's `accounts` have."""
    day: IsoDate
    text: str
    amounts: dict[str, int] = {}
    invoices: dict[str, int] = {}
    sepa: bool = False
    reference: CreditorReference | None = None
    """The bank is given it in place of the text."""


class PaymentFileIssued(Event, frozen=True, kw_only=True):
    type_name = "payment_file.issued"
    firm: str
    amounts: dict[str, int]
    """What the file pays on each instruction."""
    accounts: dict[str, BankAccount]
    execution_from: IsoDate
    by: Actor = None
    invoices: dict[str, int] = {}
    """What it pays on each of the firm's own invoices."""
    format: FileFormat | None = None
    """This and the next are absent from format 1, whose files are written as they were."""
    transfers: list[FiledTransfer] = []


class PaymentFileVoided(Event, frozen=True, kw_only=True):
    type_name = "payment_file.voided"
    file: int
    firm: str
    amounts: dict[str, int]
    """What it was still to pay on each instruction."""
    by: Actor = None
    invoices: dict[str, int] = {}


class PaymentFileRejected(Event, frozen=True, kw_only=True):
    """The bank won't pay one transfer of a file, or has sent it back."""

    type_name = "payment_file.rejected"
    file: int
    firm: str
    end_to_end_id: str
    amounts: dict[str, int] = {}
    """This and the next are what it was still to pay."""
    invoices: dict[str, int] = {}
    reason: str | None = None
    made: str = ""
    """When the bank wrote its report, by its own clock."""
    by: Actor = None


class PaymentFileCarried(Event, frozen=True, kw_only=True):
    """An invoice was replaced while a file was to pay it, so the file now holds its successors."""

    type_name = "payment_file.carried"
    file: int
    firm: str
    uid: str
    to: dict[str, int]
