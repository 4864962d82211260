"""A ledger's settings, seals and export."""

from typing import Annotated, Literal, final

from msgspec import Meta, Struct

from commonday.audit.shapes.common import Shape, Stated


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
    accepts_overdue: bool = False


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
    four_eyes: bool = False
    clearing_days: Literal["daily", "weekly", "monthly"] = "daily"
    tolerance_cents: int = 0
    compensation_bp_a_year: int = 0
    operator_firm: str | None = None
    fee_bp: int = 0
    min_fee_cents: int = 0
    fresh_days: int | None = None
    announce_days: Annotated[int, Meta(ge=0, le=365)] = 0
    stale_days: int | None = None
    instruction_expiry_days: int | None = None
    redirect_in_arrears: bool = True
    overdue_redirect_days: Annotated[int, Meta(ge=0, le=365)] | None = None
    min_operation_cents: int = 0


class Created(Shape):
    currency: str
    id: str
    nonce: str
    settings: Stated
    start_date: str


class Reconfigured(Shape):
    settings: Stated


class Closing(Shape):
    reason: str | None = None


class Calendar(Shape):
    calendar: str
    closed: list[str]
    year: int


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


@final
class End(Shape):
    public_key: str
    signature: str
    statement: EndStatement
