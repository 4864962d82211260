"""Invite firms, singly or from a spreadsheet, and approve those who have accepted."""

from fastapi import Response

from commonday.console.request_context import PAGE, Question, RequestContext, newest
from commonday.console.routing import Context, router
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
    ctx: RequestContext, cursor: int = 0, firm: str = "", sent: InvitationView | None = None
) -> Response:
    operator = ctx.caller and ctx.caller.can(May.OPERATE)
    return ctx.page(
        "invitations",
        found=ctx.read(invitations.listed, False, newest(cursor)),
        waiting=ctx.read(invitations.listed, True, Place(0, 3 * PAGE)).items if operator else [],
        stuck=ctx.read(troubles.stuck_mail)[:PAGE] if operator else [],
        terms=ctx.read(terms.get),
        firm=firm,
        sent=sent,
    )


@routes.get("/invitations")
def list_invitations(ctx: Context, cursor: Cursor = 0, firm: Text = "") -> Response:
    return _page(ctx, cursor, firm)


@routes.post("/invitations")
def invite(ctx: Context) -> Response:
    new = ctx.checked(joining.NewInvitation, **ctx.pick("firm", "email"))
    return _page(ctx, sent=ctx.do(invitations.invite, new.firm, new.email))


@routes.post("/invitations/{invitation}")
def renew_or_withdraw(ctx: Context, invitation: str) -> Response:
    if ctx.form.get("action") == "renew":
        return _page(ctx, sent=ctx.do(invitations.renew, invitation))
    ctx.do(invitations.withdraw, invitation)
    return ctx.go("/invitations", done="withdrawn")


@routes.post("/approvals")
def approve(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    if not (ids := [value for name, value in ctx.form.items() if name.startswith("id_")]):
        raise RefusalError("Nobody is ticked. Go back and tick those whom you have checked.")
    consequence = (
        "They will see all of their firm's invoices, and can give its bank account. Approve only "
        "an address that you have checked with the firm, by a way that you already trust."
    )
    who = "this person" if len(ids) == 1 else f"these {len(ids)} people"
    ctx.ask_first(Question(f"Let {who} in?", "Approve", consequence))
    ctx.do(admission.approve, ids)
    return ctx.go("/invitations", done="approved")


@routes.post("/invitation-list", openapi_extra={"upload": True})
def invite_from_list(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    upload = ctx.do(ingestion.put_aside, ctx.files[0]) if ctx.files else ctx.form.get("upload")
    if not upload:
        raise RefusalError("No file was chosen. Go back and choose one.")
    if "shown" in ctx.form:
        ctx.do(roster.take_put_aside, upload, False)
        return ctx.go(
            "/invitations", done="listed" if ctx.service.mail_server else "listed_to_files"
        )
    report = ctx.read(roster.take_put_aside, upload, True)
    return ctx.page("roster", r=report, upload=upload, once=ctx.service.token(), most=10 * PAGE)
