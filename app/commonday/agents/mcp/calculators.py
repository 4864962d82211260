"""Tools that ask the kernel and the verifier: what could clear, a route's capacity, a receipt."""

from collections.abc import Iterator
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from commonday import audit
from commonday.agents.mcp.seat import Seat, part
from commonday.agents.mcp.values import (
    Asked,
    Firm,
    Money,
    Next,
    Number,
    Paged,
    Route,
    Untrusted,
    about,
    marked,
)
from commonday.audit.receipt import Receipt
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.clearing.views import OperationView
from commonday.kernel.consent.views import Opportunities, Opportunity
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import RefusalError
from commonday.kernel.settings import ClearingMode
from commonday.service.access.signing_keys import SigningKeys

_MOST = 1000
_OWN = (
    "From the firm's own invoices alone. Mandates may allow less, and circles of three or more "
    "firms aren't seen. Routes share invoices, so don't add them up. "
)
_HOW = {
    ClearingMode.SCHEDULE: "The ledger clears by its own runs, and takes no proposals.",
    ClearingMode.CONSENT: "A route clears only if it is proposed, and all its firms sign.",
    ClearingMode.BOTH: "The ledger's own runs may clear a route, or firms may agree it sooner.",
}
_NEXT_RUN = f"What the ledger's next run would do as things stand, up to {_MOST:,} operations."


class WhatCouldClear(Paged, frozen=True, kw_only=True):
    firm: Firm = ""


class Possible(Struct, frozen=True, kw_only=True):
    kind: Annotated[Kind, about("On a path or chain the first firm pays the last. Others cancel")]
    route: list[Untrusted]
    up_to: Money
    can_propose: Annotated[
        Money | None, about("The most, within mandates. Null unless all its firms are open to it")
    ]


class Possibilities(Struct, frozen=True):
    day: IsoDate
    basis: str
    items: list[Possible]
    next_cursor: Next


class _Preview(Struct):
    day: IsoDate
    items: list[OperationView]


def _opportunities(seat: Seat, firm: str, advertised: bool) -> Iterator[Opportunity]:
    cursor: str | None = "0"
    while cursor:
        page = seat.api.get(
            Opportunities,
            "opportunities",
            firm=firm,
            advertised=advertised,
            cursor=cursor,
            limit=_MOST,
        )
        yield from page.items
        cursor = page.next_cursor


def _next_run(seat: Seat, asked: Paged) -> Possibilities:
    preview = seat.api.get(_Preview, "preview", limit=_MOST)
    page = part(preview.items, asked)
    items = [
        Possible(
            kind=made.kind,
            route=[marked(made.legs[0].debtor), *(marked(leg.creditor) for leg in made.legs)],
            up_to=seat.money(made.amount_cents),
            can_propose=None,
        )
        for made in page.items
    ]
    return Possibilities(preview.day, _NEXT_RUN, items, page.next_cursor)


def what_could_clear(seat: Seat, asked: WhatCouldClear) -> Possibilities:
    """What could clear? The routes through the firm on the ledger's open day, the best first: debts
    that run both ways, and "A owes us, we owe C", which could become "A pays C". With an operator's
    or auditor's key and no `firm`, what the next run would do."""
    if not (firm := asked.firm or seat.firm):
        return _next_run(seat, asked)
    cursor, mode = asked.cursor or None, seat.ledger.clearing
    page = seat.api.get(
        Opportunities,
        "opportunities",
        firm=firm,
        advertised=False,
        cursor=cursor,
        limit=asked.limit,
    )
    offered = () if mode is ClearingMode.SCHEDULE else _opportunities(seat, firm, advertised=True)
    most = {each.route: seat.money(each.amount_cents) for each in offered}
    items = [
        Possible(
            kind=each.kind,
            route=[marked(party) for party in each.route],
            up_to=seat.money(each.amount_cents),
            can_propose=most.get(each.route),
        )
        for each in page.items
    ]
    return Possibilities(page.day, _OWN + _HOW[mode], items, page.next_cursor)


class RouteCapacity(Asked, frozen=True, kw_only=True):
    route: Route


class Capacity(Struct, frozen=True, kw_only=True):
    route: list[Untrusted]
    capacity: Annotated[Money, about("At face value, whatever has been cleared or paid since")]
    day: Annotated[IsoDate | None, about("The first day on which every leg holds that much")]
    free_now: Annotated[
        Money | None,
        about("What is left and not held on the open day. Only for payer, the firm, payee"),
    ]


class _Capacity(Struct):
    route: tuple[str, ...]
    capacity_cents: int
    day: IsoDate | None


def route_capacity(seat: Seat, asked: RouteCapacity) -> Capacity:
    """What is this route's capacity? The most that every leg's invoices hold on one and the same
    day, and how much is free now. A firm may ask only about its own debts: payer, itself, payee."""
    found, free = seat.api.get(_Capacity, "diagnostics/capacity", route=asked.route), None
    if len(found.route) == 3 and seat.firm in (None, found.route[1]):
        routes = _opportunities(seat, found.route[1], advertised=False)
        free = seat.money(next((x.amount_cents for x in routes if x.route == found.route), 0))
    return Capacity(
        route=[marked(firm) for firm in found.route],
        capacity=seat.money(found.capacity_cents),
        day=found.day,
        free_now=free,
    )


class VerifyReceipt(Asked, frozen=True, kw_only=True):
    operation: Annotated[Number | None, about("To fetch the firm's own receipt")] = None
    receipt: Annotated[
        str, Meta(max_length=10**7, description="Or a receipt's JSON, whole and unchanged")
    ] = ""


class Proved(Struct, frozen=True, kw_only=True):
    operation: int
    day: IsoDate
    kind: str
    amount: Money
    legs: int
    legs_shown: int
    interim: Annotated[bool, about("Its day is not sealed yet, so it is signed on its own")]


class Verified(Struct, frozen=True, kw_only=True):
    verifies: Annotated[bool, about("It is whole, of this ledger, and signed by this service")]
    failed_check: str | None = None
    cause: Untrusted | None = None
    proves: Proved | None = None


def verify_receipt(seat: Seat, asked: VerifyReceipt) -> Verified:
    """Does this receipt verify? Give an `operation` number, or a `receipt` that someone sent. The
    independent verifier checks its sums, signatures and proof against the service's public keys.
    It shows that the operation was made, not that anyone has paid."""
    if bool(asked.operation) == bool(asked.receipt):
        raise RefusalError("Give either `operation` or `receipt`.")
    data = asked.receipt.removeprefix("\ufeff").encode()
    if asked.operation:
        data = bytes(seat.api.get(msgspec.Raw, f"operations/{asked.operation}/receipt"))
    # The keys are never an argument: whoever forges a receipt would send a key with it.
    keys = seat.service.get(SigningKeys, "signing-keys", ledger=seat.ledger.id).public_keys
    found = audit.verify_receipt(data, keys).describe()
    if failure := found["first_failure"]:
        cause = marked(failure["message"][:500])
        return Verified(verifies=False, failed_check=failure["check"], cause=cause)
    if msgspec.json.decode(data, type=Receipt).seal.statement.nonce != seat.ledger.nonce:
        cause = marked(f"It is a receipt of another ledger, {found['ledger']}.")
        return Verified(verifies=False, failed_check="ledger", cause=cause)
    proved = Proved(
        operation=found["operation"],
        day=found["day"],
        kind=found["kind"],
        amount=seat.money(found["amount_cents"]),
        legs=found["legs"],
        legs_shown=found["legs_shown"],
        interim=found["interim"],
    )
    return Verified(verifies=found["trusted"], proves=proved)
