"""A batch's report, which is kept to be fetched again."""

from collections.abc import Iterator

import msgspec
from msgspec import Struct

from commonday.formats.reading import RejectedRow, Rejection, Understood
from commonday.formats.reports.spreadsheets import to_csv
from commonday.kernel.access import May
from commonday.kernel.books.lists import Twin, UnbookedPayment
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import NotFoundError
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store import documents
from commonday.store.documents import DocumentKind, Upload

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
    """Known invoices that the batch confirmed, or newly called paid or disputed."""
    rejected: list[RejectedRow]
    unbooked_payments: list[UnbookedPayment] = []
    awaiting_confirmation: int
    disputed: int
    paid: int
    past_due: list[str]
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


def keep(work: Work, ledger_id: str, batch: str, kept: Kept) -> None:
    content, me = msgspec.json.encode(kept), work.caller.firm
    documents.keep(work.db, ledger_id, DocumentKind.BATCH, batch, me, content, work.now)


def _kept(work: Work, ledger_id: str, batch: str) -> Kept:
    work.ledger(ledger_id, May.READ)
    content = documents.fetch(work.db, ledger_id, DocumentKind.BATCH, batch, work.caller.firm)
    if not content:
        raise NotFoundError(
            "There is no such batch. Its id is `batch` in the answer to its upload."
        )
    return msgspec.json.decode(content, type=Kept)


def report(work: Work, ledger_id: str, batch: str) -> BatchReport:
    return _kept(work, ledger_id, batch).report


def rejected_rows(work: Work, ledger_id: str, batch: str) -> bytes:
    """The rows that were turned away, as a CSV file that can be corrected and sent again."""
    rows = _kept(work, ledger_id, batch).rows
    why = ["rejected_row", "rejected_reason", "rejected_message"]
    header = list(dict.fromkeys(name for row in rows for name in row.cells if name not in why))
    lines = [
        [*(r.cells.get(name, "") for name in header), r.row, r.reason, r.message] for r in rows
    ]
    return to_csv([[*header, *why], *lines])


def listed(work: Work, ledger_id: str, limit: int) -> Listing[Upload]:
    work.ledger(ledger_id, May.READ)
    return Listing(
        documents.recent(work.db, ledger_id, DocumentKind.BATCH, work.caller.firm, limit)
    )


def left_out(work: Work, ledger_id: str) -> Iterator[LeftOut]:
    """Over all of the ledger's batches."""
    for upload in listed(work, ledger_id, 10**9).items:
        yield from _kept(work, ledger_id, upload.id).left_out
