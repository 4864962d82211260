"""The checks, and what came of them."""

from collections.abc import Collection, Iterable
from typing import TypedDict

CHECKS = {
    "format": "Every line is an event of a known type and version, in its place.",
    "chain": "Each event's hash follows from its content and the hash before it.",
    "invoice_known": "Each fragment's invoice entered the log once, before the operation.",
    "route": "Each fragment belongs to its leg's edge, and the legs join into the route.",
    "active": "Each fragment's invoice was active, and not held, on the operation's day.",
    "leg_amounts": "Each leg's fragments add up to the operation's amount.",
    "residuals": "No residual goes below zero.",
    "instructions": "Instructions match their fragment pairs, and IC and PMR add up.",
    "order": "Each edge gave its invoices earliest due first.",
    "payable": "Each instruction kept to the ledger's calendar, lead days and least amount.",
    "net_positions": "Clearing changes no firm's net position.",
    "attribution": "PMR attributed to the issue years adds up to total PMR.",
    "changes": "Each payment, credit, dispute and reversal was allowed when it was made.",
    "trial_balance": "The accounts balance, and cash reported is applied, on account or refunded.",
    "holds": "Nothing that was held, or at the bank, was cleared or put in a payment file.",
    "accounts": "With four eyes, files paid only bank accounts that a second person had approved.",
    "mandates": "Each operation kept to the firms' mandates and blocks.",
    "consents": "Each agreed operation is what all its parties signed, in time.",
    "month_ends": "Each month's compensation and fees were invoiced once, and the former cancels.",
    "seals": "Each day is sealed in turn, with the right totals, head and Merkle root.",
    "signatures": "Each signature is valid, and from a trusted key if any was given.",
    "complete": "The export ends with a signed statement of its last event.",
    "projections": "The database's tables say what the log says.",
    "inclusion": "The operation is under the Merkle root that its day's seal signs.",
}


# `describe` is public, and gives plain dicts.
class Failure(TypedDict):
    check: str
    event: int | None
    message: str


class Checked(TypedDict):
    name: str
    ok: bool | None
    description: str
    failure: Failure | None


class BalanceLine(TypedDict):
    account: str
    currency: str
    debit_cents: int
    credit_cents: int


class Facts(TypedDict, total=False):
    """What was checked: a log's totals, or a receipt's operation."""

    ledger: str | None
    currency: str | None
    events: int
    head: str
    cleared_through: str | None
    invoices: int
    operations: int
    mass_cents: int
    pmr_cents: int
    trial_balance: list[BalanceLine]
    operation: int
    day: str
    kind: str
    amount_cents: int
    legs_shown: int
    legs: int
    interim: bool


class Findings(Facts):
    ok: bool
    subject: str
    trusted: bool
    warning: str | None
    signed_by: list[str]
    first_failure: Failure | None
    checks: list[Checked]


class Verdict:
    """Keeps the first failure of each check."""

    def __init__(self, subject: str, checks: Iterable[str], trusted_keys: Collection[str]) -> None:
        self.subject = subject
        self.checks = list(checks)
        self.trusted_keys = trusted_keys
        self.signed_by: list[str] = []
        self.failures: dict[str, Failure] = {}
        self.facts: Facts = {}
        self.seq: int | None = None
        """The event being checked."""
        self.stopped = False

    def fail(self, check: str, message: str) -> None:
        self.failures.setdefault(check, {"check": check, "event": self.seq, "message": message})

    @property
    def ok(self) -> bool:
        return not self.failures

    @property
    def trusted(self) -> bool:
        return self.ok and bool(self.trusted_keys)

    def describe(self) -> Findings:
        warning = (
            "No trusted public key was given, so this shows only that the file agrees with "
            "itself: anyone could have made it. Pass the operator's key with --public-key."
        )
        return {
            "ok": self.ok,
            "subject": self.subject,
            "trusted": self.trusted,
            "warning": None if self.trusted_keys else warning,
            "signed_by": self.signed_by,
            "first_failure": next(iter(self.failures.values()), None),
            "checks": [
                {
                    "name": name,
                    # A check that was cut short has not passed.
                    "ok": False if name in self.failures else None if self.stopped else True,
                    "description": CHECKS[name],
                    "failure": self.failures.get(name),
                }
                for name in self.checks
            ],
            **self.facts,
        }
