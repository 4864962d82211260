"""A firm's own pages, and the operator's pages for firms and keys."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import PAGE, Context, Firm, RequestContext, router
from commonday.kernel.access import May
from commonday.kernel.firms.register import MandateTerms, RegisterChange
from commonday.service.access import keys, people
from commonday.service.clearing import blocks
from commonday.service.firms import mandates, profiles, register
from commonday.service.invoicing import merges
from commonday.service.notices import agenda
from commonday.service.reports import position, statements
from commonday.web import bodies

routes = router()


def firm_home(ctx: RequestContext, firm: str) -> Response:
    about = ctx.read(profiles.get, firm)
    own = bool(ctx.caller and ctx.caller.firm)
    return ctx.page(
        "firm",
        f=about,
        g=ctx.read(position.at_a_glance, firm, 10),
        back=ctx.read(statements.contingent, firm),
        today=ctx.read(agenda.today) if own else None,
    )


@routes.get("/firms")
def list_firms(ctx: Context, search: str = "", cursor: str = "") -> Response:
    return ctx.page(
        "firms", search=search, found=ctx.read(profiles.listed, cursor, PAGE, search.strip())
    )


@routes.get("/firm")
def show_firm(ctx: Context, firm: Firm) -> Response:
    return firm_home(ctx, firm)


@routes.post("/firm")
def register_firm(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.OPERATE)
    if "blocked" in ctx.form:
        since = ctx.checked(bodies.Block, **ctx.pick("since")).since
        consequence = (
            "Its unpaid redirects are reversed for good, unless the ledger uses novation, and its "
            "partners are told by mail. "
            "Nothing of it clears or enters a payment file until you lift the block."
        )
        question = f"Record {firm} as insolvent since {wording.day(since)}?"
        if since and (asking := ctx.ask_first(question, consequence, "Record the insolvency")):
            return asking
        ctx.do(blocks.block, firm, ctx.form["blocked"] == "yes", None, since)
        return ctx.go("/firm", firm=firm, done="recorded")
    if other := ctx.form.get("other"):
        consequence = "Its debts, instructions and keys become this firm's. A merge is for good."
        both = {ctx.read(profiles.get, each).id for each in (firm, other)}
        found = ctx.read(people.listed).items
        if named := [p.email for p in found if any(role.firm in both for role in p.roles)]:
            consequence += f" These people will see the invoices of both: {', '.join(named)}."
        if asking := ctx.ask_first(f"Merge {other} into {firm}?", consequence, "Merge them"):
            return asking
        return ctx.go("/firm", firm=ctx.do(merges.merge, firm, other).id, done="merged")
    details = {
        name: value or None for name, value in ctx.pick("name", "address", "iban", "bic").items()
    }
    entry = ctx.checked(
        bodies.Entry, **details, aliases=list(filter(None, ctx.pick("alias").values()))
    )
    consequence = (
        "From now on, invoices under that code count as this firm's. An alias is for good."
    )
    if entry.aliases and (
        asking := ctx.ask_first(
            f"Make {entry.aliases[0]} an alias of {firm}?", consequence, "Add the alias"
        )
    ):
        return asking
    waits = ctx.do(register.change, firm, entry.given(RegisterChange)).waiting_account
    return ctx.go("/firm", firm=firm, done="submitted" if waits else "recorded")


@routes.get("/mandate")
def show_mandate(ctx: Context, firm: Firm) -> Response:
    return ctx.page("mandate", f=ctx.read(profiles.get, firm))


@routes.post("/mandate")
def state_mandate(ctx: Context, firm: Firm) -> Response:
    def listed(name: str) -> list[str]:
        return [line.strip() for line in ctx.form.get(name, "").splitlines() if line.strip()]

    def only(name: str) -> list[str] | None:
        """An empty list allows nobody, and None anybody."""
        return listed(name) if listed(name) or f"limit_{name}" in ctx.form else None

    days = ctx.whole("max_acceleration_days")
    terms: dict[str, object] = {
        **{
            name: name in ctx.form
            for name in ("takes_part", "accepts_redirects", "accepts_overdue")
        },
        **{name: listed(name) for name in ("never_pay", "never_paid_by")},
        **{name: only(name) for name in ("pay_only", "paid_only_by")},
        "max_acceleration_days": None if days == "" else days,
        "max_exposure_cents": ctx.cents("max_exposure", zero=True),
    }
    mandate = (
        None if "reset" in ctx.form else ctx.checked(bodies.Mandate, **terms).given(MandateTerms)
    )
    ctx.do(mandates.state, firm, mandate)
    return ctx.go("/mandate", firm=firm, done="saved")


@routes.post("/bookkeeping")
def state_bookkeeping(ctx: Context, firm: Firm) -> Response:
    entry = ctx.checked(bodies.Entry, **ctx.pick("books_redirects"))
    ctx.do(register.change, firm, entry.given(RegisterChange))
    return ctx.go("/mandate", firm=firm, done="recorded")


def _keys_page(ctx: RequestContext, made: keys.IssuedKey | None = None) -> Response:
    found = ctx.fetch(keys.listed).items
    return ctx.page("keys", made=made, keys=[k for k in found if k.ledger in (None, ctx.ledger.id)])


@routes.get("/keys")
def list_keys(ctx: Context) -> Response:
    return _keys_page(ctx)


@routes.post("/keys")
def create_key(ctx: Context) -> Response:
    key = ctx.checked(bodies.NewKey, **ctx.pick("role", "firm", "label"))
    return _keys_page(ctx, ctx.run(keys.create, key.role, ctx.ledger.id, key.firm, key.label))


@routes.post("/keys/{key_id}")
def revoke_key(ctx: Context, key_id: str) -> Response:
    ctx.require(May.OPERATE)
    consequence = "Whoever uses it is signed out at once, and it can't be used again."
    if asking := ctx.ask_first("Revoke this key?", consequence, "Revoke it"):
        return asking
    ctx.run(keys.revoke, key_id)
    return ctx.go("/keys", done="revoked")
