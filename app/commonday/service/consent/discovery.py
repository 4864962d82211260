"""What firms are open to, and the routes that they could agree."""

from collections.abc import Iterable

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.consent import protocol
from commonday.kernel.consent.negotiation import open_to
from commonday.kernel.consent.protocol import Desk
from commonday.kernel.consent.views import Opportunities, Opportunity
from commonday.kernel.invoice import Invoice, iso
from commonday.kernel.moments import Timestamp, seconds, timestamp
from commonday.service.firms import mandates, names
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store import records, tradable
from commonday.store.ledgers import Ledger


def advertise(
    work: Work, ledger_id: str, public_key: str, kinds: Iterable[Kind], least: int
) -> ev.FirmAdvertised:
    writer, me = work.writer(ledger_id, May.SIGN), work.caller.firm or ""
    advert = ev.FirmAdvertised(
        firm=me, public_key=public_key, kinds=sorted(set(kinds)), min_amount_cents=least
    )
    if advert != records.ADVERTS.get(work.db, writer.ledger, me):
        writer.append(advert)
    return advert


def advertisements(work: Work, ledger_id: str, before: int, limit: int) -> Page[ev.FirmAdvertised]:
    ledger = work.ledger(ledger_id, May.READ)
    found = records.ADVERTS.latest(work.db, ledger, None, before, limit + 1)
    return paged([entry.event for entry in found], [entry.seq for entry in found], limit)


def desk(work: Work, ledger: Ledger, at: Timestamp) -> Desk:
    def free(edges: Iterable[tuple[str, str]]) -> list[Invoice]:
        wanted = set(edges)
        found = tradable.free(work.db, ledger, [debtor for debtor, _ in wanted], [])
        return [invoice for invoice in found if (invoice.debtor, invoice.creditor) in wanted]

    binding = mandates.in_force(work.db, ledger)
    return Desk(ledger.open_day, seconds(at), free, binding, ledger.settings.grace_days)


def opportunities(work: Work, ledger_id: str, firm: str, limit: int) -> Opportunities:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    own = tradable.free(work.db, ledger, [firm], [firm])
    parties = list({party for invoice in own for party in (invoice.debtor, invoice.creditor)})
    adverts = records.ADVERTS.load(work.db, ledger, parties)
    own = [invoice for invoice in own if {invoice.debtor, invoice.creditor} <= adverts.keys()]
    found = protocol.opportunities(desk(work, ledger, timestamp(work.now)), firm, own)
    items = [
        Opportunity(kind=protocol.kind_of(route), route=route, amount_cents=cents)
        for route, cents in found
        if open_to(adverts, route, cents)
    ]
    return Opportunities(iso(ledger.open_day), items[:limit])
