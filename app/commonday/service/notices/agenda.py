"""What needs the caller's word today. It is the console's inbox, and goes into a digest."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.consent.views import ProposalView
from commonday.kernel.settings import Confirmation
from commonday.service.breaks import breaks
from commonday.service.breaks.breaks import BreakStatus, BreakView
from commonday.service.cash import instructions
from commonday.service.clearing import announcements, insolvencies
from commonday.service.consent import offers
from commonday.service.firms import accounts
from commonday.service.firms.profiles import WaitingAccount
from commonday.service.invoicing import invoices, requests
from commonday.service.invoicing.requests import RequestView
from commonday.service.joining import invitations, terms
from commonday.service.pages import Page, Place
from commonday.service.work import Work
from commonday.store.queries import records
from commonday.store.queries.invoices import Only

DAYS_AHEAD = 3
_AT_A_TIME = 500
T = TypeVar("T")


class Today(Struct, frozen=True, kw_only=True):
    """Each list but the breaks has one more than is shown, if there are more."""

    open_breaks: int = 0
    breaks: list[BreakView] = []
    requests: list[RequestView] = []
    to_confirm: list[invoices.InvoiceView] = []
    due: list[instructions.InstructionView] = []
    accounts: list[WaitingAccount] = []
    """Those that the caller may approve."""
    newcomers: list[invitations.InvitationView] = []
    new_terms: int = 0
    """The version that the firm has yet to accept."""
    announced: list[announcements.AnnouncedPart] = []
    """This and the next two are for a firm. None is left out."""
    claims: list[insolvencies.Claim] = []
    barred: announcements.Barred = announcements.Barred()
    disputes: list[invoices.Dispute] = []
    proposals: list[ProposalView] = []
    """Those that wait for the firm's signature, or for anyone to commit them."""

    @property
    def waiting(self) -> bool:
        own = self.open_breaks or self.requests or self.to_confirm or self.disputes or self.due
        people = self.accounts or self.newcomers or self.new_terms or self.proposals
        network = self.announced or self.claims or self.barred.stale or self.barred.objected
        return bool(own or people or network)


def _first(listed: Callable[[Place], Page[T]], wanted: Callable[[T], bool], most: int) -> list[T]:
    """However many others come before them, or "nothing needs you" could be untrue."""
    found, cursor = list[T](), 0
    while len(found) < most:
        page = listed(Place(cursor, _AT_A_TIME, newest_first=True))
        found += filter(wanted, page.items)
        if not page.next_cursor:
            break
        cursor = int(page.next_cursor)
    return found[:most]


def awaited(work: Work, ledger_id: str, most: int) -> list[RequestView]:
    """What the caller's firm has reported, and its partners have yet to answer."""
    me = work.caller.firm
    return (
        _first(partial(requests.listed, work, ledger_id), lambda r: r.by == me, most) if me else []
    )


def today(work: Work, ledger_id: str, shown: int = 5) -> Today:
    ledger, caller, me = work.ledger(ledger_id, May.READ), work.caller, work.caller.firm
    if ledger.closed:
        return Today()
    more = shown + 1
    only = partial(invoices.listed, work, ledger_id, None)
    to_confirm = _first(partial(only, Only.AWAITING), lambda i: me in (None, i.debtor), more)
    if ledger.settings.confirmation is Confirmation.BOTH:
        to_confirm += _first(
            partial(only, Only.ONE_SIDED), lambda i: me in (None, i.creditor), more
        )
    asked = _first(
        partial(requests.listed, work, ledger_id), lambda r: me in (None, r.awaits), more
    )
    proposals = _first(
        lambda place: offers.listed(work, ledger_id, True, place.cursor, place.limit),
        lambda offer: offer.awaits_firm if me else offer.awaits_commit,
        more,
    )
    first, version = Place(0, shown, newest_first=True), terms.of(work, ledger).version
    accepted = records.ACCEPTED.get(work.db, ledger, me) if me else None
    waiting = accounts.waiting(work, ledger_id).items if caller.can(May.ACT) else []
    return Today(
        open_breaks=breaks.count_open(work, ledger_id),
        breaks=breaks.listed(work, ledger_id, None, BreakStatus.OPEN, None, first).items,
        requests=asked,
        disputes=invoices.disputes(work, ledger_id, more),
        proposals=proposals,
        to_confirm=to_confirm[:more],
        due=instructions.due_soon(work, ledger_id, DAYS_AHEAD, more),
        accounts=[each for each in waiting if each.submitted_by != caller.id][:more],
        newcomers=invitations.listed(work, ledger_id, True, Place(0, more)).items
        if caller.can(May.OPERATE)
        else [],
        new_terms=version if me and (accepted.version if accepted else 0) < version else 0,
        announced=announcements.parts(announcements.listed(work, ledger_id, me, 0, 10**9).items)
        if me
        else [],
        claims=insolvencies.claims(work, ledger_id, me).items if me else [],
        barred=announcements.barred(work, ledger, me) if me else announcements.Barred(),
    )
