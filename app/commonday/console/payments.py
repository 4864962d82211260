"""Payments, and the inbox of breaks."""

from fastapi import Response

from commonday.console.request_context import Visit, Visiting, newest, router
from commonday.kernel.access import May
from commonday.kernel.breaks.resolutions import Decision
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
def list_payments(visit: Visiting, cursor: Cursor = 0) -> Response:
    return visit.page("payments", found=visit.read(payments.listed, None, newest(cursor)))


@routes.post("/payments")
def record_payment(visit: Visiting) -> Response:
    if not (cents := visit.cents("amount")):
        raise RefusalError("Give the amount that was paid.")
    new = visit.checked(
        bodies.NewPayment,
        **visit.pick("payer", "payee", "date", "bank_reference"),
        amount_cents=cents,
        references=_lines(visit.form.get("references", "")),
    )
    [stored] = visit.do(payments.report, [new.given(payments.NewPayment)]).items
    return visit.go(f"/payments/{stored.id}", done="known" if stored.duplicate else "recorded")


@routes.get("/payments/{number}")
def show_payment(visit: Visiting, number: Number) -> Response:
    return visit.page("payment", x=visit.read(payments.get, number))


@routes.post("/payments/{number}")
def reverse_payment(visit: Visiting, number: Number) -> Response:
    visit.require(May.ACT)
    amount = money(visit.read(payments.get, number).amount_cents, visit.ledger.currency)
    consequence = "What it paid is owed again, and can clear or enter a payment file."
    if asking := visit.ask_first(f"Reverse this payment of {amount}?", consequence, "Reverse it"):
        return asking
    reason = visit.checked(bodies.Reversal, **visit.pick("reason")).reason
    visit.do(payments.reverse, number, reason)
    return visit.go(f"/payments/{number}", done="recorded")


@routes.get("/breaks")
def list_breaks(
    visit: Visiting, kind: BreakKind | None = None, closed: bool = False, cursor: Cursor = 0
) -> Response:
    status = BreakStatus.CLOSED if closed else BreakStatus.OPEN
    found = visit.read(breaks.listed, None, status, kind, newest(cursor))
    return visit.page("breaks", found=found, kind=kind, closed=closed)


def _before_merging(visit: Visit, ids: list[int], resolution: Resolution) -> Response | None:
    if resolution is not Resolution.SAME:
        return None
    if all(visit.read(breaks.get, number).kind is not BreakKind.IDENTITY for number in ids):
        return None
    consequence = "The newcomer's debts become the other firm's. A merge is for good."
    return visit.ask_first("Merge the two firms?", consequence, "Merge them")


@routes.post("/breaks")
def resolve_breaks(visit: Visiting) -> Response:
    visit.require(May.ACT)
    ticked = [visit.whole(name) for name in visit.form if name.startswith("break_")]
    if not ticked:
        raise RefusalError("No break was ticked. Go back and tick those to resolve.")
    chosen = visit.checked(bodies.BreakResolutions, ids=ticked, **visit.pick("resolution"))
    if asking := _before_merging(visit, chosen.ids, chosen.resolution):
        return asking
    visit.do(breaks.resolve_all, chosen.ids, Decision(chosen.resolution))
    return visit.go("/breaks", done="resolved")


@routes.get("/breaks/{number}")
def show_break(visit: Visiting, number: Number) -> Response:
    return visit.page("break", b=visit.read(breaks.get, number))


@routes.post("/breaks/{number}")
def resolve_break(visit: Visiting, number: Number) -> Response:
    chosen = visit.checked(
        bodies.BreakResolution,
        **visit.pick("resolution"),
        amount_cents=visit.cents("amount"),
        references=_lines(visit.form.get("references", "")),
    )
    if asking := _before_merging(visit, [number], chosen.resolution):
        return asking
    after = visit.do(breaks.resolve, number, chosen.given(Decision))
    if after.status is BreakStatus.OPEN:
        return visit.go(f"/breaks/{number}", done="recorded")
    return visit.go("/breaks", done="resolved")
