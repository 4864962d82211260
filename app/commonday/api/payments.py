"""Routes for transfers, and for the breaks that facts open."""

from typing import Annotated

from fastapi import Query
from pydantic import Field

from commonday.api.calls import Reads, Writes
from commonday.api.guard import needs, router
from commonday.api.search import Filters
from commonday.kernel.access import May
from commonday.kernel.breaks.base import Decision
from commonday.kernel.events import BreakKind
from commonday.kernel.refusals import Code
from commonday.service.breaks import breaks, partner_accounts
from commonday.service.breaks.breaks import BreakStatus, BreakView
from commonday.service.cash import payments
from commonday.service.cash.payments import PaymentView
from commonday.service.invoicing.changes import MAX_CHANGES
from commonday.service.pages import Listing, Page, Place
from commonday.web import bodies
from commonday.web.answers import Answer
from commonday.web.fields import Body, Cursor, Id, Limit, Number, Uid

routes = router("Payments")


class NewPayments(Body):
    payments: list[bodies.NewPayment] = Field(max_length=MAX_CHANGES)


@routes.post("/payments", openapi_extra=needs(May.ACT))
def record_payments(
    call: Writes, ledger: str, body: NewPayments
) -> Answer[payments.PaymentsReport]:
    """Each is stored, and counts once. What doesn't fit opens a break. The payer's is a claim."""
    return call.write(
        payments.report, ledger, [p.given(payments.NewPayment) for p in body.payments]
    )


@routes.get("/payments", openapi_extra=needs(May.READ))
def list_payments(
    call: Reads,
    ledger: str,
    filters: Filters,
    firm: Id | None = None,
    invoice: Uid | None = None,
    state: Annotated[list[payments.PaymentStatus] | None, Query()] = None,
) -> Answer[Page[PaymentView]]:
    """Those reported here, in the order of arrival. With any filter or `sort`, also those that
    were recorded on an invoice or an instruction. A firm sees only its own."""
    return call.read(payments.listed, ledger, firm, filters.place, filters.given(state), invoice)


@routes.get("/payments/{payment}", openapi_extra=needs(May.READ))
def get_payment(call: Reads, ledger: str, payment: Number) -> Answer[PaymentView]:
    """What it pays now. The `event` of a payment sent as a change, or inferred, is an id too."""
    return call.read(payments.get, ledger, payment)


@routes.post("/payments/{payment}/reversal", openapi_extra=needs(May.ACT, Code.CONFLICT))
def reverse_payment(
    call: Writes, ledger: str, payment: Number, body: bodies.Reversal | None = None
) -> Answer[PaymentView]:
    """What it paid is owed again. A payee can reverse only what it alone has reported."""
    return call.write(payments.reverse, ledger, payment, body.reason if body else None)


@routes.get("/partner-accounts", openapi_extra=needs(May.READ))
def list_partner_accounts(
    call: Reads,
    ledger: str,
    firm: Id | None = None,
    partner: Id | None = None,
    differing: Annotated[bool, Query(description="Only those whose two figures differ")] = False,
    cursor: Annotated[str, Query(pattern=partner_accounts.CURSOR)] = "",
    limit: Limit = 100,
) -> Answer[Page[partner_accounts.PartnerAccount]]:
    """What each debtor owes each creditor, at least and at most. A firm sees only its own."""
    return call.read(partner_accounts.listed, ledger, firm, partner, differing, cursor, limit)


@routes.get("/breaks", openapi_extra=needs(May.READ))
def list_breaks(
    call: Reads,
    ledger: str,
    status: BreakStatus | None = None,
    kind: BreakKind | None = None,
    firm: Id | None = None,
    cursor: Cursor = 0,
    limit: Limit = 100,
) -> Answer[Page[BreakView]]:
    """In the order in which they opened. A firm sees only its own. Timing differences are listed
    only with `status=timing`."""
    return call.read(breaks.listed, ledger, firm, status, kind, Place(cursor, limit))


@routes.get("/breaks/{number}", openapi_extra=needs(May.READ))
def get_break(call: Reads, ledger: str, number: Number) -> Answer[BreakView]:
    """Both sides' figures, and the resolutions that the caller may choose."""
    return call.read(breaks.get, ledger, number)


@routes.post("/breaks/{number}/resolution", openapi_extra=needs(May.ACT, Code.CONFLICT))
def resolve_break(
    call: Writes, ledger: str, number: Number, body: bodies.BreakResolution
) -> Answer[BreakView]:
    """It closes, and what it held is free."""
    return call.write(breaks.resolve, ledger, number, body.given(Decision))


@routes.post("/break-resolutions", openapi_extra=needs(May.ACT, Code.CONFLICT))
def resolve_breaks(
    call: Writes, ledger: str, body: bodies.BreakResolutions
) -> Answer[Listing[BreakView]]:
    """Many in one way, each for its own amount. One that can't be resolved so refuses them all."""
    return call.write(breaks.resolve_all, ledger, body.ids, Decision(body.resolution))
