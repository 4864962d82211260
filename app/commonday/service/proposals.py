"""Clearing by consent: advertise, discover, propose, sign, counter and commit."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from commonday.kernel import events as ev
from commonday.kernel.clearing.trade import MEMORY_DAYS
from commonday.kernel.consent import protocol
from commonday.kernel.consent.protocol import Desk, Holds, Proposal
from commonday.kernel.invoice import Invoice, day_of, iso
from commonday.kernel.money import MAX_CENTS
from commonday.kernel.refusals import ConflictError, ForbiddenError, RefusalError, TooManyError
from commonday.service import firms as register
from commonday.service import offers
from commonday.service.access import May
from commonday.service.core import Json, Work, paged
from commonday.service.recording import as_events
from commonday.store import firms, invoices, sealing
from commonday.store.ledgers import Ledger
from commonday.store.log import Writer, timestamp

ADVERT = ev.FirmAdvertised.type_name
LIFETIME, MAX_LIFETIME = 3600, 86_400
MAX_OPEN = 500
"""Open proposals that name one firm."""
MAX_VERSIONS = 50


def advertise(work: Work, ledger_id: str, public_key: str, kinds: list[str], least: int) -> Json:
    writer, me = work.writer(ledger_id, May.SIGN), work.caller.firm or ""
    advert = ev.FirmAdvertised(me, public_key, sorted(set(kinds)), least)
    if advert != firms.record(work.db, writer.ledger, ADVERT, me):
        writer.append(advert)
    return _advert(advert)


def _advert(event: ev.FirmAdvertised) -> Json:
    return {name: getattr(event, name) for name in event.__struct_fields__}


def advertisements(work: Work, ledger_id: str, before: int, limit: int) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    rows = firms.latest_keys(work.db, ledger, ADVERT, None, before or 2**62, limit + 1)
    found = firms.records(work.db, ledger, ADVERT, [row.key for row in rows])
    return paged([_advert(found[row.key]) for row in rows], [row.seq for row in rows], limit)


def _desk(work: Work, ledger: Ledger, at: str) -> Desk:
    def free(edges: Iterable[tuple[str, str]]) -> list[Invoice]:
        wanted = set(edges)
        found = invoices.free(work.db, ledger, [debtor for debtor, _ in wanted], [])
        return [invoice for invoice in found if (invoice.debtor, invoice.creditor) in wanted]

    mandates = register.mandates_in_force(work.db, ledger)
    return Desk(ledger.open_day, offers.seconds(at), free, mandates, ledger.settings.grace_days)


def _open_to(adverts: dict[str, ev.FirmAdvertised], route: Sequence[str], cents: int) -> bool:
    kind = protocol.kind_of(tuple(route))
    found = [adverts.get(firm) for firm in route]
    return all(a and kind in a.kinds and cents >= a.min_amount_cents for a in found)


def opportunities(work: Work, ledger_id: str, firm: str, limit: int) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    firm = register.own(work, ledger, firm)
    own = invoices.free(work.db, ledger, [firm], [firm])
    parties = list({party for invoice in own for party in (invoice.debtor, invoice.creditor)})
    adverts = firms.records(work.db, ledger, ADVERT, parties)
    own = [invoice for invoice in own if {invoice.debtor, invoice.creditor} <= adverts.keys()]
    found = protocol.opportunities(_desk(work, ledger, timestamp(work.now)), firm, own)
    items = [
        {"kind": protocol.kind_of(route), "route": route, "amount_cents": cents}
        for route, cents in found
        if _open_to(adverts, route, cents)
    ]
    return {"day": iso(ledger.open_day), "items": items[:limit]}


def lapsed(work: Work, ledger: Ledger) -> list[int]:
    now = timestamp(work.now)
    found = firms.records(work.db, ledger, "open proposal").values()
    return [offer.id for offer in found if offer.expires_at <= now]


def expire(work: Work, ledger_id: str) -> None:
    """Release what lapsed proposals hold. The scheduler and every run do this first."""
    writer = work.writer(ledger_id, May.OPERATE)
    for number in lapsed(work, writer.ledger):
        stored = offers.load(work, writer.ledger, number)
        if stored.offer.expires_at <= writer.at:
            writer.append(
                ev.ProposalEnded(
                    number, stored.offer.route, "expired", 0, stored.state.end("expired")
                )
            )
            writer.flush()


def _begin(work: Work, ledger_id: str, need: May = May.ACT) -> tuple[Writer, Desk]:
    writer = work.writer(ledger_id, need)
    if writer.ledger.settings.clearing == "schedule":
        raise ConflictError("This ledger clears by schedule only. Set its `clearing` to both.")
    return writer, _desk(work, writer.ledger, writer.at)


def _offer(work: Work, writer: Writer, number: int, state: Proposal, releases: Holds) -> Json:
    operation = state.operation
    if state.compensation > MAX_CENTS:
        raise RefusalError(f"Compensation is an invoice, so it can't pass {MAX_CENTS:,}.")
    writer.append(
        ev.ProposalOffered(
            id=number,
            version=state.version,
            route=list(operation.route),
            amount_cents=operation.cents,
            fragments=[
                [
                    ev.Offered(cents, iso(item.due), iso(item.issued), item.uid)
                    for item, cents in leg
                ]
                for leg in operation.legs
            ],
            expires_at=timestamp(datetime.fromtimestamp(state.expires, UTC)),
            due_date=iso(state.due) if state.due else None,
            compensation_cents=state.compensation,
            releases=releases,
            by=work.caller.firm,
        )
    )
    return _shown(work, writer, number)


def _shown(work: Work, writer: Writer, number: int) -> Json:
    writer.flush()
    return offers.get(work, writer.ledger.id, number)


def propose(
    work: Work,
    ledger_id: str,
    route: Sequence[str],
    amount_cents: int | None = None,
    due_date: str | None = None,
    compensation_cents: int | None = None,
    lifetime_seconds: int = LIFETIME,
) -> Json:
    writer, desk = _begin(work, ledger_id)
    ledger, me = writer.ledger, work.caller.firm
    route = [register.resolve(work, ledger, firm) for firm in route]
    # Any other route would let a firm probe edges that are not its own.
    if me and route[1:-1] != [me]:
        raise ForbiddenError("A firm proposes a route through itself: payer, itself, payee.")
    due = day_of(due_date) if due_date else None
    state = protocol.offer(
        desk, route, amount_cents, desk.now + lifetime_seconds, due, compensation_cents or 0
    )
    if not _open_to(firms.records(work.db, ledger, ADVERT, route), route, state.operation.cents):
        raise ConflictError(
            "A party has not advertised that it is open to this. See /advertisements."
        )
    if (
        me
        and len(firms.latest_keys(work.db, ledger, "open proposal", me, 2**62, MAX_OPEN))
        == MAX_OPEN
    ):
        raise TooManyError(f"This firm is in {MAX_OPEN} open proposals. Answer some first.")
    return _offer(work, writer, ledger.seq + 1, state, {})


def propose_day(work: Work, ledger_id: str, lifetime_seconds: int = LIFETIME) -> Json:
    """Propose each operation that the ledger's policy would make today among advertised firms."""
    writer, desk = _begin(work, ledger_id, May.OPERATE)
    ledger, adverts = writer.ledger, firms.records(work.db, writer.ledger, ADVERT)
    live = invoices.free(work.db, ledger, list(adverts), [])
    recent = range(desk.day - MEMORY_DAYS, desk.day + 1)
    traded = invoices.traded(work.db, ledger, recent) if ledger.settings.policy.learns else None
    made = protocol.day_ahead(
        desk, ledger.settings.policy, [i for i in live if i.creditor in adverts], traded
    )
    states = [
        Proposal(op, desk.now + lifetime_seconds)
        for op in made
        if _open_to(adverts, op.route, op.cents)
    ]
    return {"items": [_offer(work, writer, ledger.seq + 1, state, {}) for state in states]}


def counter(
    work: Work,
    ledger_id: str,
    number: int,
    version: int,
    amount_cents: int | None = None,
    due_date: str | None = None,
    compensation_cents: int | None = None,
    lifetime_seconds: int = LIFETIME,
) -> Json:
    writer, desk = _begin(work, ledger_id)
    state = offers.load(work, writer.ledger, number).state
    state.check_open(desk, version)
    if version >= MAX_VERSIONS:
        raise TooManyError(f"A proposal has at most {MAX_VERSIONS} versions. Sign it or refuse it.")
    due, expires = day_of(due_date) if due_date else None, desk.now + lifetime_seconds
    revised = state.countered(desk, amount_cents, due, compensation_cents, expires)
    return _offer(work, writer, number, revised, state.holds())


def sign(work: Work, ledger_id: str, number: int, version: int, signature: str) -> Json:
    writer, desk = _begin(work, ledger_id, May.SIGN)
    ledger, me = writer.ledger, work.caller.firm or ""
    stored, key = (
        offers.load(work, ledger, number),
        firms.record(work.db, ledger, ADVERT, me).public_key,
    )
    stored.state.check_open(desk, version)
    if not sealing.is_signed("consent", offers.statement(ledger, stored, me), key, signature):
        raise RefusalError(
            "The signature is not of `to_sign` by the key that this firm advertised."
        )
    if me not in stored.signatures:
        holds = stored.state.sign(desk, me, version)
        writer.append(
            ev.ProposalSigned(number, version, stored.offer.route, me, key, signature, holds)
        )
    return _shown(work, writer, number)


def decline(work: Work, ledger_id: str, number: int) -> Json:
    """A party refuses; whoever proposed it, or an operator, withdraws."""
    writer, me = work.writer(ledger_id, May.ACT), work.caller.firm
    stored = offers.load(work, writer.ledger, number)
    own = me in (None, offers.proposer(work, writer.ledger, number))
    outcome: protocol.Outcome = "withdrawn" if own else "refused"
    writer.append(
        ev.ProposalEnded(number, stored.offer.route, outcome, 0, stored.state.end(outcome), me)
    )
    return _shown(work, writer, number)


def commit(work: Work, ledger_id: str, number: int) -> Json:
    """Write the whole operation, or nothing. Committing again changes nothing."""
    writer, desk = _begin(work, ledger_id)
    ledger, stored = writer.ledger, offers.load(work, writer.ledger, number)
    state, offer = stored.state, stored.offer
    if state.outcome == "committed":
        return _shown(work, writer, number)
    releases, adverts = state.commit(desk), firms.records(work.db, ledger, ADVERT, state.parties)
    if any(adverts[firm].public_key != s.public_key for firm, s in stored.signatures.items()):
        raise ConflictError("A party changed its key after signing. Make a counter-offer.")
    [event] = as_events(work, ledger, [state.operation])
    for instruction in event.instructions:
        instruction.due_date = offer.due_date or instruction.due_date
    event.consents = [
        ev.Consent(
            *(firm, number, offer.version, offer.expires_at, s.public_key, s.signature),
            *(work.service.token(), offer.due_date, offer.compensation_cents),
        )
        for firm in state.parties
        for s in [stored.signatures[firm]]
    ]
    writer.append(
        ev.ProposalEnded(number, offer.route, "committed", event.id, releases, work.caller.firm)
    )
    writer.append(event)
    if offer.compensation_cents:
        # It is a new debt of the intermediary's, so the operation itself moves no net position.
        payer, via = offer.route[:2]
        uid = f"compensation/{number}/{work.service.token(4)}"
        due = max(event.day, *(instruction.due_date for instruction in event.instructions))
        writer.append(
            ev.InvoiceRecorded(uid, via, payer, offer.compensation_cents, event.day, due, by=via)
        )
    return _shown(work, writer, number)
