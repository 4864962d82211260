"""The inbox of breaks, and their resolution."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.access import May
from commonday.kernel.breaks import resolutions
from commonday.kernel.breaks.base import Decision
from commonday.kernel.events import BreakKind, Resolution
from commonday.kernel.hold_reasons import Sender
from commonday.kernel.ledger.identity_map import pair_of
from commonday.kernel.ledger.open_breaks import RECONCILING
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.kernel.refusals import NotFoundError
from commonday.service.breaks import partner_accounts
from commonday.service.breaks.explanations import explain
from commonday.service.breaks.partner_accounts import PartnerAccount
from commonday.service.firms import names
from commonday.service.invoicing import merges
from commonday.service.ledgers.unit_of_work import deciding, reading
from commonday.service.pages import Listing, Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import breaks
from commonday.store.queries.breaks import Break
from commonday.store.queries.breaks import BreakStatus as BreakStatus


class BreakView(Struct, frozen=True, kw_only=True):
    """A fact that doesn't fit the ledger. What it may concern is held until it is closed."""

    id: int
    kind: BreakKind
    status: BreakStatus
    firms: list[str]
    """The debtor or payer, then the creditor or payee. Both are the statement's owner in an
    `unidentified_payment`, and the payer in a break about its payment file."""
    invoices: list[str]
    instructions: list[str]
    """A firm is shown those that it pays or is paid."""
    payment: int | None
    credit_note: str | None
    """The number of the one that is not applied."""
    transfers: list[str]
    """The end-to-end ids that a status report leaves in doubt."""
    payee: str | None
    """The firm whose name failed a payee check."""
    doubt: str | None
    """What the break asks about, such as `status: Parked`. Another firm's word is left out."""
    amount_cents: int
    ledger_cents: int
    """The balance in the ledger, what the debt had room for, or what is applied."""
    stated_cents: int
    """Beside it: the balance in the list, what was paid and credited, or the whole payment."""
    stated_by: str | None
    """Whose list, or whose own file, it is."""
    message: str
    resolutions: list[Resolution]
    """Those that the caller may choose."""
    opened_at: Timestamp
    closed_at: Timestamp | None
    resolution: Resolution | None
    """Null while it is open, and if a later fact closed it."""
    becomes_break_on: IsoDate | None = None
    """Of a timing difference, whose status is `timing`."""
    account: PartnerAccount | None = None
    """The two firms' figures and reconciling items. It is given for a break about money that is
    fetched by its id and is not closed."""


def _views(work: Work, ledger: Ledger, found: list[Break]) -> list[BreakView]:
    said = explain(work, ledger, reading(work, ledger.id), [each.stated for each in found])
    views = []
    for each, told in zip(found, said, strict=True):
        about, ending = each.stated.difference, each.ending
        status = BreakStatus.TIMING if about.due else BreakStatus.OPEN
        views.append(
            BreakView(
                id=each.stated.id,
                kind=about.kind,
                status=BreakStatus.CLOSED if ending else status,
                firms=about.firms,
                invoices=about.invoices,
                instructions=told.instructions,
                payment=about.payment or None,
                credit_note=about.subject if about.credit else None,
                transfers=about.report.transfers if about.report else [],
                payee=told.payee,
                doubt=told.doubt,
                amount_cents=about.amount_cents,
                ledger_cents=about.ledger_cents,
                stated_cents=about.stated_cents,
                stated_by=about.figure.by if about.figure else (about.sender or Sender()).by,
                message=told.message,
                resolutions=[] if ending else told.resolutions,
                opened_at=each.opened_at,
                closed_at=ending.at if ending else None,
                resolution=ending.event.resolution if ending else None,
                becomes_break_on=None if ending else told.becomes_break_on,
            )
        )
    return views


def _find(work: Work, ledger: Ledger, ids: Sequence[int]) -> list[Break]:
    found = breaks.find(work.db, ledger, work.caller.firm, ids)
    if missing := set(ids) - {each.stated.id for each in found}:
        raise NotFoundError(
            _(
                "There is no break {missing}. List them to see their ids.", missing=min(missing)
            ).plainly("There is no such thing to check. Open the Inbox again.")
        )
    return found


def get(work: Work, ledger_id: str, number: int) -> BreakView:
    ledger = work.ledger(ledger_id, May.READ)
    [view] = _views(work, ledger, _find(work, ledger, [number]))
    if view.closed_at or view.kind not in (*RECONCILING, BreakKind.COPIES_DIFFER):
        return view
    [account] = partner_accounts.described(work, ledger, [pair_of(view.firms)])
    return replace(view, account=account)


def listed(
    work: Work,
    ledger_id: str,
    firm: str | None,
    status: BreakStatus | None,
    kind: BreakKind | None,
    place: Place,
) -> Page[BreakView]:
    ledger = work.ledger(ledger_id, May.READ)
    found = breaks.page(work.db, ledger, names.own_or_all(work, ledger, firm), status, kind, place)
    return paged(_views(work, ledger, found), [each.stated.id for each in found], place.limit)


def count_open(work: Work, ledger_id: str) -> int:
    return breaks.count_open(work.db, work.ledger(ledger_id, May.READ), work.caller.firm)


def resolve_all(
    work: Work, ledger_id: str, ids: Sequence[int], decision: Decision
) -> Listing[BreakView]:
    """All of them, or none."""
    ledger = work.writer(ledger_id, May.ACT).ledger
    stored = [
        (each.stated, each.ending.event if each.ending else None)
        for each in _find(work, ledger, ids)
    ]
    found = resolutions.still_to_resolve(stored, decision)
    with deciding(work, ledger_id) as uow:
        resolutions.resolve_each(uow, found, decision, work.caller.firm)
    for stays, goes in resolutions.firms_to_merge(found, decision):
        if len(set(names.resolve_all(work, ledger, [stays, goes]).values())) > 1:
            merges.merge(work, ledger_id, stays, goes)
    return Listing(_views(work, ledger, _find(work, ledger, ids)))


def resolve(work: Work, ledger_id: str, number: int, decision: Decision) -> BreakView:
    return resolve_all(work, ledger_id, [number], decision).items[0]
