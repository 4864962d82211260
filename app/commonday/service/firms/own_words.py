"""What a firm writes in its own books, such as a status, is shown to no other firm."""

from collections.abc import Sequence

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.hold_reasons import Sender
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import records


def of_invoice(event: ev.InvoiceRecorded, reader: ev.Actor) -> ev.InvoiceRecorded:
    """An operator's file is from some firm's books too, and the event doesn't say whose."""
    if reader in (None, event.by):
        return event
    event = replace(event, status=None)
    return replace(event, source=None, cohort=None, terms=None) if event.by else event


def of_change(event: ev.InvoiceChanged, reader: ev.Actor) -> ev.InvoiceChanged:
    """A copy's terms, such as a payment block, are its firm's own."""
    if not event.copy or event.by in (None, reader):
        return event
    return replace(event, copy=replace(event.copy, terms=None))


def of_breaks(
    db: Db, ledger: Ledger, found: Sequence[ev.Difference], reader: ev.Actor
) -> list[ev.Difference]:
    """Each without its word, unless that is from the reader's own books."""
    asked = [about for about in found if reader and about.kind is ev.BreakKind.NOT_UNDERSTOOD]
    if not asked:
        return list(found)
    denials = records.DENIALS.load(db, ledger, [key for about in asked for key in _keys(about)])

    def shown(about: ev.Difference) -> ev.Difference:
        if about.kind is not ev.BreakKind.NOT_UNDERSTOOD or not about.doubt:
            return about
        # A row is also held for what another sender's file said before the invoice came.
        earlier = filter(None, map(denials.get, _keys(about)))
        whose = next(
            (d.sender for d in earlier if d.doubt == about.doubt), about.sender or Sender()
        )
        own = reader in (whose.by, whose.firm)
        return about if own else replace(about, doubt=replace(about.doubt, word=""))

    return list(map(shown, found))


def _keys(about: ev.Difference) -> list[str]:
    """Those of the invoice, and of the whole that it may be an instalment of."""
    uids = about.subject, about.subject.rpartition("@")[0]
    return [records.denial_key(uid, *about.firms) for uid in uids]
