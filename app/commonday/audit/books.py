"""The verifier's own state of a ledger at one point in its log."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date

from msgspec import Struct

from commonday.audit.shapes import (
    NO_LIMITS,
    Created,
    Limits,
    Offer,
    PolicyRules,
    Rules,
    Signing,
    Stated,
    ordinal,
)
from commonday.audit.shelf import Shelf
from commonday.audit.verdict import Verdict


class Debt(Struct, array_like=True, gc=False):
    """An invoice. All but the last field are as its row in the database should be."""

    seq: int
    debtor: str
    creditor: str
    amount: int
    issued: str
    due: str
    booked: str
    validated: bool
    standing: str
    disputes: int
    held: int
    residual: int


class Promise(Struct, array_like=True, gc=False):
    """An instruction. All but the last field are as its row in the database should be."""

    seq: int
    day: str
    payer: str
    payee: str
    amount: int
    due: str
    paid: int = 0
    final: int = 0
    reversed: int = 0
    claimed: int = 0
    failed: bool = False
    filed: int = 0
    sources: list[str] = []

    @property
    def unpaid(self) -> int:
        return self.amount - self.paid - self.reversed


class Open(Struct):
    """A proposal that has not ended."""

    offer: Offer
    signatures: dict[str, Signing] = {}
    held: dict[str, int] = {}


class Committed(Struct):
    """A commit makes its operation the next event."""

    operation: int
    proposal: Open


class Compensation(Struct):
    """And that operation makes this invoice the next."""

    debtor: str
    creditor: str
    amount_cents: int


class Request(Struct):
    terms: object
    by: str | None
    awaits: str


Row = tuple[object, ...]


class Books:
    def __init__(self, verdict: Verdict) -> None:
        self.verdict, self.fail = verdict, verdict.fail
        self.seq, self.at, self.head = 0, "", "0" * 64
        self.created: Created | None = None
        self.stated_settings: Stated = {}
        self.settings = Rules(0, "", "", NO_LIMITS, PolicyRules(2))
        self.today = self.oldest_due = ""
        """The open day, and the earliest due date that is still active on it."""
        self.cleared_through: str | None = None
        self.invoices = Shelf(Debt)
        self.instructions = Shelf(Promise)
        self.exposure = Shelf(int)
        self.instruction_count = 0
        self.positions: defaultdict[str, int] = defaultdict(int)
        self.net_payable: int | None = 0
        """None when a position has moved since it was summed."""
        self.totals: defaultdict[str, int] = defaultdict(int)
        self.pmr_by_kind: defaultdict[str, int] = defaultdict(int)
        self.credit: defaultdict[tuple[int, int, int], int] = defaultdict(int)
        """Fragments by issue year and by their share of PMR, as numerator and denominator."""
        self.leaves: list[bytes] = []
        self.requests: dict[int, Request] = {}
        self.mandates: dict[str, Limits] = {}
        self.blocked: set[str] = set()
        self.firm_keys: dict[str, str] = {}
        self.proposals: dict[int, Open] = {}
        self.owed_next: Committed | Compensation | None = None
        self.restricted = False
        """Whether any mandate or block limits anything."""
        self.records: dict[tuple[str, str], int] = {}
        self.rows: dict[str, list[Row]] = {
            table: [] for table in ("movements", "settlements", "operations", "days", "mentions")
        }
        """What the tables that only grow should have gained since they were last compared."""

    def open_day(self, day: int) -> None:
        self.today = date.fromordinal(day).isoformat()
        self.oldest_due = date.fromordinal(day - self.settings.grace_days).isoformat()

    def configure(self, settings: Rules) -> None:
        self.settings = settings
        self.open_day(ordinal(self.today))
        self.review_limits()

    def review_limits(self) -> None:
        limited = self.settings.default_mandate != NO_LIMITS
        self.restricted = bool(self.mandates or self.blocked or limited)

    def limits_of(self, firm: str) -> Limits:
        return self.mandates.get(firm, self.settings.default_mandate)

    def requirement(self, check: str, subject: str) -> Callable[[object, str], None]:
        """A function that fails the check, with its reason, unless a condition holds."""

        def require(condition: object, fault: str) -> None:
            if not condition:
                self.fail(check, f"{subject}: {fault}")

        return require

    def owe(self, debtor: str, creditor: str, cents: int) -> None:
        self.positions[debtor] -= cents
        self.positions[creditor] += cents
        self.net_payable = None

    def expose(self, payer: str, payee: str, cents: int) -> int:
        pair = f"{payer}\n{payee}"
        total = self.exposure.recent[pair] = (self.exposure.peek(pair) or 0) + cents
        return total

    def mention(self, *firms: str) -> None:
        self.rows["mentions"].extend((self.seq, firm, "x") for firm in set(firms))

    @property
    def shelves(self) -> tuple[Shelf[Debt], Shelf[Promise], Shelf[int]]:
        return self.invoices, self.instructions, self.exposure
