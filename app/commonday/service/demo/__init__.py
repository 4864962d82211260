"""A live ledger of generated invoices, loaded, cleared, paid and verified the way any other is."""

from collections import Counter
from itertools import product

from msgspec import Struct
from msgspec.structs import replace
from stdnum import iban

from commonday.analysis.generated import csv_lines, generate
from commonday.formats.reading import Options
from commonday.kernel.access import May, Role
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.firms.register import RegisterChange
from commonday.kernel.invoice import Invoice, day_of, iso
from commonday.kernel.settings import Discharge, Profile, SettingsChange
from commonday.service.access import keys, sessions
from commonday.service.analysis import bounds
from commonday.service.analysis.results import LedgerComparison
from commonday.service.audit.replay import Replay, replay
from commonday.service.clearing import runs
from commonday.service.clearing.kept import KeptGraphs
from commonday.service.demo import trade
from commonday.service.firms import register
from commonday.service.invoicing import ingestion
from commonday.service.jobs.kinds import NoParams
from commonday.service.ledgers import settings
from commonday.service.ledgers.totals import Summary
from commonday.service.work import Progress, Service, Work
from commonday.store.eventlog import ledgers
from commonday.store.queries import tradable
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
    policy: str
    guests: list[Guest]


def _quietly(done: float) -> None:
    """The demo reports its own progress."""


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
    choices = SettingsChange(default_mandate=Mandate())
    start = f"{year}-01-01"
    settings.create(work, LEDGER, "EUR", start, Discharge.ON_PERFORMANCE, choices, Profile.LIVE)
    made = _invoices(year)
    for n, firm in enumerate(sorted({firm for i in made for firm in (i.debtor, i.creditor)})):
        account = f"DEMO{n:016}"  # no bank has this code
        digits = iban.calc_check_digits(f"RO00{account}")
        register.change(work, LEDGER, firm, RegisterChange(iban=f"RO{digits}{account}"))
    ingestion.ingest(
        work, LEDGER, [("generated.csv", "".join(csv_lines(made)).encode())], Options()
    )


def _busiest(work: Work) -> str:
    """The firm that both buys and sells the most often."""
    made = tradable.at_face_value(work.db, work.ledger(LEDGER, May.OPERATE))
    both = Counter(i.debtor for i in made) & Counter(i.creditor for i in made)
    return both.most_common(1)[0][0]


def _live_the_year(service: Service, firm: str, progress: Progress) -> Summary:
    """Firms pay once a week. The last week leaves some things for the firm to answer."""
    with service.work() as work:
        ledger = work.ledger(LEDGER, May.OPERATE)
    last, kept = day_of(f"{ledger.start_date[:4]}-12-31"), KeptGraphs()
    weeks = range(last - 4, ledger.open_day - 2, -7)[::-1]
    for n, day in enumerate(weeks):
        runs.advance(service, LEDGER, runs.Period(ledger.start_date, iso(day)), _quietly, kept)
        with service.work() as work:
            if day == weeks[-1]:
                trade.leave_loose_ends(work, LEDGER, firm)
            trade.pay_what_is_due(work, LEDGER)
        progress(0.7 * n / len(weeks))
    return runs.advance(service, LEDGER, runs.Period(ledger.start_date, iso(last)), _quietly, kept)


def prepare(service: Service, progress: Progress) -> Demo:
    """Safe to repeat: a second start finds the ledger, and goes on from where the first stopped."""
    with service.work() as work:
        if not ledgers.find(work.db, LEDGER, to_write=True):
            _create(work, work.now.year - 1)
    with service.work() as work:
        firm = _busiest(work)
    summary = _live_the_year(service, firm, progress)
    verdict, compared = replay(service, LEDGER, _quietly), bounds.compare(service, LEDGER, _quietly)
    with service.work() as work:
        for kind, result in ((JobKind.VERIFICATION, verdict), (JobKind.COMPARISON, compared)):
            jobs.add(
                work.db, job := service.token(), LEDGER, kind, NoParams(), work.now, work.caller.id
            )
            jobs.finish(work.db, job, result, None, work.now)
        guests, policy = _invite(work, firm), work.ledger(LEDGER, May.READ).settings.policy.name
    progress(1)
    return Demo(summary, verdict, compared, policy, guests)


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
