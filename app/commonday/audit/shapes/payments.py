"""Transfers and payment files."""

from typing import Literal

from commonday.audit.shapes.common import Cents, Positive, Shape
from commonday.audit.shapes.firms import Address


class Report(Shape):
    """Of a transfer."""

    amount_cents: Positive
    bank_reference: str
    date: str
    payee: str
    payer: str
    references: list[str] = []
    by: str | None = None
    identity: str | None = None
    anew: bool = False
    from_statement: bool = False
    origin: Literal["return", "sender"] | None = None


class Disposal(Shape):
    amount_cents: Positive
    disposal: Literal["reversed", "refunded", "not_ours"]
    identity: str
    payee: str
    payer: str
    by: str | None = None
    reason: str | None = None


class StatementEntry(Shape):
    amount_cents: Positive
    date: str
    identity: str
    payee: str
    payer: str
    side: Literal["payable", "receivable"]
    source: str
    account: str = ""
    reference: str = ""
    end_to_end_id: str = ""
    text: str = ""
    returned: bool = False
    by: str | None = None
    page: str = ""
    balances: str = ""


class Voiding(Shape):
    amounts: dict[str, Cents]
    file: int
    firm: str
    by: str | None = None
    invoices: dict[str, Cents] = {}


class Rejection(Shape):
    end_to_end_id: str
    file: int
    firm: str
    amounts: dict[str, Positive] = {}
    invoices: dict[str, Positive] = {}
    reason: str | None = None
    made: str = ""
    by: str | None = None


class Carrying(Shape):
    file: int
    firm: str
    to: dict[str, Positive]
    uid: str


class Account(Shape):
    iban: str
    name: str
    bic: str | None = None
    address: Address | None = None
    swiss_bank_id: str | None = None


class CreditorReference(Shape):
    kind: Literal["iso", "belgian", "qr"]
    number: str


class BankOrder(Shape):
    """One transfer in a payment file."""

    day: str
    text: str
    to: str
    amounts: dict[str, Positive] = {}
    invoices: dict[str, Positive] = {}
    sepa: bool = False
    reference: CreditorReference | None = None


class PaymentFile(Shape):
    accounts: dict[str, Account]
    amounts: dict[str, Positive]
    execution_from: str
    firm: str
    by: str | None = None
    invoices: dict[str, Positive] = {}
    format: str | None = None
    transfers: list[BankOrder] = []
