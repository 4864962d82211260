"""The answer to "why has this invoice not cleared?"."""

from enum import StrEnum

from msgspec import Struct


class ReasonCode(StrEnum):
    """For a program. The first that applies is given, in about this order."""

    CANCELLED = "cancelled"
    REJECTED = "rejected"
    CLEARED = "cleared"
    PAID = "paid"
    CREDITED = "credited"
    LEDGER_CLOSED = "ledger_closed"
    INSOLVENT = "insolvent"
    BLOCKED = "blocked"
    AWAITS_CONFIRMATION = "awaits_confirmation"
    DISPUTED = "disputed"
    SAME_FIRM = "same_firm"
    # Holds, of all that is left or of a part.
    DIRECT_DEBIT = "direct_debit"
    TO_CHECK = "to_check"
    TIMING_DIFFERENCE = "timing_difference"
    PAYMENT_CLAIMED = "payment_claimed"
    IN_PAYMENT_FILE = "in_payment_file"
    ANNOUNCED = "announced"
    IN_PROPOSAL = "in_proposal"
    ASSIGNED = "assigned"
    PAYMENT_BLOCK = "payment_block"
    RETENTION = "retention"
    PARTNERS_TERMS = "partners_terms"
    LATE_MONEY = "late_money"
    # Nothing of it can clear.
    TAKES_NO_PART = "takes_no_part"
    NOT_ISSUED = "not_issued"
    OBJECTED = "objected"
    STALE = "stale"
    OVERDUE = "overdue"
    BY_AGREEMENT_ONLY = "by_agreement_only"
    # It can clear, and has not yet.
    NO_DAY_CLOSED = "no_day_closed"
    NEXT_ROUND = "next_round"
    ONE_SIDED = "one_sided"
    REDIRECT_FAILED = "redirect_failed"
    BELOW_LEAST_AMOUNT = "below_least_amount"
    TOO_LATE_TO_REDIRECT = "too_late_to_redirect"
    IN_ARREARS = "in_arrears"
    NOTICE_DAYS = "notice_days"
    LIMITS = "limits"
    NO_MATCH = "no_match"


class WhyNot(Struct, frozen=True):
    reason: ReasonCode
    text: str
    """One sentence, which names no firm but the invoice's two."""
    next_step: str | None = None
    """What would change that. Null if nothing is left to do."""
    can_clear: bool = False
    """Whether the next round can take any of it."""
