"""What an attempt to deliver an event means, for that delivery and for its webhook."""

from datetime import datetime, timedelta
from enum import StrEnum

from msgspec import Struct

MAX_WEBHOOKS = 10
"""For a firm, and for a ledger as a whole."""
KEPT = timedelta(days=30)
"""How long the log shows what was delivered."""
_MINUTE, _HOUR = 60, 3600
RETRIES = (
    *(1, 4, 15, _MINUTE, 5 * _MINUTE, 30 * _MINUTE),
    *(hours * _HOUR for hours in (2, 5, 10, 14, 20, 24)),
)
"""Seconds that a delivery waits after each failure of its own."""
RESTS = (1, 4, 10, 30, _MINUTE, 2 * _MINUTE, 5 * _MINUTE)
"""Seconds that a whole webhook waits after each failure in a row. They start as the retries do, so
a short fault keeps the order. Then they are shorter, so one refused event can't block the rest."""
MAX_FAILURES = 1000
"""In a row, which takes more than three days."""
OVERLOADED = (429, 502, 503, 504)
"""Statuses that speak of the receiver, and not of the event."""
_OUTAGE, _GONE, _JITTER = 3, 410, 0.2


class AttemptOutcome(StrEnum):
    DELIVERED = "delivered"
    REFUSED = "refused"
    TIMEOUT = "timeout"
    UNRESOLVED = "unresolved"
    PRIVATE_ADDRESS = "private_address"
    UNREACHABLE = "unreachable"
    TLS = "tls"
    BAD_ANSWER = "bad_answer"


class DeliveryStatus(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    FAILED = "failed"


class Pause(StrEnum):
    """Why a webhook is sent nothing."""

    ASKED = "asked"
    GONE = "gone"
    FAILING = "failing"
    MAKER_REMOVED = "maker_removed"


class Attempt(Struct, frozen=True):
    at: datetime
    outcome: AttemptOutcome
    http_status: int | None = None


class Setback(Struct, frozen=True):
    retry_at: datetime | None
    """None gives the delivery up."""
    rests_until: datetime
    pause: Pause | None


def outcome_of(http_status: int) -> AttemptOutcome:
    return AttemptOutcome.DELIVERED if 200 <= http_status < 300 else AttemptOutcome.REFUSED


def setback(
    attempt: Attempt, tries: int, failures: int, retry_after: float, now: datetime, luck: float
) -> Setback:
    """`tries` are the delivery's earlier failures, and `failures` the webhook's, in a row.

    `retry_after` is the seconds that the receiver asked for, and `luck` is from 0 to 1.
    """

    def after(seconds: int) -> datetime:
        return now + timedelta(seconds=max(seconds * (1 + _JITTER * luck), min(retry_after, _HOUR)))

    failing = Pause.FAILING if failures + 1 >= MAX_FAILURES else None
    return Setback(
        after(RETRIES[tries]) if tries < len(RETRIES) else None,
        after(RESTS[min(failures, len(RESTS) - 1)]),
        Pause.GONE if attempt.http_status == _GONE else failing,
    )


def ends_an_outage(failures: int) -> bool:
    """Whether, on a success after so many failures, what the receiver missed should go at once."""
    return failures >= _OUTAGE
