"""Invoices and instructions, and what waits for a firm's word."""

from typing import Literal

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import Visit, Visiting, newest, router
from commonday.kernel.access import May
from commonday.kernel.events import Stage
from commonday.kernel.invoicing.changes import (
    Change,
    ChangeResult,
    InstructionChange,
    InvoiceChange,
)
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


def _ask(visit: Visit, change: Change, name: str) -> Response | None:
    """A dispute, and its release, can be undone, so they don't ask."""
    visit.require(May.ACT)
    if change.action not in _QUESTIONS:
        return None
    cents, due = (
        change.amount_cents,
        wording.day(change.due_date) if isinstance(change, InvoiceChange) else "",
    )
    amount = money(cents, visit.ledger.currency) if cents else "all that is left"
    question = _QUESTIONS[change.action].format(name=name, amount=amount, due=due)
    return visit.ask_first(question, _FOR_GOOD, "Yes, record it")


def _done(result: ChangeResult) -> str:
    return "requested" if result.stage is Stage.REQUESTED else "recorded"


@routes.get("/invoices")
def list_invoices(visit: Visiting, firm: str = "", cursor: Cursor = 0) -> Response:
    return visit.page(
        "invoices", firm=firm, found=visit.read(invoices.listed, firm, None, newest(cursor))
    )


@routes.get("/invoice")
def show_invoice(visit: Visiting, uid: str) -> Response:
    return visit.page("invoice", i=visit.read(invoices.get, uid.strip()))


@routes.post("/invoice")
def change_invoice(visit: Visiting) -> Response:
    given = visit.pick("uid", "action", "due_date", "reference")
    form = visit.checked(bodies.NamedInvoiceChange, **given, amount_cents=visit.cents("amount"))
    change = form.given(InvoiceChange)
    return _ask(visit, change, change.uid) or visit.go(
        "/invoice",
        uid=change.uid,
        done=_done(visit.do(changes.one, change, True)),
    )


@routes.get("/instructions")
def list_instructions(
    visit: Visiting, firm: str = "", everything: bool = False, cursor: Cursor = 0
) -> Response:
    found = visit.read(instructions.listed, firm, not everything, newest(cursor))
    return visit.page("instructions", everything=everything, found=found)


@routes.get("/instruction")
def show_instruction(visit: Visiting, id: str) -> Response:
    return visit.page("instruction", i=visit.read(instructions.get, id))


@routes.post("/instruction")
def change_instruction(visit: Visiting) -> Response:
    given = visit.pick("id", "action", "reference")
    form = visit.checked(bodies.NamedInstructionChange, **given, amount_cents=visit.cents("amount"))
    change = form.given(InstructionChange)
    return _ask(visit, change, f"instruction {change.id}") or visit.go(
        "/instruction",
        id=change.id,
        done=_done(visit.do(changes.one, change, True)),
    )


@routes.get("/waiting")
def waiting(
    visit: Visiting,
    only: Literal["awaiting", "one_sided", "requests", "disputed"] | None = None,
    cursor: Cursor = 0,
) -> Response:
    def after(section: str) -> int:
        return cursor if section == only else 0

    lists = {
        kind.value: visit.read(invoices.listed, None, kind, newest(after(kind)))
        for kind in Only
        if kind is not Only.ONE_SIDED or visit.ledger.confirmation is Confirmation.BOTH
    }
    asked = visit.read(requests.listed, newest(after("requests")))
    return visit.page("waiting", 200, **lists, requests=asked)


@routes.post("/requests/{number}")
def answer_request(visit: Visiting, number: Number) -> Response:
    visit.require(May.ACT)
    confirm = visit.form.get("answer") == "confirm"
    question = f"{'Confirm' if confirm else 'Decline'}: {visit.form.get('about', 'this request')}?"
    if asking := visit.ask_first(question, _FOR_GOOD, "Yes, record it"):
        return asking
    visit.do(requests.answer, number, confirm)
    return visit.go("/waiting", done="recorded")
