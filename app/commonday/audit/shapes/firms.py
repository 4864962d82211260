"""What is on record about a firm or a sender."""

from typing import Annotated, Literal

from msgspec import Meta

from commonday.audit.shapes.common import Shape, Stated


class Mandated(Shape):
    firm: str
    mandate: Stated | None = None
    by: str | None = None


class Blocked(Shape):
    blocked: bool
    firm: str
    reason: str | None = None
    since: str | None = None


class Address(Shape):
    country: Annotated[str, Meta(min_length=2, max_length=2)]
    town: str
    street: str | None = None
    building: str | None = None
    postcode: str | None = None


class Registered(Shape):
    aliases: list[str]
    firm: str
    name: str | None = None
    iban: str | None = None
    bic: str | None = None
    books_redirects: Literal["when_paid", "at_once"] = "when_paid"
    address: str | None = None
    postal_address: Address | None = None
    language: str | None = None


class Chart(Shape):
    firm: str
    clearing: str | None = None
    payables: str | None = None
    receivables: str | None = None
    partners: Stated = {}
    datev: Stated | None = None
    by: str | None = None


class NameMatch(Shape):
    firm: str
    name: str
    legal_id: str = ""


class Called(Shape):
    firm: str
    name: str
    by: str | None = None


class Named(Shape):
    id: str
    names: Annotated[list[NameMatch], Meta(min_length=1)]


class Coded(Shape):
    code: str
    firm: str
    partner: str
    by: str | None = None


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
