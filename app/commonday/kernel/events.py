"""Everything that can happen to a ledger. docs/log-format.md is the contract."""

from enum import StrEnum
from typing import ClassVar, Generic, TypeVar

from msgspec import Struct

from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.clearing.operation import Kind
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


class InstructionAction(StrEnum):
    PAYMENT = "payment"
    FINALIZE = "finalize"
    FAIL = "fail"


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


class InvoiceChanged(Event, frozen=True, kw_only=True):
    type_name = "invoice.changed"
    uid: str
    debtor: str
    creditor: str
    action: InvoiceAction
    day: IsoDate
    stage: Stage
    amount_cents: int = 0
    due_date: IsoDate | None = None
    unconfirmed: bool = False
    """Whether the invoice still waited for its debtor, and so counted in no total."""
    request: int = 0
    """The request that this answers."""
    by: Actor = None
    reference: str | None = None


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


class InstructionChanged(Event, frozen=True, kw_only=True):
    type_name = "instruction.changed"
    id: str
    payer: str
    payee: str
    legs: int
    action: InstructionAction
    day: IsoDate
    stage: Stage
    amount_cents: int = 0
    request: int = 0
    """The request that this answers."""
    by: Actor = None
    reference: str | None = None


class Source(Part, frozen=True, kw_only=True):
    """The invoice behind an instruction, on one leg."""

    uid: str
    debtor: str
    creditor: str


class InstructionReversed(Event, frozen=True, kw_only=True):
    """A payment failed: `amount_cents` goes back to each source invoice."""

    type_name = "instruction.reversed"
    id: str
    day: IsoDate
    amount_cents: int
    restored: list[Source]
    returned_cents: int = 0
    by: Actor = None
    reference: str | None = None


class BankAccount(Part, frozen=True, kw_only=True):
    name: str
    iban: str
    bic: str | None = None


class PaymentFileIssued(Event, frozen=True, kw_only=True):
    type_name = "payment_file.issued"
    firm: str
    amounts: dict[str, int]
    """What the file pays on each instruction."""
    accounts: dict[str, BankAccount]
    execution_from: IsoDate
    by: Actor = None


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
