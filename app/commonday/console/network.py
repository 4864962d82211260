"""Announcements, recalls and insolvencies."""

from fastapi import Response

from commonday.console.request_context import PAGE, Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.invoicing.actions import InstructionChange
from commonday.service.clearing import announcements, insolvencies
from commonday.service.invoicing import changes
from commonday.web import bodies
from commonday.web.fields import Cursor, Number

routes = router()


@routes.get("/announcements")
def list_announcements(ctx: Context, cursor: Cursor = 0) -> Response:
    found = ctx.read(announcements.listed, None, cursor, PAGE)
    return ctx.page("announcements", found=found, parts=announcements.parts(found.items))


@routes.post("/announcements/{number}")
def object_to(ctx: Context, number: Number) -> Response:
    """It moves no money, so it doesn't ask first."""
    uids = ctx.checked(bodies.Objection, invoices=[ctx.form.get("uid", "")]).invoices
    ctx.do(announcements.object_to, number, uids)
    return ctx.go_back("/announcements", done="objected")


@routes.post("/recall")
def recall(ctx: Context) -> Response:
    ctx.require(May.ACT)
    name = ctx.form.get("instruction", "")
    form = ctx.checked(bodies.NamedInstructionChange, id=name, action="recall")
    question = f"Take back your claim on invoice {ctx.form.get('uid', '')}?"
    consequence = (
        "Your customer owes you the unpaid amount again, and you owe it to your supplier again. "
        "Both are told."
    )
    if asking := ctx.ask_first(question, consequence, "Take it back"):
        return asking
    ctx.do(changes.one, form.given(InstructionChange))
    return ctx.go(done="recorded")


@routes.get("/claims")
def list_claims(ctx: Context, firm: Firm) -> Response:
    return ctx.page("claims", claims=ctx.read(insolvencies.claims, firm).items)


@routes.get("/insolvency")
def show_insolvency(ctx: Context, firm: Firm) -> Response:
    return ctx.page("insolvency", x=ctx.read(insolvencies.report, firm))
