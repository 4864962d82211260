"""Routes for announcements and insolvencies."""

from commonday.api.calls import Firm, Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.refusals import Code
from commonday.service.clearing import announcements, insolvencies
from commonday.service.clearing.announcements import AnnouncementView
from commonday.service.pages import Listing, Page
from commonday.web import bodies
from commonday.web.answers import Answer
from commonday.web.fields import Cursor, Id, Limit, Number

routes = router("Networks")


@routes.get("/announcements", openapi_extra=needs(May.READ))
def list_announcements(
    call: Reads, ledger: str, firm: Id | None = None, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[Page[AnnouncementView]]:
    """The operations that wait for objections, the newest first. Don't pay their amounts."""
    return call.read(announcements.listed, ledger, firm, cursor, limit)


@routes.get("/announcements/{announcement}", openapi_extra=needs(May.READ))
def get_announcement(call: Reads, ledger: str, announcement: Number) -> Answer[AnnouncementView]:
    """One that waits, or how it ended."""
    return call.read(announcements.get, ledger, announcement)


@routes.post("/announcements/{announcement}/objection", openapi_extra=needs(May.ACT, Code.CONFLICT))
def object_to_announcement(
    call: Writes, ledger: str, announcement: Number, body: bodies.Objection | None = None
) -> Answer[AnnouncementView]:
    """End it. Your invoices in it don't clear until you show them open again."""
    body = body or bodies.Objection()
    return call.write(announcements.object_to, ledger, announcement, body.invoices, body.reason)


@routes.get("/claims", openapi_extra=needs(May.READ))
def list_claims(call: Reads, ledger: str, firm: Firm) -> Answer[Listing[insolvencies.Claim]]:
    """The firm's statement of its claim on each insolvent partner, and its next step."""
    return call.read(insolvencies.claims, ledger, firm)


@routes.get("/insolvency", openapi_extra=needs(May.READ))
def get_insolvency(call: Reads, ledger: str, firm: Firm) -> Answer[insolvencies.Insolvency]:
    """For an insolvent firm's administrator: its operations since the date, and its accounts."""
    return call.read(insolvencies.report, ledger, firm)
