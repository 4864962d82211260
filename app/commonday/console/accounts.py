"""Invoices and instructions, and what waits for a firm's word."""

from typing import Literal

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import Context, RequestContext, newest, router
from commonday.kernel.access import May
from commonday.kernel.events import Stage
from commonday.kernel.invoicing.actions import InstructionChange, InvoiceChange
from commonday.kernel.invoicing.changes import Change, ChangeResult
from commonday.kernel.money import money
from commonday.kernel.settings import Confirmation
from commonday.service.cash import instructions
from commonday.service.invoicing import changes, invoices, requests
from commonday.store.queries.invoices import Only
from commonday.web import bodies
from commonday.web.fields import Cursor, Number

routes = router()
_FOR_GOOD = "It goes into the ledger's permanent log."
_QUESTIONS = {
    "confirm": "Confirm that invoice {name} is owed?",
    "reject": "Reject invoice {name}?",
    "cancel": "Cancel invoice {name}?",
    "payment": "Record a payment of {amount} on {name}?",
    "credit_note": "Record a credit note for {amount} on {name}?",
    "write_off": "Write off {amount} on {name}?",
    "reschedule": "Move the due date of {name} to {due}?",
    "finalize": "Confirm that {amount} paid on {name} is final?",
    "fail": "Record that the payment of {name} failed?",
}


def _ask(ctx: RequestContext, change: Change, name: str) -> Response | None:
    """A dispute, and its release, can be undone, so they don't ask."""
    ctx.require(May.ACT)
    if change.action not in _QUESTIONS:
        return None
    cents, due = (
        change.amount_cents,
        wording.day(change.due_date) if isinstance(change, InvoiceChange) else "",
    )
    amount = money(cents, ctx.ledger.currency) if cents else "all that is left"
    question = _QUESTIONS[change.action].format(name=name, amount=amount, due=due)
    return ctx.ask_first(question, _FOR_GOOD, "Yes, record it")


def _done(result: ChangeResult) -> str:
    return "requested" if result.stage is Stage.REQUESTED else "recorded"


@routes.get("/invoices")
def list_invoices(ctx: Context, firm: str = "", cursor: Cursor = 0) -> Response:
    return ctx.page(
        "invoices", firm=firm, found=ctx.read(invoices.listed, firm, None, newest(cursor))
    )


@routes.get("/invoice")
def show_invoice(ctx: Context, uid: str) -> Response:
    return ctx.page("invoice", i=ctx.read(invoices.get, uid.strip()))


@routes.post("/invoice")
def change_invoice(ctx: Context) -> Response:
    given = ctx.pick("uid", "action", "due_date", "reference")
    form = ctx.checked(bodies.NamedInvoiceChange, **given, amount_cents=ctx.cents("amount"))
    change = form.given(InvoiceChange)
    return _ask(ctx, change, change.uid) or ctx.go_back(
        "/invoice",
        uid=change.uid,
        done=_done(ctx.do(changes.one, change, True)),
    )


@routes.get("/instructions")
def list_instructions(
    ctx: Context, firm: str = "", everything: bool = False, cursor: Cursor = 0
) -> Response:
    found = ctx.read(instructions.listed, firm, not everything, newest(cursor))
    return ctx.page("instructions", everything=everything, found=found)


@routes.get("/instruction")
def show_instruction(ctx: Context, id: str) -> Response:
    return ctx.page("instruction", i=ctx.read(instructions.get, id))


@routes.post("/instruction")
def change_instruction(ctx: Context) -> Response:
    given = ctx.pick("id", "action", "reference")
    form = ctx.checked(bodies.NamedInstructionChange, **given, amount_cents=ctx.cents("amount"))
    change = form.given(InstructionChange)
    return _ask(ctx, change, f"instruction {change.id}") or ctx.go(
        "/instruction",
        id=change.id,
        done=_done(ctx.do(changes.one, change, True)),
    )


@routes.get("/waiting")
def waiting(
    ctx: Context,
    only: Literal["awaiting", "one_sided", "requests", "disputed"] | None = None,
    cursor: Cursor = 0,
) -> Response:
    def after(section: str) -> int:
        return cursor if section == only else 0

    lists = {
        kind.value: ctx.read(invoices.listed, None, kind, newest(after(kind)))
        for kind in Only
        if kind is not Only.ONE_SIDED or ctx.ledger.confirmation is Confirmation.BOTH
    }
    asked = ctx.read(requests.listed, newest(after("requests")))
    return ctx.page("waiting", 200, **lists, requests=asked)


@routes.post("/requests/{number}")
def answer_request(ctx: Context, number: Number) -> Response:
    ctx.require(May.ACT)
    confirm = ctx.form.get("answer") == "confirm"
    question = f"{'Confirm' if confirm else 'Decline'}: {ctx.form.get('about', 'this request')}?"
    if asking := ctx.ask_first(question, _FOR_GOOD, "Yes, record it"):
        return asking
    ctx.do(requests.answer, number, confirm)
    return ctx.go_back("/waiting", done="recorded")
