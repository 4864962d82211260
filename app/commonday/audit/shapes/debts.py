"""Invoices, and what changes them and instructions."""

from typing import Annotated, Literal

from msgspec import Meta

from commonday.audit.shapes.common import Cents, Positive, Shape, Stage


class Dated(Shape):
    amount_cents: Positive
    date: str


class SplitPayment(Shape):
    gross_cents: Positive
    tax_id: str
    vat_cents: Cents


class Terms(Shape):
    discounts: list[Dated] | None = None
    instalments: list[Dated] | None = None
    retention_cents: Positive | None = None
    retention_due: str | None = None
    blocked: bool | None = None
    assignee: str | None = None
    own_number: str | None = None
    payment_reference: str | None = None
    split_payment: SplitPayment | None = None


class Copy(Shape):
    amount_cents: Positive
    due_date: str
    issue_date: str
    terms: Terms | None = None


class Recorded(Shape):
    amount_cents: Annotated[int, Meta(gt=0, le=10**15)]
    creditor: str
    debtor: str
    due_date: str
    issue_date: str
    uid: str
    validated: bool = True
    by: str | None = None
    number: str | None = None
    status: str | None = None
    source: str | None = None
    fingerprint: str | None = None
    cohort: str | None = None
    replaces: str | None = None
    corrects: str | None = None
    origin: Literal["refund", "compensation", "cash_days", "fee", "sender"] | None = None
    terms: Terms | None = None
    opening: str | None = None
    balance_on: str | None = None


class Portion(Shape):
    amount_cents: Positive
    event: int


class Change(Shape, kw_only=True):
    day: str
    stage: Stage
    amount_cents: Cents = 0
    request: int = 0
    by: str | None = None
    reference: str | None = None
    fact: bool = False
    excess_cents: Cents = 0
    from_excess: bool = False
    replaces: list[Portion] = []
    of: int = 0
    superseded: bool = False
    files: list[Portion] = []
    presumed: bool = False
    origin: (
        Literal[
            "status",
            "correction",
            "forfeit",
            "not_a_debt",
            "discount",
            "small_difference",
            "netting",
            "sender",
        ]
        | None
    ) = None
    value_date: str | None = None
    unnamed: bool = False
    as_of: str | None = None


class InvoiceChange(Change, kw_only=True):
    action: Literal[
        "confirm",
        "reject",
        "payment",
        "credit_note",
        "cancel",
        "dispute",
        "release",
        "reschedule",
        "write_off",
        "acknowledge",
        "payment_reversal",
        "credit_reversal",
        "refund",
        "copy",
        "withhold",
        "write_back",
        "write_back_reversal",
    ]
    creditor: str
    debtor: str
    uid: str
    due_date: str | None = None
    unconfirmed: bool = False
    inferred: Literal["paid", "balance", "cancelled"] | None = None
    batch: str | None = None
    misread: bool = False
    same_as: str | None = None
    copy: Copy | None = None


class InstructionChange(Change, kw_only=True):
    action: Literal["payment", "finalize", "fail", "acknowledge", "payment_reversal", "refund"]
    id: str
    legs: int
    payee: str
    payer: str
    final_cents: Cents = 0


class Source(Shape):
    creditor: str
    debtor: str
    uid: str


class Reversal(Shape):
    amount_cents: Positive
    day: str
    id: str
    restored: list[Source]
    returned_cents: Cents = 0
    by: str | None = None
    reference: str | None = None
    unwound: bool = False
    cause: Literal["expired", "recalled", "insolvency"] | None = None


class SettingOff(Shape):
    amount_cents: Positive
    day: str
    id: str
    payee: str
    payer: str
    invoice: str | None = None
    instruction: str | None = None


class Reinstatement(Shape):
    amount_cents: Positive
    day: str
    id: str
    sources: list[Source]


class Awaiting(Shape):
    amount_cents: Cents
    id: str
    invoices: list[str]
    released_cents: Cents
    listed: bool = False
