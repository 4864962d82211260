"""A ledger of generated invoices, loaded, cleared and verified the way any other is."""

from collections import Counter
from itertools import product

from msgspec import Struct
from msgspec.structs import asdict, replace
from stdnum import iban

from commonday.analysis import diagnostics
from commonday.analysis.generated import csv_lines, generate
from commonday.formats.reading import Options
from commonday.kernel import events as ev
from commonday.kernel.access import May, Role
from commonday.kernel.invoice import Invoice, day_of, iso
from commonday.kernel.invoicing.changes import Change, InstructionChange, InvoiceChange
from commonday.kernel.ledger.identity_map import in_order
from commonday.kernel.settings import Discharge, PolicyChange, SettingsChange
from commonday.service.access import keys, sessions
from commonday.service.analysis.results import LedgerComparison
from commonday.service.audit.replay import Replay, replay
from commonday.service.clearing import runs
from commonday.service.invoicing import changes, ingestion
from commonday.service.jobs.kinds import NoParams
from commonday.service.ledgers import settings
from commonday.service.ledgers.totals import Summary
from commonday.service.pages import Place
from commonday.service.work import Progress, Service, Work
from commonday.store.eventlog import ledgers
from commonday.store.queries import instructions, invoices, tradable
from commonday.store.tables import jobs
from commonday.store.tables.jobs import JobKind
from commonday.store.tables.sessions import Session

LEDGER = "demo"
_TREES = """Alder Ash Aspen Beech Birch Cedar Cherry Cypress Elm Fir Hazel Holly Juniper Larch
Laurel Linden Maple Oak Olive Pine Poplar Rowan Spruce Willow"""
_TRADES = """Bakery Brewery Builders Cement Dairy Electric Farms Foods Freight Glass Mills Motors
Paper Plastics Steel Textiles"""


class Guest(Struct, frozen=True):
    role: Role
    key: str
    link: str
    """The secret of a link to the console that works once."""


class Demo(Struct, frozen=True):
    summary: Summary
    verdict: Replay
    compared: LedgerComparison
    guests: list[Guest]


def _invoices(year: int) -> list[Invoice]:
    names = [f"{tree} {trade}" for trade, tree in product(_TRADES.split(), _TREES.split())]
    return [
        replace(
            i,
            uid=f"INV-{i.uid[-4:]}",
            debtor=names[int(i.debtor[1:])],
            creditor=names[int(i.creditor[1:])],
        )
        for i in generate("small", first_year=year)
    ]


def _create(work: Work, year: int) -> None:
    choices = SettingsChange(policy=PolicyChange(name="deadline"))
    settings.create(work, LEDGER, "EUR", f"{year}-01-01", Discharge.ON_PERFORMANCE, choices)
    writer, book = work.writers[LEDGER], _invoices(year)
    for n, firm in enumerate(sorted({firm for i in book for firm in (i.debtor, i.creditor)})):
        account = f"DEMO{n:016}"  # no bank has this code
        digits = iban.calc_check_digits(f"RO00{account}")
        writer.append(ev.FirmRegistered(firm=firm, aliases=[], iban=f"RO{digits}{account}"))
    writer.flush()
    ingestion.ingest(
        work, LEDGER, [("generated.csv", "".join(csv_lines(book)).encode())], Options()
    )


def _pay_what_fell_due(work: Work) -> None:
    ledger = work.writer(LEDGER, May.OPERATE).ledger
    everything = Place(0, 10**6)
    payments: list[Change] = [
        InvoiceChange(i.uid, ev.InvoiceAction.PAYMENT)
        for i in invoices.page(work.db, ledger, None, None, everything)
        if i.due < ledger.open_day and i.residual
    ]
    due = instructions.due_by(work.db, ledger, None, iso(ledger.open_day - 1), everything.limit)
    payments += [
        InstructionChange(name, ev.InstructionAction.PAYMENT) for name in sorted(due, key=in_order)
    ]
    changes.many(work, LEDGER, payments, strict=True)


def prepare(service: Service, progress: Progress) -> Demo:
    """Safe to repeat: a second start finds the ledger, and goes on from where the first stopped."""
    with service.work() as work:
        if not ledgers.find(work.db, LEDGER, to_write=True):
            _create(work, work.now.year - 1)
    with service.work() as work:
        ledger = work.ledger(LEDGER, May.OPERATE)
        book = tradable.at_face_value(work.db, ledger)
    year = ledger.start_date[:4]
    stops = [f"{year}-{day}" for day in ("03-31", "06-30", "09-30", "12-27", "12-31")]
    for n, stop in enumerate(stops, 1):
        period = runs.Period(ledger.start_date, stop)
        summary = runs.advance(service, LEDGER, period, lambda _: None)
        if stop != stops[-1] and summary.cleared_through == stop:
            with service.work() as work:
                _pay_what_fell_due(work)
        progress(n / (len(stops) + 1))
    verdict = replay(service, LEDGER, lambda _: None)
    found = diagnostics.policies(book, ledger.settings.policy, day_of(stops[-1]))
    compared = LedgerComparison(through=stops[-1], **asdict(found))
    with service.work() as work:
        for kind, result in ((JobKind.VERIFICATION, verdict), (JobKind.COMPARISON, compared)):
            jobs.add(
                work.db, job := service.token(), LEDGER, kind, NoParams(), work.now, work.caller.id
            )
            jobs.finish(work.db, job, result, None, work.now)
        guests = _invite(work, Counter(invoice.debtor for invoice in book).most_common(1)[0][0])
    progress(1)
    return Demo(summary, verdict, compared, guests)


def _invite(work: Work, firm: str) -> list[Guest]:
    """A key is shown only once, so each start replaces the last one's."""
    for earlier in keys.listed(work).items:
        if (earlier.ledger, earlier.label) == (LEDGER, "demo"):
            keys.revoke(work, earlier.id)
    roles = {Role.OPERATOR: None, Role.FIRM: firm, Role.AUDITOR: None}
    made = [keys.create(work, role, LEDGER, own, "demo") for role, own in roles.items()]
    return [
        Guest(k.role, k.key, sessions.open_session(work, Session(key=k.id), True)) for k in made
    ]
