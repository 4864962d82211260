"""Payments, and the inbox of breaks."""

from fastapi import Response

from commonday.console.request_context import Context, RequestContext, newest, router
from commonday.kernel.access import May
from commonday.kernel.breaks.base import Decision
from commonday.kernel.events import BreakKind, Resolution
from commonday.kernel.money import money
from commonday.kernel.refusals import RefusalError
from commonday.service.breaks import breaks
from commonday.service.breaks.breaks import BreakStatus
from commonday.service.cash import payments
from commonday.web import bodies
from commonday.web.fields import Cursor, Number

routes = router()


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


@routes.get("/payments")
def list_payments(ctx: Context, cursor: Cursor = 0) -> Response:
    return ctx.page("payments", found=ctx.read(payments.listed, None, newest(cursor)))


@routes.post("/payments")
def record_payment(ctx: Context) -> Response:
    if not (cents := ctx.cents("amount")):
        raise RefusalError("Give the amount that was paid.")
    new = ctx.checked(
        bodies.NewPayment,
        **ctx.pick("payer", "payee", "date", "bank_reference"),
        amount_cents=cents,
        references=_lines(ctx.form.get("references", "")),
    )
    [stored] = ctx.do(payments.report, [new.given(payments.NewPayment)]).items
    return ctx.go(f"/payments/{stored.id}", done="known" if stored.duplicate else "recorded")


@routes.get("/payments/{number}")
def show_payment(ctx: Context, number: Number) -> Response:
    return ctx.page("payment", x=ctx.read(payments.get, number))


@routes.post("/payments/{number}")
def reverse_payment(ctx: Context, number: Number) -> Response:
    ctx.require(May.ACT)
    amount = money(ctx.read(payments.get, number).amount_cents, ctx.ledger.currency)
    consequence = "What it paid is owed again, and can clear or enter a payment file."
    if asking := ctx.ask_first(f"Reverse this payment of {amount}?", consequence, "Reverse it"):
        return asking
    reason = ctx.checked(bodies.Reversal, **ctx.pick("reason")).reason
    ctx.do(payments.reverse, number, reason)
    return ctx.go(f"/payments/{number}", done="recorded")


@routes.get("/breaks")
def list_breaks(
    ctx: Context, kind: BreakKind | None = None, closed: bool = False, cursor: Cursor = 0
) -> Response:
    status = BreakStatus.CLOSED if closed else BreakStatus.OPEN
    found = ctx.read(breaks.listed, None, status, kind, newest(cursor))
    return ctx.page("breaks", found=found, kind=kind, closed=closed)


def _before_merging(ctx: RequestContext, ids: list[int], resolution: Resolution) -> Response | None:
    if resolution is not Resolution.SAME:
        return None
    if all(ctx.read(breaks.get, number).kind is not BreakKind.IDENTITY for number in ids):
        return None
    consequence = "The newcomer's debts become the other firm's. A merge is for good."
    return ctx.ask_first("Merge the two firms?", consequence, "Merge them")


@routes.post("/breaks")
def resolve_breaks(ctx: Context) -> Response:
    ctx.require(May.ACT)
    ticked = [ctx.whole(name) for name in ctx.form if name.startswith("break_")]
    if not ticked:
        raise RefusalError("No break was ticked. Go back and tick those to resolve.")
    chosen = ctx.checked(bodies.BreakResolutions, ids=ticked, **ctx.pick("resolution"))
    if asking := _before_merging(ctx, chosen.ids, chosen.resolution):
        return asking
    ctx.do(breaks.resolve_all, chosen.ids, Decision(chosen.resolution))
    return ctx.go("/breaks", done="resolved")


@routes.get("/breaks/{number}")
def show_break(ctx: Context, number: Number) -> Response:
    return ctx.page("break", b=ctx.read(breaks.get, number))


@routes.post("/breaks/{number}")
def resolve_break(ctx: Context, number: Number) -> Response:
    chosen = ctx.checked(
        bodies.BreakResolution,
        **ctx.pick("resolution"),
        amount_cents=ctx.cents("amount"),
        references=_lines(ctx.form.get("references", "")),
    )
    if asking := _before_merging(ctx, [number], chosen.resolution):
        return asking
    after = ctx.do(breaks.resolve, number, chosen.given(Decision))
    if after.status is not BreakStatus.CLOSED:
        return ctx.go_back(f"/breaks/{number}", done="recorded")
    return ctx.go_back("/breaks", done="resolved")
