"""An invited firm's estimate, before it joins.

Whoever holds the link can invent any row. So the answer depends on the files and on the settings
that the link shows anyway, and on no firm, alias, mandate or invoice of the ledger.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta

from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.estimate import Estimate, estimate
from commonday.formats import memory, reader
from commonday.formats.reading import Options
from commonday.kernel.invoice import LAST_DAY, Invoice, iso
from commonday.kernel.invoicing.batch import Reading, RejectedRow, keep_own, settle_uids
from commonday.kernel.invoicing.batch_rows import shown_open
from commonday.kernel.messages import Joined, _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import RefusalError, TooManyError, quoted
from commonday.service.access import sessions
from commonday.service.joining import admission
from commonday.service.ledgers.settings import LedgerView
from commonday.service.work import Work

AN_HOUR, _MEGABYTES = 20, 200


class Estimated(Struct, frozen=True, kw_only=True):
    firm: str
    """As the files name it."""
    first: IsoDate
    last: IsoDate
    """These are issue dates."""
    figures: Estimate
    left_out: list[RejectedRow]


def allow(work: Work, secret: str) -> admission.Offer:
    """Counts the request, which is all that is kept of it."""
    offer = admission.offer(work, secret)
    name = f"estimate {offer.invitation.id}"
    if not sessions.within_limit(work, name, AN_HOUR, timedelta(hours=1)):
        raise TooManyError(
            _("An invitation gives {an_hour} estimates an hour. Try again later.", an_hour=AN_HOUR)
        )
    return offer


def _whose(invoices: Sequence[Invoice], invited: str, name: str | None) -> str:
    """Its own books may call it something else, and then it is the one firm in most rows."""
    rows = Counter(firm for invoice in invoices for firm in (invoice.debtor, invoice.creditor))
    if invited in rows or not rows:
        return invited
    if name and name in rows:
        return name
    (firm, most), (_rest, second) = rows.most_common(2)
    if most == second or 2 * most <= len(invoices):
        raise RefusalError(
            _(
                "No row names {invited}, and no one firm is in most of them. Write that id for "
                "your own firm, or leave its column out.",
                invited=quoted(invited),
            )
        )
    return firm


def _as_the_ledger_would(reading: Reading, firm: str, rules: LedgerView) -> Iterator[Invoice]:
    """A partner may have one code as a customer and another as a supplier, so its name counts. What
    a file shows as still open may be set off though it is overdue."""
    names = {each.firm: each.name for found in reading.named.values() for each in found}
    names[firm] = firm
    last = max((row.issued for row in reading.invoices), default=0)
    for row, said in zip(reading.invoices, reading.details, strict=True):
        due = min(LAST_DAY, row.due + rules.grace_days)
        if rules.overdue_set_off and shown_open(row.cents, said) > 0:
            due = max(due, last)
        debtor, creditor = (names.get(each, each) for each in (row.debtor, row.creditor))
        yield replace(row, debtor=debtor, creditor=creditor, due=due)


def of_files(offer: admission.Offer, files: Sequence[bytes], options: Options) -> Estimated:
    if not files:
        raise RefusalError(_("No file was chosen. Go back and choose one."))
    named = [(f"File {n}" if len(files) > 1 else "", data) for n, data in enumerate(files, 1)]
    options = replace(options, currency=offer.ledger.currency, own_firm=offer.invitation.firm)
    with memory.allowance(_MEGABYTES, named):
        reading = reader.read(named, options)
    settle_uids(reading, {})
    keep_own(reading, firm := _whose(reading.invoices, offer.invitation.firm, offer.firm_name))
    if not (own := list(_as_the_ledger_would(reading, firm, offer.ledger))):
        faults = [each.message for each in reading.rejected[:1]]
        raise RefusalError(
            Joined([_("The file has no invoice of {firm}.", firm=quoted(firm)), *faults])
        )
    return Estimated(
        firm=firm,
        first=iso(min(invoice.issued for invoice in own)),
        last=iso(max(invoice.issued for invoice in own)),
        figures=estimate(own, firm),
        left_out=[each.describe() for each in reading.rejected],
    )
