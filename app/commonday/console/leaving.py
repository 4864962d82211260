"""A firm takes its data and leaves, or an operator closes the ledger."""

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console.request_context import Firm, Visiting, router
from commonday.kernel.access import May
from commonday.kernel.joining.stances import Stance
from commonday.service.firms import mandates, profiles
from commonday.service.joining import leaving
from commonday.web import joining

routes = router()


@routes.get("/leave")
def show_leaving(visit: Visiting, firm: Firm) -> Response:
    ends = visit.read(leaving.loose_ends, firm)
    return visit.page("leave", f=visit.read(profiles.get, firm), ends=ends)


@routes.post("/leave")
def leave(visit: Visiting, firm: Firm) -> Response:
    visit.require(May.ACT)
    if visit.form.get("action") == "stop":
        visit.do(mandates.take_stance, firm, Stance.NONE)
        return visit.go("/leave", firm=firm, done="saved")
    consequence = (
        "All its people and keys lose their access at once, and its invoices no longer clear. "
        "Download its data first. To come back, it needs a new invitation."
    )
    if asking := visit.ask_first(f"Let {firm} leave the ledger?", consequence, "Leave the ledger"):
        return asking
    visit.do(leaving.leave, firm, "confirm" in visit.form)
    if visit.caller and visit.caller.firm:
        place = "/console/me" if visit.who.person else "/"
        return RedirectResponse(f"{visit.root}{place}?done=left", 303)
    return visit.go("/firm", firm=firm, done="left")


@routes.get("/closure")
def show_closure(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    return visit.page("closure", ends=visit.read(leaving.loose_ends, None))


@routes.post("/closure")
def close(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    reason = visit.checked(joining.Closure, **visit.pick("reason")).reason
    consequence = "It can never be opened again, and can record no more invoices or payments."
    if asking := visit.ask_first(f"Close {visit.ledger.id} for good?", consequence, "Close it"):
        return asking
    visit.do(leaving.close, "confirm" in visit.form, reason)
    return visit.go()
