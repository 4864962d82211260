"""Firms' lists, and where they differ from the ledger."""

from enum import StrEnum

from commonday.kernel.events.common import Actor, Event, Part
from commonday.kernel.events.payments import Side
from commonday.kernel.hold_reasons import HoldReason, Sender
from commonday.kernel.moments import IsoDate


class BreakKind(StrEnum):
    BALANCE_DIFFERS = "balance_differs"
    OVERPAID = "overpaid"
    UNAPPLIED_PAYMENT = "unapplied_payment"
    UNAPPLIED_CREDIT = "unapplied_credit"
    POSSIBLE_DUPLICATE = "possible_duplicate"
    IDENTITY = "identity"
    NOT_UNDERSTOOD = "not_understood"
    COPIES_DIFFER = "copies_differ"
    UNIDENTIFIED_PAYMENT = "unidentified_payment"
    PAYEE_CHECK = "payee_check"
    FILE_REJECTED = "file_rejected"
    OVERCLAIMED = "overclaimed"
    """Only ever a timing difference, since the claims themselves wait for the payee."""


class Resolution(StrEnum):
    PAYMENT = "payment"
    CREDIT_NOTE = "credit_note"
    LEDGER_IS_RIGHT = "ledger_is_right"
    NOT_PAID = "not_paid"
    APPLY = "apply"
    REFUND = "refund"
    NOT_OURS = "not_ours"
    SAME = "same"
    DISTINCT = "distinct"
    IS_DEBT = "is_debt"
    NOT_A_DEBT = "not_a_debt"


class ListReceived(Event, frozen=True, kw_only=True):
    """A firm's list of all its open items on one side. What it changed follows it."""

    type_name = "list.received"
    firm: str
    side: Side
    as_of: IsoDate
    by: Actor = None
    previous: IsoDate | None = None
    """The date of the list before it."""
    withdrawn: bool = False

    @property
    def latest(self) -> IsoDate | None:
        return self.previous if self.withdrawn else self.as_of


class Listed(Part, frozen=True, kw_only=True):
    """What a firm's books show as open on one invoice."""

    cents: int
    as_of: IsoDate
    event: int
    """The last event before it was reported."""
    since: int = 0
    """If it is the ledger's own figure: the last event that it is sure to count."""
    implied_cents: int = 0
    """What only balances had shown as paid of it by then."""
    paid: bool = False
    """It was given as an amount paid, which may or may not count credits."""


class ReportedBalance(Part, frozen=True, kw_only=True):
    """What one firm's books show of its account with another."""

    by: Actor = None
    balance_cents: int | None = None
    paid_cents: int | None = None
    total_cents: int | None = None
    """This and the two above are format 2's, and are for the break's one invoice."""
    as_of: IsoDate | None = None
    """If it is a list of all open items, and not some statuses."""
    invoices: dict[str, Listed] = {}
    on_account_cents: int = 0
    """Payments and credits that it shows beside the invoices."""
    credited: bool = False
    """It shows its credit notes as used up, so its balances have them off."""
    earlier_cents: int = 0
    """What earlier reports had shown as paid, beyond what this one does."""
    retracted_cents: int = 0
    """The part of that which was the creditor's own word alone. It is owed at most, and held."""


class StatedCredit(Part, frozen=True, kw_only=True):
    """A credit note that is not yet applied. Its number is its break's subject."""

    seller: str
    names: list[str]
    issue_date: IsoDate
    named_date: IsoDate | None = None
    doubtful: bool = False


class StatementEntry(Part, frozen=True, kw_only=True):
    """A line of a firm's statement that belongs to no pair yet. Its amount is its break's."""

    date: IsoDate
    side: Side
    source: str
    account: str = ""
    reference: str = ""
    end_to_end_id: str = ""
    text: str = ""
    name: str = ""
    """This and the next are the other party's."""
    iban: str = ""
    page: str = ""
    balances: str = ""
    returned: bool = False
    doubt: str = ""
    """Why it was not booked, where the other firm is known."""
    firm: str = ""
    """That firm."""


class PayeeMatch(StrEnum):
    """How the payee's bank answered, if it didn't confirm that the name is the account's."""

    NO_MATCH = "no_match"
    CLOSE_MATCH = "close_match"
    NOT_POSSIBLE = "not_possible"
    NOT_ITEMISED = "not_itemised"
    """Some name in the file failed, and the report doesn't say which."""


class BankReport(Part, frozen=True, kw_only=True):
    """What a status report leaves for the payer to decide."""

    transfers: list[str]
    """Their end-to-end ids."""
    match: PayeeMatch | None = None
    reason: str = ""


class Holds(Part, frozen=True, kw_only=True):
    """Amounts that may neither clear nor enter a payment file."""

    invoices: dict[str, int] = {}
    instructions: dict[str, int] = {}


class Difference(Part, frozen=True, kw_only=True):
    """What a break is about, as it stands."""

    kind: BreakKind
    firms: list[str]
    """The debtor or payer, then the creditor or payee."""
    subject: str
    """A uid, an instruction's id, a payment's identity or a credit note's number."""
    amount_cents: int
    ledger_cents: int
    stated_cents: int
    choices: dict[Resolution, list[str]]
    """Each resolution, with the firms that may choose it. An operator may choose any."""
    holds: Holds
    invoices: list[str] = []
    instructions: list[str] = []
    figure: ReportedBalance | None = None
    payment: int = 0
    doubt: HoldReason | None = None
    credit: StatedCredit | None = None
    entry: StatementEntry | None = None
    report: BankReport | None = None
    sender: Sender | None = None
    copy: int = 0
    """The event that last changed a copy's amount. A concession stands until the next."""
    due: IsoDate | None = None
    """Of a timing difference, which needs nobody yet: the day on which it becomes a break."""


class BreakStated(Event, frozen=True, kw_only=True):
    """A new break, whose id is its own place in the log, or an open one as it now stands."""

    type_name = "break.stated"
    id: int
    difference: Difference
    releases: Holds | None = None


class BreakClosed(Event, frozen=True, kw_only=True):
    type_name = "break.closed"
    id: int
    firms: list[str]
    releases: Holds
    resolution: Resolution | None = None
    """Absent if a later fact explained it."""
    by: Actor = None
    timing: bool = False
    """It never became a break."""


class BreakLapsed(Event, frozen=True, kw_only=True):
    """The firm's lists have left the figure that was resolved, so it is news if it comes again."""

    type_name = "break.lapsed"
    id: int
    firms: list[str]
    uid: str
