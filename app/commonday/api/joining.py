"""Routes for invitations, the operator's terms, and leaving."""

from typing import Annotated

from fastapi import Query

from commonday.api.calls import Firm, Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.service.firms.profiles import FirmView
from commonday.service.joining import admission, invitations, leaving, roster, terms
from commonday.service.joining.invitations import InvitationView
from commonday.service.ledgers.settings import LedgerView
from commonday.service.pages import Page, Place
from commonday.web import joining
from commonday.web.answers import Answer
from commonday.web.fields import Cursor, Limit

routes = router("Joining")


@routes.post("/invitations", status_code=201, openapi_extra=needs(May.ACT))
def invite(call: Writes, ledger: str, body: joining.NewInvitation) -> Answer[InvitationView]:
    """Mails a link to join. A firm may invite its own colleagues and its trading partners."""
    return call.write(invitations.invite, ledger, body.firm, body.email)


@routes.post("/invitation-lists", openapi_extra=needs(May.OPERATE) | {"x-upload": "file"})
def invite_from_list(
    call: Writes, ledger: str, dry_run: bool = False
) -> Answer[roster.RosterReport]:
    """Send a spreadsheet of ids, names, addresses, accounts and mandates. All count, or none."""
    return call.write(roster.take, ledger, call.files, dry_run)


@routes.get("/invitations", openapi_extra=needs(May.ACT))
def list_invitations(
    call: Reads, ledger: str, waiting: bool = False, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[Page[InvitationView]]:
    """With `waiting`, those that are accepted and need an operator's approval."""
    return call.read(invitations.listed, ledger, waiting, Place(cursor, limit))


@routes.post("/invitations/{invitation}/approval", openapi_extra=needs(May.OPERATE))
def approve_invitation(call: Writes, ledger: str, invitation: str) -> Answer[InvitationView]:
    """The operator's word that this address is the firm's. It may come before the acceptance."""
    return call.write(admission.approve_one, ledger, invitation)


@routes.post("/invitations/{invitation}/renewal", openapi_extra=needs(May.ACT))
def renew_invitation(call: Writes, ledger: str, invitation: str) -> Answer[InvitationView]:
    """Mails a new link. The earlier ones no longer work."""
    return call.write(invitations.renew, ledger, invitation)


@routes.delete("/invitations/{invitation}", openapi_extra=needs(May.ACT))
def withdraw_invitation(call: Writes, ledger: str, invitation: str) -> Answer[InvitationView]:
    """Also how an operator turns down one that waits."""
    return call.write(invitations.withdraw, ledger, invitation)


@routes.put("/terms", openapi_extra=needs(May.OPERATE))
def state_terms(call: Writes, ledger: str, body: joining.NewTerms) -> Answer[terms.TermsView]:
    """Another text is the next version. Firms are asked to accept it, and go on clearing."""
    return call.write(terms.state, ledger, body.text)


@routes.get("/terms", openapi_extra=needs(May.READ))
def get_terms(
    call: Reads, ledger: str, version: Annotated[int | None, Query(ge=1, lt=2**31)] = None
) -> Answer[terms.TermsView]:
    """The latest, or an earlier version."""
    return call.read(terms.get, ledger, version)


@routes.post("/terms/acceptance", openapi_extra=needs(May.SIGN))
def accept_terms(call: Writes, ledger: str, body: joining.Acceptance) -> Answer[FirmView]:
    """The log records the version."""
    return call.write(terms.accept, ledger, body.version)


@routes.post("/firm/departure", openapi_extra=needs(May.ACT))
def leave_ledger(
    call: Writes, ledger: str, firm: Firm, body: joining.Departure | None = None
) -> Answer[FirmView]:
    """Its invoices no longer clear, and its people, keys and webhooks end. Export it first."""
    return call.write(leaving.leave, ledger, firm, bool(body and body.confirm))


@routes.post("/closure", openapi_extra=needs(May.OPERATE))
def close_ledger(
    call: Writes, ledger: str, body: joining.Closure | None = None
) -> Answer[LedgerView]:
    """For good. It stays readable and verifiable, and takes no more writes."""
    body = body or joining.Closure()
    return call.write(leaving.close, ledger, body.confirm, body.reason)
