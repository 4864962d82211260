"""Invite firms, singly or from a spreadsheet, and approve those who have accepted."""

from fastapi import Response

from commonday.console import forms
from commonday.console.request_context import PAGE, Question, RequestContext, newest
from commonday.console.routing import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.messages import Joined, _, ngettext
from commonday.kernel.refusals import NotFoundError, RefusalError
from commonday.service.access.retries import as_json
from commonday.service.firms.directory import NearMatches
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


def _about_a_new_firm(typed: str, email: str, unknown: NotFoundError) -> Question:
    said = [_("The ledger has no firm of that name or id, so this makes a new one.")]
    if isinstance(unknown.facts, NearMatches) and (near := unknown.facts.near):
        names = ", ".join(each.name for each in near)
        said.append(_("If you meant one of these, go back and choose it: {firms}.", firms=names))
    return Question(
        _("Invite {email} for a new firm, {firm}?", email=email, firm=typed),
        _("Yes, invite a new firm"),
        Joined(said),
        _("You can withdraw the invitation until it is accepted."),
    )


@routes.post("/invitations")
def invite(ctx: Context, own: Firm) -> Response:
    ctx.require(May.ACT)
    chosen, typed, email = ctx.pick("firm", "new_firm", "email").values()
    if (chosen and typed) or not (chosen or typed or own):
        raise RefusalError(_("Either choose a firm from the list, or name a new one."))
    try:
        firm, ask = ctx.firm(chosen or typed) or own, None
    except NotFoundError as unknown:
        if not typed:
            raise
        firm, ask = typed, _about_a_new_firm(typed, email, unknown)
    new = ctx.checked(joining.NewInvitation, firm=firm, email=email)
    return _page(ctx, sent=ctx.do(invitations.invite, new.firm, new.email, ask=ask))


@routes.post("/invitations/{invitation}")
def renew_or_withdraw(ctx: Context, invitation: str) -> Response:
    if ctx.form.get("action") == "renew":
        return _page(ctx, sent=ctx.do(invitations.renew, invitation))
    ctx.do(invitations.withdraw, invitation)
    return ctx.go("/invitations", done="withdrawn")


@routes.post("/approvals")
def approve(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    ids = forms.ticked(ctx.form)
    ask = Question(
        ngettext("Let {n:,} person in?", "Let {n:,} people in?", len(ids)),
        _("Approve"),
        _(
            "They will see all of their firm's invoices, and can give its bank account. Approve "
            "only an address that you have checked with the firm, by a way that you already trust."
        ),
        _("You can remove a person afterwards, under People."),
        "confirm_approval",
    )
    ctx.do(
        admission.approve,
        ids,
        ask=ask,
        facts=lambda found: [(i.email, i.firm) for i in found.items],
    )
    return ctx.go("/invitations", done="approved")


@routes.post("/invitation-list", openapi_extra={"upload": True})
def invite_from_list(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    if ctx.files:
        ctx.form["upload"] = ctx.do(ingestion.put_aside, ctx.files[0])
    if not (upload := ctx.form.get("upload")):
        raise RefusalError(_("No file was chosen. Go back and choose one."))
    report = ctx.read(roster.take_put_aside, upload, True)
    if report.rejected or not report.firms:
        return ctx.page("roster_faults", r=report, most=10 * PAGE)
    ask = Question(
        ngettext("Store a list of {n:,} firm?", "Store a list of {n:,} firms?", len(report.firms)),
        ngettext(
            "Store the list, and send {n:,} invitation",
            "Store the list, and send {n:,} invitations",
            sum(len(each.invited) for each in report.firms),
        ),
        _(
            "Nothing is stored yet. How a firm takes part, and its first bank account, count at "
            "once on your word."
        ),
        _("You can withdraw an invitation, and change a firm's details on its page."),
        "roster",
        {"most": 10 * PAGE},
    )
    ctx.do(roster.take_put_aside, upload, False, ask=ask, facts=lambda made: as_json(made.firms))
    return ctx.go("/invitations", done="listed" if ctx.service.mail_server else "listed_to_files")
