"""Take a batch of invoices: the good rows in one transaction, the bad ones back with reasons."""

from collections.abc import Mapping, Sequence
from functools import partial

from msgspec.structs import replace

from commonday.formats import reader
from commonday.formats.parties import likeness
from commonday.formats.reading import Options, Reading
from commonday.kernel.access import May
from commonday.kernel.books import lists
from commonday.kernel.books.lists import UnbookedPayment
from commonday.kernel.events import Actor
from commonday.kernel.invoice import Details, Invoice, iso
from commonday.kernel.refusals import ConflictError, NotFoundError, RefusalError, quoted
from commonday.service.books import batches
from commonday.service.books.batches import BatchCounts, BatchReport, InvoiceRow, Lookalike
from commonday.service.firms import names
from commonday.service.work import Work
from commonday.store import documents, firms, invoices, records, tradable
from commonday.store.documents import DocumentKind
from commonday.store.ledgers import Ledger
from commonday.store.writer import Writer

LISTED = 1000
"""The most entries in each of a report's advisory lists. Its counts are whole."""


def ingest(
    work: Work,
    ledger_id: str,
    files: Sequence[tuple[str, bytes]],
    options: Options,
    strict: bool = False,
    dry_run: bool = False,
) -> BatchReport:
    # Reading is the slow part, so it comes before the ledger's lock.
    ledger, me = work.ledger(ledger_id, May.ACT), work.caller.firm
    aliases = partial(names.aliases, work.db, ledger)
    options = replace(options, currency=ledger.currency, own_firm=me, aliases=aliases)
    reading = reader.read(files, options)
    if me:
        _keep_own(reading, me)

    writer = None if dry_run else work.writer(ledger_id, May.ACT)
    ledger = writer.ledger if writer else ledger
    stored = invoices.known(work.db, ledger, [invoice.uid for invoice in reading.invoices])
    known = reader.settle_uids(reading, {uid: was.recorded for uid, was in stored.items()}, me)
    sample, news = reading.invoices[:5], {}
    for n in known:
        balance, row = stored[reading.invoices[n].uid].balance, reading.details[n]
        reading.repeats.append(reading.invoices[n])
        if lists.confirms(balance, me) or lists.has_news(balance, row):
            news[balance.uid] = row
    if known:
        reading.keep(sorted(set(range(len(reading.invoices))) - set(known)))
    report = _report(work, ledger, reading, sample, dry_run)
    if strict and reading.rejected:
        raise RefusalError(
            f"{len(reading.rejected):,} rows were turned away, so strict=true stored none. "
            "Correct them and send the batch again.",
            replace(report, accepted=0, accepted_cents=0),
        )
    if not writer:
        return report
    updated, unbooked = _store(writer, reading, news, me)
    batch = work.service.token(8)
    report = replace(report, batch=batch, updated=updated, unbooked_payments=unbooked)
    kept = batches.Kept(report, reading.rejected, reader.left_out(reading))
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


def _store(
    writer: Writer, reading: Reading, news: Mapping[str, Details], me: Actor
) -> tuple[int, list[UnbookedPayment]]:
    """Returns how many known invoices changed, and the payments that found no room."""
    ledger, updated, unbooked = writer.ledger, 0, []
    found = invoices.accounts(writer.db, ledger, list(news)) if news else []
    accounts, today = {account.uid: account for account in found}, ledger.open_day
    writer.extend(lists.record(reading.invoices, reading.details, me, today))
    for uid, row in news.items():
        events, payment = lists.follow_copy(accounts[uid], row, me, today)
        writer.extend(events)
        updated += bool(events)
        unbooked += [payment] if payment else []
    return updated, unbooked


def _report(
    work: Work, ledger: Ledger, reading: Reading, sample: list[Invoice], dry_run: bool
) -> BatchReport:
    new, me = reading.invoices, work.caller.firm
    parties = list({invoice.debtor for invoice in new} | {invoice.creditor for invoice in new})
    strangers = sorted(firms.unknown(work.db, ledger, parties))
    if names.aliases(work.db, ledger, strangers):
        raise ConflictError("An alias was registered while the batch was read. Send it again.")
    if me:  # whether the ledger knows a firm is not for another firm to learn
        strangers = []
    oldest, earlier = ledger.open_day - ledger.settings.grace_days, []
    if ledger.totals.invoices:
        earlier = tradable.due_on(work.db, ledger, map(iso, {invoice.due for invoice in new}))
    past_due = [invoice.uid for invoice in new if invoice.due < oldest]
    twins = lists.twins(earlier, new)
    lookalikes = _lookalikes(work, ledger, strangers) if strangers else []
    reading.rejected.sort(key=lambda rejection: (rejection.file, rejection.row))
    return BatchReport(
        batch=None,
        dry_run=dry_run,
        accepted=len(new),
        accepted_cents=sum([invoice.cents for invoice in new]),
        duplicates=len(reading.repeats),
        updated=0,
        rejected=[rejection.describe() for rejection in reading.rejected],
        awaiting_confirmation=sum(invoice.creditor == me for invoice in new) if me else 0,
        disputed=sum([details.disputed for details in reading.details]),
        paid=sum([details.paid_cents > 0 for details in reading.details]),
        past_due=past_due[:LISTED],
        possible_duplicates=twins[:LISTED],
        new_firms=strangers[:LISTED],
        likely_aliases=lookalikes[:LISTED],
        counts=BatchCounts(
            past_due=len(past_due),
            possible_duplicates=len(twins),
            new_firms=len(strangers),
            likely_aliases=len(lookalikes),
        ),
        files=reading.understood[:LISTED],
        sample=list(map(_row, sample)),
    )


def _row(invoice: Invoice) -> InvoiceRow:
    return InvoiceRow(
        uid=invoice.uid,
        debtor=invoice.debtor,
        creditor=invoice.creditor,
        amount_cents=invoice.cents,
        issue_date=iso(invoice.issued),
        due_date=iso(invoice.due),
    )


def _lookalikes(work: Work, ledger: Ledger, strangers: list[str]) -> list[Lookalike]:
    first = {likeness(firm): firm for firm in firms.names(work.db, ledger)}
    for firm, entry in records.REGISTER.load(work.db, ledger).items():
        first.update({likeness(name): firm for name in filter(None, [entry.name, *entry.aliases])})
    return [
        Lookalike(firm=firm, like=like)
        for firm in strangers
        if (like := first.setdefault(likeness(firm) or firm, firm)) != firm
    ]


def put_aside(work: Work, ledger_id: str, data: bytes) -> str:
    """Keep a file for a day, while a person checks how it is understood."""
    work.ledger(ledger_id, May.ACT)
    upload = work.service.token()
    documents.keep(
        work.db, ledger_id, DocumentKind.UPLOAD, upload, work.caller.firm, data, work.now
    )
    return upload


def ingest_put_aside(
    work: Work, ledger_id: str, upload: str, options: Options, dry_run: bool
) -> BatchReport:
    work.ledger(ledger_id, May.ACT)
    data = documents.fetch(work.db, ledger_id, DocumentKind.UPLOAD, upload, work.caller.firm)
    if data is None:
        raise NotFoundError("The file is no longer kept. Upload it again.")
    return ingest(work, ledger_id, [("", data)], options, dry_run=dry_run)
