"""Routes for people and their roles."""

from commonday.api.calls import Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.refusals import Code
from commonday.service.access import people
from commonday.service.pages import Listing
from commonday.web import joining
from commonday.web.answers import Answer
from commonday.web.fields import LedgerId

routes = router("People", "/v1")


@routes.post(
    "/people", status_code=201, openapi_extra=needs(May.ADMINISTER, Code.NOT_FOUND, Code.CONFLICT)
)
def add_staff(call: Writes, body: joining.NewStaff) -> Answer[people.PersonView]:
    """Make someone an admin, an operator or an auditor. A firm's people come by invitation."""
    return call.write(people.add_staff, body.email, body.name, body.role, body.ledger)


@routes.get("/people", openapi_extra=needs(May.READ, Code.NOT_FOUND))
def list_people(call: Reads, ledger: LedgerId | None = None) -> Answer[Listing[people.PersonView]]:
    """A firm sees only its own. A person's `id` is what the log has in `caused_by`."""
    return call.read(people.listed, ledger)


@routes.delete("/people/{person}", openapi_extra=needs(May.ADMINISTER))
def erase_person(call: Writes, person: str) -> Answer[people.Removal]:
    """Their name, address, roles, sessions and mail go. The logs keep an id that leads nowhere."""
    return call.write(people.erase, person)


@routes.delete("/roles/{role}", openapi_extra=needs(May.ACT))
def remove_role(call: Writes, role: str) -> Answer[people.Removal]:
    """It ends at once, and the person is told. Only an admin removes staff."""
    return call.write(people.remove, role)
