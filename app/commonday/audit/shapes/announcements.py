"""Invoices that are shown open or objected to, and announced operations."""

from typing import Literal

from commonday.audit.shapes.common import Positive, Shape
from commonday.audit.shapes.consents import OfferedPiece


class Word(Shape, kw_only=True):
    day: str
    uids: list[str]
    firm: str | None = None
    side: Literal["payable", "receivable"] | None = None
    by: str | None = None


class Showing(Word, kw_only=True):
    withdrawn: bool = False


class Objection(Word, kw_only=True):
    announcement: int
    reason: str | None = None


class Notice(Shape):
    amount_cents: Positive
    day: str
    final_on: str
    fragments: list[list[OfferedPiece]]
    id: int
    kind: Literal["cycle", "reciprocal", "path", "chain"]
    route: list[str]


class NoticeEnding(Shape):
    id: int
    outcome: Literal["final", "objected", "changed"]
    releases: dict[str, int]
    route: list[str]
    operation: int = 0
