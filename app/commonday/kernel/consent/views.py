"""What each party is shown of a proposal, and what it signs."""

from enum import StrEnum

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import asdict

from commonday.kernel.clearing import views
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.consent.negotiation import Negotiation
from commonday.kernel.consent.protocol import Proposal
from commonday.kernel.events import Actor, Ending
from commonday.kernel.invoice import Day, iso
from commonday.kernel.moments import IsoDate, Timestamp


class ProposalStatus(StrEnum):
    OPEN = "open"
    COMMITTED = "committed"
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


class Opportunity(Struct, frozen=True, kw_only=True):
    kind: Kind
    route: tuple[str, ...]
    amount_cents: int


class Opportunities(Struct, frozen=True):
    day: IsoDate
    items: list[Opportunity]
    next_cursor: str | None = None


class Agreed(Struct, frozen=True, kw_only=True):
    """The amounts of the proposals that a firm has agreed to, whatever its part in them."""

    since: IsoDate
    committed_cents: int
    """On that day or later, whatever became of them afterwards."""
    signed_cents: int
    """Of those that are still open."""
    total_cents: int


class ProposedInstruction(Struct, frozen=True, kw_only=True):
    payer: str
    payee: str
    amount_cents: int
    due_date: IsoDate


class OwnTerms(Struct, frozen=True, kw_only=True):
    """The terms, with only the viewer's own legs and instructions."""

    amount_cents: int
    pmr_cents: int
    expires_at: Timestamp
    due_date: IsoDate | None
    compensation_cents: int
    legs: list[views.LegView]
    instructions: list[ProposedInstruction]

    @property
    def firms(self) -> set[str]:
        """The parties that the viewer is shown: all of a path's, and its neighbours in a cycle."""
        named = {firm for leg in self.legs for firm in (leg.debtor, leg.creditor)}
        return named | {firm for i in self.instructions for firm in (i.payer, i.payee)}


class ToSign(OwnTerms, frozen=True, kw_only=True):
    """What a party signs. It names the ledger, the proposal and the version, so it serves once."""

    ledger: str
    nonce: str
    proposal: int
    version: int
    firm: str


class ProposalView(OwnTerms, frozen=True, kw_only=True):
    """An operation that takes effect only once every firm in it has signed."""

    id: int
    version: int
    status: ProposalStatus
    kind: Kind
    parties: int
    signatures: int
    signed_by: list[str]
    """A firm is told only of its own signature."""
    operation: int | None
    to_sign: ToSign | UnsetType = UNSET
    """Only for a firm."""
    own_due_dates: list[IsoDate] | UnsetType = UNSET
    """Only for a firm: for each of its instructions, when its own invoice is due."""

    @property
    def awaits_firm(self) -> bool:
        """Whether the firm that is shown it has an answer to give, or can commit it."""
        return self.awaits_commit or (self.status is ProposalStatus.OPEN and not self.signed_by)

    @property
    def awaits_commit(self) -> bool:
        return self.status is ProposalStatus.OPEN and self.signatures == self.parties


def _own_terms(talks: Negotiation, proposal: Proposal, viewer: Actor) -> OwnTerms:
    whole, offer = views.describe(proposal.operation, 0), talks.offer
    return OwnTerms(
        amount_cents=whole.amount_cents,
        pmr_cents=whole.pmr_cents,
        expires_at=offer.expires_at,
        due_date=offer.due_date,
        compensation_cents=offer.compensation_cents,
        legs=[leg for leg in whole.legs if viewer in (None, leg.debtor, leg.creditor)],
        instructions=[
            ProposedInstruction(
                payer=i.payer,
                payee=i.payee,
                amount_cents=i.amount_cents,
                due_date=offer.due_date or i.due_date,
            )
            for i in whole.instructions
            if viewer in (None, i.payer, i.payee)
        ],
    )


def to_sign(talks: Negotiation, ledger: str, nonce: str, firm: str, today: Day) -> ToSign:
    own, offer = asdict(_own_terms(talks, talks.proposal(today), firm)), talks.offer
    return ToSign(
        ledger=ledger, nonce=nonce, proposal=offer.id, version=offer.version, firm=firm, **own
    )


def describe(
    talks: Negotiation, ledger: str, nonce: str, viewer: Actor, today: Day, now: float
) -> ProposalView:
    proposal = talks.proposal(today)
    outcome = proposal.outcome or (Ending.EXPIRED if now >= proposal.expires else None)
    return ProposalView(
        id=talks.offer.id,
        version=proposal.version,
        status=ProposalStatus(outcome) if outcome else ProposalStatus.OPEN,
        kind=proposal.operation.kind,
        parties=len(proposal.parties),
        signatures=len(proposal.parties if outcome is Ending.COMMITTED else proposal.signed),
        signed_by=sorted(firm for firm in proposal.signed if viewer in (None, firm)),
        operation=(talks.ending.operation or None) if talks.ending else None,
        to_sign=to_sign(talks, ledger, nonce, viewer, today) if viewer else UNSET,
        own_due_dates=[iso(own) for *_, own in proposal.timing(viewer)] if viewer else UNSET,
        **asdict(_own_terms(talks, proposal, viewer)),
    )
