"""What was cleared: the list, one set-off or redirect, and its receipt."""

import msgspec
from fastapi import Response

from commonday.console import drawings, wording
from commonday.console.lists import Column, Listing, Shape
from commonday.console.routing import Context, router
from commonday.kernel.clearing.views import OperationView
from commonday.kernel.lists import OperationState
from commonday.kernel.messages import _
from commonday.service.audit.replay import check_receipt as verdict_on
from commonday.service.clearing import operations, receipts
from commonday.service.invoicing import invoices
from commonday.web import answers
from commonday.web.answers import download
from commonday.web.fields import Cursor, Number

routes = router()
_MOST_NAMED = 6


def _firms(operation: OperationView) -> list[str]:
    """In the order in which they owed each other. A firm has only its own two debts."""
    legs = operation.legs
    if len(legs) == 2 and legs[0].creditor != legs[1].debtor:
        legs = legs[::-1]
    route = [legs[0].debtor, *(leg.creditor for leg in legs)]
    return route[:_MOST_NAMED] + ["…"] * (len(route) > _MOST_NAMED)


def _invoices(operation: OperationView) -> list[str]:
    uids = [part.uid for leg in operation.legs for part in leg.fragments]
    return uids[:_MOST_NAMED] + ["…"] * (len(uids) > _MOST_NAMED)


@routes.get("/operations")
def list_operations(ctx: Context, cursor: Cursor = 0) -> Response:
    columns: list[Column[OperationView]] = [
        Column(_("What"), Shape.TEXT, lambda o: wording.operation(o.kind, o.id)),
        Column(_("Day"), Shape.DAY, lambda o: o.day),
        Column(_("Who owed whom"), Shape.FIRMS, _firms),
        Column(_("Invoices"), Shape.INVOICES, _invoices),
        Column(_("Off each debt"), Shape.MONEY, lambda o: o.amount_cents),
    ]
    if not (ctx.caller and ctx.caller.firm):
        columns.append(Column(_("Payments saved"), Shape.MONEY, lambda o: o.pmr_cents))
    states = {OperationState.SET_OFF: _("Set-offs"), OperationState.REDIRECT: _("Redirects")}
    listing = Listing(
        "/operations",
        _("Cleared"),
        operations.rows,
        columns,
        lambda o: ctx.url(f"/operations/{o.id}"),
        states,
        _("Day"),
        has_due=False,
    )
    return listing.answer(ctx, "operations", cursor)


@routes.get("/operations/{number}")
def show_operation(ctx: Context, number: Number) -> Response:
    operation = ctx.read(operations.get, number)
    dates = ctx.read(invoices.dates, [f.uid for leg in operation.legs for f in leg.fragments])
    diagram, timeline = drawings.diagram(operation), drawings.timeline(operation, dates)
    return ctx.page("operation", o=operation, dates=dates, diagram=diagram, timeline=timeline)


@routes.get("/operations/{number}/receipt")
def receipt(ctx: Context, number: Number) -> Response:
    content = msgspec.json.format(msgspec.json.encode(ctx.read(receipts.get, number)), indent=1)
    return download(content, answers.JSON, f"receipt-{number}.json")


@routes.get("/operations/{number}/check")
def check_own_receipt(ctx: Context, number: Number) -> Response:
    content = msgspec.json.encode(ctx.read(receipts.get, number))
    return ctx.page("receipt", verdict=ctx.read(verdict_on, content))
