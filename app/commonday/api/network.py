"""Routes for announcements."""

from pydantic import Field

from commonday.api.calls import Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.refusals import Code
from commonday.service.clearing import announcements
from commonday.service.clearing.announcements import AnnouncementView
from commonday.service.pages import Page
from commonday.web.answers import Answer
from commonday.web.fields import Body, Cursor, Id, Limit, Number, Text, Uid

routes = router("Networks")


class Objection(Body):
    invoices: list[Uid] = Field(
        [], max_length=1000, description="Those that it is about. All of your own, if empty"
    )
    reason: Text | None = None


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
    call: Writes, ledger: str, announcement: Number, body: Objection | None = None
) -> Answer[AnnouncementView]:
    """End it. Your invoices in it don't clear until you show them open again."""
    body = body or Objection()
    return call.write(announcements.object_to, ledger, announcement, body.invoices, body.reason)
