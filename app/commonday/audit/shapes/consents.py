"""Proposals, and what firms say to them."""

from typing import Literal

from commonday.audit.shapes.common import Cents, Positive, Shape


class Advertised(Shape):
    firm: str
    kinds: list[str]
    min_amount_cents: Cents
    public_key: str
    a2a_url: str | None = None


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
