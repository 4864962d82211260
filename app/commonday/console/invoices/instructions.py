"""Redirected payments: the list, one of them, and what is recorded on it."""

from fastapi import Response

from commonday.console import wording
from commonday.console.invoices.invoices import REVERSIBLE, done
from commonday.console.lists import Column, Listing, Shape
from commonday.console.request_context import Question, RequestContext
from commonday.console.routing import Context, router
from commonday.kernel.events import InstructionAction
from commonday.kernel.invoicing.actions import InstructionChange
from commonday.kernel.ledger.instruction_account import InstructionStatus
from commonday.kernel.messages import _
from commonday.service.cash import instructions
from commonday.service.cash.instructions import InstructionView
from commonday.service.invoicing import changes
from commonday.web import bodies
from commonday.web.fields import Cursor

routes = router()
_LATE_MONEY = _("If the money comes after all, record the payment. That puts the redirect back.")


def _states(order: InstructionView) -> list[str]:
    return [order.status, *["held"] * order.held, *["at_bank"] * bool(order.at_bank_cents)]


def listing(ctx: RequestContext) -> Listing[InstructionStatus, InstructionView]:
    columns: list[Column[InstructionView]] = [
        Column(_("Reference"), Shape.TEXT, lambda i: i.id),
        Column(_("Paid by"), Shape.FIRMS, lambda i: [i.payer]),
        Column(_("Paid to"), Shape.FIRMS, lambda i: [i.payee]),
        Column(_("Made on"), Shape.DAY, lambda i: i.day),
        Column(_("Due"), Shape.DAY, lambda i: i.due_date),
        Column(_("Amount"), Shape.MONEY, lambda i: i.amount_cents),
        Column(_("Unpaid"), Shape.MONEY, lambda i: i.unpaid_cents),
        Column(_("State"), Shape.STATES, _states),
    ]
    return Listing(
        "/instructions",
        _("Redirected payments"),
        instructions.rows,
        columns,
        lambda i: ctx.url("/instruction", id=i.id),
        {status: wording.STATES[status][0] for status in InstructionStatus},
        _("Made on"),
    )


@routes.get("/instructions")
def list_instructions(ctx: Context, cursor: Cursor = 0) -> Response:
    return listing(ctx).answer(ctx, "instructions", cursor)


@routes.get("/instruction")
def show_instruction(ctx: Context, id: str) -> Response:
    found = ctx.read(instructions.get, id)
    return ctx.page("instruction", i=found, offered=ctx.read(changes.open_to_instruction, found.id))


def _question(change: InstructionChange) -> Question:
    yes = _("Yes, record it")
    match change.action:
        case InstructionAction.PAYMENT:
            return Question(
                _("Record a payment on redirected payment {id}?", id=change.id),
                yes,
                way_back=REVERSIBLE,
                undoable=True,
            )
        case InstructionAction.FINALIZE:
            title = _(
                "Confirm that what was paid on redirected payment {id} is final?", id=change.id
            )
            return Question(title, yes, _("The invoices behind it then count as settled."))
        case InstructionAction.RECALL:
            consequence = _(
                "Your customer owes you the unpaid amount again, and you owe it to your supplier "
                "again. Both are told."
            )
            title = _("Take your claim back?")
            return Question(title, _("Yes, take the claim back"), consequence, _LATE_MONEY)
    title = _("Record that redirected payment {id} has failed?", id=change.id)
    return Question(title, yes, _("The invoices behind it are owed again."), _LATE_MONEY)


@routes.post("/instruction")
def change_instruction(ctx: Context) -> Response:
    given = ctx.pick("id", "action", "reference")
    form = ctx.checked(bodies.NamedInstructionChange, **given, amount_cents=ctx.cents("amount"))
    change = form.given(InstructionChange)
    result = ctx.do(changes.by_hand, change, True, ask=_question(change))
    return ctx.go_back("/instruction", done(result), id=change.id)


@routes.post("/recall")
def recall(ctx: Context) -> Response:
    name = ctx.form.get("instruction", "")
    change = ctx.checked(bodies.NamedInstructionChange, id=name, action="recall")
    ctx.do(changes.one, wanted := change.given(InstructionChange), ask=_question(wanted))
    return ctx.go(done="recorded")
