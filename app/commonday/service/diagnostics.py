"""Bounds, comparisons and studies of a ledger's invoices."""

import io
import time
import zipfile
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import msgspec

from commonday.analysis import ceiling as ceilings
from commonday.analysis import diagnostics
from commonday.analysis.scope import common_day_capacity
from commonday.analysis.tasks import Task
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import ConflictError, NotFoundError, RefusalError
from commonday.service import firms, jobs
from commonday.service.access import May
from commonday.service.core import Json, Progress, Service, Work
from commonday.service.parallel import do_all
from commonday.store import documents, invoices


def ceiling(work: Work, ledger_id: str, limit: int) -> Json:
    """With no firms to list, it skips the slow part: what each has passed on."""
    ledger = work.ledger(ledger_id, May.AUDIT)
    most = ceilings.by_firm(invoices.widest_terms(work.db, ledger))
    passed = invoices.passed_on(work.db, ledger) if limit else Counter[str]()
    return {
        "mass_cents": ledger.totals.mass_cents,
        "bound_cents": sum(most.values()),
        "pmr_cents": ledger.totals.pmr_cents - ledger.totals.pmr_reversed_cents,
        "firms": ceilings.shortfalls(most, passed, limit),
    }


_CEILINGS: dict[tuple[str, int], int] = {}


def ceiling_cents(work: Work, ledger_id: str) -> int:
    """Remembered until an event other than an operation or a seal, since those can't move it."""
    ledger = work.ledger(ledger_id, May.AUDIT)
    others = ledger.seq - ledger.totals.operations - (ledger.open_day - day_of(ledger.start_date))
    if (cents := _CEILINGS.get((ledger.nonce, others))) is None:
        if len(_CEILINGS) > 1000:
            _CEILINGS.clear()
        cents = _CEILINGS[ledger.nonce, others] = ceiling(work, ledger_id, 0)["bound_cents"]
    return cents


def capacity(work: Work, ledger_id: str, route: Sequence[str]) -> Json:
    ledger = work.ledger(ledger_id, May.AUDIT)
    route = [firms.resolve(work, ledger, firm) for firm in route]
    if len(set(pairwise(route))) < len(route) - 1:
        raise RefusalError("The route uses an edge twice. Name each leg once.")
    cents, day = common_day_capacity(invoices.along(work.db, ledger, route), route)
    return {"route": route, "capacity_cents": cents, "day": day and iso(day)}


def request(work: Work, ledger_id: str, kind: str, params: Json) -> Json:
    ledger = work.ledger(ledger_id, May.OPERATE)
    if kind == "study" and not ledger.totals.mass_cents:
        raise ConflictError("The ledger has no invoices to study. Send some first.")
    if scope := params.get("scope"):
        named = partial(firms.resolve, work, ledger)
        if scope.get("firms"):
            scope["firms"] = list(map(named, scope["firms"]))
        scope["component"] = scope.get("component") and named(scope["component"])
    return jobs.submit(work, ledger_id, kind, params)


def solve_lp(service: Service, ledger_id: str, params: Json, progress: Progress) -> Json:
    with service.work(snapshot=True) as work:
        book = invoices.widest_terms(work.db, work.ledger(ledger_id, May.AUDIT))
    asked = msgspec.convert(params, diagnostics.LpQuestion)
    task = Task(diagnostics.solve, (asked, time.monotonic))
    return dict(do_all(book, [task], progress, asked.time_limit_seconds)[0])


def compare(service: Service, ledger_id: str, params: Json, progress: Progress) -> Json:
    with service.work(snapshot=True) as work:
        ledger = work.ledger(ledger_id, May.AUDIT)
        book = invoices.at_face_value(work.db, ledger)
    through = ledger.cleared_through
    task = Task(diagnostics.policies, (ledger.settings.policy, through and day_of(through)))
    [found] = do_all(book, [task], progress, 2 + len(book) / 5000)
    return {**found, "through": through}


def conduct_study(service: Service, ledger_id: str, params: Json, progress: Progress) -> Json:
    # The study and its plots load libraries that nothing else in the service needs.
    from commonday.analysis.study import study
    from commonday.analysis.study.plan import Design, Material
    from commonday.formats.reports import study as report

    with service.work(snapshot=True) as work:
        ledger = work.ledger(ledger_id, May.AUDIT)
        material = Material(
            invoices.at_face_value(work.db, ledger), ledger.currency, DECIMALS[ledger.currency]
        )
        for batch in documents.recent(work.db, ledger_id, "batch", None, 10**9):
            kept = documents.fetch(work.db, ledger_id, "batch", batch.id, None) or b""
            material.left_out += map(tuple, msgspec.json.decode(kept)["left_out"])
    design = msgspec.convert(params, Design)
    tables = study(material, design, lambda tasks: do_all(material.invoices, tasks, progress))
    files, out = report.files(f"Ledger {ledger_id}", material, design, tables), io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    study_id = service.token(8)
    with service.work() as work:
        documents.keep(work.db, ledger_id, "study", study_id, None, out.getvalue(), work.now)
    base = f"/v1/ledgers/{ledger_id}/studies/{study_id}"
    return {"study": study_id, "report": f"{base}/report.html", "files": [*files, "study.zip"]}


def study_file(work: Work, ledger_id: str, study_id: str, name: str) -> bytes:
    work.ledger(ledger_id, May.AUDIT)
    if packed := documents.fetch(work.db, ledger_id, "study", study_id, None):
        archive = zipfile.ZipFile(io.BytesIO(packed))
        if name == "study.zip" or name in archive.namelist():
            return packed if name == "study.zip" else archive.read(name)
    raise NotFoundError("There is no such file. The result of the study's job lists them.")
