"""The effects of events that no unit of work decided, as in a rebuild or an import."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, islice

from commonday.kernel import events as ev
from commonday.kernel.ledger.effects import debts_of
from commonday.kernel.ledger.identity_map import pair_of
from commonday.kernel.ledger.transfer import identity
from commonday.kernel.ledger.updates import Effects
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.eventlog.log import STRETCH
from commonday.store.postgres.db import Db
from commonday.store.queries.repository import unit_of_work

_CHANGE_THE_LEDGER = {ev.DaySealed, ev.LedgerCreated, ev.SettingsChanged, ev.FirmMerged}


def is_direct(event: ev.Event) -> bool:
    """Whether it goes to the projections past any unit of work, as a day's operations do."""
    if type(event) is ev.OperationExecuted:
        return not event.consents
    return type(event) in _CHANGE_THE_LEDGER


def with_effects(
    db: Db, ledger: Ledger, events: Iterable[ev.Event], send: Callable[[], None], checked: bool
) -> Iterator[tuple[ev.Event, Effects | None]]:
    """The caller projects each before it takes the next. `send` brings the tables up to date."""
    for direct, run in groupby(events, is_direct):
        while stretch := list(islice(run, STRETCH)):
            found = None if direct else _effects(db, ledger, stretch, send, checked)
            yield from zip(stretch, found or [None] * len(stretch), strict=True)


def _effects(
    db: Db, ledger: Ledger, events: list[ev.Event], send: Callable[[], None], checked: bool
) -> list[Effects | None] | None:
    others = [event for event in events if type(event) is not ev.InvoiceRecorded]
    if not (debts := list(filter(None, map(debts_of, others)))):
        return None
    send()
    uow, uids = unit_of_work(db, ledger), {uid for uids, _ in debts for uid in uids}
    uow.load(uids, (name for _, ids in debts for name in ids))
    if uow.has_reports or any(isinstance(event, ev.PaymentRecorded) for event in others):
        uow.load_transfers(filter(None, map(identity, others)))
    uow.load_breaks(
        pair_of(event.firms if isinstance(event, ev.BreakClosed) else event.difference.firms)
        for event in others
        if isinstance(event, ev.BreakStated | ev.BreakClosed)
    )
    found: list[Effects | None] = []
    for event in events:
        if isinstance(event, ev.InvoiceRecorded) and event.uid not in uids:
            uow.seq += 1  # nothing here touches it, so the bulk path is enough
            found.append(None)
        else:
            found.append(uow.apply(event))
            uow.check(found[-1] if checked else None)
    return found
