"""Things to check: facts that don't fit the ledger, and a person's answer to each."""

from fastapi import Response
from msgspec.structs import replace

from commonday.console import forms, wording
from commonday.console.invoices.invoices import REVERSIBLE
from commonday.console.request_context import Question, RequestContext, newest
from commonday.console.routing import Context, router
from commonday.kernel.breaks.base import Decision
from commonday.kernel.events import BreakKind, Resolution
from commonday.kernel.messages import _, ngettext
from commonday.service.breaks import breaks
from commonday.service.breaks.breaks import BreakStatus
from commonday.web import bodies
from commonday.web.fields import Cursor, Number

routes = router()
_BOOKING = Resolution.PAYMENT, Resolution.CREDIT_NOTE
_WAYS_BACK = {
    Resolution.PAYMENT: REVERSIBLE,
    Resolution.APPLY: REVERSIBLE,
    Resolution.LEDGER_IS_RIGHT: _(
        "If it was paid or credited after all, record that on the invoice."
    ),
    Resolution.NOT_PAID: _("If the money comes after all, record the payment."),
    Resolution.REFUND: _("The refund is an invoice, which its creditor can cancel."),
    Resolution.IS_DEBT: _("If it is none after all, cancel or dispute the invoice."),
    Resolution.DISTINCT: _("If it is a copy after all, cancel or dispute the invoice."),
    Resolution.NOT_A_DEBT: _(
        "If that was a mistake, upload the invoice again with something changed."
    ),
}


@routes.get("/breaks")
def list_breaks(
    ctx: Context, kind: BreakKind | None = None, closed: bool = False, cursor: Cursor = 0
) -> Response:
    status = BreakStatus.CLOSED if closed else BreakStatus.OPEN
    found = ctx.read(breaks.listed, None, status, kind, newest(cursor))
    return ctx.page("breaks", found=found, closed=closed)


def _resolve(ctx: RequestContext, ids: list[int], decision: Decision) -> bool:
    """Returns whether all of them are closed."""
    first, chosen = ctx.read(breaks.get, ids[0]), decision.resolution
    label, effect = wording.resolutions(first.kind).get(chosen, (_("Yes, record it"), ""))
    title = ngettext(
        "Answer “{answer}”?", "Answer “{answer}” for these {n:,}?", len(ids), answer=label
    )
    if first.kind is BreakKind.IDENTITY and chosen is Resolution.SAME:
        title, effect = (
            _("Merge the two firms?"),
            _("The newcomer's debts become the other firm's."),
        )
    ask = Question(
        title, _("Yes, record it"), effect, _WAYS_BACK.get(chosen, ""), undoable=chosen in _BOOKING
    )
    after = ctx.do(
        breaks.resolve_all, ids, replace(decision, alone="alike" not in ctx.form), ask=ask
    )
    return all(each.status is BreakStatus.CLOSED for each in after.items)


@routes.post("/breaks")
def resolve_breaks(ctx: Context) -> Response:
    ids = list(map(forms.whole, forms.ticked(ctx.form)))
    chosen = ctx.checked(bodies.BreakResolutions, ids=ids, **ctx.pick("resolution"))
    closed = _resolve(ctx, chosen.ids, Decision(chosen.resolution))
    return ctx.go_back("/inbox", "resolved" if closed else "recorded")


@routes.get("/breaks/{number}")
def show_break(ctx: Context, number: Number) -> Response:
    return ctx.page("break", b=ctx.read(breaks.get, number))


@routes.post("/breaks/{number}")
def resolve_break(ctx: Context, number: Number) -> Response:
    named = [value for name, value in ctx.form.items() if name.startswith("tick_")]
    chosen = ctx.checked(
        bodies.BreakResolution,
        **ctx.pick("resolution"),
        amount_cents=ctx.cents("amount"),
        references=named + forms.lines(ctx.form.get("references", "")),
    )
    if _resolve(ctx, [number], chosen.given(Decision)):
        return ctx.go_back("/inbox", "resolved")
    return ctx.go_back(f"/breaks/{number}", "recorded")
