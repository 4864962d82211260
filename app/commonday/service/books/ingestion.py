"""Take a batch of invoices: the good rows in one transaction, the bad ones back with reasons."""

from collections.abc import Sequence
from functools import partial

from msgspec.structs import replace

from commonday.formats import reader
from commonday.formats.reading import Options, Reading
from commonday.kernel.access import May
from commonday.kernel.books import lists
from commonday.kernel.books.reconciliation import reconcile
from commonday.kernel.refusals import NotFoundError, RefusalError, quoted
from commonday.service.books import batch_reports, batches
from commonday.service.books.batches import BatchReport, Replacement
from commonday.service.books.daybooks import hold_debts
from commonday.service.books.known_rows import KnownRows, Snapshot
from commonday.service.firms import names
from commonday.service.work import Work
from commonday.store import breaks, documents
from commonday.store.documents import DocumentKind

Files = Sequence[tuple[str, bytes]]


def ingest(
    work: Work,
    ledger_id: str,
    files: Files,
    options: Options,
    strict: bool = False,
    dry_run: bool = False,
    snapshot: Snapshot | None = None,
) -> BatchReport:
    """With a `snapshot`, the files are all of their sender's open items."""
    # Reading is the slow part, so it comes before the ledger's lock.
    ledger, me = work.ledger(ledger_id, May.ACT), work.caller.firm
    aliases = partial(names.aliases, work.db, ledger)
    options = replace(
        options, currency=ledger.currency, own_firm=me, aliases=aliases, open_items=bool(snapshot)
    )
    reading = reader.read(files, options)
    if me:
        _keep_own(reading, me)

    writer = None if dry_run else work.writer(ledger_id, May.ACT)
    ledger = writer.ledger if writer else ledger
    known = KnownRows(work, ledger, reading)
    sample = known.follow_list(options, snapshot) if snapshot else known.follow()
    events, replacing = reconcile(known.book), known.replacing
    report = replace(
        batch_reports.describe(work, ledger, reading, sample, dry_run),
        updated=known.updated(),
        missing=known.missing,
        outdated=known.outdated,
        notes=known.notes,
        replaced=[Replacement(uid=uid, replaces=old) for uid, old in replacing.items()],
    )
    if strict and reading.rejected:
        raise RefusalError(
            f"{len(reading.rejected):,} rows were turned away, so strict=true stored none. "
            "Correct them and send the batch again.",
            replace(report, accepted=0, accepted_cents=0, updated=0, missing=0),
        )
    if not writer:
        return replace(report, open_breaks=breaks.count_open(work.db, ledger, me) + known.opened())

    before = ledger.seq
    writer.extend(events)
    writer.extend(
        lists.record(reading.invoices, reading.details, me, ledger.open_day, replacing, known.whose)
    )
    span = before, ledger.seq
    if reading.invoices:
        hold_debts(work, ledger_id, lambda pair: me is None or me in pair)
    writer.flush()
    batch = work.service.token(8)
    report = replace(report, batch=batch, open_breaks=breaks.count_open(work.db, ledger, me))
    kept = batches.Kept(report, reading.rejected, reader.left_out(reading), span)
    batches.keep(work, ledger_id, batch, kept)
    return report


def _keep_own(reading: Reading, me: str) -> None:
    own = []
    for n, invoice in enumerate(reading.invoices):
        if me in (invoice.debtor, invoice.creditor):
            own.append(n)
        else:
            message = f"This key is for {quoted(me)}, which is neither party. Leave the row out."
            reader.turn_away(reading, n, "bad_party", message)
    reading.keep(own)


def put_aside(work: Work, ledger_id: str, data: bytes) -> str:
    """Keep a file for a day, while a person checks how it is understood."""
    work.ledger(ledger_id, May.ACT)
    upload = work.service.token()
    documents.keep(
        work.db, ledger_id, DocumentKind.UPLOAD, upload, work.caller.firm, data, work.now
    )
    return upload


def ingest_put_aside(
    work: Work,
    ledger_id: str,
    upload: str,
    options: Options,
    dry_run: bool,
    snapshot: Snapshot | None,
) -> BatchReport:
    work.ledger(ledger_id, May.ACT)
    data = documents.fetch(work.db, ledger_id, DocumentKind.UPLOAD, upload, work.caller.firm)
    if data is None:
        raise NotFoundError("The file is no longer kept. Upload it again.")
    return ingest(work, ledger_id, [("", data)], options, dry_run=dry_run, snapshot=snapshot)
