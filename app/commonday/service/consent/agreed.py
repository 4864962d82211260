"""How much a firm has agreed to lately. An agent holds its limit on the amount against this."""

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.consent.views import Agreed
from commonday.kernel.invoice import day_of, iso
from commonday.service.consent import offers
from commonday.service.firms import names
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, operations, records


def get(work: Work, ledger_id: str, firm: str, days: int) -> Agreed:
    ledger = work.ledger(ledger_id, May.READ)
    return of(work, ledger, names.own(work, ledger, firm), days)


def of(work: Work, ledger: Ledger, firm: str, days: int) -> Agreed:
    first = max(ledger.open_day - days + 1, day_of(ledger.start_date))
    seqs = range(operations.sealed_before(work.db, ledger, iso(first)), ledger.seq + 1)
    found = firms.mentioned(work.db, ledger, [firm], seqs, "x", [ev.ProposalEnded]).get(firm, [])
    endings = log.events(work.db, ledger, ev.ProposalEnded, found).values()
    numbers = [str(ending.id) for ending in endings if ending.outcome is ev.Ending.COMMITTED]
    committed = records.PROPOSALS.load(work.db, ledger, numbers).values()
    signed = [talks.offer for talks in offers.signed_by(work, ledger, firm)]
    return Agreed(
        since=iso(first),
        committed_cents=sum(offer.amount_cents for offer in committed),
        signed_cents=sum(offer.amount_cents for offer in signed),
        total_cents=sum(offer.amount_cents for offer in [*committed, *signed]),
    )
