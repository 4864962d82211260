"""The operations that wait for objections. A firm is shown only its own parts."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import Caller, May
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.clearing.views import LegView, describe
from commonday.kernel.moments import IsoDate
from commonday.kernel.network import announcements
from commonday.service.firms import names
from commonday.service.ledgers.unit_of_work import deciding, reading
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import records


class AnnouncementView(Struct, frozen=True, kw_only=True):
    """Its amounts are held, and are not to be paid."""

    id: int
    day: IsoDate
    final_on: IsoDate
    """It becomes final when this day closes."""
    kind: Kind
    amount_cents: int
    legs: list[LegView]
    payer: str | None
    """This and the next are for a redirect, and are shown only to these two and to staff."""
    payee: str | None
    outcome: ev.AnnouncementOutcome | None = None
    """Null while it waits."""
    operation: int | None = None


def view(
    notice: ev.OperationAnnounced, caller: Caller, ending: ev.AnnouncementEnded | None = None
) -> AnnouncementView:
    legs = describe(announcements.operation_of(notice), notice.id).legs
    payer, payee = notice.route[0], notice.route[-1]
    at_an_end = payer != payee and caller.sees(payer, payee)
    return AnnouncementView(
        id=notice.id,
        day=notice.day,
        final_on=notice.final_on,
        kind=notice.kind,
        amount_cents=notice.amount_cents,
        legs=[leg for leg in legs if caller.sees(leg.debtor, leg.creditor)],
        payer=payer if at_an_end else None,
        payee=payee if at_an_end else None,
        outcome=ending.outcome if ending else None,
        operation=(ending.operation or None) if ending else None,
    )


def listed(
    work: Work, ledger_id: str, firm: str | None, cursor: int, limit: int
) -> Page[AnnouncementView]:
    """The open ones, the newest first."""
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own_or_all(work, ledger, firm)
    found = records.OPEN_ANNOUNCEMENTS.latest(work.db, ledger, firm, cursor, limit + 1)
    return paged([view(e.event, work.caller) for e in found], [e.seq for e in found], limit)


def _find(
    work: Work, ledger: Ledger, number: int
) -> tuple[ev.OperationAnnounced, ev.AnnouncementEnded | None]:
    notice = reading(work, ledger.id).repository.event(number)
    if not (isinstance(notice, ev.OperationAnnounced) and work.caller.sees(*notice.route)):
        raise announcements.no_announcement(number)
    return notice, records.ENDED_ANNOUNCEMENTS.get(work.db, ledger, str(number))


def get(work: Work, ledger_id: str, number: int) -> AnnouncementView:
    notice, ending = _find(work, work.ledger(ledger_id, May.READ), number)
    return view(notice, work.caller, ending)


def object_to(
    work: Work, ledger_id: str, number: int, uids: Sequence[str] = (), reason: str | None = None
) -> AnnouncementView:
    with deciding(work, ledger_id) as uow:
        notice, ending = _find(work, work.writers[ledger_id].ledger, number)
        announcements.object_to(uow, notice, ending, work.caller.firm, uids, reason)
    return get(work, ledger_id, number)
