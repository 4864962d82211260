"""Invoices: the list, one invoice with why it has not cleared, and changes to it."""

from collections.abc import Sequence
from datetime import date

from fastapi import Response

from commonday.console import wording
from commonday.console.lists import Column, Listing, Shape
from commonday.console.request_context import Question, RequestContext
from commonday.console.routing import Context, router
from commonday.kernel.events import InvoiceAction, Stage
from commonday.kernel.invoicing.actions import InvoiceChange
from commonday.kernel.invoicing.changes import ChangeResult
from commonday.kernel.ledger.invoice_account import InvoiceState
from commonday.kernel.messages import _, ngettext
from commonday.service.invoicing import changes, invoices
from commonday.service.invoicing.invoices import InvoiceView
from commonday.service.ledgers import undo
from commonday.web import bodies
from commonday.web.fields import Cursor

routes = router()
_SEND_AGAIN = _("If that was a mistake, upload the invoice again with something changed.")
REVERSIBLE = _("A payment that was booked wrongly can be reversed on its own page.")
_WAYS_BACK = {
    InvoiceAction.PAYMENT: REVERSIBLE,
    InvoiceAction.CREDIT_NOTE: _(
        "If it is wrong, the invoice's history may offer to undo it. Otherwise send a new invoice "
        "for the amount."
    ),
    InvoiceAction.DISPUTE: _("You can end the dispute on the invoice's page."),
    InvoiceAction.RELEASE: _("You can dispute it again."),
    InvoiceAction.RESCHEDULE: _("Both firms can agree on another date later."),
    InvoiceAction.CONFIRM: _("If it turns out to be wrong, dispute the invoice."),
    InvoiceAction.REJECT: _SEND_AGAIN,
    InvoiceAction.CANCEL: _SEND_AGAIN,
}


def columns() -> list[Column[InvoiceView]]:
    return [
        Column(_("Invoice"), Shape.INVOICES, lambda i: [i.uid]),
        Column(_("Owed by"), Shape.FIRMS, lambda i: [i.debtor]),
        Column(_("Owed to"), Shape.FIRMS, lambda i: [i.creditor]),
        Column(_("Issued"), Shape.DAY, lambda i: i.issue_date),
        Column(_("Due"), Shape.DAY, lambda i: i.due_date),
        Column(_("Amount"), Shape.MONEY, lambda i: i.amount_cents),
        Column(_("Left"), Shape.MONEY, lambda i: i.residual_cents),
        Column(_("State"), Shape.STATES, lambda i: [i.state, *["held"] * bool(i.held_cents)]),
    ]


def listing(ctx: RequestContext) -> Listing[InvoiceState, InvoiceView]:
    return Listing(
        "/invoices",
        _("Invoices"),
        invoices.rows,
        columns(),
        lambda i: ctx.url("/invoice", uid=i.uid),
        {state: wording.STATES[state][0] for state in InvoiceState},
        _("Issued"),
    )


@routes.get("/invoices")
def list_invoices(ctx: Context, cursor: Cursor = 0) -> Response:
    return listing(ctx).answer(ctx, "invoices", cursor)


@routes.get("/invoice")
def show_invoice(ctx: Context, uid: str) -> Response:
    found = ctx.read(invoices.get, uid.strip())
    steps = [step.event for step in found.history[-20:] if step.kind in wording.UNDONE]
    return ctx.page(
        "invoice",
        i=found,
        offered=ctx.read(changes.open_to_invoice, found.uid),
        undoable=[number for number in steps if ctx.read(undo.can_undo, [number])],
    )


def question(ctx: RequestContext, batch: Sequence[InvoiceChange]) -> Question:
    """For changes of one kind. Only a single one has an amount or a date."""
    first, n = batch[0], len(batch)
    number, amount = ctx.number_of(first.uid), ctx.money(first.amount_cents or 0)
    match first.action:
        case InvoiceAction.CONFIRM:
            title = ngettext(
                "Confirm that invoice {number} is owed?",
                "Confirm that these {n:,} invoices are owed?",
                n,
                number=number,
            )
        case InvoiceAction.REJECT:
            title = ngettext(
                "Reject invoice {number}?", "Reject these {n:,} invoices?", n, number=number
            )
        case InvoiceAction.DISPUTE:
            title = ngettext(
                "Dispute invoice {number}?", "Dispute these {n:,} invoices?", n, number=number
            )
        case InvoiceAction.RELEASE:
            title = ngettext(
                "Take invoice {number} off hold?",
                "Take these {n:,} invoices off hold?",
                n,
                number=number,
            )
        case InvoiceAction.PAYMENT if first.amount_cents:
            title = _(
                "Record a payment of {amount} on invoice {number}?", amount=amount, number=number
            )
        case InvoiceAction.PAYMENT:
            title = ngettext(
                "Record that invoice {number} is paid?",
                "Record that these {n:,} invoices are paid?",
                n,
                number=number,
            )
        case InvoiceAction.CREDIT_NOTE if first.amount_cents:
            title = _(
                "Record a credit note of {amount} on invoice {number}?",
                amount=amount,
                number=number,
            )
        case InvoiceAction.CREDIT_NOTE:
            title = _("Record a credit note on invoice {number}?", number=number)
        case InvoiceAction.WRITE_OFF:
            title = _("Record a write-off on invoice {number}?", number=number)
        case InvoiceAction.RESCHEDULE if first.due_date:
            due = date.fromisoformat(first.due_date)
            title = _("Move the due date of invoice {number} to {day}?", number=number, day=due)
        case _:
            title = _("Cancel invoice {number}?", number=number)
    return Question(
        title, _("Yes, record it"), way_back=_WAYS_BACK.get(first.action, ""), undoable=True
    )


def done(result: ChangeResult) -> str:
    return "requested" if result.stage is Stage.REQUESTED else "recorded"


@routes.post("/invoice")
def change_invoice(ctx: Context) -> Response:
    given = ctx.pick("uid", "action", "due_date", "reference")
    form = ctx.checked(bodies.NamedInvoiceChange, **given, amount_cents=ctx.cents("amount"))
    change = form.given(InvoiceChange)
    ask = question(ctx, [change])
    # With no amount it is what the page showed as left, and never what a redirect has taken.
    as_fact = bool(change.amount_cents) or change.action is InvoiceAction.CANCEL
    result = ctx.do(changes.by_hand, change, as_fact, ask=ask)
    return ctx.go_back("/invoice", done(result), uid=change.uid)
