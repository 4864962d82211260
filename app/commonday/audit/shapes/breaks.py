"""Lists of open items, and breaks."""

from typing import Literal

from commonday.audit.shapes.common import Cents, Positive, Shape, Stated


class Listed(Shape):
    as_of: str
    firm: str
    side: Literal["payable", "receivable"]
    by: str | None = None
    previous: str | None = None
    withdrawn: bool = False


class Held(Shape):
    invoices: dict[str, Positive] = {}
    instructions: dict[str, Positive] = {}


class Gap(Shape):
    """What a break is about."""

    amount_cents: Cents
    choices: dict[str, list[str]]
    firms: tuple[str, str]
    holds: Held
    kind: Literal[
        "balance_differs",
        "overpaid",
        "unapplied_payment",
        "unapplied_credit",
        "possible_duplicate",
        "identity",
        "not_understood",
        "copies_differ",
        "unidentified_payment",
        "payee_check",
        "file_rejected",
        "overclaimed",
    ]
    ledger_cents: Cents
    stated_cents: Cents
    subject: str
    invoices: list[str] = []
    instructions: list[str] = []
    figure: Stated | None = None
    payment: int = 0
    doubt: Stated | None = None
    credit: Stated | None = None
    entry: Stated | None = None
    report: Stated | None = None
    sender: Stated | None = None
    copy: int = 0
    due: str | None = None


class BreakStatement(Shape):
    difference: Gap
    id: int
    releases: Held | None = None


class BreakEnding(Shape):
    firms: tuple[str, str]
    id: int
    releases: Held
    resolution: str | None = None
    by: str | None = None
    timing: bool = False


class Lapse(Shape):
    firms: tuple[str, str]
    id: int
    uid: str
