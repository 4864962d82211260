"""A firm's first page, and what an operator does about a firm."""

from dataclasses import replace
from datetime import date

from fastapi import Response

from commonday.console import forms
from commonday.console.request_context import PAGE, Question, RequestContext
from commonday.console.routing import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.firms.register import RegisterChange
from commonday.kernel.messages import Joined, _
from commonday.service.access import people
from commonday.service.clearing import blocks
from commonday.service.firms import directory, profiles, register
from commonday.service.firms.profiles import FirmView
from commonday.service.invoicing import merges
from commonday.service.ledgers import checklist
from commonday.service.notices import agenda
from commonday.service.pages import Page
from commonday.service.reports import position, statements
from commonday.web import bodies
from commonday.web.fields import Text

routes = router()
_ROWS = 10
_DETAILS = "name", "address", "iban", "bic", "language"


def firm_home(ctx: RequestContext, firm: str) -> Response:
    about = ctx.read(profiles.get, firm)
    own = bool(ctx.caller and ctx.caller.firm)
    return ctx.page(
        "firm",
        f=about,
        g=ctx.read(position.at_a_glance, firm, _ROWS),
        waits=ctx.read(agenda.today, PAGE) if own else None,
        details={name: getattr(about, name) or "" for name in _DETAILS},
        checklist=ctx.read(checklist.get) if own else None,
    )


@routes.get("/firms")
def list_firms(ctx: Context, search: Text = "", cursor: Text = "") -> Response:
    ctx.require(May.AUDIT)
    found: Page[FirmView]
    if search.strip():
        named = ctx.read(directory.choices, search, PAGE).items
        found = Page(ctx.read(profiles.of_each, [firm.id for firm in named]), None)
    else:
        found = ctx.read(profiles.listed, cursor, PAGE)
    return ctx.page("firms", search=search, found=found)


@routes.get("/firm")
def show_firm(ctx: Context, firm: Firm) -> Response:
    return firm_home(ctx, firm)


@routes.get("/cleared")
def show_cleared(ctx: Context, firm: Firm) -> Response:
    """Loaded after the firm's first page, since it reads the firm's whole history."""
    firm = ctx.read(profiles.get, firm).id
    cleared, back = ctx.read(position.cleared, firm, _ROWS), ctx.read(statements.contingent, firm)
    return ctx.page("cleared", firm=firm, g=cleared, back=back)


def _with_dues(ctx: RequestContext, ask: Question, *firms: str) -> tuple[Question, object]:
    """For a step that posts nothing, and yet is about all that these firms owe and are owed."""
    rows = []
    for firm in firms:
        now = ctx.read(position.at_a_glance, firm, 0)
        dues = now.payable.total.unpaid, now.receivable.total.unpaid
        rows.append((firm, ctx.read(profiles.get, firm).iban, *dues))
    return replace(ask, template="confirm_firms", more={"rows": rows}), rows


@routes.post("/firm/block")
def block_firm(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.OPERATE)
    since, name = ctx.checked(bodies.Block, **ctx.pick("since")).since, ctx.name_of(firm)
    stops = _(
        "Nothing that it owes or is owed clears or enters a payment file, until you lift the block."
    )
    if not (blocked := ctx.form.get("blocked") == "yes"):
        ask = Question(
            _("Lift the block on {firm}?", firm=name),
            _("Lift the block"),
            _("Its invoices can clear and be paid again."),
            _("You can block it again."),
        )
    elif since:
        reverses = _("Its unpaid redirects are taken back, and its partners are told by mail.")
        ask = Question(
            _("Record {firm} as insolvent since {day}?", firm=name, day=date.fromisoformat(since)),
            _("Record the insolvency"),
            Joined([stops, reverses]),
            _("You can lift the block, but the redirects stay taken back."),
        )
    else:
        ask = Question(
            _("Block {firm}?", firm=name),
            _("Block it"),
            stops,
            _("You can lift the block on its page."),
        )
    ask, dues = _with_dues(ctx, ask, firm)
    ctx.do(blocks.block, firm, blocked, None, since, ask=ask, facts=lambda _firm: dues)
    return ctx.go("/firm", firm=firm, done="recorded")


@routes.post("/firm/merge")
def merge_firms(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.OPERATE)
    other = ctx.firm(ctx.form.get("other", ""))
    said = [_("Its debts, claims, people and keys become this firm's.")]
    found = ctx.read(people.listed).items
    if named := [p.email for p in found if any(role.firm in (firm, other) for role in p.roles)]:
        said.append(
            _("These people will see the invoices of both: {people}.", people=", ".join(named))
        )
    title = _("Merge {other} into {firm}?", other=other, firm=firm)
    ask, dues = _with_dues(ctx, Question(title, _("Merge them"), Joined(said)), other, firm)
    merged = ctx.do(merges.merge, firm, other, ask=ask, facts=lambda _firm: dues)
    return ctx.go("/firm", firm=merged.id, done="merged")


@routes.post("/firm")
def register_firm(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.OPERATE)
    changed, aliases = forms.changed(ctx.form), forms.lines(ctx.form.get("alias", ""))
    details = {name: changed[name].strip() or None for name in _DETAILS if name in changed}
    entry, ask = ctx.checked(bodies.Entry, **details, aliases=aliases), None
    if entry.aliases or "iban" in details:
        ask = Question(
            _("Change the register for {firm}?", firm=ctx.name_of(firm)),
            _("Yes, save it"),
            way_back=_("Another name or tax number is for good. The rest can be changed again."),
            template="confirm_register",
            more={"before": ctx.read(profiles.get, firm)},
        )
    waits = ctx.do(register.change, firm, entry.given(RegisterChange), ask=ask).waiting_account
    return ctx.go("/firm", firm=firm, done="submitted" if waits else "recorded")
