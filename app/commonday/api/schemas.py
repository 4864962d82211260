"""The shapes of requests, and of the main answers."""

import re
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import Path, Query
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictBool, StringConstraints

from commonday.formats import limits
from commonday.kernel.clearing import policy
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.money import MAX_CENTS
from commonday.service.access import Role
from commonday.service.ledgers import ID_PATTERN


def _checked_date(text: str) -> str:
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.A):
        raise ValueError("write the date as YYYY-MM-DD")
    if date.fromisoformat(text) < limits.FIRST_DATE:
        raise ValueError(f"dates start in {limits.FIRST_DATE.year}")
    return text


def _not_far(text: str) -> str:
    if text > limits.LAST_ISSUE_DATE.isoformat():
        raise ValueError(f"this date can't be after {limits.LAST_ISSUE_DATE.year}")
    return text


_LINE = r"^[^\x00-\x1f\x7f-\x9f\ufffe\uffff]*$"
Date = Annotated[str, AfterValidator(_checked_date), Field(json_schema_extra={"format": "date"})]
Id = Annotated[str, StringConstraints(min_length=1, max_length=limits.MAX_ID, pattern=_LINE)]
Uid = Annotated[
    str, StringConstraints(min_length=1, max_length=4 * limits.MAX_ID + 1, pattern=_LINE)
]
Text = Annotated[str, StringConstraints(max_length=limits.MAX_TEXT, pattern=_LINE)]
LedgerId = Annotated[str, StringConstraints(pattern=ID_PATTERN)]
Cents = Annotated[int, Field(strict=True, gt=0, le=MAX_CENTS)]
Number = Annotated[int, Path(ge=1, lt=2**62)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[int, Query(ge=0, lt=2**62, description="`next_cursor` of the page before")]
Days = Annotated[int, Field(strict=True, ge=0, le=3650)]
MaxCycle = Annotated[int, Field(ge=2, le=policy.MAX_CYCLE)]
Firms = Annotated[list[Id], Field(max_length=10_000)]
PolicyName = Annotated[str, Field(json_schema_extra={"enum": list(POLICIES)})]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


class NewKey(Body):
    role: Role
    ledger: LedgerId | None = None
    firm: Id | None = None
    label: Text = ""


class Policy(Body):
    name: PolicyName = "cycle-then-path"
    max_cycle: MaxCycle = 8
    work_limit: int = Field(policy.WORK_LIMIT, ge=1, le=10**12)
    notice_days: int = Field(3, ge=0, le=policy.MAX_NOTICE_DAYS)
    max_legs: int = Field(2, ge=2, le=policy.MAX_LEGS)


class Mandate(Body):
    takes_part: StrictBool = True
    accepts_redirects: StrictBool = True
    max_acceleration_days: Days | None = None
    pay_only: Firms | None = None
    never_pay: Firms = []
    paid_only_by: Firms | None = None
    never_paid_by: Firms = []
    max_exposure_cents: Annotated[int, Field(strict=True, ge=0, le=MAX_CENTS)] | None = None


class Settings(Body):
    clock: Literal["manual", "daily"] = "manual"
    cutoff: str = Field("18:00", pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")
    timezone: Id = "UTC"
    policy: Policy = Policy()
    grace_days: Days = 0
    clearing: Literal["schedule", "consent", "both"] = "schedule"
    default_mandate: Mandate = Mandate()


class NewLedger(Settings):
    id: LedgerId
    currency: Id = "EUR"
    start_date: Annotated[Date, AfterValidator(_not_far)] | None = Field(
        None, description="Today, if left out"
    )
    discharge: Literal["on_performance", "instruction_only", "novation"] = "on_performance"

    def arguments(self) -> tuple[str, str, str | None, dict[str, Any]]:
        settings = self.model_dump(exclude_unset=True, exclude={"id", "currency", "start_date"})
        return self.id, self.currency, self.start_date, settings


class NewRun(Body):
    through: Date | None = None


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    code: str


class Job(BaseModel):
    id: str
    kind: str
    status: Literal["queued", "running", "succeeded", "failed"]
    progress: float = Field(description="From 0 to 1")
    result: dict[str, Any] | None
    error: str | None


class Rejected(BaseModel):
    row: int
    reason: str
    message: str


class BatchReport(BaseModel, extra="allow"):
    batch: str | None
    accepted: int
    duplicates: int
    rejected: list[Rejected]


class Summary(BaseModel, extra="allow"):
    mass_cents: int
    pmr_cents: int
    compression_cents: int
    instruction_cents: int
    operations: int
    fragments: int
    cleared_through: str | None


class Fragment(BaseModel):
    uid: str
    amount_cents: int


class Leg(BaseModel):
    debtor: str
    creditor: str
    fragments: list[Fragment]


class Instruction(BaseModel):
    id: str
    payer: str
    payee: str
    amount_cents: int
    due_date: str


class Operation(BaseModel):
    id: int
    day: str
    kind: Kind
    amount_cents: int
    pmr_cents: int
    legs: list[Leg]
    instructions: list[Instruction]


class Operations(BaseModel):
    items: list[Operation]
    next_cursor: str | None
