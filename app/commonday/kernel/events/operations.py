"""What clearing did."""

from commonday.kernel.clearing.operation import Kind
from commonday.kernel.events.common import Event, Part
from commonday.kernel.moments import IsoDate, Timestamp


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
