"""Take a batch of invoices: the good rows in one transaction, the bad ones back with reasons."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import msgspec

from commonday.formats import reader
from commonday.formats.parties import likeness
from commonday.formats.reading import NO_DETAILS, Details, Options, Reading
from commonday.formats.reports.spreadsheets import to_csv
from commonday.kernel import events as ev
from commonday.kernel.invoice import Invoice, iso
from commonday.kernel.refusals import ConflictError, NotFoundError, RefusalError, quoted
from commonday.service import changes
from commonday.service import firms as register
from commonday.service.access import May
from commonday.service.core import Json, Work
from commonday.store import documents, firms, invoices
from commonday.store.ledgers import Ledger
from commonday.store.log import Writer

LISTED = 1000
"""The most entries in each of a report's advisory lists. Its counts are whole."""
FROM_STATUS = "status in a batch"


def ingest(
    work: Work,
    ledger_id: str,
    files: Sequence[tuple[str, bytes]],
    options: Options,
    strict: bool = False,
    dry_run: bool = False,
) -> Json:
    # Reading is the slow part, so it comes before the ledger's lock.
    ledger, me = work.ledger(ledger_id, May.ACT), work.caller.firm
    aliases = partial(register.aliases, work.db, ledger)
    options = msgspec.structs.replace(
        options, currency=ledger.currency, own_firm=me, aliases=aliases
    )
    reading = reader.read(files, options)
    if me:
        _keep_own(reading, me)

    writer = None if dry_run else work.writer(ledger_id, May.ACT)
    ledger = writer.ledger if writer else ledger
    stored = invoices.as_recorded(work.db, ledger, [invoice.uid for invoice in reading.invoices])
    known = reader.settle_uids(reading, {uid: found[0] for uid, found in stored.items()}, me)
    repeated = [(reading.invoices[n].uid, reading.details[n]) for n in known]
    reading.repeats += [reading.invoices[n] for n in known]
    sample = [_plain(invoice) for invoice in reading.invoices[:5]]
    if known:
        reading.keep(sorted(set(range(len(reading.invoices))) - set(known)))
    report = _report(work, ledger, reading)
    report |= {"duplicates": len(reading.repeats), "dry_run": dry_run, "sample": sample}
    if strict and reading.rejected:
        raise RefusalError(
            f"{len(reading.rejected):,} rows were turned away, so strict=true stored none. "
            "Correct them and send the batch again.",
            **{**report, "accepted": 0, "accepted_cents": 0},
        )
    if writer:
        _record(writer, reading, me)
        report["updated"] = sum(
            _follow_copy(work, writer, stored[uid][1], details) for uid, details in repeated
        )
        report["batch"] = work.service.token(8)
        kept = msgspec.json.encode(
            {"report": report, "rows": reading.rejected, "left_out": reader.left_out(reading)}
        )
        documents.keep(work.db, ledger_id, "batch", report["batch"], me, kept, work.now)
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


def _plain(invoice: Invoice) -> Json:
    return {
        "uid": invoice.uid,
        "debtor": invoice.debtor,
        "creditor": invoice.creditor,
        "amount_cents": invoice.cents,
        "issue_date": iso(invoice.issued),
        "due_date": iso(invoice.due),
    }


def _record(writer: Writer, reading: Reading, me: str | None) -> None:
    append = writer.append
    for i, d in zip(reading.invoices, reading.details, strict=True):
        event = ev.InvoiceRecorded(
            i.uid, i.debtor, i.creditor, i.cents, iso(i.issued), iso(i.due), i.validated, me
        )
        if d is NO_DETAILS:
            append(event)
            continue
        event.number, event.status, event.source = d.number, d.status, d.source
        event.fingerprint, event.cohort = d.fingerprint, d.cohort
        append(event)
        day = iso(max(writer.ledger.open_day, i.issued))
        change = partial(
            ev.InvoiceChanged, i.uid, i.debtor, i.creditor, day=day, by=me, reference=FROM_STATUS
        )
        change = partial(change, unconfirmed=me == i.creditor)
        if d.paid_cents:
            stage: ev.Stage = "requested" if me == i.debtor else "done"
            append(change(action="payment", stage=stage, amount_cents=d.paid_cents))
        if d.disputed:
            append(change(action="dispute", stage="done"))


def _follow_copy(work: Work, writer: Writer, row: Any, details: Details) -> bool:
    """What a later copy of a stored invoice adds: the debtor's confirmation, or a new status."""
    seq = writer.ledger.seq
    if row.standing == "awaiting" and work.caller.firm != row.creditor:
        changes.change_invoice(work, writer.ledger.id, changes.Change(row.uid, "confirm"))
    news = details.paid_cents > row.amount - row.residual or (details.disputed and not row.disputes)
    if news and row.standing in ("confirmed", "awaiting"):
        changes.follow_status(
            work, writer, row.uid, details.paid_cents, details.disputed, FROM_STATUS
        )
    return writer.ledger.seq != seq


def _report(work: Work, ledger: Ledger, reading: Reading) -> Json:
    new, me = reading.invoices, work.caller.firm
    oldest = ledger.open_day - ledger.settings.grace_days
    parties = list({invoice.debtor for invoice in new} | {invoice.creditor for invoice in new})
    strangers = sorted(firms.unknown(work.db, ledger, parties))
    if register.aliases(work.db, ledger, strangers):
        raise ConflictError("An alias was registered while the batch was read. Send it again.")
    lists: dict[str, list[Any]] = {
        "past_due": [invoice.uid for invoice in new if invoice.due < oldest],
        "possible_duplicates": _twins(work, ledger, new),
        # Whether the ledger knows a firm is not for another firm to learn.
        "new_firms": [] if me else strangers,
        "likely_aliases": [] if me or not strangers else _lookalikes(work, ledger, strangers),
    }
    reading.rejected.sort(key=lambda rejection: (rejection.file, rejection.row))
    return {
        "batch": None,
        "accepted": len(new),
        "accepted_cents": sum([invoice.cents for invoice in new]),
        "updated": 0,
        "rejected": [rejection.describe() for rejection in reading.rejected],
        "awaiting_confirmation": sum(invoice.creditor == me for invoice in new) if me else 0,
        "disputed": sum([details.disputed for details in reading.details]),
        "paid": sum([details.paid_cents > 0 for details in reading.details]),
        **{name: entries[:LISTED] for name, entries in lists.items()},
        "counts": {name: len(entries) for name, entries in lists.items()},
        "files": msgspec.to_builtins(reading.understood[:LISTED]),
    }


def _twins(work: Work, ledger: Ledger, new: list[Invoice]) -> list[Json]:
    """Invoices with another's parties, amount and dates."""
    earlier = []
    if ledger.totals.invoices:
        earlier = invoices.due_on(work.db, ledger, map(iso, {invoice.due for invoice in new}))
    first = {(i.debtor, i.creditor, i.cents, i.issued, i.due): i.uid for i in earlier}
    return [
        {"uid": i.uid, "same_as": twin}
        for i in new
        if (twin := first.setdefault((i.debtor, i.creditor, i.cents, i.issued, i.due), i.uid))
        != i.uid
    ]


def _lookalikes(work: Work, ledger: Ledger, strangers: list[str]) -> list[Json]:
    first = {likeness(firm): firm for firm in firms.names(work.db, ledger)}
    for firm, entry in firms.records(work.db, ledger, register.REGISTER).items():
        first.update({likeness(name): firm for name in filter(None, [entry.name, *entry.aliases])})
    return [
        {"firm": firm, "like": like}
        for firm in strangers
        if (like := first.setdefault(likeness(firm) or firm, firm)) != firm
    ]


def _kept(work: Work, ledger_id: str, batch: str) -> Any:
    work.ledger(ledger_id, May.READ)
    if not (content := documents.fetch(work.db, ledger_id, "batch", batch, work.caller.firm)):
        raise NotFoundError(
            "There is no such batch. Its id is `batch` in the answer to its upload."
        )
    return msgspec.json.decode(content)


def report(work: Work, ledger_id: str, batch: str) -> Any:
    return _kept(work, ledger_id, batch)["report"]


def rejected_rows(work: Work, ledger_id: str, batch: str) -> bytes:
    """The rows that were turned away, as a CSV file that can be corrected and sent again."""
    rows = _kept(work, ledger_id, batch)["rows"]
    why = {"rejected_row": "row", "rejected_reason": "reason", "rejected_message": "message"}
    header = list(dict.fromkeys(name for row in rows for name in row["cells"] if name not in why))
    return to_csv(
        [
            [*header, *why],
            *([*(r["cells"].get(h, "") for h in header), *map(r.get, why.values())] for r in rows),
        ]
    )


def batches(work: Work, ledger_id: str, limit: int) -> Json:
    work.ledger(ledger_id, May.READ)
    rows = documents.recent(work.db, ledger_id, "batch", work.caller.firm, limit)
    return {"items": [row._asdict() for row in rows]}


def put_aside(work: Work, ledger_id: str, data: bytes) -> str:
    """Keep a file for a day, while a person checks how it is understood."""
    work.ledger(ledger_id, May.ACT)
    upload = work.service.token()
    documents.keep(work.db, ledger_id, "upload", upload, work.caller.firm, data, work.now)
    return upload


def ingest_put_aside(
    work: Work, ledger_id: str, upload: str, options: Options, dry_run: bool
) -> Json:
    work.ledger(ledger_id, May.ACT)
    if (data := documents.fetch(work.db, ledger_id, "upload", upload, work.caller.firm)) is None:
        raise NotFoundError("The file is no longer kept. Upload it again.")
    return ingest(work, ledger_id, [("", data)], options, dry_run=dry_run)
