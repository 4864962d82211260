"""Invite firms, singly or from a spreadsheet, and approve those who have accepted."""

from fastapi import Response

from commonday.console.request_context import PAGE, Visit, Visiting, newest, router
from commonday.kernel.access import May
from commonday.kernel.refusals import RefusalError
from commonday.service.invoicing import ingestion
from commonday.service.joining import admission, invitations, roster, terms
from commonday.service.joining.invitations import InvitationView
from commonday.service.notices import troubles
from commonday.service.pages import Place
from commonday.web import joining
from commonday.web.fields import Cursor, Text

routes = router()


def _page(
    visit: Visit, cursor: int = 0, firm: str = "", sent: InvitationView | None = None
) -> Response:
    operator = visit.caller and visit.caller.can(May.OPERATE)
    return visit.page(
        "invitations",
        found=visit.read(invitations.listed, False, newest(cursor)),
        waiting=visit.read(invitations.listed, True, Place(0, 3 * PAGE)).items if operator else [],
        stuck=visit.read(troubles.stuck_mail)[:PAGE] if operator else [],
        terms=visit.read(terms.get),
        firm=firm,
        sent=sent,
    )


@routes.get("/invitations")
def list_invitations(visit: Visiting, cursor: Cursor = 0, firm: Text = "") -> Response:
    return _page(visit, cursor, firm)


@routes.post("/invitations")
def invite(visit: Visiting) -> Response:
    new = visit.checked(joining.NewInvitation, **visit.pick("firm", "email"))
    return _page(visit, sent=visit.do(invitations.invite, new.firm, new.email))


@routes.post("/invitations/{invitation}")
def renew_or_withdraw(visit: Visiting, invitation: str) -> Response:
    if visit.form.get("action") == "renew":
        return _page(visit, sent=visit.do(invitations.renew, invitation))
    visit.do(invitations.withdraw, invitation)
    return visit.go("/invitations", done="withdrawn")


@routes.post("/approvals")
def approve(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    if not (ids := [value for name, value in visit.form.items() if name.startswith("id_")]):
        raise RefusalError("Nobody is ticked. Go back and tick those whom you have checked.")
    consequence = (
        "They will see all of their firm's invoices, and can give its bank account. Approve only "
        "an address that you have checked with the firm, by a way that you already trust."
    )
    who = "this person" if len(ids) == 1 else f"these {len(ids)} people"
    if asking := visit.ask_first(f"Let {who} in?", consequence, "Approve"):
        return asking
    visit.do(admission.approve, ids)
    return visit.go("/invitations", done="approved")


@routes.post("/invitation-list", openapi_extra={"upload": True})
def invite_from_list(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    upload = (
        visit.do(ingestion.put_aside, visit.files[0]) if visit.files else visit.form.get("upload")
    )
    if not upload:
        raise RefusalError("No file was chosen. Go back and choose one.")
    if "once" in visit.form:
        visit.do(roster.take_put_aside, upload, False)
        return visit.go(
            "/invitations", done="listed" if visit.service.mail_server else "listed_to_files"
        )
    report = visit.read(roster.take_put_aside, upload, True)
    return visit.page("roster", r=report, upload=upload, once=visit.service.token(), most=10 * PAGE)
