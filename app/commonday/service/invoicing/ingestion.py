"""Take a batch of invoices: the good rows in one transaction, the bad ones back with reasons."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats import memory, reader
from commonday.formats.reading import Options
from commonday.kernel.access import May
from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.clearing import calendar
from commonday.kernel.events import FirmNamed
from commonday.kernel.hold_reasons import Sender
from commonday.kernel.invoice import iso
from commonday.kernel.invoicing import batch_rows, open_item_reports
from commonday.kernel.invoicing.batch import Reading, keep_own
from commonday.kernel.invoicing.choices import apply as apply_choices
from commonday.kernel.invoicing.credit_notes import Outcome
from commonday.kernel.invoicing.known_rows import KnownRows
from commonday.kernel.invoicing.open_item_reports import OpenItems
from commonday.kernel.messages import _, dated
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, NotFoundError, RefusalError, quoted
from commonday.service.firms import names, own_words, stated_names
from commonday.service.invoicing import batch_reports, batches, choices
from commonday.service.invoicing.batches import BatchReport, Replacement
from commonday.service.ledgers.unit_of_work import follow_replaced
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import breaks, records
from commonday.store.queries.repository import StoredInvoices, unit_of_work
from commonday.store.tables import documents
from commonday.store.tables.documents import DocumentKind

Files = Sequence[tuple[str, bytes]]


class Snapshot(Struct, frozen=True):
    """A batch's word that it is all of its sender's open items."""

    as_of: IsoDate | None = None
    confirmed: bool = False


def ingest(
    work: Work,
    ledger_id: str,
    files: Files,
    options: Options,
    strict: bool = False,
    dry_run: bool = False,
    snapshot: Snapshot | None = None,
    name: str = "",
) -> BatchReport:
    """With a `snapshot`, the files are all of their sender's open items."""
    # Reading is the slow part, so it comes before the ledger's lock.
    ledger, me = work.ledger(ledger_id, May.ACT), work.caller.firm
    named = options.creditor or options.debtor
    sender = Sender(me, me or (named and names.resolve(work, ledger, named)))
    remembered = choices.remembered(work.db, ledger, sender)
    options = replace(
        options,
        currency=ledger.currency,
        own_firm=me,
        directory=names.LedgerDirectory(work.db, ledger, me),
        layouts=[choice.layout for choice in remembered if choice.layout],
        open_items=bool(snapshot),
        on_account=bool(snapshot) or ledger.settings.keeps_unnamed_credit,
        open_credit=True,
    )
    with memory.allowance(ledger.settings.upload_megabytes, files):
        reading = reader.read(files, options)
    if me:
        keep_own(reading, me)
    apply_choices(StoredInvoices(work.db, ledger), reading, remembered)

    writer = None if dry_run else work.writer(ledger_id, May.ACT)
    ledger = writer.ledger if writer else ledger
    _check_names(work, ledger, reading)
    known = KnownRows(
        StoredInvoices(work.db, ledger), unit_of_work(work.db, ledger), reading, sender
    )
    lists, items = [], None
    if snapshot:
        items = _whose(work, ledger, reading, options, snapshot)
        lists = [f"{side}/{items.firm}" for side in sorted(items.sides)]
        if others := sorted(set(map(iso, filter(None, reading.as_of))) - {items.as_of}):
            known.notes.append(
                _(
                    "Its title says {others}, and it was taken as of {as_of}.",
                    others=dated(others[0]),
                    as_of=dated(items.as_of),
                )
            )
        sample = known.follow_list(items, snapshot.confirmed)
    else:
        sample = known.follow()
    events, new = reconcile(known.uow), known.new
    twins = batch_rows.twins(new.earlier, reading.invoices, new.replacing)
    report = batch_reports.describe(work, ledger, reading, sample, dry_run, twins)
    questions = own_words.of_breaks(work.db, ledger, known.questions(), me)
    outcomes = [note.outcome for note in new.credit_notes]
    report = replace(
        report,
        duplicates=report.duplicates + outcomes.count(Outcome.DUPLICATE),
        updated=known.updated(),
        held=len({asked.subject for asked in questions}),
        doubts=batch_reports.causes(questions),
        missing=known.missing,
        outdated=known.outdated,
        notes=known.notes + [_insolvent(firm) for firm in sorted(known.uow.unread)],
        replaced=[Replacement(uid=uid, replaces=old) for uid, old in new.replacing.items()],
        credit_notes=new.credit_notes,
    )
    if strict and reading.rejected:
        raise RefusalError(
            _(
                "{count:,} rows were turned away, so strict=true stored none. Correct them and "
                "send the batch again.",
                count=len(reading.rejected),
            ).plainly(
                "Some rows were rejected, so none was stored. Correct them and upload the file "
                "again."
            ),
            replace(
                report,
                accepted=0,
                accepted_cents=0,
                updated=0,
                missing=0,
                held=0,
                doubts={},
                credit_notes=[],
            ),
        )
    if not writer:
        return replace(report, open_breaks=breaks.count_open(work.db, ledger, me) + known.opened())

    before = ledger.seq
    shown = known.shown(items)
    writer.commit(known.uow)
    writer.extend(new.plain())
    writer.extend(shown)
    if reading.invoices:
        writer.extend(FirmNamed(id=firm, names=known) for firm, known in reading.named.items())
    if reading.invoices or events:  # options that brought nothing new may have been a mistake
        writer.extend(choices.new_layouts(reading, sender))
    if reading.invoices or reading.repeats or events:
        writer.extend(stated_names.new(work.db, ledger, reading, sender.firm))
    span = before, ledger.seq
    if new.replacing:
        follow_replaced(work, ledger_id, new.replacing.values())
    writer.flush()
    batch = work.service.token(8)
    report = replace(report, batch=batch, open_breaks=breaks.count_open(work.db, ledger, me))
    repeats = [row.uid for row in reading.repeats]
    kept = batches.Kept(report, reading.rejected, reader.left_out(reading), span, repeats, lists)
    batches.keep(work, ledger_id, batch, replace(kept, name=name or (files[0][0] if files else "")))
    return report


def _whose(
    work: Work, ledger: Ledger, reading: Reading, options: Options, snapshot: Snapshot
) -> OpenItems:
    today = calendar.today(ledger.settings, work.now)
    titled = min(filter(None, reading.as_of), default=None)
    as_of = open_item_reports.dated(
        snapshot.as_of or (iso(titled) if titled else None), ledger.open_day, today
    )
    debtor, creditor = (
        firm and names.resolve(work, ledger, firm) for firm in (options.debtor, options.creditor)
    )
    return open_item_reports.sent(reading.invoices, debtor, creditor, as_of, work.caller.firm)


def _check_names(work: Work, ledger: Ledger, reading: Reading) -> None:
    """Another batch may have brought the same id while this one was read."""
    stored = records.NAMES.load(work.db, ledger, list(reading.named)) if reading.named else {}
    for firm, was in stored.items():
        if was.names != reading.named[firm][: len(was.names)]:
            raise ConflictError(
                _(
                    "{firm} was named while the batch was read. Send it again.", firm=quoted(firm)
                ).plainly("{firm} was named while the file was read. Upload it again.")
            )


def put_aside(work: Work, ledger_id: str, data: bytes) -> str:
    """Keep a file for a day, while a person checks how it is understood."""
    work.ledger(ledger_id, May.ACT)
    upload = work.service.token()
    documents.keep(
        work.db, ledger_id, DocumentKind.UPLOAD, upload, work.caller.firm, data, work.now
    )
    return upload


def put_all_aside(work: Work, ledger_id: str, files: Sequence[bytes]) -> list[str]:
    return [put_aside(work, ledger_id, data) for data in files]


def fetch_put_aside(work: Work, ledger_id: str, upload: str) -> bytes:
    work.ledger(ledger_id, May.ACT)
    data = documents.fetch(work.db, ledger_id, DocumentKind.UPLOAD, upload, work.caller.firm)
    if data is None:
        raise NotFoundError(_("The file is no longer kept. Upload it again."))
    return data


def ingest_put_aside(
    work: Work,
    ledger_id: str,
    upload: str,
    options: Options,
    dry_run: bool,
    snapshot: Snapshot | None,
    name: str = "",
) -> BatchReport:
    files = [("", fetch_put_aside(work, ledger_id, upload))]
    return ingest(work, ledger_id, files, options, False, dry_run, snapshot, name)


def _insolvent(firm: str) -> str:
    return _(
        "{firm} is insolvent, so what the file has open for it lowers no claim. Record any "
        "payment or write-off on the invoice.",
        firm=quoted(firm),
    )
