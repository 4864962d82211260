"""Tools about one proposal. These are the only ones that write."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import asdict

from commonday.agents.mcp.seat import Seat, part
from commonday.agents.mcp.values import (
    Amount,
    Asked,
    Money,
    Next,
    Number,
    Paged,
    Route,
    Untrusted,
    about,
    cents_of,
    marked,
)
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.consent.views import ProposalStatus, ProposalView
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.kernel.refusals import RefusalError


class Leg(Struct, frozen=True):
    """A debt that falls by the proposal's amount."""

    debtor: Untrusted
    creditor: Untrusted


class Redirect(Struct, frozen=True, kw_only=True):
    """The payment that takes the place of a path's legs."""

    payer: Untrusted
    payee: Untrusted
    first_due: IsoDate
    last_due: IsoDate


class Proposal(Struct, frozen=True, kw_only=True):
    """With only the firm's own legs. It takes effect once every party has signed it."""

    proposal: int
    version: int
    status: ProposalStatus
    kind: Kind
    amount: Money
    compensation: Annotated[Money, about("What a path's middle firm will owe the payer")]
    agreed_due_date: IsoDate | None
    expires_at: Timestamp
    legs: list[Leg]
    payment: Annotated[Redirect | None, about("Null if the firm neither pays nor is paid")]
    parties: int
    signatures: int
    firm_has_signed: bool
    operation: int | None


def proposal_of(seat: Seat, view: ProposalView) -> Proposal:
    dues, payment = [order.due_date for order in view.instructions], None
    if view.instructions:
        payer, payee = marked(view.instructions[0].payer), marked(view.instructions[0].payee)
        payment = Redirect(payer=payer, payee=payee, first_due=min(dues), last_due=max(dues))
    committed = view.status is ProposalStatus.COMMITTED
    return Proposal(
        proposal=view.id,
        version=view.version,
        status=view.status,
        kind=view.kind,
        amount=seat.money(view.amount_cents),
        compensation=seat.money(view.compensation_cents),
        agreed_due_date=view.due_date,
        expires_at=view.expires_at,
        legs=[Leg(marked(leg.debtor), marked(leg.creditor)) for leg in view.legs],
        payment=payment,
        parties=view.parties,
        signatures=view.signatures,
        firm_has_signed=bool(seat.firm) and (committed or bool(view.signed_by)),
        operation=view.operation,
    )


class ShowProposal(Paged, frozen=True, kw_only=True):
    proposal: Number


class Fragment(Struct, frozen=True):
    """The part of one invoice that it would clear."""

    uid: Untrusted
    amount: Money


class Instalment(Struct, frozen=True):
    amount: Money
    due_date: IsoDate
    own_due_date: Annotated[IsoDate | None, about("Of the firm's own invoice, which it replaces")]


class Detailed(Proposal, frozen=True, kw_only=True):
    invoices: list[Fragment]
    instructions: list[Instalment]
    next_cursor: Next


def show_proposal(seat: Seat, asked: ShowProposal) -> Detailed:
    """What does this proposal mean for me, and how far has it come? Its terms, the invoices that
    it would clear, and each payment's due date beside that of the firm's own invoice."""
    view = seat.api.get(ProposalView, f"proposals/{asked.proposal}")
    own: Sequence[IsoDate | None] = view.own_due_dates or [None] * len(view.instructions)
    pieces = part([piece for leg in view.legs for piece in leg.fragments], asked)
    orders = part(list(zip(view.instructions, own, strict=True)), asked)
    return Detailed(
        invoices=[Fragment(marked(x.uid), seat.money(x.amount_cents)) for x in pieces.items],
        instructions=[
            Instalment(seat.money(x.amount_cents), x.due_date, due) for x, due in orders.items
        ],
        next_cursor=pieces.next_cursor or orders.next_cursor,
        **asdict(proposal_of(seat, view)),
    )


class Terms(Asked, frozen=True, kw_only=True):
    amount: Amount | None = None
    due_date: Annotated[date | None, about("For a path: when its payer pays")] = None
    compensation: Amount | None = None
    hours_open: Annotated[int, Meta(ge=1, le=24, description="Then it expires")] = 24


def _body(seat: Seat, terms: Terms) -> dict[str, object]:
    currency = seat.ledger.currency
    return {
        "amount_cents": terms.amount and cents_of(terms.amount, currency),
        "due_date": terms.due_date and terms.due_date.isoformat(),
        "compensation_cents": terms.compensation and cents_of(terms.compensation, currency),
        "lifetime_seconds": terms.hours_open * 3600,
    }


class Propose(Terms, frozen=True, kw_only=True):
    route: Route


def propose(seat: Seat, asked: Propose) -> Proposal:
    """Offer the other firms to clear a route from `what_could_clear`: payer, this firm, payee.
    Without `amount` it is for all that the ledger finds the route can take. `compensation` is what
    this firm will owe the payer for paying early. Every firm in it, this one too, must
    have a signing key on the ledger. This does not sign: a person does that in the
    console, or the firm's agent within its limits."""
    body = _body(seat, asked) | {"route": asked.route}
    return proposal_of(seat, seat.api.send(ProposalView, "proposals", body))


class Counter(Terms, frozen=True, kw_only=True):
    proposal: Number
    version: Annotated[Number, about("The version that this answers")]


def counter(seat: Seat, asked: Counter) -> Proposal:
    """Answer a proposal with a lower `amount`, another `due_date` or another `compensation`. What
    is left out stays. It makes a new version, and every signature so far is void. This does not
    sign."""
    if not (asked.amount or asked.due_date or asked.compensation):
        raise RefusalError("Give a term to change: amount, due_date or compensation.")
    path, amount_alone = f"proposals/{asked.proposal}", asked.amount and not asked.compensation
    if amount_alone and seat.api.get(ProposalView, path).compensation_cents:
        raise RefusalError("It has compensation, which won't fall with the amount. Give both.")
    body = _body(seat, asked) | {"version": asked.version}
    return proposal_of(seat, seat.api.send(ProposalView, f"{path}/counter", body))


class Decline(Asked, frozen=True, kw_only=True):
    proposal: Number


def decline(seat: Seat, asked: Decline) -> Proposal:
    """Refuse a proposal, or withdraw the firm's own. It ends for every party, for good, and the
    invoices that it held are free again."""
    return proposal_of(seat, seat.api.send(ProposalView, f"proposals/{asked.proposal}/decline"))
