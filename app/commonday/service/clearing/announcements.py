"""The operations that wait for objections. A firm is shown only its own parts."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import Caller, May
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.clearing.views import LegView, describe
from commonday.kernel.ledger import showings
from commonday.kernel.moments import IsoDate
from commonday.kernel.network import announcements
from commonday.service.firms import names
from commonday.service.ledgers.unit_of_work import deciding, reading
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import invoices, records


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


class AnnouncedPart(Struct, frozen=True, kw_only=True):
    """What one announcement holds of one invoice."""

    announcement: int
    final_on: IsoDate
    uid: str
    debtor: str
    creditor: str
    amount_cents: int
    pay_instead: str | None
    """The new payee, if the debtor is to get an instruction."""


def parts(found: Sequence[AnnouncementView]) -> list[AnnouncedPart]:
    """The soonest to be final first."""
    return [
        AnnouncedPart(
            announcement=each.id,
            final_on=each.final_on,
            uid=fragment.uid,
            debtor=leg.debtor,
            creditor=leg.creditor,
            amount_cents=fragment.amount_cents,
            pay_instead=each.payee if leg.debtor == each.payer else None,
        )
        for each in sorted(found, key=lambda each: (each.final_on, each.id))
        for leg in each.legs
        for fragment in leg.fragments
    ]


class Barred(Struct, frozen=True):
    """Of a firm's open invoices."""

    stale: int = 0
    objected: list[str] = []
    """Those that it has objected to as their debtor, and that a payment file would still pay."""


def barred(work: Work, ledger: Ledger, firm: str) -> Barred:
    if not ledger.settings.follows_showings:
        return Barred()
    uow, found = reading(work, ledger.id), invoices.booked(work.db, ledger, 1, 1, firm)
    own = [(i, day) for i, day in found if i.available > 0]
    uow.load_showings(invoice.uid for invoice, _ in own)
    # Few lists have the ledger's own invoices, so a list would not help those.
    bars = [
        showings.bar(ledger.settings, uow.today, day, uow.showings(i.uid))
        for i, day in own
        if not i.origin
    ]
    payable = (i.uid for i, _ in own if i.debtor == firm)
    objected = [uid for uid in payable if showings.debtor_objects(uow.showings(uid))]
    return Barred(bars.count(showings.Bar.STALE), sorted(objected))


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


def object_to_all(work: Work, ledger_id: str, invoices: Sequence[tuple[int, str]]) -> None:
    """Each by its announcement and its uid."""
    for number, uid in invoices:
        object_to(work, ledger_id, number, [uid])
