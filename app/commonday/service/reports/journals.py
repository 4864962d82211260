"""A firm's accounts in its own books, and its journal in them."""

from decimal import Decimal

from msgspec import Struct
from msgspec.structs import asdict, replace

from commonday.formats.reports import journal as files
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.instruction_account import issued
from commonday.kernel.ledger.postings import CASH_KINDS, PostingKind
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError, quoted
from commonday.kernel.reports import journal
from commonday.kernel.reports.booked import ReportPeriod
from commonday.kernel.reports.journal import Journal
from commonday.service.firms import names
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.queries import firms, invoices, postings, records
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
            raise RefusalError(
                _("{ids} is listed twice, with other accounts.", ids=quoted(ids[given]))
            )
    stated = asdict(replace(terms, partners=partners))
    writer.append(ev.ChartStated(firm=firm, by=work.caller.firm, **stated))
    writer.flush()
    return chart(work, ledger_id, firm)


def entries(work: Work, ledger_id: str, firm: str, period: ReportPeriod) -> Journal:
    db, ledger = work.db, work.ledger(ledger_id, May.READ)
    made = stored.operations(db, ledger, firm := names.own(work, ledger, firm), period)
    orders = [order for entry in made for order in entry.event.instructions]
    history = stored.settlements(db, ledger, [order.id for order in orders])
    changed = [(order.payer, order.id) for order in orders if history[order.id]]
    payments = {
        posting.seq: posting
        for posting in postings.on_instructions(db, ledger, changed)
        if posting.kind in CASH_KINDS and posting.kind is not PostingKind.SUPERSEDED
    }
    seqs = firms.events_of(db, ledger, firm, ev.FirmRegistered)
    registered = log.entries(db, ledger, ev.FirmRegistered, seqs)
    steps = [journal.set_off(e.seq, e.event) for e in made if not e.event.instructions]
    seqs = firms.events_of(db, ledger, firm, ev.InstructionSetOff)
    set_off = log.entries(db, ledger, ev.InstructionSetOff, seqs)
    steps += [journal.instruction_set_off(each.seq, each.event) for each in set_off]
    for entry in made:
        at_once = journal.booked_at_once(registered, entry.seq)
        for order in issued(entry.seq, entry.event, ledger.currency, ledger.settings.discharge):
            steps += journal.redirects(order, history[order.id], payments, at_once)
    steps = [s for s in steps if period.first <= period.date(s.day, s.value_date) <= period.last]
    uids = journal.own_invoices(firm, steps)
    seqs = [invoice.seq for invoice in invoices.balances(db, ledger, uids)]
    recorded = log.events(db, ledger, ev.InvoiceRecorded, seqs).values()
    written = {event.uid: event.number or numbers.in_uid(event.uid) for event in recorded}
    accounts = journal.Chart(records.CHARTS.get(db, ledger, firm), ledger.merged)
    return Journal(
        ledger=ledger.id,
        currency=ledger.currency,
        firm=firm,
        start=period.start,
        end=period.end,
        dates=period.dates,
        cleared_through=ledger.cleared_through,
        entries=journal.entries(firm, steps, accounts, written, ledger.start_date),
    )


def for_datev(
    work: Work, ledger_id: str, firm: str, period: ReportPeriod, rate: Decimal | None = None
) -> bytes:
    found = entries(work, ledger_id, firm, period)
    stated = records.CHARTS.get(work.db, work.ledger(ledger_id, May.READ), found.firm)
    return files.as_datev(found, stated, work.now, rate)
