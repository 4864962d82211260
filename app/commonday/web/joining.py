"""The requests about people, joining and leaving, that both the API and the console make."""

from typing import Annotated

from pydantic import Field, StrictBool, StringConstraints

from commonday.kernel.access import Role
from commonday.web.fields import Body, Id, LedgerId, Text

MAX_TERMS = 100_000
Version = Annotated[int, Field(ge=0, lt=2**31)]


class NewStaff(Body):
    email: Text
    name: Text = ""
    role: Role
    ledger: LedgerId | None = Field(None, description="Every ledger, if left out")


class NewInvitation(Body):
    firm: Id
    email: Text


class NewTerms(Body):
    text: Annotated[
        str,
        StringConstraints(
            min_length=1, max_length=MAX_TERMS, pattern=r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$"
        ),
    ] = Field(description="Plain text")


class Acceptance(Body):
    version: Version = Field(description="The one that was read. It must be the latest")


class NewAccount(Body):
    iban: Id
    bic: Text | None = None


class Departure(Body):
    confirm: StrictBool = Field(False, description="For an operator: though not all is settled")


class Closure(Departure):
    reason: Text | None = None
