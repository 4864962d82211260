"""Propose, counter, sign, decline and commit."""

from collections.abc import Sequence

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing import recording
from commonday.kernel.clearing.trade import MEMORY_DAYS
from commonday.kernel.consent import negotiation, protocol, views
from commonday.kernel.consent.negotiation import IfAgreed, Negotiation, Terms
from commonday.kernel.consent.protocol import Desk, Proposal
from commonday.kernel.consent.views import ProposalView
from commonday.kernel.messages import _
from commonday.kernel.moments import Timestamp
from commonday.kernel.refusals import ConflictError, TooManyError
from commonday.kernel.settings import ClearingMode
from commonday.service.consent import agreed, discovery, offers
from commonday.service.firms import names
from commonday.service.ledgers import calendars
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog import log, sealing
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import records, tradable
from commonday.store.writer import Writer

MAX_OPEN = 500
"""Open proposals that name one firm."""


def lapsed(work: Work, ledger: Ledger, at: Timestamp) -> list[ev.ProposalOffered]:
    found = records.OPEN_PROPOSALS.load(work.db, ledger).values()
    return [offer for offer in found if offer.expires_at <= at]


def expire(work: Work, ledger_id: str) -> None:
    """Release what lapsed proposals hold. The scheduler and every run do this first."""
    writer = work.writer(ledger_id, May.OPERATE)
    if over := lapsed(work, writer.ledger, writer.at):
        for talks in offers.with_answers(work, writer.ledger, over):
            writer.append(negotiation.end(talks, ev.Ending.EXPIRED, None, writer.ledger.open_day))
        writer.flush()


def _begin(work: Work, ledger_id: str, need: May = May.ACT) -> tuple[Writer, Desk]:
    writer = work.writer(ledger_id, need)
    if writer.ledger.settings.clearing is ClearingMode.SCHEDULE:
        raise ConflictError(
            _("This ledger clears by schedule only. Set its `clearing` to both.").plainly(
                "This ledger takes no proposals. An operator can allow them under Settings."
            )
        )
    return writer, discovery.desk(work, writer.ledger, writer.at)


def _offer(work: Work, writer: Writer, offer: ev.ProposalOffered) -> ProposalView:
    writer.append(offer)
    return offers.describe(work, writer.ledger, Negotiation(offer, {}, None))


def _step(work: Work, writer: Writer, number: int, events: Sequence[ev.Event]) -> ProposalView:
    writer.extend(events)
    writer.flush()
    return offers.get(work, writer.ledger.id, number)


def propose(work: Work, ledger_id: str, route: Sequence[str], terms: Terms) -> ProposalView:
    writer, desk = _begin(work, ledger_id)
    ledger, me = writer.ledger, work.caller.firm
    route = [names.resolve(work, ledger, firm) for firm in route]
    adverts = records.ADVERTS.load(work.db, ledger, route)
    offer = negotiation.propose(desk, ledger.seq + 1, route, terms, adverts, me)
    if me and len(records.OPEN_PROPOSALS.latest(work.db, ledger, me, None, MAX_OPEN)) == MAX_OPEN:
        raise TooManyError(
            _("This firm is in {max_open} open proposals. Answer some first.", max_open=MAX_OPEN)
        )
    return _offer(work, writer, offer)


def propose_day(work: Work, ledger_id: str, lifetime_seconds: int) -> Listing[ProposalView]:
    """Propose each operation that the ledger's policy would make today among advertised firms."""
    writer, desk = _begin(work, ledger_id, May.OPERATE)
    ledger, adverts = writer.ledger, records.ADVERTS.load(work.db, writer.ledger)
    live = [i for i in tradable.free(work.db, ledger, list(adverts), []) if i.creditor in adverts]
    policy, recent = ledger.settings.policy, range(desk.day - MEMORY_DAYS, desk.day + 1)
    traded = tradable.traded(work.db, ledger, recent) if policy.learns else None
    thrifty = policy.learns and ledger.settings.new_payee_cost_cents
    pairs = tradable.pairs_before(work.db, ledger, recent.start) if thrifty else []
    made = []
    for operation in protocol.day_ahead(desk, policy, live, traded, pairs):
        if negotiation.open_to(adverts, operation.route, operation.cents):
            proposal = Proposal(operation, desk.now + lifetime_seconds)
            made.append(
                _offer(work, writer, negotiation.offered(ledger.seq + 1, proposal, {}, None))
            )
    return Listing(made)


def counter(work: Work, ledger_id: str, number: int, version: int, terms: Terms) -> ProposalView:
    writer, desk = _begin(work, ledger_id)
    talks = offers.load(work, writer.ledger, number)
    return _offer(work, writer, negotiation.counter(desk, talks, version, terms, work.caller.firm))


def sign(
    work: Work,
    ledger_id: str,
    number: int,
    version: int,
    signature: str,
    condition: IfAgreed | None = None,
) -> ProposalView:
    writer, desk = _begin(work, ledger_id, May.SIGN)
    ledger, me = writer.ledger, work.caller.firm or ""
    talks = offers.load(work, ledger, number)
    signer = records.ADVERTS.load(work.db, ledger, [me])[me]  # every party to a proposal has one
    statement = views.to_sign(talks, ledger.id, ledger.nonce, me, desk.day)
    genuine = sealing.is_signed("consent", statement, signer.public_key, signature)
    events = negotiation.sign(desk, talks, version, signer, signature, genuine)
    if events and condition:
        condition.check(agreed.of(work, ledger, me, condition.days).total_cents)
    return _step(work, writer, number, events)


def decline(work: Work, ledger_id: str, number: int) -> ProposalView:
    writer = work.writer(ledger_id, May.ACT)
    ledger, talks = writer.ledger, offers.load(work, writer.ledger, number)
    first = log.events(work.db, ledger, ev.ProposalOffered, [number])[number]
    ending = negotiation.decline(talks, first.by, work.caller.firm, ledger.open_day)
    return _step(work, writer, number, [ending])


def commit(work: Work, ledger_id: str, number: int) -> ProposalView:
    writer, desk = _begin(work, ledger_id)
    ledger, talks = writer.ledger, offers.load(work, writer.ledger, number)
    adverts = records.ADVERTS.load(work.db, ledger, talks.offer.route)
    operation, salts = ledger.totals.operations + 1, work.service.salts()
    events = negotiation.commit(desk, talks, adverts, operation, salts, work.caller.firm)
    terms = talks.proposal(desk.day)
    made = [terms.operation] if events else []
    calendars.state(writer, recording.calendars(ledger.settings.payability, made, terms.due))
    return _step(work, writer, number, events)
