"""A firm takes its data and leaves, or an operator closes the ledger."""

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console.request_context import Question
from commonday.console.routing import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.joining.stances import Stance
from commonday.kernel.messages import _
from commonday.service.firms import mandates, profiles
from commonday.service.joining import leaving
from commonday.web import joining

routes = router()


@routes.get("/leave")
def show_leaving(ctx: Context, firm: Firm) -> Response:
    ends = ctx.read(leaving.loose_ends, firm)
    return ctx.page("leave", f=ctx.read(profiles.get, firm), ends=ends)


@routes.post("/leave")
def leave(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.ACT)
    if ctx.form.get("action") == "stop":
        ctx.do(mandates.take_stance, firm, Stance.NONE)
        return ctx.go("/leave", firm=firm, done="saved")
    ask = Question(
        _("Let {firm} leave the ledger?", firm=ctx.name_of(firm)),
        _("Leave the ledger"),
        _(
            "All its people and keys lose their access at once, and its invoices no longer clear. "
            "Download its data first."
        ),
        _("To come back, it needs a new invitation."),
        "confirm_ending",
        {"ends": (ends := ctx.read(leaving.loose_ends, firm))},
    )
    ctx.do(leaving.leave, firm, "confirm" in ctx.form, ask=ask, facts=lambda _firm: ends)
    if ctx.caller and ctx.caller.firm:
        place = "/console/me" if ctx.who.person else "/"
        return RedirectResponse(f"{ctx.root}{place}?done=left", 303)
    return ctx.go("/firm", firm=firm, done="left")


@routes.get("/closure")
def show_closure(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    return ctx.page("closure", ends=ctx.read(leaving.loose_ends, None))


@routes.post("/closure")
def close(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    reason = ctx.checked(joining.Closure, **ctx.pick("reason")).reason
    ask = Question(
        _("Close the ledger {ledger} for good?", ledger=ctx.ledger.id),
        _("Close it"),
        _("It can never be opened again, and can record no more invoices or payments."),
        template="confirm_ending",
        more={"ends": (ends := ctx.read(leaving.loose_ends, None))},
    )
    ctx.do(leaving.close, "confirm" in ctx.form, reason, ask=ask, facts=lambda _ledger: ends)
    return ctx.go()
