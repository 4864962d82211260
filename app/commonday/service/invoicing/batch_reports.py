"""What a batch's report says of its new invoices and their firms."""

from collections import Counter

from commonday.kernel.events import Difference
from commonday.kernel.hold_reasons import Topic
from commonday.kernel.invoice import Invoice, iso
from commonday.kernel.invoicing import batch_rows
from commonday.kernel.invoicing.batch import Reading
from commonday.kernel.invoicing.batch_rows import Twin
from commonday.kernel.likeness import likeness
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError
from commonday.kernel.words import word
from commonday.service.firms import names
from commonday.service.invoicing.batches import BatchCounts, BatchReport, InvoiceRow, Lookalike
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, name_matches, records

LISTED = 1000
"""The most entries in each of a report's advisory lists. Its counts are whole."""
_CAUSES = 20


def describe(
    work: Work,
    ledger: Ledger,
    reading: Reading,
    sample: list[Invoice],
    dry_run: bool,
    twins: list[Twin],
) -> BatchReport:
    new, me = reading.invoices, work.caller.firm
    parties = list({invoice.debtor for invoice in new} | {invoice.creditor for invoice in new})
    strangers = sorted(firms.unknown(work.db, ledger, parties))
    if names.aliases(work.db, ledger, strangers):
        raise ConflictError(
            _("An alias was registered while the batch was read. Send it again.").plainly(
                "A firm got another id while the file was read. Upload it again."
            )
        )
    if me:  # whether the ledger knows a firm is not for another firm to learn
        strangers = []
    oldest = ledger.open_day - ledger.settings.grace_days
    past_due = [invoice.uid for invoice in new if invoice.due < oldest]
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
        paid=sum(map(batch_rows.shows_payment, new, reading.details)),
        past_due=past_due[:LISTED],
        past_due_can_clear=ledger.settings.clears_overdue,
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


def causes(questions: list[Difference]) -> dict[str, int]:
    return dict(
        Counter(
            word(doubt.topic, "possible duplicate")
            if doubt.topic is Topic.DUPLICATE
            else doubt.label
            for asked in questions
            if (doubt := asked.doubt)
        ).most_common(_CAUSES)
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
    near = name_matches.candidates(work.db, ledger, strangers)
    first = {likeness(firm): firm for firm in near}
    for firm, entry in records.REGISTER.load(work.db, ledger, near).items():
        first.update({likeness(name): firm for name in filter(None, [entry.name, *entry.aliases])})
    return [
        Lookalike(firm=firm, like=like)
        for firm in strangers
        if (like := first.setdefault(likeness(firm) or firm, firm)) != firm
    ]
