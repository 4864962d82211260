"""Run the study on a ledger's invoices, and keep its files."""

import io
import zipfile

from commonday.analysis.questions import Design
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import NotFoundError
from commonday.service.analysis.parallel import do_all
from commonday.service.analysis.results import Study
from commonday.service.invoicing import batches
from commonday.service.work import Progress, Service, Work
from commonday.store.queries import tradable
from commonday.store.tables import documents
from commonday.store.tables.documents import DocumentKind


def conduct(service: Service, ledger_id: str, design: Design, progress: Progress) -> Study:
    # The study and its plots load libraries that nothing else in the service needs.
    from commonday.analysis.study import study
    from commonday.analysis.study.plan import Material
    from commonday.formats.reports.study import files

    with service.work(snapshot=True) as work:
        ledger = work.ledger(ledger_id, May.AUDIT)
        invoices, currency = tradable.at_face_value(work.db, ledger), ledger.currency
        material = Material(
            invoices, currency, DECIMALS[currency], [*batches.left_out(work, ledger_id)]
        )
    tables = study(material, design, lambda tasks: do_all(invoices, tasks, progress))
    made, out = files(f"Ledger {ledger_id}", invoices, currency, design.seed, tables), io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in made.items():
            archive.writestr(name, content)
    study_id, packed = service.token(8), out.getvalue()
    with service.work() as work:
        documents.keep(work.db, ledger_id, DocumentKind.STUDY, study_id, None, packed, work.now)
    report = f"{service.root_path}/v1/ledgers/{ledger_id}/studies/{study_id}/report.html"
    return Study(study=study_id, report=report, files=[*made, "study.zip"])


def file(work: Work, ledger_id: str, study_id: str, name: str) -> bytes:
    work.ledger(ledger_id, May.AUDIT)
    if packed := documents.fetch(work.db, ledger_id, DocumentKind.STUDY, study_id, None):
        archive = zipfile.ZipFile(io.BytesIO(packed))
        if name == "study.zip" or name in archive.namelist():
            return packed if name == "study.zip" else archive.read(name)
    raise NotFoundError(
        _("There is no such file. The result of the study's job lists them.").plainly(
            "The study has no such file."
        )
    )
