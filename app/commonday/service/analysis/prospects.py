"""Who would add the most by joining: in the whole ledger, or among one firm's partners."""

from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.prospects import Prospect, ProspectOrder, rank
from commonday.kernel.access import May
from commonday.kernel.firms.register import binding_mandates
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.messages import Joined, _
from commonday.kernel.moments import IsoDate
from commonday.service.firms import names
from commonday.service.work import Work
from commonday.store.queries import records, tradable

WINDOW_DAYS = 365
_CAVEAT = _(
    "They take each invoice at face value, with hindsight and with no limits from mandates, so a "
    "daily run usually clears less. They overlap, so don't add them up. PMR is less gross "
    "payment, not profit."
).plainly(
    "They take each invoice at face value, with hindsight and with no limits set by any firm, so "
    "a daily run usually clears less. They overlap, so don't add them up. Payments saved are not "
    "profit."
)
_OF_LEDGER = Joined(
    [_("These are estimates, from the invoices that the ledger knows of."), _CAVEAT]
)
_OF_FIRM = Joined(
    [
        _(
            "These are estimates, from this firm's own invoices alone and as if it took part. A "
            "partner's other trade counts for nothing in them."
        ),
        _CAVEAT,
    ]
)


class Prospects(Struct, frozen=True, kw_only=True):
    firm: str | None
    """Whose partners they are. Null for the whole ledger."""
    issued_from: IsoDate
    """Earlier invoices don't count."""
    basis: str
    """What the figures are, and what they are not."""
    count: int
    """How many have not joined, whether listed or not."""
    items: list[Prospect]


def ranked(
    work: Work, ledger_id: str, firm: str | None, order: ProspectOrder, limit: int
) -> Prospects:
    """For a firm, nothing is loaded but its own invoices and whether their parties take part."""
    db, ledger = work.db, work.ledger(ledger_id, May.READ)
    firm, first = names.own_or_all(work, ledger, firm), ledger.open_day - WINDOW_DAYS
    # Invoices that wait for the debtor count, since one that hasn't joined confirms none.
    stated = tradable.stated_since(db, ledger, first, firm)
    parties = list({party for invoice in stated for party in (invoice.debtor, invoice.creditor)})
    own = binding_mandates(records.MANDATES.load(db, ledger, parties).values(), ())
    blocked = {b.firm for b in records.BLOCKS.load(db, ledger, parties).values() if b.blocked}
    default, grace = ledger.settings.default_mandate, ledger.settings.grace_days
    joined = {party for party in parties if party == firm or own.get(party, default).takes_part}
    invoices = [
        replace(invoice, due=min(LAST_DAY, invoice.due + grace)) if grace else invoice
        for invoice in stated
        if invoice.debtor not in blocked and invoice.creditor not in blocked
    ]
    left = records.LEFT.load(db, ledger, parties)
    found = [each for each in rank(invoices, joined, order) if each.firm not in left]
    return Prospects(
        firm=firm,
        issued_from=iso(first),
        basis=_OF_FIRM if firm else _OF_LEDGER,
        count=len(found),
        items=found[:limit],
    )
