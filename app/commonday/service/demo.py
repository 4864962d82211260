"""A ledger of generated invoices, loaded, cleared and verified the way any other is."""

from collections import Counter
from itertools import product

from msgspec.structs import replace
from stdnum import iban

from commonday.analysis import diagnostics
from commonday.analysis.generated import csv_lines, generate
from commonday.formats.reading import Options
from commonday.kernel import events as ev
from commonday.kernel.invoice import Invoice, day_of, iso
from commonday.service import audit, ingestion, keys, ledgers, runs
from commonday.service.access import May, Role
from commonday.service.core import Json, Progress, Service, Work
from commonday.store import instructions, invoices, jobs
from commonday.store import ledgers as stored

LEDGER = "demo"
_TREES = """Alder Ash Aspen Beech Birch Cedar Cherry Cypress Elm Fir Hazel Holly Juniper Larch
Laurel Linden Maple Oak Olive Pine Poplar Rowan Spruce Willow"""
_TRADES = """Bakery Brewery Builders Cement Dairy Electric Farms Foods Freight Glass Mills Motors
Paper Plastics Steel Textiles"""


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
    ledgers.create(work, LEDGER, "EUR", f"{year}-01-01", {"policy": {"name": "deadline"}})
    writer, book = work.writers[LEDGER], _invoices(year)
    for n, firm in enumerate(sorted({firm for i in book for firm in (i.debtor, i.creditor)})):
        account = f"DEMO{n:016}"  # no bank has this code
        digits = iban.calc_check_digits(f"RO00{account}")
        writer.append(ev.FirmRegistered(firm, [], iban=f"RO{digits}{account}"))
    writer.flush()
    ingestion.ingest(
        work, LEDGER, [("generated.csv", "".join(csv_lines(book)).encode())], Options()
    )


def _pay_what_fell_due(work: Work) -> None:
    writer = work.writer(LEDGER, May.OPERATE)
    ledger, today = writer.ledger, iso(writer.ledger.open_day)
    for i in invoices.page(work.db, ledger, None, None, 0, 10**6):
        if i.due < today and i.residual:
            writer.append(
                ev.InvoiceChanged(i.uid, i.debtor, i.creditor, "payment", today, "done", i.residual)
            )
    for i in instructions.page(work.db, ledger, None, True, (0, 0), 10**6):
        if i.due < today:
            writer.append(
                ev.InstructionChanged(i.id, i.payer, i.payee, 2, "payment", today, "done", i.amount)
            )


def prepare(service: Service, progress: Progress) -> Json:
    """Safe to repeat: a second start finds the ledger, and goes on from where the first stopped."""
    with service.work() as work:
        if not stored.find(work.db, LEDGER, to_write=True):
            _create(work, work.now.year - 1)
    with service.work() as work:
        ledger = work.ledger(LEDGER, May.OPERATE)
        book = invoices.at_face_value(work.db, ledger)
    year = ledger.start_date[:4]
    stops = [f"{year}-{day}" for day in ("03-31", "06-30", "09-30", "12-27", "12-31")]
    for n, stop in enumerate(stops, 1):
        summary = runs.advance(
            service, LEDGER, {"from": ledger.start_date, "through": stop}, lambda _: None
        )
        if stop != stops[-1] and summary["cleared_through"] == stop:
            with service.work() as work:
                _pay_what_fell_due(work)
        progress(n / (len(stops) + 1))
    verdict = audit.replay(service, LEDGER, {}, lambda _: None)
    compared = diagnostics.policies(book, ledger.settings.policy, day_of(stops[-1]))
    with service.work() as work:
        for kind, result in (
            ("verification", verdict),
            ("comparison", compared | {"through": stops[-1]}),
        ):
            jobs.add(work.db, job := service.token(), LEDGER, kind, {}, work.now)
            jobs.finish(work.db, job, result, None, work.now)
        made = _keys(work, Counter(invoice.debtor for invoice in book).most_common(1)[0][0])
    progress(1)
    return {"summary": summary, "verdict": verdict, "compared": compared, "keys": made}


def _keys(work: Work, firm: str) -> list[Json]:
    """A key is shown only once, so each start replaces the last one's."""
    for earlier in keys.listed(work)["items"]:
        if (earlier["ledger"], earlier["label"]) == (LEDGER, "demo"):
            keys.revoke(work, earlier["id"])
    roles: dict[Role, str | None] = {"operator": None, "firm": firm, "auditor": None}
    made = [keys.create(work, role, LEDGER, own, "demo") for role, own in roles.items()]
    return [key | {"link": keys.open_session(work, key["id"], one_time=True)} for key in made]
