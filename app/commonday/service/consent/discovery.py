"""What firms are open to, and the routes that they could agree."""

from collections.abc import Iterable

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.consent import protocol
from commonday.kernel.consent.negotiation import open_to
from commonday.kernel.consent.protocol import Desk
from commonday.kernel.consent.views import Opportunities, Opportunity
from commonday.kernel.invoice import Invoice, iso
from commonday.kernel.moments import Timestamp, seconds, timestamp
from commonday.service import addresses
from commonday.service.firms import mandates, names
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import records, tradable


def advertise(
    work: Work,
    ledger_id: str,
    public_key: str,
    kinds: Iterable[Kind],
    least: int,
    a2a_url: str | None = None,
) -> ev.FirmAdvertised:
    writer, me = work.writer(ledger_id, May.SIGN), work.caller.firm or ""
    if a2a_url is not None:
        addresses.of_agent(a2a_url)
    advert = ev.FirmAdvertised(
        firm=me,
        public_key=public_key,
        kinds=sorted(set(kinds)),
        min_amount_cents=least,
        a2a_url=a2a_url,
    )
    if advert != records.ADVERTS.get(work.db, writer.ledger, me):
        writer.append(advert)
    return advert


def advertisements(
    work: Work, ledger_id: str, before: int, limit: int, firm: str | None = None
) -> Page[ev.FirmAdvertised]:
    """Agents know each other by these, so a firm that has left has none."""
    ledger = work.ledger(ledger_id, May.READ)
    if firm:
        found = list(records.ADVERTS.entries(work.db, ledger, [firm]).values())
    else:
        found = records.ADVERTS.latest(work.db, ledger, None, before, limit + 1)
    page = paged([entry.event for entry in found], [entry.seq for entry in found], limit)
    left = records.LEFT.load(work.db, ledger, [advert.firm for advert in page.items])
    return Page([advert for advert in page.items if advert.firm not in left], page.next_cursor)


def desk(work: Work, ledger: Ledger, at: Timestamp, binding: Mandates | None = None) -> Desk:
    def free(edges: Iterable[tuple[str, str]]) -> list[Invoice]:
        wanted = set(edges)
        found = tradable.free(work.db, ledger, [debtor for debtor, _ in wanted], [])
        return [invoice for invoice in found if (invoice.debtor, invoice.creditor) in wanted]

    binding = binding or mandates.in_force(work.db, ledger)
    return Desk(ledger.open_day, seconds(at), free, binding, ledger.settings.grace_days)


def opportunities(
    work: Work, ledger_id: str, firm: str, limit: int, skip: int = 0, advertised: bool = True
) -> Opportunities:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    own = tradable.free(work.db, ledger, [firm], [firm])
    at = timestamp(work.now)
    if advertised:
        parties = list({party for invoice in own for party in (invoice.debtor, invoice.creditor)})
        adverts = records.ADVERTS.load(work.db, ledger, parties)
        own = [invoice for invoice in own if {invoice.debtor, invoice.creditor} <= adverts.keys()]
        found = protocol.opportunities(desk(work, ledger, at), firm, own)
        found = [each for each in found if open_to(adverts, *each)]
    else:  # firms that haven't advertised didn't agree to have their mandates probed
        anyone = Mandates(payability=ledger.settings.payability)
        found = protocol.opportunities(desk(work, ledger, at, anyone), firm, own)
    items = [
        Opportunity(kind=protocol.kind_of(route), route=route, amount_cents=cents)
        for route, cents in found[skip : skip + limit]
    ]
    more = str(skip + limit) if len(found) > skip + limit else None
    return Opportunities(iso(ledger.open_day), items, more)
