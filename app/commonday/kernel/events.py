"""Every type of event in the log, and its canonical bytes. docs/log-format.md is the contract."""

from typing import Any, ClassVar, Literal

import msgspec
from msgspec import Struct

VERSION = 1
canonical = msgspec.json.Encoder(order="sorted").encode
"""JSON in UTF-8 with sorted keys and no spaces."""

Stage = Literal["done", "requested", "declined"]
InvoiceAction = Literal[
    "confirm", "reject", "payment", "credit_note", "cancel", "dispute", "release", "reschedule"
]
TYPES: dict[str, type["Event"]] = {}


class Part(Struct, omit_defaults=True, gc=False):
    """A field at its default is left out, so each value has one spelling."""


class Event(Part):
    type_name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        TYPES[cls.type_name] = cls


class LedgerCreated(Event):
    type_name = "ledger.created"
    id: str
    nonce: str
    currency: str
    start_date: str
    settings: dict[str, Any]


class SettingsChanged(Event):
    type_name = "settings.changed"
    settings: dict[str, Any]


class InvoiceRecorded(Event):
    type_name = "invoice.recorded"
    uid: str
    debtor: str
    creditor: str
    amount_cents: int
    issue_date: str
    due_date: str
    validated: bool = True
    by: str | None = None
    """The firm that said so. Absent for an operator, whose word stands for both."""
    number: str | None = None
    status: str | None = None
    source: str | None = None
    fingerprint: str | None = None
    cohort: str | None = None


class InvoiceChanged(Event):
    type_name = "invoice.changed"
    uid: str
    debtor: str
    creditor: str
    action: InvoiceAction
    day: str
    stage: Stage
    amount_cents: int = 0
    due_date: str | None = None
    unconfirmed: bool = False
    """Whether the invoice still waited for its debtor, and so counted in no total."""
    request: int = 0
    by: str | None = None
    reference: str | None = None


class Fragment(Part):
    amount_cents: int
    uid: str
    year: int


class Leg(Part):
    creditor: str
    debtor: str
    fragments: list[Fragment]
    salt: str


class Instruction(Part):
    amount_cents: int
    due_date: str
    id: str
    payee: str
    payer: str
    salt: str


class Consent(Part):
    """One party's signature, and the terms that it signed beyond the operation itself."""

    firm: str
    proposal: int
    version: int
    expires_at: str
    public_key: str
    signature: str
    salt: str
    due_date: str | None = None
    compensation_cents: int = 0


class OperationExecuted(Event):
    type_name = "operation.executed"
    id: int
    day: str
    kind: str
    amount_cents: int
    pmr_cents: int
    legs: list[Leg]
    instructions: list[Instruction]
    consents: list[Consent] = []


class InstructionChanged(Event):
    type_name = "instruction.changed"
    id: str
    payer: str
    payee: str
    legs: int
    action: Literal["payment", "finalize", "fail"]
    day: str
    stage: Stage
    amount_cents: int = 0
    request: int = 0
    by: str | None = None
    reference: str | None = None


class Restored(Part):
    uid: str
    debtor: str
    creditor: str


class InstructionReversed(Event):
    """A payment failed: `amount_cents` goes back to each source invoice."""

    type_name = "instruction.reversed"
    id: str
    day: str
    amount_cents: int
    restored: list[Restored]
    returned_cents: int = 0
    by: str | None = None
    reference: str | None = None


class PaymentFileIssued(Event):
    type_name = "payment_file.issued"
    firm: str
    amounts: dict[str, int]
    """What the file pays on each instruction."""
    accounts: dict[str, dict[str, str]]
    execution_from: str
    by: str | None = None


class MandateStated(Event):
    type_name = "mandate.stated"
    firm: str
    mandate: dict[str, Any] | None = None
    by: str | None = None


class FirmBlocked(Event):
    type_name = "firm.blocked"
    firm: str
    blocked: bool
    reason: str | None = None


class FirmRegistered(Event):
    type_name = "firm.registered"
    firm: str
    aliases: list[str]
    name: str | None = None
    iban: str | None = None
    bic: str | None = None


class FirmAdvertised(Event):
    type_name = "firm.advertised"
    firm: str
    public_key: str
    kinds: list[str]
    min_amount_cents: int


class Offered(Part):
    amount_cents: int
    due_date: str
    issue_date: str
    uid: str


class ProposalOffered(Event):
    """A first offer, whose id is its own place in the log, or a counter-offer."""

    type_name = "proposal.offered"
    id: int
    version: int
    route: list[str]
    amount_cents: int
    fragments: list[list[Offered]]
    expires_at: str
    due_date: str | None = None
    compensation_cents: int = 0
    releases: dict[str, int] = {}
    by: str | None = None


class ProposalSigned(Event):
    type_name = "proposal.signed"
    id: int
    version: int
    route: list[str]
    firm: str
    public_key: str
    signature: str
    holds: dict[str, int] = {}


class ProposalEnded(Event):
    type_name = "proposal.ended"
    id: int
    route: list[str]
    outcome: Literal["committed", "refused", "withdrawn", "expired"]
    operation: int = 0
    releases: dict[str, int] = {}
    by: str | None = None


class Statement(Part):
    """What a seal signs."""

    ledger: str
    nonce: str
    currency: str
    day: str
    head: str
    operations: int
    root: str
    totals_hash: str


class DaySealed(Event):
    type_name = "day.sealed"
    statement: Statement
    totals: dict[str, Any]
    public_key: str
    signature: str


class Envelope(Struct):
    at: str
    seq: int
    type: str
    version: int
    data: msgspec.Raw


class Entry(Struct):
    seq: int
    at: str
    event: Any


_ENVELOPE = msgspec.json.Decoder(Envelope)


def decode(body: str | bytes) -> Entry:
    """Read a stored event. An older version, once there is one, is upgraded here."""
    envelope = _ENVELOPE.decode(body)
    event = msgspec.json.decode(envelope.data, type=TYPES[envelope.type])
    return Entry(envelope.seq, envelope.at, event)
