"""The operator's terms, firms' bank accounts, and leaving."""

from commonday.audit.shapes.common import Shape


class Terms(Shape):
    text: str
    version: int


class Acceptance(Shape):
    accepted_by: str
    firm: str
    version: int


class Departure(Shape):
    firm: str
    by: str | None = None


class Submitted(Shape):
    firm: str
    iban: str
    bic: str | None = None
    by: str | None = None


class Declined(Shape):
    firm: str
    submission: int
    by: str | None = None


class NewAccount(Shape):
    firm: str
    iban: str | None = None
    bic: str | None = None
    previous_iban: str | None = None
    submission: int = 0
    by: str | None = None
