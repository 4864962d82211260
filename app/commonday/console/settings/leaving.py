"""A firm takes its data and leaves, or an operator closes the ledger."""

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console.request_context import Question
from commonday.console.routing import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.joining.stances import Stance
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
    consequence = (
        "All its people and keys lose their access at once, and its invoices no longer clear. "
        "Download its data first. To come back, it needs a new invitation."
    )
    ctx.ask_first(Question(f"Let {firm} leave the ledger?", "Leave the ledger", consequence))
    ctx.do(leaving.leave, firm, "confirm" in ctx.form)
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
    consequence = "It can never be opened again, and can record no more invoices or payments."
    ctx.ask_first(Question(f"Close {ctx.ledger.id} for good?", "Close it", consequence))
    ctx.do(leaving.close, "confirm" in ctx.form, reason)
    return ctx.go()
