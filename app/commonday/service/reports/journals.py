"""A firm's accounts in its own books, and its journal in them."""

from msgspec import Struct
from msgspec.structs import asdict, replace

from commonday.formats.reports import journal as files
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.instruction_account import issued
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import RefusalError, quoted
from commonday.kernel.reports import journal
from commonday.kernel.reports.journal import Journal
from commonday.service.firms import names
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.queries import firms, invoices, records
from commonday.store.queries import journal as stored


class ChartTerms(Struct, frozen=True, kw_only=True):
    clearing: str | None = None
    payables: str | None = None
    receivables: str | None = None
    partners: dict[str, ev.PartnerAccounts] = {}
    datev: ev.Datev | None = None


class ChartView(ChartTerms, frozen=True, kw_only=True):
    firm: str


def chart(work: Work, ledger_id: str, firm: str) -> ChartView:
    ledger = work.ledger(ledger_id, May.READ)
    stated = records.CHARTS.get(work.db, ledger, firm := names.own(work, ledger, firm))
    terms = ChartTerms.__struct_fields__ if stated else ()
    return ChartView(firm=firm, **{name: getattr(stated, name) for name in terms})


def state_chart(work: Work, ledger_id: str, firm: str, terms: ChartTerms) -> ChartView:
    writer = work.writer(ledger_id, May.ACT)
    ledger, firm = writer.ledger, names.own(work, writer.ledger, firm)
    ids, partners = names.resolve_all(work, ledger, terms.partners), dict[str, ev.PartnerAccounts]()
    for given, accounts in terms.partners.items():
        if partners.setdefault(ids[given], accounts) != accounts:
            raise RefusalError(f"{quoted(ids[given])} is listed twice, with other accounts.")
    stated = asdict(replace(terms, partners=partners))
    writer.append(ev.ChartStated(firm=firm, by=work.caller.firm, **stated))
    writer.flush()
    return chart(work, ledger_id, firm)


def entries(
    work: Work, ledger_id: str, firm: str, start: IsoDate | None, end: IsoDate | None
) -> Journal:
    """Without dates, it is for the ledger's whole life."""
    db, ledger = work.db, work.ledger(ledger_id, May.READ)
    firm, first, last = names.own(work, ledger, firm), start or iso(1), end or iso(LAST_DAY)
    if first > last:
        raise RefusalError("The period ends before it starts. Correct `from` or `to`.")
    made = stored.operations(db, ledger, firm, first, last)
    history = stored.settlements(db, ledger, [i.id for e in made for i in e.event.instructions])
    seqs = firms.events_of(db, ledger, firm, ev.FirmRegistered)
    registered = log.entries(db, ledger, ev.FirmRegistered, seqs)
    steps = [journal.set_off(firm, e.seq, e.event) for e in made if not e.event.instructions]
    for entry in made:
        at_once = journal.booked_at_once(registered, entry.seq)
        for order in issued(entry.seq, entry.event, ledger.currency, ledger.settings.discharge):
            steps += journal.redirects(firm, order, entry.event.day, history[order.id], at_once)
    steps = [step for step in steps if first <= step.day <= last]
    uids = {part.invoice for step in steps for part in step.parts if part.invoice}
    seqs = [invoice.seq for invoice in invoices.balances(db, ledger, uids)]
    recorded = log.events(db, ledger, ev.InvoiceRecorded, seqs).values()
    written = {event.uid: event.number or numbers.in_uid(event.uid) for event in recorded}
    accounts = journal.Chart(records.CHARTS.get(db, ledger, firm), ledger.merged)
    return Journal(
        ledger=ledger.id,
        currency=ledger.currency,
        firm=firm,
        start=start,
        end=end,
        cleared_through=ledger.cleared_through,
        entries=journal.entries(steps, accounts, written),
    )


def for_datev(
    work: Work, ledger_id: str, firm: str, start: IsoDate | None, end: IsoDate | None
) -> bytes:
    found = entries(work, ledger_id, firm, start, end)
    stated = records.CHARTS.get(work.db, work.ledger(ledger_id, May.READ), found.firm)
    return files.as_datev(found, stated, work.now)
