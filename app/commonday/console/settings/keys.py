"""Keys for programs, and the page that leads to what most people never need."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import Question, RequestContext
from commonday.console.routing import Context, router
from commonday.kernel.messages import _
from commonday.service.access import keys
from commonday.web import bodies

routes = router()


@routes.get("/more")
def more(ctx: Context) -> Response:
    return ctx.page("more")


def _page(ctx: RequestContext, made: keys.IssuedKey | None = None) -> Response:
    found = ctx.fetch(keys.listed).items
    admins = [key.id for key in found if key.role == "admin" and not key.revoked_at]
    return ctx.page(
        "keys",
        made=made,
        keys=[key for key in found if key.ledger in (None, ctx.ledger.id)],
        last_admin=admins[0] if len(admins) == 1 else None,
    )


@routes.get("/keys")
def list_keys(ctx: Context) -> Response:
    return _page(ctx)


@routes.post("/keys")
def create_key(ctx: Context) -> Response:
    firm = ctx.firm(ctx.form.get("firm", ""))
    key = ctx.checked(bodies.NewKey, **ctx.pick("role", "label"), firm=firm)
    return _page(ctx, ctx.run(keys.create, key.role, ctx.ledger.id, key.firm, key.label))


@routes.post("/keys/{key_id}")
def revoke_key(ctx: Context, key_id: str) -> Response:
    found = (key for key in ctx.fetch(keys.listed).items if key.id == key_id)
    whose = next((key.label or key.firm or wording.ROLES[key.role] for key in found), key_id)
    ask = Question(
        _("Revoke the key of {whose}?", whose=whose),
        _("Revoke it"),
        _("Whoever uses it is signed out at once, and it can't be used again."),
        _("You can make a new key afterwards."),
    )
    ctx.run(keys.revoke, key_id, ask=ask)
    return ctx.go("/keys", done="revoked")
