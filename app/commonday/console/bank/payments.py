"""Payments: the list, one of them, and recording or reversing one."""

from fastapi import Response

from commonday.console import forms, wording
from commonday.console.invoices.invoices import REVERSIBLE
from commonday.console.lists import Column, Listing, Shape
from commonday.console.request_context import Question, RequestContext
from commonday.console.routing import Context, router
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError
from commonday.service.cash import payments
from commonday.service.cash.payments import PaymentStatus, PaymentView
from commonday.service.ledgers import undo
from commonday.web import bodies
from commonday.web.fields import Cursor, Number

routes = router()


def listing(ctx: RequestContext) -> Listing[PaymentStatus, PaymentView]:
    currency = ctx.ledger.currency
    columns: list[Column[PaymentView]] = [
        Column(_("Reference"), Shape.TEXT, lambda x: wording.payment(x.bank_reference, currency)),
        Column(_("Date"), Shape.DAY, lambda x: x.date),
        Column(_("Paid by"), Shape.FIRMS, lambda x: [x.payer]),
        Column(_("Paid to"), Shape.FIRMS, lambda x: [x.payee]),
        Column(_("Invoices"), Shape.INVOICES, lambda x: [p.invoice for p in x.paid if p.invoice]),
        Column(_("Amount"), Shape.MONEY, lambda x: x.amount_cents),
        Column(_("State"), Shape.STATES, lambda x: [x.status]),
    ]
    return Listing(
        "/payments",
        _("Payments"),
        payments.rows,
        columns,
        lambda x: ctx.url(f"/payments/{x.id}"),
        {status: wording.STATES[status][0] for status in PaymentStatus},
        _("Date"),
        has_due=False,
    )


@routes.get("/payments")
def list_payments(ctx: Context, cursor: Cursor = 0) -> Response:
    return listing(ctx).answer(ctx, "payments", cursor)


def _firms(ctx: RequestContext) -> tuple[str, str]:
    """A firm names its partner and the direction, and an operator both firms."""
    if not (me := ctx.caller and ctx.caller.firm) or "partner" not in ctx.form:
        return ctx.firm(ctx.form.get("payer", "")), ctx.firm(ctx.form.get("payee", ""))
    partner = ctx.firm(ctx.form["partner"])
    return (me, partner) if ctx.form.get("side") == "payable" else (partner, me)


@routes.post("/payments")
def record_payment(ctx: Context) -> Response:
    if not (cents := ctx.cents("amount")):
        raise RefusalError(_("Give the amount that was paid."))
    payer, payee = _firms(ctx)
    new = ctx.checked(
        bodies.NewPayment,
        **ctx.pick("date", "bank_reference"),
        payer=payer,
        payee=payee,
        amount_cents=cents,
        references=forms.lines(ctx.form.get("references", "")),
    )
    title = _(
        "Record that {payer} paid {payee} {amount}?",
        payer=ctx.name_of(payer),
        payee=ctx.name_of(payee),
        amount=ctx.money(cents),
    )
    ask = Question(
        title, _("Yes, record it"), way_back=REVERSIBLE, template="confirm_payment", undoable=True
    )
    [stored] = ctx.do(payments.report, [new.given(payments.NewPayment)], True, ask=ask).items
    return ctx.go(f"/payments/{stored.id}", done="known" if stored.duplicate else "recorded")


@routes.get("/payments/{number}")
def show_payment(ctx: Context, number: Number) -> Response:
    return ctx.page(
        "payment",
        x=ctx.read(payments.get, number),
        may_reverse=ctx.read(undo.can_reverse, number),
        may_record_again=ctx.read(undo.can_record_again, number),
    )


@routes.post("/payments/{number}")
def reverse_payment(ctx: Context, number: Number) -> Response:
    amount = ctx.money(ctx.read(payments.get, number).amount_cents)
    ask = Question(
        _("Reverse this payment of {amount}?", amount=amount),
        _("Reverse it"),
        _("What it paid is owed again, and can clear or enter a payment file."),
        _("You can record it again afterwards."),
    )
    reason = ctx.checked(bodies.Reversal, **ctx.pick("reason")).reason
    ctx.do(payments.reverse, number, reason, ask=ask)
    return ctx.go(f"/payments/{number}", done="recorded")


@routes.post("/payments/{number}/again")
def record_again(ctx: Context, number: Number) -> Response:
    amount = ctx.money(ctx.read(payments.get, number).amount_cents)
    title = _("Record this payment of {amount} again?", amount=amount)
    ctx.do(
        undo.record_again,
        number,
        ask=Question(title, _("Yes, record it"), way_back=REVERSIBLE, undoable=True),
    )
    return ctx.go("/payments", done="recorded")
