"""Note which invoices a batch shows as open, where the ledger's rules ask."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.events import Actor, Side
from commonday.kernel.invoice import Day, Details, Invoice, day_of, iso
from commonday.kernel.ledger.showings import ROLES
from commonday.kernel.ledger.unit_of_work import UnitOfWork

_IN_ONE_EVENT = 5000


def _is_open(row: Invoice, said: Details) -> bool:
    """A row that gives no status or balance says that it is owed."""
    if said.cancelled or said.doubts or not row.cents:
        return False
    if said.balance_cents is not None:
        return said.balance_cents > 0
    return said.paid_cents < (said.total_cents or row.cents)


def shown(
    uow: UnitOfWork, rows: Iterable[tuple[Invoice, Details]], day: Day, firm: Actor, by: Actor
) -> list[ev.InvoicesShown]:
    """The rows are the word of `firm`, or of an operator. What it has shown as lately is left out,
    so the same file on the same day adds nothing."""
    if not uow.settings.follows_showings:
        return []
    still_open = [row for row, said in rows if _is_open(row, said)]
    uow.load_showings(row.uid for row in still_open)
    sides: defaultdict[Side | None, dict[str, None]] = defaultdict(dict)
    for row in still_open:
        side = (Side.PAYABLE if row.debtor == firm else Side.RECEIVABLE) if firm else None
        if uow.shown_on(row.uid, ROLES[side]) < day:
            sides[side][row.uid] = None
    return [
        ev.InvoicesShown(
            day=iso(day), uids=uids[start : start + _IN_ONE_EVENT], firm=firm, side=side, by=by
        )
        for side, found in sides.items()
        if (uids := list(found))
        for start in range(0, len(uids), _IN_ONE_EVENT)
    ]


def withdraw(uow: UnitOfWork, said: Sequence[ev.Event], by: Actor) -> None:
    """Take back what a batch showed, but for what a later one has shown since."""
    for event in (event for event in said if isinstance(event, ev.InvoicesShown)):
        uow.load_showings(event.uids)
        role, day = ROLES[event.side], day_of(event.day)
        if uids := [uid for uid in event.uids if uow.shown_on(uid, role) == day]:
            uow.post(replace(event, uids=uids, by=by, withdrawn=True))
