"""A proposal as a task: what one party's agent may tell another party, and how far it has come."""

from enum import StrEnum

from msgspec import Struct

from commonday.kernel.clearing.operation import Kind
from commonday.kernel.clearing.views import LegView
from commonday.kernel.consent.views import ProposalStatus, ProposalView, ProposedInstruction
from commonday.kernel.moments import IsoDate, Timestamp


class Stage(StrEnum):
    WORKING = "working"
    INPUT_REQUIRED = "input_required"
    COMPLETED = "completed"
    REJECTED = "rejected"
    CANCELLED = "cancelled"

    @property
    def final(self) -> bool:
        return self not in (Stage.WORKING, Stage.INPUT_REQUIRED)


class Told(Struct, frozen=True, kw_only=True):
    """The terms, with only those legs and instructions that are both firms'."""

    proposal: int
    version: int
    status: ProposalStatus
    signed: bool
    """By the firm that tells."""
    kind: Kind
    amount_cents: int
    due_date: IsoDate | None
    compensation_cents: int
    expires_at: Timestamp
    legs: list[LegView]
    instructions: list[ProposedInstruction]
    operation: int | None


def told(own: ProposalView, caller: str) -> Told:
    return Told(
        proposal=own.id,
        version=own.version,
        status=own.status,
        signed=bool(own.signed_by) or own.status is ProposalStatus.COMMITTED,
        kind=own.kind,
        amount_cents=own.amount_cents,
        due_date=own.due_date,
        compensation_cents=own.compensation_cents,
        expires_at=own.expires_at,
        legs=[leg for leg in own.legs if caller in (leg.debtor, leg.creditor)],
        instructions=[i for i in own.instructions if caller in (i.payer, i.payee)],
        operation=own.operation,
    )


def stage(terms: Told, answered: int, cancelling: bool) -> Stage:
    """`answered` is the version that the caller last brought. Only the ledger ends a task."""
    match terms.status:
        case ProposalStatus.OPEN:
            return Stage.INPUT_REQUIRED if terms.version > answered else Stage.WORKING
        case ProposalStatus.COMMITTED:
            return Stage.COMPLETED
        case ProposalStatus.REFUSED if not cancelling:
            return Stage.REJECTED
        case _:
            return Stage.CANCELLED


def peers(own: ProposalView, firm: str) -> set[str]:
    """Whom a firm takes a proposal to: once it has signed, its neighbours, if it stands between."""
    carries = own.status is ProposalStatus.OPEN and own.signed_by and not own.instructions
    return own.firms - {firm} if carries else set()
