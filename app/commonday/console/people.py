"""Who can act on a ledger, and a person's own account."""

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console.request_context import PERSONAL, Visiting, router
from commonday.kernel.access import May
from commonday.kernel.people import may_remove
from commonday.service.access import people
from commonday.service.joining import admission
from commonday.web import joining
from commonday.web.fields import Body, Text

routes = router("/console")


class Name(Body):
    name: Text


@routes.get("/ledgers/{ledger}/people")
def list_people(visit: Visiting) -> Response:
    found = visit.read(people.listed).items
    rows = [(person, role) for person in found for role in person.roles]
    rows.sort(key=lambda row: row[1].firm or "")
    return visit.page(
        "people", rows=rows, may_remove=lambda role: visit.caller and may_remove(visit.caller, role)
    )


@routes.post("/ledgers/{ledger}/people")
def add_staff(visit: Visiting) -> Response:
    visit.require(May.ADMINISTER)
    new = visit.checked(joining.NewStaff, **visit.pick("email", "name", "role"))
    ledger = None if new.role == "admin" else visit.ledger.id
    visit.run(people.add_staff, new.email, new.name, new.role, ledger)
    return visit.go("/people", done="added")


@routes.post("/ledgers/{ledger}/roles/{role}")
def remove_role(visit: Visiting, role: str) -> Response:
    consequence = "Their access ends at once, they are told, and webhooks that they made pause."
    if asking := visit.ask_first("Remove this person?", consequence, "Remove them"):
        return asking
    visit.run(people.remove, role)
    return visit.go("/people", done="removed")


@routes.post("/ledgers/{ledger}/people/{person}")
def erase_person(visit: Visiting, person: str) -> Response:
    visit.require(May.ADMINISTER)
    consequence = (
        "Their name, their address and all their roles, in every ledger, are deleted. The logs "
        "keep only an id that then leads nowhere."
    )
    if asking := visit.ask_first("Erase this person?", consequence, "Erase them"):
        return asking
    visit.run(people.erase, person)
    return visit.go("/people", done="removed")


@routes.get("/me", openapi_extra=PERSONAL)
def show_account(visit: Visiting) -> Response:
    if not visit.who.person:
        return RedirectResponse(f"{visit.root}/", 303)
    with visit.service.work(snapshot=True) as work:
        waiting = admission.waiting(work, visit.who)
    return visit.page("me", who=visit.who, waiting=waiting)


@routes.post("/me", openapi_extra=PERSONAL)
def change_account(visit: Visiting) -> Response:
    action = visit.form.get("action")
    consequence = (
        "Your name, your address and all your roles are deleted, and you get no more notices. The "
        "logs keep only an id that then leads nowhere. Your firms' data stays."
    )
    if action == "erase" and (
        asking := visit.ask_first("Erase your account?", consequence, "Erase it")
    ):
        return asking
    with visit.service.work() as work:
        if action == "erase":
            people.erase_own(work, visit.who)
            after = "/?done=erased"
        elif action == "sign_out":
            people.sign_out_everywhere(work, visit.who)
            after = "/?done=out"
        else:
            people.rename(work, visit.who, visit.checked(Name, **visit.pick("name")).name)
            after = "/console/me?done=recorded"
    return RedirectResponse(visit.root + after, 303)
