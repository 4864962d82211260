"""All that waits for a person. Many of a kind are answered at once, and only those ticked."""

from typing import Annotated, Literal

from fastapi import Response
from pydantic import Field

from commonday.console import forms
from commonday.console.invoices.invoices import question
from commonday.console.request_context import PAGE, Question
from commonday.console.routing import Context, router
from commonday.kernel.invoicing.actions import InvoiceChange
from commonday.kernel.messages import _, ngettext
from commonday.service.clearing import announcements
from commonday.service.invoicing import changes, requests
from commonday.service.notices import agenda
from commonday.web import bodies
from commonday.web.fields import Body, Cursor, Uid

routes = router()
_Id = Annotated[int, Field(ge=1, lt=2**62)]


class Numbers(Body):
    ids: list[_Id]


class Announced(Body):
    id: _Id
    uid: Uid


@routes.get("/inbox")
@routes.get("/waiting")
def show_inbox(ctx: Context) -> Response:
    waits, awaited = ctx.read(agenda.today, PAGE), ctx.read(agenda.awaited, PAGE)
    return ctx.page("inbox", waits=waits, awaited=awaited, most=PAGE)


@routes.post("/inbox/invoices/{action}")
def change_invoices(
    ctx: Context, action: Literal["confirm", "reject", "dispute", "release"]
) -> Response:
    return _change(ctx, forms.ticked(ctx.form), action)


def _change(ctx: Context, uids: list[str], action: str) -> Response:
    asked = (ctx.checked(bodies.NamedInvoiceChange, uid=uid, action=action) for uid in uids)
    batch = [each.given(InvoiceChange) for each in asked]
    ctx.do(changes.all_or_none, batch, ask=question(ctx, batch))
    return ctx.go_back("/inbox", "recorded")


@routes.post("/inbox/requests/{answer}")
def answer_requests(ctx: Context, answer: Literal["confirm", "decline"]) -> Response:
    ids = ctx.checked(Numbers, ids=list(map(forms.whole, forms.ticked(ctx.form)))).ids
    if answer == "confirm":
        title = ngettext("Confirm what was reported?", "Confirm these {n:,} reports?", len(ids))
        way_back = _("If it turns out to be wrong, ask your partner or the operator to undo it.")
    else:
        title = ngettext("Set this report aside?", "Set these {n:,} reports aside?", len(ids))
        way_back = _("It can be reported again afterwards.")
    ask = Question(title, _("Yes, record it"), way_back=way_back)
    ctx.do(requests.answer_all, ids, answer == "confirm", ask=ask)
    return ctx.go_back("/inbox", "recorded")


@routes.get("/announcements")
def list_announcements(ctx: Context, cursor: Cursor = 0) -> Response:
    found = ctx.read(announcements.listed, None, cursor, PAGE)
    return ctx.page("announcements", found=found, parts=announcements.parts(found.items))


def _announced(ctx: Context) -> list[Announced]:
    pairs = (ticked.partition(" ") for ticked in forms.ticked(ctx.form))
    return [ctx.checked(Announced, id=forms.whole(id), uid=uid) for id, _space, uid in pairs]


@routes.post("/announcements/objection")
def object_to(ctx: Context) -> Response:
    """It moves no money, and a list of open items lets the invoice clear again, so it takes one
    step."""
    ctx.do(announcements.object_to_all, [(each.id, each.uid) for each in _announced(ctx)])
    return ctx.go_back("/announcements", "objected")


@routes.post("/announcements/payment")
def paid_already(ctx: Context) -> Response:
    return _change(ctx, list(dict.fromkeys(each.uid for each in _announced(ctx))), "payment")
