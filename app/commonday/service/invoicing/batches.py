"""A batch's report, which is kept to be fetched again."""

from collections.abc import Iterator

from msgspec import Struct

from commonday.formats.languages import Language
from commonday.formats.reports.spreadsheets import to_csv
from commonday.kernel.access import May
from commonday.kernel.encoding import Packed
from commonday.kernel.events import InvoiceRecorded, ListReceived
from commonday.kernel.invoicing import withdrawal
from commonday.kernel.invoicing.batch import RejectedRow, Rejection, Understood
from commonday.kernel.invoicing.batch_rows import Twin
from commonday.kernel.invoicing.new_rows import CreditNoteResult
from commonday.kernel.invoicing.withdrawal import Withdrawal
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, NotFoundError
from commonday.service.invoicing import choices
from commonday.service.ledgers.unit_of_work import deciding
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.queries import records
from commonday.store.tables import documents
from commonday.store.tables.documents import DocumentKind, Upload

LeftOut = tuple[int | None, str, int]
"""An issue year, a reason, and how many rows."""


class InvoiceRow(Struct, frozen=True, kw_only=True):
    uid: str
    debtor: str
    creditor: str
    amount_cents: int
    issue_date: IsoDate
    due_date: IsoDate


class Lookalike(Struct, frozen=True, kw_only=True):
    """A new firm whose id is much like another's."""

    firm: str
    like: str


class Replacement(Struct, frozen=True, kw_only=True):
    """A corrected invoice, or a new one under an ended one's number, and the uid that it got."""

    uid: str
    replaces: str


class BatchCounts(Struct, frozen=True, kw_only=True):
    """The whole lengths of the lists that stop at 1,000."""

    past_due: int
    possible_duplicates: int
    new_firms: int
    likely_aliases: int


class BatchReport(Struct, frozen=True, kw_only=True):
    batch: str | None
    """Its id. Null if nothing was stored."""
    dry_run: bool
    accepted: int
    accepted_cents: int
    duplicates: int
    """Rows that repeat a known invoice, and count once."""
    updated: int
    """Known invoices that the batch changed, or opened a break on."""
    rejected: list[RejectedRow]
    missing: int = 0
    """Of those, the ones that a list of open items left out."""
    replaced: list[Replacement] = []
    credit_notes: list[CreditNoteResult] = []
    held: int = 0
    """The batch's invoices that a new break holds until a person answers it."""
    doubts: dict[str, int] = {}
    """The commonest causes of that, with how many invoices each holds."""
    outdated: bool = False
    """It is a list of open items older than its sender's last, so it changed nothing."""
    open_breaks: int = 0
    """All that the sender can see, once the batch is stored."""
    notes: list[str] = []
    awaiting_confirmation: int
    disputed: int
    paid: int
    past_due: list[str]
    past_due_can_clear: bool = False
    """Whether the ledger sets off or redirects overdue invoices."""
    possible_duplicates: list[Twin]
    new_firms: list[str]
    likely_aliases: list[Lookalike]
    counts: BatchCounts
    files: list[Understood]
    sample: list[InvoiceRow]
    """The first invoices, as they were read."""


class Kept(Struct, frozen=True):
    report: BatchReport
    rows: list[Rejection]
    left_out: list[LeftOut]
    events: tuple[int, int] | None = None
    """The last event before it, and its own last. Format 1 didn't keep them."""
    repeats: list[str] = []
    """The uids of the known invoices that it had too, of which the log says nothing."""
    lists: list[str] = []
    """Whose open items it is, as side/firm."""
    name: str = ""
    """Its first file's."""


class BatchSummary(Struct, frozen=True):
    name: str
    report: BatchReport
    is_list: bool
    withdrawn: bool
    may_be_withdrawn: bool


def keep(work: Work, ledger_id: str, batch: str, kept: Kept) -> None:
    content, me = Packed.of(kept).content, work.caller.firm
    documents.keep(work.db, ledger_id, DocumentKind.BATCH, batch, me, content, work.now)


def _kept(work: Work, ledger_id: str, batch: str) -> Kept:
    work.ledger(ledger_id, May.READ)
    content = documents.fetch(work.db, ledger_id, DocumentKind.BATCH, batch, work.caller.firm)
    if not content:
        raise NotFoundError(
            _("There is no such batch. Its id is `batch` in the answer to its upload.").plainly(
                "There is no such upload."
            )
        )
    return Packed(content).value(Kept)


def report(work: Work, ledger_id: str, batch: str) -> BatchReport:
    return _kept(work, ledger_id, batch).report


def rejected_rows(work: Work, ledger_id: str, batch: str, speech: Language | None = None) -> bytes:
    """The rows that were turned away, as a CSV file that can be corrected and sent again."""
    rows = _kept(work, ledger_id, batch).rows
    why = ["rejected_row", "rejected_reason", "rejected_message"]
    header = list(dict.fromkeys(name for row in rows for name in row.cells if name not in why))
    say = speech.say if speech else str
    lines = [
        [*(r.cells.get(name, "") for name in header), r.row, r.reason, say(r.message)] for r in rows
    ]
    return to_csv([[*header, *why], *lines])


def withdraw(work: Work, ledger_id: str, batch: str) -> Withdrawal:
    work.ledger(ledger_id, May.ACT)
    if not (span := _kept(work, ledger_id, batch).events):
        raise ConflictError(
            _(
                "This batch is from a release that didn't note which invoices each batch "
                "brought. Cancel them with /invoice-changes."
            ).plainly(
                "This upload is from a release that didn't note which invoices each upload "
                "brought. Cancel them one by one."
            )
        )
    with deciding(work, ledger_id) as uow:
        ledger, seqs = work.writers[ledger_id].ledger, range(span[0] + 1, span[1] + 1)
        said = list(log.between(work.db, ledger, seqs))
        keys = {f"{e.side}/{e.firm}" for e in said if isinstance(e, ListReceived)}
        brought, again = {e.uid for e in said if isinstance(e, InvoiceRecorded)}, set[str]()
        for later in _later(work, ledger_id, batch, span[1]) if brought or keys else ():
            # One that is the same file over again is as wrong.
            if later.report.accepted or not brought <= set(later.repeats):
                again |= brought.intersection(later.repeats)
            if later.events and later.events[0] < later.events[1]:
                keys -= set(later.lists)
        last = list(records.LISTS.load(work.db, ledger, sorted(keys)).values())
        me = work.caller.firm
        documents.keep(work.db, ledger_id, DocumentKind.WITHDRAWAL, batch, me, b"", work.now)
        withdrawn = withdrawal.withdraw(uow, batch, said, seqs, last, me, again)
    for choice in choices.listed(work, ledger_id).items:
        if choice.id in seqs:  # how it was read may be what was wrong
            choices.forget(work, ledger_id, choice.id)
    return withdrawn


def _later(work: Work, ledger_id: str, batch: str, end: int) -> Iterator[Kept]:
    """The batches since this one that stand."""
    every = listed(work, ledger_id, 10**9).items
    gone = documents.recent(work.db, ledger_id, DocumentKind.WITHDRAWAL, None, 10**9)
    since = next(upload.created_at for upload in every if upload.id == batch)
    later = {upload.id for upload in every if upload.created_at >= since}
    for name in later - {batch, *(upload.id for upload in gone)}:
        if (kept := _kept(work, ledger_id, name)).events and kept.events[0] >= end:
            yield kept


def listed(work: Work, ledger_id: str, limit: int) -> Listing[Upload]:
    work.ledger(ledger_id, May.READ)
    return Listing(
        documents.recent(work.db, ledger_id, DocumentKind.BATCH, work.caller.firm, limit)
    )


def summaries(work: Work, ledger_id: str, limit: int) -> list[tuple[Upload, BatchSummary]]:
    found = listed(work, ledger_id, limit).items
    return [(upload, summary(work, ledger_id, upload.id)) for upload in found]


def summary(work: Work, ledger_id: str, batch: str) -> BatchSummary:
    kept = _kept(work, ledger_id, batch)
    gone = documents.fetch(work.db, ledger_id, DocumentKind.WITHDRAWAL, batch, None) is not None
    wrote = bool(kept.events and kept.events[0] < kept.events[1])
    return BatchSummary(kept.name, kept.report, bool(kept.lists), gone, wrote and not gone)


def left_out(work: Work, ledger_id: str) -> Iterator[LeftOut]:
    """Over all of the ledger's batches."""
    for upload in listed(work, ledger_id, 10**9).items:
        yield from _kept(work, ledger_id, upload.id).left_out
