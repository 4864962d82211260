"""An operation, as a log has it and as a receipt shows it."""

from typing import Annotated, Literal

from msgspec import Meta

from commonday.audit.shapes.common import Cents, Positive, Shape, Stated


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
