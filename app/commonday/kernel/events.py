"""Everything that can happen to a ledger. docs/log-format.md is the contract."""

from enum import StrEnum
from typing import ClassVar, Generic, TypeVar

from msgspec import Struct

from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.doubts import Doubt, Layout, Namesake, Sender
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.kernel.settings import Settings
from commonday.kernel.totals import LedgerTotals

Actor = str | None
"""The firm that speaks, or None for an operator, whose word stands for both parties."""
TYPES: dict[str, type["Event"]] = {}


class Stage(StrEnum):
    """A change that needs the other party's word is requested, and then done or declined."""

    DONE = "done"
    REQUESTED = "requested"
    DECLINED = "declined"


class InvoiceAction(StrEnum):
    CONFIRM = "confirm"
    REJECT = "reject"
    PAYMENT = "payment"
    CREDIT_NOTE = "credit_note"
    CANCEL = "cancel"
    DISPUTE = "dispute"
    RELEASE = "release"
    RESCHEDULE = "reschedule"
    WRITE_OFF = "write_off"
    ACKNOWLEDGE = "acknowledge"
    """A further party says what the ledger has already: the invoice, or one of its payments."""
    PAYMENT_REVERSAL = "payment_reversal"
    CREDIT_REVERSAL = "credit_reversal"
    REFUND = "refund"


class InstructionAction(StrEnum):
    PAYMENT = "payment"
    FINALIZE = "finalize"
    FAIL = "fail"
    ACKNOWLEDGE = "acknowledge"
    PAYMENT_REVERSAL = "payment_reversal"
    REFUND = "refund"


class Basis(StrEnum):
    """What a list showed, from which a payment or a credit was inferred."""

    PAID = "paid"
    BALANCE = "balance"
    CANCELLED = "cancelled"


class Side(StrEnum):
    PAYABLE = "payable"
    RECEIVABLE = "receivable"


class BooksRedirects(StrEnum):
    """When a firm's own books take a redirected amount off its invoice."""

    WHEN_PAID = "when_paid"
    AT_ONCE = "at_once"


class BreakKind(StrEnum):
    BALANCE_DIFFERS = "balance_differs"
    OVERPAID = "overpaid"
    UNAPPLIED_PAYMENT = "unapplied_payment"
    UNAPPLIED_CREDIT = "unapplied_credit"
    POSSIBLE_DUPLICATE = "possible_duplicate"
    IDENTITY = "identity"
    NOT_UNDERSTOOD = "not_understood"


class Resolution(StrEnum):
    PAYMENT = "payment"
    CREDIT_NOTE = "credit_note"
    LEDGER_IS_RIGHT = "ledger_is_right"
    NOT_PAID = "not_paid"
    APPLY = "apply"
    REFUND = "refund"
    NOT_OURS = "not_ours"
    SAME = "same"
    DISTINCT = "distinct"
    IS_DEBT = "is_debt"
    NOT_A_DEBT = "not_a_debt"


class Disposal(StrEnum):
    """What became of cash that pays nothing."""

    REVERSED = "reversed"
    REFUNDED = "refunded"
    NOT_OURS = "not_ours"


class FileFormat(StrEnum):
    V9 = "pain.001.001.09"
    V3 = "pain.001.001.03"


class Ending(StrEnum):
    """How a proposal ended."""

    COMMITTED = "committed"
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


class Part(Struct, frozen=True, omit_defaults=True, gc=False):
    """A field at its default is left out, so each value has one spelling."""


class Event(Part, frozen=True):
    type_name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        TYPES[cls.type_name] = cls


E_co = TypeVar("E_co", bound=Event, covariant=True)


class Entry(Struct, Generic[E_co], frozen=True, gc=False):
    """An event in its place in the log."""

    seq: int
    at: Timestamp
    event: E_co


class LedgerCreated(Event, frozen=True, kw_only=True):
    type_name = "ledger.created"
    id: str
    nonce: str
    currency: str
    start_date: IsoDate
    settings: Settings


class SettingsChanged(Event, frozen=True, kw_only=True):
    type_name = "settings.changed"
    settings: Settings


class CalendarStated(Event, frozen=True, kw_only=True):
    """A year's days that are not business days, so that replay needs no list of holidays."""

    type_name = "calendar.stated"
    calendar: str
    year: int
    closed: list[IsoDate]


class InvoiceRecorded(Event, frozen=True, kw_only=True):
    type_name = "invoice.recorded"
    uid: str
    debtor: str
    creditor: str
    amount_cents: int
    issue_date: IsoDate
    due_date: IsoDate
    validated: bool = True
    by: Actor = None
    """The firm that said so. Absent for an operator, whose word stands for both."""
    number: str | None = None
    status: str | None = None
    source: str | None = None
    fingerprint: str | None = None
    cohort: str | None = None
    replaces: str | None = None
    """The uid of the cancelled or rejected invoice whose number or place it takes."""
    corrects: str | None = None
    """The uid that the invoice which it corrects would have, if that has not come."""


class Share(Part, frozen=True, kw_only=True):
    """A part of an earlier event's amount."""

    event: int
    amount_cents: int


class _Change(Part, frozen=True, kw_only=True):
    day: IsoDate
    stage: Stage
    amount_cents: int = 0
    request: int = 0
    """The request that this answers."""
    by: Actor = None
    reference: str | None = None
    fact: bool = False
    """It was recorded though it didn't fit: it may take, or claim, more than was free."""
    excess_cents: int = 0
    """The part of the amount that the debt had no room for, or that a reversal doesn't restore."""
    from_excess: bool = False
    """It is no new money, but earlier excess that has now found room."""
    replaces: tuple[Share, ...] = ()
    """Earlier payments or credits with no identity that are this same money."""
    of: int = 0
    """The payment or credit that this reverses or acknowledges."""
    superseded: bool = False
    """A claim or a payment ends because better evidence takes its place, not for being false."""
    files: tuple[Share, ...] = ()
    """The payment files whose transfers this payment is, or that its reversal leaves unpaid."""
    presumed: bool = False
    """The payment didn't name those files."""


class InvoiceChanged(Event, _Change, frozen=True, kw_only=True):
    type_name = "invoice.changed"
    uid: str
    debtor: str
    creditor: str
    action: InvoiceAction
    due_date: IsoDate | None = None
    unconfirmed: bool = False
    """Whether the invoice still waited for its debtor, and so counted in no total."""
    inferred: Basis | None = None
    batch: str | None = None
    """The batch whose withdrawal ends the invoice."""
    misread: bool = False
    """It ends as no debt, so the same row may come again as one."""
    same_as: str | None = None
    """It ends as a second copy of this invoice."""


class ExecutedFragment(Part, frozen=True, kw_only=True):
    amount_cents: int
    uid: str
    year: int


class ExecutedLeg(Part, frozen=True, kw_only=True):
    creditor: str
    debtor: str
    fragments: list[ExecutedFragment]
    salt: str


class IssuedInstruction(Part, frozen=True, kw_only=True):
    amount_cents: int
    due_date: IsoDate
    id: str
    payee: str
    payer: str
    salt: str


class Consent(Part, frozen=True, kw_only=True):
    """One party's signature, and the terms that it signed beyond the operation itself."""

    firm: str
    proposal: int
    version: int
    expires_at: Timestamp
    public_key: str
    signature: str
    salt: str
    due_date: IsoDate | None = None
    compensation_cents: int = 0


class OperationExecuted(Event, frozen=True, kw_only=True):
    type_name = "operation.executed"
    id: int
    day: IsoDate
    kind: Kind
    amount_cents: int
    pmr_cents: int
    legs: list[ExecutedLeg]
    instructions: list[IssuedInstruction]
    consents: list[Consent] = []


class InstructionChanged(Event, _Change, frozen=True, kw_only=True):
    type_name = "instruction.changed"
    id: str
    payer: str
    payee: str
    legs: int
    action: InstructionAction
    final_cents: int = 0
    """How much of a reversed payment was final."""


class Source(Part, frozen=True, kw_only=True):
    """The invoice behind an instruction, on one leg."""

    uid: str
    debtor: str
    creditor: str


class InstructionReversed(Event, frozen=True, kw_only=True):
    """`amount_cents` goes back to each source invoice."""

    type_name = "instruction.reversed"
    id: str
    day: IsoDate
    amount_cents: int
    restored: list[Source]
    returned_cents: int = 0
    by: Actor = None
    reference: str | None = None
    unwound: bool = False
    """Nothing failed: one of the invoices was paid or credited while this was still a plan."""


class InstructionReinstated(Event, frozen=True, kw_only=True):
    """Money came after a reversal: `amount_cents` leaves each source invoice again."""

    type_name = "instruction.reinstated"
    id: str
    day: IsoDate
    amount_cents: int
    sources: list[Source]


class InstructionAwaited(Event, frozen=True, kw_only=True):
    """So much of what was reversed may yet be paid, and is held on each source invoice."""

    type_name = "instruction.awaited"
    id: str
    amount_cents: int
    released_cents: int
    """What was held for it until now."""
    invoices: list[str]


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


class PaymentDisposed(Event, frozen=True, kw_only=True):
    type_name = "payment.disposed"
    payer: str
    payee: str
    identity: str
    disposal: Disposal
    amount_cents: int
    by: Actor = None
    reason: str | None = None


class ListReceived(Event, frozen=True, kw_only=True):
    """A firm's list of all its open items on one side. What it changed follows it."""

    type_name = "list.received"
    firm: str
    side: Side
    as_of: IsoDate
    by: Actor = None
    previous: IsoDate | None = None
    """The date of the list before it."""
    withdrawn: bool = False

    @property
    def latest(self) -> IsoDate | None:
        return self.previous if self.withdrawn else self.as_of


class Figure(Part, frozen=True, kw_only=True):
    """What a list shows for an invoice: a balance, or an amount paid, or another total."""

    by: Actor = None
    balance_cents: int | None = None
    paid_cents: int | None = None
    total_cents: int | None = None
    as_of: IsoDate | None = None


class StatedCredit(Part, frozen=True, kw_only=True):
    """A credit note that is not yet applied. Its number is its break's subject."""

    seller: str
    names: list[str]
    issue_date: IsoDate
    named_date: IsoDate | None = None
    doubtful: bool = False


class Holds(Part, frozen=True, kw_only=True):
    """Amounts that may neither clear nor enter a payment file."""

    invoices: dict[str, int] = {}
    instructions: dict[str, int] = {}


class Difference(Part, frozen=True, kw_only=True):
    """What a break is about, as it stands."""

    kind: BreakKind
    firms: list[str]
    """The debtor or payer, then the creditor or payee."""
    subject: str
    """A uid, an instruction's id, a payment's identity or a credit note's number."""
    amount_cents: int
    ledger_cents: int
    stated_cents: int
    choices: dict[Resolution, list[str]]
    """Each resolution, with the firms that may choose it. An operator may choose any."""
    holds: Holds
    invoices: list[str] = []
    instructions: list[str] = []
    figure: Figure | None = None
    payment: int = 0
    doubt: Doubt | None = None
    credit: StatedCredit | None = None
    sender: Sender | None = None


class BreakStated(Event, frozen=True, kw_only=True):
    """A new break, whose id is its own place in the log, or an open one as it now stands."""

    type_name = "break.stated"
    id: int
    difference: Difference
    releases: Holds | None = None


class BreakClosed(Event, frozen=True, kw_only=True):
    type_name = "break.closed"
    id: int
    firms: list[str]
    releases: Holds
    resolution: Resolution | None = None
    """Absent if a later fact explained it."""
    by: Actor = None


class BreakLapsed(Event, frozen=True, kw_only=True):
    """The firm's lists have left the figure that was resolved, so it is news if it comes again."""

    type_name = "break.lapsed"
    id: int
    firms: list[str]
    uid: str


class BankAccount(Part, frozen=True, kw_only=True):
    name: str
    iban: str
    bic: str | None = None


class FiledTransfer(Part, frozen=True, kw_only=True):
    to: str
    """The payee, under the id that the file's `accounts` have."""
    day: IsoDate
    text: str
    amounts: dict[str, int] = {}
    invoices: dict[str, int] = {}
    sepa: bool = False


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


class MandateStated(Event, frozen=True, kw_only=True):
    type_name = "mandate.stated"
    firm: str
    mandate: Mandate | None = None
    """Absent when the firm returns to the ledger's default."""
    by: Actor = None


class FirmBlocked(Event, frozen=True, kw_only=True):
    type_name = "firm.blocked"
    firm: str
    blocked: bool
    reason: str | None = None


class FirmRegistered(Event, frozen=True, kw_only=True):
    type_name = "firm.registered"
    firm: str
    aliases: list[str]
    name: str | None = None
    iban: str | None = None
    bic: str | None = None
    books_redirects: BooksRedirects = BooksRedirects.WHEN_PAID


class PartnerAccounts(Part, frozen=True, kw_only=True):
    payable: str | None = None
    receivable: str | None = None


class Datev(Part, frozen=True, kw_only=True):
    consultant: int
    client: int
    fiscal_year_starts: str = "01-01"


class ChartStated(Event, frozen=True, kw_only=True):
    """The accounts in a firm's own books that its journal posts to."""

    type_name = "chart.stated"
    firm: str
    clearing: str | None = None
    payables: str | None = None
    """This and the next are for partners that have no account of their own."""
    receivables: str | None = None
    partners: dict[str, PartnerAccounts] = {}
    datev: Datev | None = None
    by: Actor = None


class FirmNamed(Event, frozen=True, kw_only=True):
    """The names that files have given beside an id, and the firm that each stands for."""

    type_name = "firm.named"
    id: str
    names: list[Namesake]


class FirmMerged(Event, frozen=True, kw_only=True):
    """From here on, each earlier event that names `firm` is read as naming `into`."""

    type_name = "firm.merged"
    firm: str
    into: str


class InvoiceDenied(Event, frozen=True, kw_only=True):
    """A row said that an invoice which the ledger lacks must not clear. Any later copy is held."""

    type_name = "invoice.denied"
    uid: str
    debtor: str
    creditor: str
    doubt: Doubt
    sender: Sender


class ChoiceRemembered(Event, frozen=True, kw_only=True):
    """What a sender's word means, or how its layout is read. With neither, it is forgotten."""

    type_name = "choice.remembered"
    sender: Sender
    subject: str
    is_debt: bool | None = None
    layout: Layout | None = None
    by: Actor = None


class FirmAdvertised(Event, frozen=True, kw_only=True):
    type_name = "firm.advertised"
    firm: str
    public_key: str
    kinds: list[Kind]
    min_amount_cents: int


class OfferedFragment(Part, frozen=True, kw_only=True):
    amount_cents: int
    due_date: IsoDate
    issue_date: IsoDate
    uid: str


class ProposalOffered(Event, frozen=True, kw_only=True):
    """A first offer, whose id is its own place in the log, or a counter-offer."""

    type_name = "proposal.offered"
    id: int
    version: int
    route: list[str]
    amount_cents: int
    fragments: list[list[OfferedFragment]]
    expires_at: Timestamp
    due_date: IsoDate | None = None
    compensation_cents: int = 0
    pay_days: dict[IsoDate, IsoDate] = {}
    """For each due date of its fragments that is no business day, the business day before it."""
    releases: dict[str, int] = {}
    by: Actor = None


class ProposalSigned(Event, frozen=True, kw_only=True):
    type_name = "proposal.signed"
    id: int
    version: int
    route: list[str]
    firm: str
    public_key: str
    signature: str
    holds: dict[str, int] = {}


class ProposalEnded(Event, frozen=True, kw_only=True):
    type_name = "proposal.ended"
    id: int
    route: list[str]
    outcome: Ending
    operation: int = 0
    releases: dict[str, int] = {}
    by: Actor = None


class SealStatement(Part, frozen=True, kw_only=True):
    """What a seal signs."""

    ledger: str
    nonce: str
    currency: str
    day: IsoDate
    head: str
    operations: int
    root: str
    totals_hash: str


class SealedTotals(LedgerTotals, kw_only=True):
    salt: str


class DaySealed(Event, frozen=True, kw_only=True):
    type_name = "day.sealed"
    statement: SealStatement
    totals: SealedTotals
    public_key: str
    signature: str
