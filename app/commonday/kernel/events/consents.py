"""Operations that firms agree among themselves."""

from enum import StrEnum

from commonday.kernel.clearing.operation import Kind
from commonday.kernel.events.common import Actor, Event, Part
from commonday.kernel.moments import IsoDate, Timestamp


class Ending(StrEnum):
    """How a proposal ended."""

    COMMITTED = "committed"
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


class FirmAdvertised(Event, frozen=True, kw_only=True):
    type_name = "firm.advertised"
    firm: str
    public_key: str
    kinds: list[Kind]
    min_amount_cents: int
    a2a_url: str | None = None
    """Where its agent's A2A card is found."""


class OfferedFragment(Part, frozen=True, kw_only=True):
    amount_cents: int
    due_date: IsoDate
    issue_date: IsoDate
    uid: str


class ProposalOffered(Event, frozen=True, kw_only=True):
    """A first offer, whose id is its own place in the log, or a counter-offer."""

    type_name = "proposal.offered"
    id: int
    version: int
    route: list[str]
    amount_cents: int
    fragments: list[list[OfferedFragment]]
    expires_at: Timestamp
    due_date: IsoDate | None = None
    compensation_cents: int = 0
    pay_days: dict[IsoDate, IsoDate] = {}
    """For each due date of its fragments that is no business day, the business day before it."""
    releases: dict[str, int] = {}
    by: Actor = None


class ProposalSigned(Event, frozen=True, kw_only=True):
    type_name = "proposal.signed"
    id: int
    version: int
    route: list[str]
    firm: str
    public_key: str
    signature: str
    holds: dict[str, int] = {}


class ProposalEnded(Event, frozen=True, kw_only=True):
    type_name = "proposal.ended"
    id: int
    route: list[str]
    outcome: Ending
    operation: int = 0
    releases: dict[str, int] = {}
    by: Actor = None
