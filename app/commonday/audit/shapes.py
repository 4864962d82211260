"""The log's events as the verifier reads them. An unknown field is an error."""

from datetime import date
from functools import lru_cache
from typing import Annotated, Generic, Literal, TypeVar

from msgspec import Meta, Raw, Struct

Positive = Annotated[int, Meta(gt=0)]
Cents = Annotated[int, Meta(ge=0)]
Stage = Literal["done", "requested", "declined"]


@lru_cache(maxsize=100_000)
def ordinal(text: str) -> int:
    """Also proves that the text is a date in the one spelling that sorts as dates do."""
    day = date.fromisoformat(text)
    if day.isoformat() != text:
        raise ValueError(f"{text!r} is not written as YYYY-MM-DD")
    return day.toordinal()


Stated = dict[str, object]
"""JSON that is hashed as it stands, so that a later release may add to it."""


class Limits(Struct, frozen=True):
    """What the checks read of a stated mandate."""

    takes_part: bool
    accepts_redirects: bool
    max_acceleration_days: int | None
    pay_only: frozenset[str] | None
    never_pay: frozenset[str]
    paid_only_by: frozenset[str] | None
    never_paid_by: frozenset[str]
    max_exposure_cents: int | None


NO_LIMITS = Limits(True, True, None, None, frozenset(), None, frozenset(), None)


class PolicyRules(Struct, frozen=True):
    max_legs: int


class Rules(Struct, frozen=True):
    """What the checks read of stated settings."""

    grace_days: int
    discharge: str
    clearing: str
    default_mandate: Limits
    policy: PolicyRules
    confirmation: str | None = None
    """Stated from format 2 on."""
    redirect_after_failure: bool = True
    future_days: bool = True
    overdue_set_off: bool = False
    calendar: str | None = None
    lead_days: Annotated[int, Meta(ge=0, le=365)] = 0
    min_instruction_cents: int = 0


class Shape(Struct, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    pass


class Line(Shape):
    type: str
    version: int
    data: Raw
    seq: int = 0
    at: str = ""
    hash: str = ""


S = TypeVar("S", bound=Shape, covariant=True)


class Entry(Shape, Generic[S]):
    """A line whose data has been read."""

    type: str
    version: int
    data: S
    seq: int = 0
    at: str = ""
    hash: str = ""


class Created(Shape):
    currency: str
    id: str
    nonce: str
    settings: Stated
    start_date: str


class Reconfigured(Shape):
    settings: Stated


class Calendar(Shape):
    calendar: str
    closed: list[str]
    year: int


class Recorded(Shape):
    amount_cents: Annotated[int, Meta(gt=0, le=10**15)]
    creditor: str
    debtor: str
    due_date: str
    issue_date: str
    uid: str
    validated: bool = True
    by: str | None = None
    number: str | None = None
    status: str | None = None
    source: str | None = None
    fingerprint: str | None = None
    cohort: str | None = None
    replaces: str | None = None
    corrects: str | None = None


class Portion(Shape):
    amount_cents: Positive
    event: int


class Change(Shape, kw_only=True):
    day: str
    stage: Stage
    amount_cents: Cents = 0
    request: int = 0
    by: str | None = None
    reference: str | None = None
    fact: bool = False
    excess_cents: Cents = 0
    from_excess: bool = False
    replaces: list[Portion] = []
    of: int = 0
    superseded: bool = False
    files: list[Portion] = []
    presumed: bool = False


class InvoiceChange(Change, kw_only=True):
    action: Literal[
        "confirm",
        "reject",
        "payment",
        "credit_note",
        "cancel",
        "dispute",
        "release",
        "reschedule",
        "write_off",
        "acknowledge",
        "payment_reversal",
        "credit_reversal",
        "refund",
    ]
    creditor: str
    debtor: str
    uid: str
    due_date: str | None = None
    unconfirmed: bool = False
    inferred: Literal["paid", "balance", "cancelled"] | None = None
    batch: str | None = None
    misread: bool = False
    same_as: str | None = None


class InstructionChange(Change, kw_only=True):
    action: Literal["payment", "finalize", "fail", "acknowledge", "payment_reversal", "refund"]
    id: str
    legs: int
    payee: str
    payer: str
    final_cents: Cents = 0


class Source(Shape):
    creditor: str
    debtor: str
    uid: str


class Reversal(Shape):
    amount_cents: Positive
    day: str
    id: str
    restored: list[Source]
    returned_cents: Cents = 0
    by: str | None = None
    reference: str | None = None
    unwound: bool = False


class Reinstatement(Shape):
    amount_cents: Positive
    day: str
    id: str
    sources: list[Source]


class Awaiting(Shape):
    amount_cents: Cents
    id: str
    invoices: list[str]
    released_cents: Cents


class Report(Shape):
    """Of a transfer."""

    amount_cents: Positive
    bank_reference: str
    date: str
    payee: str
    payer: str
    references: list[str] = []
    by: str | None = None
    identity: str | None = None
    anew: bool = False
    from_statement: bool = False


class Disposal(Shape):
    amount_cents: Positive
    disposal: Literal["reversed", "refunded", "not_ours"]
    identity: str
    payee: str
    payer: str
    by: str | None = None
    reason: str | None = None


class Listed(Shape):
    as_of: str
    firm: str
    side: Literal["payable", "receivable"]
    by: str | None = None
    previous: str | None = None
    withdrawn: bool = False


class Held(Shape):
    invoices: dict[str, Positive] = {}
    instructions: dict[str, Positive] = {}


class Gap(Shape):
    """What a break is about."""

    amount_cents: Cents
    choices: dict[str, list[str]]
    firms: tuple[str, str]
    holds: Held
    kind: Literal[
        "balance_differs",
        "overpaid",
        "unapplied_payment",
        "unapplied_credit",
        "possible_duplicate",
        "identity",
        "not_understood",
    ]
    ledger_cents: Cents
    stated_cents: Cents
    subject: str
    invoices: list[str] = []
    instructions: list[str] = []
    figure: Stated | None = None
    payment: int = 0
    doubt: Stated | None = None
    credit: Stated | None = None
    sender: Stated | None = None


class BreakStatement(Shape):
    difference: Gap
    id: int
    releases: Held | None = None


class BreakEnding(Shape):
    firms: tuple[str, str]
    id: int
    releases: Held
    resolution: str | None = None
    by: str | None = None


class Lapse(Shape):
    firms: tuple[str, str]
    id: int
    uid: str


class Sighting(Shape):
    amount_cents: Positive
    date: str
    identity: str
    payee: str
    payer: str
    side: Literal["payable", "receivable"]
    source: str
    account: str = ""
    reference: str = ""
    end_to_end_id: str = ""
    text: str = ""
    returned: bool = False
    by: str | None = None


class Voiding(Shape):
    amounts: dict[str, Cents]
    file: int
    firm: str
    by: str | None = None
    invoices: dict[str, Cents] = {}


class Rejection(Shape):
    end_to_end_id: str
    file: int
    firm: str
    amounts: dict[str, Positive] = {}
    invoices: dict[str, Positive] = {}
    reason: str | None = None
    made: str = ""
    by: str | None = None


class Carrying(Shape):
    file: int
    firm: str
    to: dict[str, Positive]
    uid: str


class BankOrder(Shape):
    """One transfer in a payment file."""

    day: str
    text: str
    to: str
    amounts: dict[str, Positive] = {}
    invoices: dict[str, Positive] = {}
    sepa: bool = False


class PaymentFile(Shape):
    accounts: dict[str, dict[str, str]]
    amounts: dict[str, Positive]
    execution_from: str
    firm: str
    by: str | None = None
    invoices: dict[str, Positive] = {}
    format: str | None = None
    transfers: list[BankOrder] = []


class Piece(Shape):
    amount_cents: Positive
    uid: str
    year: int


class Leg(Shape):
    creditor: str
    debtor: str
    fragments: Annotated[list[Piece], Meta(min_length=1)]
    salt: str


class Order(Shape):
    """An instruction to pay."""

    amount_cents: Positive
    due_date: str
    id: str
    payee: str
    payer: str
    salt: str


class Assent(Shape):
    expires_at: str
    firm: str
    proposal: int
    public_key: str
    salt: str
    signature: str
    version: int
    due_date: str | None = None
    compensation_cents: Cents = 0


class Executed(Shape):
    amount_cents: Positive
    day: str
    id: int
    instructions: list[Order]
    kind: Literal["cycle", "reciprocal", "path", "chain"]
    legs: Annotated[list[Leg], Meta(min_length=2)]
    pmr_cents: int
    consents: list[Assent] = []


class Shown(Shape):
    """An operation whose parts are each given whole, or as `{"commitment": hash}`."""

    amount_cents: Positive
    day: str
    id: int
    instructions: list[Stated]
    kind: Literal["cycle", "reciprocal", "path", "chain"]
    legs: list[Stated]
    pmr_cents: int
    consents: list[Stated] = []


class Advertised(Shape):
    firm: str
    kinds: list[str]
    min_amount_cents: Cents
    public_key: str


class OfferedPiece(Shape):
    amount_cents: Positive
    due_date: str
    issue_date: str
    uid: str


class Offer(Shape):
    amount_cents: Positive
    expires_at: str
    fragments: list[list[OfferedPiece]]
    id: int
    route: list[str]
    version: int
    due_date: str | None = None
    compensation_cents: Cents = 0
    pay_days: dict[str, str] = {}
    releases: dict[str, int] = {}
    by: str | None = None


class Signing(Shape):
    firm: str
    id: int
    public_key: str
    route: list[str]
    signature: str
    version: int
    holds: dict[str, int] = {}


class Ending(Shape):
    id: int
    outcome: Literal["committed", "refused", "withdrawn", "expired"]
    route: list[str]
    operation: int = 0
    releases: dict[str, int] = {}
    by: str | None = None


class Mandated(Shape):
    firm: str
    mandate: Stated | None = None
    by: str | None = None


class Blocked(Shape):
    blocked: bool
    firm: str
    reason: str | None = None


class Registered(Shape):
    aliases: list[str]
    firm: str
    name: str | None = None
    iban: str | None = None
    bic: str | None = None
    books_redirects: Literal["when_paid", "at_once"] = "when_paid"


class Chart(Shape):
    firm: str
    clearing: str | None = None
    payables: str | None = None
    receivables: str | None = None
    partners: Stated = {}
    datev: Stated | None = None
    by: str | None = None


class Namesake(Shape):
    firm: str
    name: str


class Named(Shape):
    id: str
    names: Annotated[list[Namesake], Meta(min_length=1)]


class Merger(Shape):
    firm: str
    into: str


class Sender(Shape):
    by: str | None = None
    firm: str | None = None


class Denied(Shape):
    creditor: str
    debtor: str
    doubt: Stated
    sender: Sender
    uid: str


class Remembered(Shape):
    sender: Sender
    subject: str
    is_debt: bool | None = None
    layout: Stated | None = None
    by: str | None = None


class SealStatement(Shape):
    currency: str
    day: str
    head: str
    ledger: str
    nonce: str
    operations: int
    root: str
    totals_hash: str


class Seal(Shape):
    public_key: str
    signature: str
    statement: SealStatement
    totals: Stated | None = None


class EndStatement(Shape):
    events: int
    head: str
    ledger: str


class End(Shape):
    public_key: str
    signature: str
    statement: EndStatement
