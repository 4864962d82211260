"""The events that each step of the protocol puts in the log, and the proposal that they leave."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.clearing import recording
from commonday.kernel.clearing.operation import OpenItem, Operation
from commonday.kernel.consent import protocol
from commonday.kernel.consent.protocol import Desk, Holds, Proposal
from commonday.kernel.events import Actor, Ending, Origin, labels
from commonday.kernel.invoice import Day, day_of, iso
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate, seconds, timestamp
from commonday.kernel.money import MAX_CENTS
from commonday.kernel.refusals import ConflictError, ForbiddenError, RefusalError, TooManyError

LIFETIME, MAX_LIFETIME = 3600, 86_400
MAX_VERSIONS = 50
Adverts = Mapping[str, ev.FirmAdvertised]


class Terms(Struct, frozen=True, kw_only=True):
    """In a counter-offer, what is left out stays as it is."""

    amount_cents: int | None = None
    due_date: IsoDate | None = None
    compensation_cents: int | None = None
    lifetime_seconds: int = LIFETIME

    @property
    def due(self) -> Day | None:
        return day_of(self.due_date) if self.due_date else None


class IfAgreed(Struct, frozen=True, kw_only=True):
    """The total that a signer went by. Two signatures can't then both spend the same room."""

    days: int
    total_cents: int

    def check(self, total_cents: int) -> None:
        if total_cents > self.total_cents:
            raise ConflictError(
                _("The firm has since agreed to more. Read /agreed again.").plainly(
                    "Your firm has since agreed to more. Open the proposal again."
                )
            )


class Negotiation(Struct, frozen=True):
    """A proposal as the log has it."""

    offer: ev.ProposalOffered
    """The latest version."""
    signatures: Mapping[str, ev.ProposalSigned]
    ending: ev.ProposalEnded | None

    def key_changed(self, adverts: Adverts) -> bool:
        """Whether a party signed with a key that it no longer advertises."""
        return any(
            firm not in adverts or adverts[firm].public_key != signed.public_key
            for firm, signed in self.signatures.items()
        )

    def proposal(self, today: Day) -> Proposal:
        offer, route = self.offer, tuple(self.offer.route)
        legs = [
            [
                (OpenItem(day_of(f.due_date), day_of(f.issue_date), f.uid, 0), f.amount_cents)
                for f in leg
            ]
            for leg in offer.fragments
        ]
        kind, moved = protocol.kind_of(route), offer.pay_days
        pay_day = (lambda due: day_of(moved.get(iso(due), iso(due)))) if moved else None
        return Proposal(
            operation=Operation(today, kind, route, offer.amount_cents, legs, pay_day),
            expires=seconds(offer.expires_at),
            due=day_of(offer.due_date) if offer.due_date else None,
            compensation=offer.compensation_cents,
            version=offer.version,
            signed=set(self.signatures),
            outcome=self.ending.outcome if self.ending else None,
        )


def open_to(adverts: Adverts, route: Sequence[str], cents: int) -> bool:
    kind = protocol.kind_of(tuple(route))
    found = [adverts.get(firm) for firm in route]
    return all(a and kind in a.kinds and cents >= a.min_amount_cents for a in found)


def offered(number: int, proposal: Proposal, releases: Holds, by: Actor) -> ev.ProposalOffered:
    if proposal.compensation > MAX_CENTS:
        raise RefusalError(
            _(
                "Compensation is an invoice, so it can't pass {max_cents:,}.", max_cents=MAX_CENTS
            ).plainly("The compensation is larger than an invoice can be.")
        )
    return ev.ProposalOffered(
        id=number,
        version=proposal.version,
        route=list(proposal.operation.route),
        amount_cents=proposal.operation.cents,
        fragments=[
            [
                ev.OfferedFragment(
                    amount_cents=cents,
                    due_date=iso(item.due),
                    issue_date=iso(item.issued),
                    uid=item.uid,
                )
                for item, cents in leg
            ]
            for leg in proposal.operation.legs
        ],
        expires_at=timestamp(datetime.fromtimestamp(proposal.expires, UTC)),
        due_date=iso(proposal.due) if proposal.due else None,
        compensation_cents=proposal.compensation,
        pay_days=_pay_days(proposal.operation),
        releases=releases,
        by=by,
    )


def _pay_days(operation: Operation) -> dict[IsoDate, IsoDate]:
    """What the parties sign must not move if the calendar does."""
    if not (operation.redirects and (pay_day := operation.pay_day)):
        return {}
    dues = {item.due for leg in operation.legs for item, _ in leg}
    return {iso(due): iso(pay_day(due)) for due in sorted(dues) if pay_day(due) != due}


def propose(
    desk: Desk, number: int, route: Sequence[str], terms: Terms, adverts: Adverts, by: Actor
) -> ev.ProposalOffered:
    # Any other route would let a firm probe edges that are not its own.
    if by and list(route[1:-1]) != [by]:
        raise ForbiddenError(_("A firm proposes a route through itself: payer, itself, payee."))
    expires, compensation = desk.now + terms.lifetime_seconds, terms.compensation_cents or 0
    proposal = protocol.offer(desk, route, terms.amount_cents, expires, terms.due, compensation)
    if not open_to(adverts, route, proposal.operation.cents):
        raise ConflictError(
            _("A party has not advertised that it is open to this. See /advertisements.").plainly(
                "One of the firms has not said that it is open to this."
            )
        )
    return offered(number, proposal, {}, by)


def counter(
    desk: Desk, talks: Negotiation, version: int, terms: Terms, by: Actor
) -> ev.ProposalOffered:
    proposal = talks.proposal(desk.day)
    proposal.check_open(desk, version)
    if version >= MAX_VERSIONS:
        raise TooManyError(
            _(
                "A proposal has at most {max_versions} versions. Sign it or refuse it.",
                max_versions=MAX_VERSIONS,
            )
        )
    expires = desk.now + terms.lifetime_seconds
    revised = proposal.countered(
        desk, terms.amount_cents, terms.due, terms.compensation_cents, expires
    )
    return offered(talks.offer.id, revised, proposal.holds(), by)


def sign(
    desk: Desk,
    talks: Negotiation,
    version: int,
    signer: ev.FirmAdvertised,
    signature: str,
    genuine: bool,
) -> list[ev.ProposalSigned]:
    """`genuine` is whether the signature is of the firm's statement, by its advertised key."""
    proposal = talks.proposal(desk.day)
    proposal.check_open(desk, version)
    if not genuine:
        raise RefusalError(
            _("The signature is not of `to_sign` by the key that this firm advertised.").plainly(
                "The signature doesn't fit the firm's key, which may be new. Open the proposal "
                "again."
            )
        )
    if signer.firm in talks.signatures:
        return []
    signed = ev.ProposalSigned(
        id=talks.offer.id,
        version=version,
        route=talks.offer.route,
        firm=signer.firm,
        public_key=signer.public_key,
        signature=signature,
        holds=proposal.sign(desk, signer.firm, version),
    )
    return [signed]


def end(talks: Negotiation, outcome: Ending, by: Actor, today: Day) -> ev.ProposalEnded:
    offer, releases = talks.offer, talks.proposal(today).end(outcome)
    return ev.ProposalEnded(
        id=offer.id, route=offer.route, outcome=outcome, releases=releases, by=by
    )


def decline(talks: Negotiation, proposer: Actor, by: Actor, today: Day) -> ev.ProposalEnded:
    """A party refuses; whoever proposed it, or an operator, withdraws."""
    return end(talks, Ending.WITHDRAWN if by in (None, proposer) else Ending.REFUSED, by, today)


def commit(
    desk: Desk,
    talks: Negotiation,
    adverts: Adverts,
    number: int,
    salts: Iterator[str],
    by: Actor,
) -> list[ev.Event]:
    """The whole operation, which gets this number, or nothing. Committing again changes nothing."""
    offer, proposal = talks.offer, talks.proposal(desk.day)
    if proposal.outcome is Ending.COMMITTED:
        return []
    releases = proposal.commit(desk)
    if talks.key_changed(adverts):
        raise ConflictError(_("A party changed its key after signing. Make a counter-offer."))
    consents = [
        ev.Consent(
            firm=firm,
            proposal=offer.id,
            version=offer.version,
            expires_at=offer.expires_at,
            public_key=talks.signatures[firm].public_key,
            signature=talks.signatures[firm].signature,
            salt=next(salts),
            due_date=offer.due_date,
            compensation_cents=offer.compensation_cents,
        )
        for firm in proposal.parties
    ]
    operation = recording.executed(proposal.operation, number, salts, proposal.due)
    ended = ev.ProposalEnded(
        id=offer.id,
        route=offer.route,
        outcome=Ending.COMMITTED,
        operation=number,
        releases=releases,
        by=by,
    )
    events = [ended, replace(operation, consents=consents)]
    if offer.compensation_cents:
        events.append(_compensation(offer, operation, next(salts)))
    return events


def _compensation(
    offer: ev.ProposalOffered, operation: ev.OperationExecuted, salt: str
) -> ev.InvoiceRecorded:
    """It is a new debt of the intermediary's, so the operation itself moves no net position."""
    payer, intermediary = offer.route[:2]
    return ev.InvoiceRecorded(
        uid=f"{labels.COMPENSATION}{offer.id}/{salt[:8]}",
        debtor=intermediary,
        creditor=payer,
        amount_cents=offer.compensation_cents,
        issue_date=operation.day,
        due_date=max(operation.day, *(made.due_date for made in operation.instructions)),
        by=intermediary,
        origin=Origin.COMPENSATION,
    )
