"""The values that a request may hold."""

import re
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, TypeVar

import msgspec
from fastapi import Path, Query
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from commonday.formats import limits
from commonday.kernel.clearing import policy
from commonday.kernel.clearing.payability import MAX_LEAD_DAYS
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.messages import _
from commonday.kernel.money import MAX_CENTS
from commonday.service.ledgers.settings import ID_PATTERN

S = TypeVar("S", bound=msgspec.Struct)


def _checked_date(text: str) -> str:
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.A):
        raise ValueError(_("write the date as YYYY-MM-DD"))
    if date.fromisoformat(text) < limits.FIRST_DATE:
        raise ValueError(_("dates start in {year}", year=limits.FIRST_DATE.year))
    return text


def _not_far(text: str) -> str:
    if text > limits.LAST_ISSUE_DATE.isoformat():
        raise ValueError(_("this date can't be after {year}", year=limits.LAST_ISSUE_DATE.year))
    return text


_LINE = r"^[^\x00-\x1f\x7f-\x9f\ufffe\uffff]*$"
Date = Annotated[str, AfterValidator(_checked_date), Field(json_schema_extra={"format": "date"})]
StartDate = Annotated[Date, AfterValidator(_not_far)]
Id = Annotated[str, StringConstraints(min_length=1, max_length=limits.MAX_ID, pattern=_LINE)]
Uid = Annotated[
    str, StringConstraints(min_length=1, max_length=4 * limits.MAX_ID + 1, pattern=_LINE)
]
Text = Annotated[str, StringConstraints(max_length=limits.MAX_TEXT, pattern=_LINE)]
LedgerId = Annotated[str, StringConstraints(pattern=ID_PATTERN)]
Cents = Annotated[int, Field(strict=True, gt=0, le=MAX_CENTS)]
CentsOrZero = Annotated[int, Field(strict=True, ge=0, le=MAX_CENTS)]
Number = Annotated[int, Path(ge=1, lt=2**62)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[int, Query(ge=0, lt=2**62, description="`next_cursor` of the page before")]
OnConflict = Annotated[
    Literal["refuse", "record"],
    Query(description="`record` takes a payment, a credit or a cancellation as a fact"),
]
Days = Annotated[int, Field(strict=True, ge=0, le=3650)]
BusinessDays = Annotated[int, Field(strict=True, ge=0, le=MAX_LEAD_DAYS)]
BasisPoints = Annotated[int, Field(strict=True, ge=0, le=10_000)]
MaxCycle = Annotated[int, Field(ge=2, le=policy.MAX_CYCLE)]
Version = Annotated[int, Field(ge=1, le=10**6)]
PublicKey = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
SignatureHex = Annotated[str, Field(pattern="^[0-9a-f]{128}$")]
Firms = Annotated[list[Id], Field(max_length=10_000)]
PolicyName = Annotated[str, Field(json_schema_extra={"enum": list(POLICIES)})]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")

    def given(self, shape: type[S], /, **more: object) -> S:
        """Those of the fields that were given, and that a use case's value has, as that value."""
        fields = self.model_dump(include=set(shape.__struct_fields__), exclude_unset=True)
        return msgspec.convert(fields | more, shape)


Rate = Annotated[
    Decimal,
    Field(
        ge=Decimal("0.01"), lt=10_000, decimal_places=6, description="For DATEV: what a euro costs"
    ),
]
