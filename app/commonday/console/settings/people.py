"""Who can act on a ledger, and a person's own account."""

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console.request_context import Question
from commonday.console.routing import OPEN, PERSONAL, Context, router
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
def list_people(ctx: Context) -> Response:
    found = ctx.read(people.listed).items
    rows = [(person, role) for person in found for role in person.roles]
    rows.sort(key=lambda row: row[1].firm or "")
    return ctx.page(
        "people", rows=rows, may_remove=lambda role: ctx.caller and may_remove(ctx.caller, role)
    )


@routes.post("/ledgers/{ledger}/people")
def add_staff(ctx: Context) -> Response:
    ctx.require(May.ADMINISTER)
    new = ctx.checked(joining.NewStaff, **ctx.pick("email", "name", "role"))
    ledger = None if new.role == "admin" else ctx.ledger.id
    ctx.run(people.add_staff, new.email, new.name, new.role, ledger)
    return ctx.go("/people", done="added")


@routes.post("/ledgers/{ledger}/roles/{role}")
def remove_role(ctx: Context, role: str) -> Response:
    consequence = "Their access ends at once, they are told, and webhooks that they made pause."
    ctx.ask_first(Question("Remove this person?", "Remove them", consequence))
    ctx.run(people.remove, role)
    return ctx.go("/people", done="removed")


@routes.post("/ledgers/{ledger}/people/{person}")
def erase_person(ctx: Context, person: str) -> Response:
    ctx.require(May.ADMINISTER)
    consequence = (
        "Their name, their address and all their roles, in every ledger, are deleted. The logs "
        "keep only an id that then leads nowhere."
    )
    ctx.ask_first(Question("Erase this person?", "Erase them", consequence))
    ctx.run(people.erase, person)
    return ctx.go("/people", done="removed")


@routes.get("/me", openapi_extra=PERSONAL)
def show_account(ctx: Context) -> Response:
    if not ctx.who.person:
        return RedirectResponse(f"{ctx.root}/", 303)
    with ctx.service.work(snapshot=True) as work:
        waiting, digest = admission.waiting(work, ctx.who), people.wants_digest(work, ctx.who)
    return ctx.page("me", who=ctx.who, waiting=waiting, digest=digest)


@routes.post("/me", openapi_extra=PERSONAL)
def change_account(ctx: Context) -> Response:
    action = ctx.form.get("action")
    consequence = (
        "Your name, your address and all your roles are deleted, and you get no more notices. The "
        "logs keep only an id that then leads nowhere. Your firms' data stays."
    )
    if action == "erase":
        ctx.ask_first(Question("Erase your account?", "Erase it", consequence))
    with ctx.service.work() as work:
        if action == "erase":
            people.erase_own(work, ctx.who)
            after = "/?done=erased"
        elif action == "sign_out":
            people.sign_out_everywhere(work, ctx.who)
            after = "/?done=out"
        elif action in ("start_digest", "stop_digest"):
            people.want_digest(work, ctx.who, action == "start_digest")
            after = "/console/me?done=recorded"
        else:
            people.rename(work, ctx.who, ctx.checked(Name, **ctx.pick("name")).name)
            after = "/console/me?done=recorded"
    return RedirectResponse(ctx.root + after, 303)


@routes.get("/unsubscribe", openapi_extra=OPEN)
def offer_to_unsubscribe(ctx: Context, token: Text = "") -> Response:
    """Mail scanners open links, so only a POST stops anything."""
    return ctx.page("unsubscribe", token=token, stopped=False)


@routes.post("/unsubscribe", openapi_extra=OPEN)
def unsubscribe(ctx: Context, token: Text = "") -> Response:
    with ctx.service.work() as work:
        people.unsubscribe(work, token)
    return ctx.page("unsubscribe", stopped=True)
