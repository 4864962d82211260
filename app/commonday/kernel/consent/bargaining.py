"""The plain rules by which a firm's agent answers a proposal."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta, Struct

from commonday.kernel.consent.protocol import Route, kind_of
from commonday.kernel.consent.views import Agreed, ProposalView, ToSign
from commonday.kernel.invoice import Day, day_of

Role = Literal["payer", "payee", "intermediary"]
Whole = Annotated[int, Meta(ge=0)]
PERIOD_DAYS, MAX_PERIOD_DAYS = 30, 36_500
_STEPS = 10


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    """A firm's private limits. Others see only what it answers."""

    kinds: frozenset[Literal["path", "reciprocal", "cycle"]] = frozenset(
        {"path", "reciprocal", "cycle"}
    )
    propose: bool = True
    never_with: frozenset[str] = frozenset()
    min_amount_cents: Whole = 1
    max_amount_cents: Whole | None = None
    """In total: all that it has signed that is open, or was committed in the period."""
    period_days: Annotated[int, Meta(ge=1, le=MAX_PERIOD_DAYS)] = PERIOD_DAYS
    max_offer_cents: Whole | None = None
    """For any one proposal."""
    max_acceleration_days: Whole | None = None
    """As payer: how much sooner than its own invoice it will pay."""
    early_payment_bp_a_year: Whole = 0
    """As payer: the compensation that it asks for paying sooner."""
    max_delay_days: Whole = 0
    """As payee: how much later than its own invoice it will be paid."""
    max_compensation_bp: Whole = 0
    """As intermediary: the most of the amount that it will pay the payer."""
    max_versions: Whole = 6

    def allowed(self, cents: int, agreed: int) -> int:
        """How much of an amount fits, beside the total that the firm has agreed to already."""
        if self.max_offer_cents is not None:
            cents = min(cents, self.max_offer_cents)
        if (cap := self.max_amount_cents) is None or agreed + cents <= cap:
            return cents
        # The exact room would tell a party what the firm has agreed with others.
        step = max(1, cap // _STEPS)
        return max(0, cap - -(-agreed // step) * step)


class Offer(Struct):
    """A proposal as one party sees it."""

    kind: str
    role: Role
    version: int
    cents: int
    compensation: int
    others: Collection[str]
    timing: Sequence[tuple[int, Day, Day]]
    """For each of its instructions: the amount, the due date, and that of its own invoice."""


class CounterOffer(Struct):
    cents: int | None = None
    due: Day | None = None
    compensation: int | None = None


def as_offer(proposal: ProposalView, terms: ToSign) -> Offer:
    """Judged from the very statement that would be signed."""
    me, orders = terms.firm, terms.instructions
    dates = zip(orders, proposal.own_due_dates or (), strict=True)
    return Offer(
        kind=proposal.kind,
        role="intermediary" if not orders else "payer" if orders[0].payer == me else "payee",
        version=terms.version,
        cents=terms.amount_cents,
        compensation=terms.compensation_cents,
        others=terms.firms - {me},
        timing=[(order.amount_cents, day_of(order.due_date), day_of(own)) for order, own in dates],
    )


def answer(
    limits: Limits, offer: Offer, agreed: int = 0
) -> Literal["sign", "refuse"] | CounterOffer:
    cents = limits.allowed(offer.cents, agreed)
    late = max((due - own for _, due, own in offer.timing), default=0)
    pays = offer.compensation * (offer.role == "intermediary")
    if (
        offer.kind not in limits.kinds
        or limits.never_with.intersection(offer.others)
        or cents < max(1, limits.min_amount_cents)
        or (offer.role == "payee" and late > limits.max_delay_days)
        or pays * 10_000 > limits.max_compensation_bp * offer.cents
    ):
        return "refuse"
    counter = _wanted(limits, offer, cents)
    if not counter:
        return "sign"
    return counter if offer.version < limits.max_versions else "refuse"


def answer_or_wait(
    limits: Limits, offer: Offer, agreed: Agreed
) -> Literal["sign", "refuse", "wait"] | CounterOffer:
    """It doesn't refuse for signatures on open proposals, which may yet come to nothing."""
    decision = answer(limits, offer, agreed.total_cents)
    if decision == "refuse" and answer(limits, offer, agreed.committed_cents) != "refuse":
        return "wait"
    return decision


def _wanted(limits: Limits, offer: Offer, cents: int) -> CounterOffer | None:
    if cents < offer.cents:
        return CounterOffer(cents, compensation=offer.compensation * cents // offer.cents)
    if offer.role != "payer":
        return None
    cap = limits.max_acceleration_days
    if cap is not None and any(own - due > cap for _, due, own in offer.timing):
        return CounterOffer(due=max(own for _, _, own in offer.timing) - cap)
    cent_days = sum(part * max(0, own - due) for part, due, own in offer.timing)
    asked = -(-cent_days * limits.early_payment_bp_a_year // (365 * 10_000))
    return CounterOffer(compensation=asked) if offer.compensation < asked else None


def worth_proposing(
    limits: Limits,
    found: Iterable[tuple[Route, int]],
    busy: Iterable[tuple[str, str]],
    declined: Collection[Route],
    agreed: int = 0,
) -> Iterator[tuple[Route, int]]:
    """The best opportunities that share no edge with each other or with an open proposal."""
    taken = set(busy)
    for route, most in found if limits.propose else ():
        cents = limits.allowed(most, agreed)
        if (
            taken.isdisjoint(pairwise(route))
            and route not in declined
            and kind_of(route) in limits.kinds
            and cents >= max(1, limits.min_amount_cents)
            and limits.never_with.isdisjoint(route)
        ):
            taken.update(pairwise(route))
            agreed += cents
            yield route, cents
