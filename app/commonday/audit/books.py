"""The verifier's own state of a ledger at one point in its log."""

from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date
from itertools import count, takewhile

from msgspec import Struct

from commonday.audit.accounts import Accounts
from commonday.audit.queues import Place, Queues
from commonday.audit.shapes.announcements import Notice
from commonday.audit.shapes.breaks import Gap
from commonday.audit.shapes.common import Stated, ordinal
from commonday.audit.shapes.consents import Offer, Signing
from commonday.audit.shapes.ledger import NO_LIMITS, Created, Limits, PolicyRules, Rules
from commonday.audit.shelf import Shelf
from commonday.audit.verdict import Verdict


class Debt(Struct, array_like=True, gc=False):
    """An invoice. The fields before `residual` are as its row in the database should be."""

    seq: int
    debtor: str
    creditor: str
    amount: int
    issued: str
    due: str
    booked: str
    validated: bool
    confirmation: str
    disputes: int
    held: int
    stated: int
    failed: bool
    review_held: int
    origin: str | None
    residual: int
    files: dict[int, int] | None = None
    """What each payment file that is not void may still pay of it."""


class Promise(Struct, array_like=True, gc=False):
    """An instruction. The fields before `sources` are as its row in the database should be."""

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
    review_held: int = 0
    sources: list[str] = []
    filed: bool = False
    """Format 1 let it into one payment file, and into another only if it failed under novation."""
    files: dict[int, int] = {}
    """What each payment file that is not void may still pay of it."""
    awaited: int = 0
    excused: bool = False
    """Whether it was last reversed for an insolvency."""

    @property
    def unpaid(self) -> int:
        return self.amount - self.paid - self.reversed


class Receipt(Struct, array_like=True, gc=False):
    """A payment, a credit or a write-off, as far as it still stands."""

    debt: str
    action: str
    cents: int
    named: bool
    """Whether it has an identity."""
    inferred: bool
    reporters: list[str | None]
    account: str
    """The nominal account that it went to."""
    transfer: str | None = None
    unnamed: bool = False


class Transfer(Struct, array_like=True, gc=False):
    """All that is said under one reference between two firms."""

    amount: int = 0
    reporters: list[str | None] = []
    placed: int = 0
    """What is put to debts, or claimed for them."""
    freed: int = 0
    on_account: int = 0
    refunded: int = 0
    reversed: int = 0
    dismissed: int = 0
    joined: bool = False
    """Whether it is now kept under the id that its firm was merged into."""
    ambiguous: bool = False


class Overpayment(Struct):
    paid: int = 0
    credited: int = 0
    refunded: int = 0
    written_back: int = 0
    stated: int = 0
    """What an open break says that the first two come to."""


class Worth(Struct, array_like=True, gc=False):
    """What a cent of an instruction counted for when it was made, in days times basis points."""

    legs: list[int]
    own: int
    fee_bp: int
    least_fee: int


class Month:
    """By firm, since the last month's end. Cash days and fees are times their basis points."""

    def __init__(self) -> None:
        self.cash_days, self.fees, self.spared = Counter[str](), Counter[str](), Counter[str]()
        self.least: dict[str, tuple[int, int]] = {}
        """Where it was last spared something, and the least fee there."""
        self.invoiced: defaultdict[tuple[str | None, str], list[int]] = defaultdict(list)
        """By origin and firm, what it is to pay the operator's firm."""


class Open(Struct):
    """A proposal that has not ended."""

    offer: Offer
    signatures: dict[str, Signing] = {}
    held: dict[str, int] = {}


class Committed(Struct):
    """A commit makes its operation the next event."""

    operation: int
    proposal: Open


class Owed(Struct):
    """Compensation makes this invoice the next event, and so does a refund."""

    debtor: str
    creditor: str
    amount_cents: int
    check: str
    by: str | None = None


class Request(Struct):
    terms: object
    by: str | None
    awaits: str
    identity: str | None
    inferred: bool
    unnamed: bool = False


Account = tuple[str | None, str | None]
"""An IBAN and a BIC."""


class Submission(Struct):
    seq: int
    account: Account
    caused_by: str | None


Row = tuple[object, ...]


class Books:
    def __init__(self, verdict: Verdict) -> None:
        self.verdict, self.fail = verdict, verdict.fail
        self.seq, self.at, self.head = 0, "", "0" * 64
        self.caused_by: str | None = None
        self.closed = False
        self.created: Created | None = None
        self.stated_settings: Stated = {}
        self.settings = Rules(0, "", "", NO_LIMITS, PolicyRules(2))
        self.today = self.oldest_due = ""
        """The open day, and the earliest due date that is still active on it."""
        self.cleared_through: str | None = None
        self.invoices = Shelf(Debt)
        self.queues = Queues(self.invoices.peek)
        self.closed_days: dict[tuple[str, int], frozenset[int]] = {}
        self.instructions = Shelf(Promise)
        self.exposure = Shelf(int)
        self.month, self.worths = Month(), Shelf(Worth)
        self.operator_firm = ""
        """The last that the settings named."""
        self.rated = False
        """Whether compensation or a fee is in force."""
        self.receipts = Shelf(Receipt)
        self.transfers = Shelf(Transfer)
        self.cash_moved: set[tuple[str, str, str]] = set()
        self.postings = Accounts()
        self.noted: defaultdict[str, list[int]] = defaultdict(list)
        """The credits and write-offs on each invoice that is not yet confirmed."""
        self.paid_early = Counter[str]()
        """The cash that has lowered each."""
        self.overpayment: defaultdict[str, Overpayment] = defaultdict(Overpayment)
        """By "invoice UID" or "instruction ID", as a receipt names its debt."""
        self.netted = Counter[tuple[str, str]]()
        """Excess that has left one invoice, and must reach another between the same firms."""
        self.strict = False
        """Whether the log has reached format 2, whose rules on holds then bind it."""
        self.unheld: set[str] = set()
        """Excess that no break holds yet, and late money that is not yet awaited."""
        self.breaks: dict[int, Gap] = {}
        self.break_rows: dict[int, Row] = {}
        self.lists: dict[str, str | None] = {}
        self.credited_as_cancelled: set[str] = set()
        self.withheld: dict[str, int] = {}
        self.part_disputes: defaultdict[str, int] = defaultdict(int)
        """Who disputes a part of each invoice, as in a debt's `disputes`."""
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
        self.merged: dict[str, str] = {}
        self.former_ids: dict[str, list[str]] = {}
        self.terms = 0
        self.accounts: dict[str, Account] = {}
        """Of each firm that has, or had, one."""
        self.submitted: dict[str, Submission] = {}
        self.firm_keys: dict[str, str] = {}
        self.proposals: dict[int, Open] = {}
        self.showings: defaultdict[str, dict[str, tuple[str | None, str | None]]]
        self.showings = defaultdict(dict)
        """By invoice and role, the days of its last showing and of its last objection."""
        self.notices: dict[int, Notice] = {}
        """The open announcements."""
        self.announced: defaultdict[str, dict[int, int]] = defaultdict(dict)
        """What each of those holds of an invoice."""
        self.spoiled: set[int] = set()
        """Those of which an invoice has changed."""
        self.made_final: dict[int, Notice] = {}
        """By the id of the operation that must follow."""
        self.watched: set[str] | None = None
        """The instructions that may be unpaid, once a rule asks."""
        self.stirred: set[str] = set()
        """Those that something has happened to on the open day."""
        self.in_arrears: set[str] | None = None
        self.insolvent: set[str] = set()
        self.owed_next: Committed | Owed | None = None
        self.restricted = False
        """Whether any mandate or block limits anything."""
        self.records: dict[tuple[str, str], int] = {}
        self.rows: dict[str, list[Row]] = {
            table: []
            for table in ("movements", "settlements", "operations", "days", "mentions", "transfers")
        }
        """What the tables that only grow should have gained since they were last compared."""

    def open_day(self, day: int) -> None:
        self.today = date.fromordinal(day).isoformat()
        self.oldest_due = date.fromordinal(max(1, day - self.settings.grace_days)).isoformat()
        self.queues.open_day(self.today)
        if self.today.endswith("-01"):
            self.queues.forget(self._is_over)

    def _is_over(self, place: Place) -> bool:
        if place[0] >= self.oldest_due:
            return False
        debt = self.invoices.peek(place[2]) if self.settings.overdue_set_off else None
        return not (debt and debt.residual)

    def configure(self, settings: Rules) -> None:
        if settings.operator_firm or self.settings.operator_firm:
            self.records["tariff", str(self.seq)] = self.seq
        self.operator_firm = settings.operator_firm or self.operator_firm
        rates = settings.compensation_bp_a_year, settings.fee_bp, settings.min_fee_cents
        self.rated = any(rates)
        if self.rated and not settings.operator_firm:
            self.fail("month_ends", "the settings have a rate, and no operator's firm")
        self.settings = settings
        self.strict |= settings.confirmation is not None
        self.open_day(ordinal(self.today))
        self.in_arrears = None
        if settings.redirect_in_arrears and settings.instruction_expiry_days is None:
            self.watched = None
        elif self.watched is None:
            self.watched = set()
            for operation in range(1, self.totals["operations"] + 1):
                names = (f"{operation}-{place}" for place in count(1))
                self.watched.update(takewhile(self.instructions.peek, names))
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

    def watch(self, name: str) -> None:
        """Something has happened to an instruction."""
        if self.watched is not None:
            self.watched.add(name)
            self.stirred.add(name)
            self.in_arrears = None

    def hold(self, amounts: dict[str, int], sign: int) -> None:
        """For a proposal or an announcement."""
        for uid, cents in amounts.items():
            if debt := self.invoices.get(uid):
                debt.held += sign * cents
                if sign > 0 and debt.held + debt.review_held > debt.residual:
                    self.fail("residuals", f"invoice {uid!r} is held beyond its residual")

    def committed(self, uid: str, debt: Debt) -> int:
        """What is held of an invoice, but by announcements, which give way to a change."""
        return debt.held - sum(self.announced.get(uid, {}).values())

    def withheld_of(self, order: Promise) -> int:
        beyond, blocked = 0, self.blocked
        if self.settings.discharge == "novation":
            blocked = blocked - self.insolvent.difference((order.payer, order.payee))
        for debt in filter(None, map(self.invoices.peek, order.sources)):
            if debt.disputes or blocked.intersection((debt.debtor, debt.creditor)):
                return order.amount
            beyond = max(beyond, debt.held + debt.review_held - debt.residual)
        return order.review_held + beyond

    def check_held(self) -> None:
        """Before anything clears or is filed, or a day is sealed."""
        if self.netted:
            self.fail("changes", f"an excess between {min(self.netted)} reached no invoice")
        if self.unheld:
            self.fail("holds", f"nothing holds {min(self.unheld)}")

    def mention(self, *firms: str) -> None:
        self.rows["mentions"].extend((self.seq, firm, "x") for firm in set(firms))

    @property
    def shelves(
        self,
    ) -> tuple[
        Shelf[Debt], Shelf[Promise], Shelf[int], Shelf[Receipt], Shelf[Transfer], Shelf[Worth]
    ]:
        debts = self.invoices, self.instructions
        return *debts, self.exposure, self.receipts, self.transfers, self.worths
