"""An invitation, and when it gives access."""

from datetime import datetime, timedelta
from enum import StrEnum

from msgspec import Struct

LIFE = timedelta(days=14)


class InvitationStatus(StrEnum):
    SENT = "sent"
    EXPIRED = "expired"
    AWAITING_APPROVAL = "awaiting_approval"
    JOINED = "joined"
    WITHDRAWN = "withdrawn"


class Invitation(Struct, frozen=True, kw_only=True):
    id: str
    number: int = 0
    ledger: str
    firm: str
    email: str
    invited_by: str
    inviter: str | None
    """The firm that invited, or None for an operator."""
    created_at: datetime
    expires_at: datetime
    approved_by: str | None = None
    accepted_at: datetime | None = None
    terms: int | None = None
    outcome: InvitationStatus | None = None
    orphaned: bool = False
    """Whoever sent it, or was shown its link, has lost access since."""

    def status(self, now: datetime) -> InvitationStatus:
        if self.outcome:
            return self.outcome
        if self.accepted_at:
            return InvitationStatus.AWAITING_APPROVAL
        return InvitationStatus.SENT if now < self.expires_at else InvitationStatus.EXPIRED

    def needs_approval(self, firm_has_invoices: bool) -> bool:
        """A firm's word alone lets nobody in, even to itself: one stolen mailbox could otherwise
        make the second person that a new bank account needs."""
        undecided = not (self.approved_by or self.outcome)
        return undecided and (firm_has_invoices or self.inviter is not None or self.orphaned)
