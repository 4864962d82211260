"""Who can act on a ledger, and a person's own account."""

from fastapi import Response
from fastapi.responses import RedirectResponse

from commonday.console import wording
from commonday.console.request_context import Question, RequestContext
from commonday.console.routing import OPEN, PERSONAL, Context, router
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.kernel.people import Member, Person, may_remove
from commonday.kernel.refusals import NotFoundError
from commonday.service.access import people
from commonday.service.firms import profiles
from commonday.service.joining import admission
from commonday.web import joining
from commonday.web.fields import Body, Text

routes = router("/console")


class Name(Body):
    name: Text


def _administers(ctx: RequestContext) -> bool:
    return bool(ctx.caller and ctx.caller.can(May.ADMINISTER))


def _called(person: Person) -> str:
    return f"{person.name} ({person.email})" if person.name else person.email


@routes.get("/ledgers/{ledger}/people")
def list_people(ctx: Context) -> Response:
    found = ctx.read(people.listed).items
    rows = [(person, role) for person in found for role in person.roles]
    rows.sort(key=lambda row: row[1].firm or "")
    everyone = ctx.fetch(people.listed).items if _administers(ctx) else []
    return ctx.page(
        "people",
        rows=rows,
        former=[person for person in everyone if not person.roles],
        may_remove=lambda role: ctx.caller and may_remove(ctx.caller, role),
    )


@routes.post("/ledgers/{ledger}/people")
def add_staff(ctx: Context) -> Response:
    ctx.require(May.ADMINISTER)
    new = ctx.checked(joining.NewStaff, **ctx.pick("email", "name", "role"))
    ledger = None if new.role == "admin" else ctx.ledger.id
    ask = Question(
        _("Give {person} the role “{role}”?", person=new.email, role=wording.ROLES[new.role]),
        _("Yes, give it"),
        _("They will see every firm's invoices in this ledger.")
        if ledger
        else _("They will see and can change everything, in every ledger."),
        _("You can take the role away again."),
    )
    ctx.run(people.add_staff, new.email, new.name, new.role, ledger, ask=ask)
    return ctx.go("/people", done="added")


def _about_removing(ctx: RequestContext, person: Person, held: Member) -> Question:
    name = _called(person)
    return Question(
        _("Remove {person} from {firm}?", person=name, firm=ctx.name_of(held.firm))
        if held.firm
        else _("Take the role “{role}” from {person}?", person=name, role=wording.ROLES[held.role]),
        _("Remove them"),
        _("Their access ends at once, they are told, and webhooks that they made pause."),
        _("They can be invited or added again."),
    )


@routes.post("/ledgers/{ledger}/roles/{role}")
def remove_role(ctx: Context, role: str) -> Response:
    asked = (
        _about_removing(ctx, person, held)
        for person in ctx.read(people.listed).items
        for held in person.roles
        if held.id == role
    )
    if not (ask := next(asked, None)):
        raise NotFoundError(_("That role has ended already."))
    ctx.run(people.remove, role, ask=ask)
    return ctx.go("/people", done="removed")


@routes.post("/ledgers/{ledger}/people/{person}")
def erase_person(ctx: Context, person: str) -> Response:
    ctx.require(May.ADMINISTER)
    consequence = _(
        "Their name, their address and all their roles, in every ledger, are deleted. The logs "
        "keep only an id that then leads nowhere."
    )
    for found in (each for each in ctx.fetch(people.listed).items if each.id == person):
        # It deletes their mail from the disk too, which a dry run could not take back.
        title = _("Erase {person}?", person=_called(found))
        ctx.ask_first(Question(title, _("Erase them"), consequence))
    ctx.run(people.erase, person)
    return ctx.go("/people", done="person_erased")


@routes.get("/me", openapi_extra=PERSONAL)
def show_account(ctx: Context) -> Response:
    if not ctx.who.person:
        return RedirectResponse(f"{ctx.root}/", 303)
    with ctx.service.work(snapshot=True) as work:
        waiting, digest = admission.waiting(work, ctx.who), people.wants_digest(work, ctx.who)
        firms = [(each.ledger, each.firm) for each in waiting]
        firms += [(role.ledger, role.firm) for role in ctx.who.roles if role.ledger and role.firm]
        names = {where: profiles.get(work, *where).name or where[1] for where in firms}
    return ctx.page("me", who=ctx.who, waiting=waiting, digest=digest, names=names)


@routes.post("/me", openapi_extra=PERSONAL)
def change_account(ctx: Context) -> Response:
    action = ctx.form.get("action")
    consequence = _(
        "Your name, your address and all your roles are deleted, and you get no more notices. The "
        "logs keep only an id that then leads nowhere. Your firms' data stays."
    )
    if action == "erase" and (person := ctx.who.person):
        title = _("Erase your account, {email}?", email=person.email)
        ctx.ask_first(Question(title, _("Erase it"), consequence))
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
