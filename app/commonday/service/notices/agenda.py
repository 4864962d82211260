"""What needs the caller's word today. It heads the console's first page, and goes into a digest."""

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.settings import Confirmation
from commonday.service.breaks import breaks
from commonday.service.breaks.breaks import BreakStatus, BreakView
from commonday.service.cash import instructions
from commonday.service.clearing import announcements, insolvencies
from commonday.service.firms import accounts
from commonday.service.firms.profiles import WaitingAccount
from commonday.service.invoicing import invoices, requests
from commonday.service.invoicing.requests import RequestView
from commonday.service.joining import invitations, terms
from commonday.service.pages import Place
from commonday.service.work import Work
from commonday.store.queries import records
from commonday.store.queries.invoices import Only

DAYS_AHEAD = 3
_LOOKED_AT = Place(0, 1000, newest_first=True)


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


def today(work: Work, ledger_id: str, shown: int = 5) -> Today:
    ledger, caller, me = work.ledger(ledger_id, May.READ), work.caller, work.caller.firm
    if ledger.closed:
        return Today()
    asked = requests.listed(work, ledger_id, _LOOKED_AT).items
    unconfirmed = invoices.listed(work, ledger_id, None, Only.AWAITING, _LOOKED_AT).items
    to_confirm = [invoice for invoice in unconfirmed if me in (None, invoice.debtor)]
    if ledger.settings.confirmation is Confirmation.BOTH:
        one_sided = invoices.listed(work, ledger_id, None, Only.ONE_SIDED, _LOOKED_AT).items
        to_confirm += [invoice for invoice in one_sided if me in (None, invoice.creditor)]
    first, version = Place(0, shown, newest_first=True), terms.of(work, ledger).version
    accepted = records.ACCEPTED.get(work.db, ledger, me) if me else None
    waiting = accounts.waiting(work, ledger_id).items if caller.can(May.ACT) else []
    return Today(
        open_breaks=breaks.count_open(work, ledger_id),
        breaks=breaks.listed(work, ledger_id, None, BreakStatus.OPEN, None, first).items,
        requests=[request for request in asked if me in (None, request.awaits)][: shown + 1],
        to_confirm=to_confirm[: shown + 1],
        due=instructions.due_soon(work, ledger_id, DAYS_AHEAD, shown + 1),
        accounts=[each for each in waiting if each.submitted_by != caller.id][: shown + 1],
        newcomers=invitations.listed(work, ledger_id, True, Place(0, shown + 1)).items
        if caller.can(May.OPERATE)
        else [],
        new_terms=version if me and (accepted.version if accepted else 0) < version else 0,
        announced=announcements.parts(announcements.listed(work, ledger_id, me, 0, 10**9).items)
        if me
        else [],
        claims=insolvencies.claims(work, ledger_id, me).items if me else [],
        barred=announcements.barred(work, ledger, me) if me else announcements.Barred(),
    )
