"""The plain rules by which a firm's agent answers a proposal."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta, Struct

from commonday.kernel.consent.protocol import Route, kind_of
from commonday.kernel.invoice import Day

Role = Literal["payer", "payee", "intermediary"]
Whole = Annotated[int, Meta(ge=0)]


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    """A firm's private limits. Nobody else sees them."""

    kinds: frozenset[Literal["path", "reciprocal", "cycle"]] = frozenset(
        {"path", "reciprocal", "cycle"}
    )
    propose: bool = True
    never_with: frozenset[str] = frozenset()
    min_amount_cents: Whole = 1
    max_amount_cents: Whole | None = None
    max_acceleration_days: Whole | None = None
    """As payer: how much sooner than its own invoice it will pay."""
    early_payment_bp_a_year: Whole = 0
    """As payer: the compensation that it asks for paying sooner."""
    max_delay_days: Whole = 0
    """As payee: how much later than its own invoice it will be paid."""
    max_compensation_bp: Whole = 0
    """As intermediary: the most of the amount that it will pay the payer."""
    max_versions: Whole = 6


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


def answer(limits: Limits, offer: Offer) -> Literal["sign", "refuse"] | CounterOffer:
    late = max((due - own for _, due, own in offer.timing), default=0)
    pays = offer.compensation * (offer.role == "intermediary")
    if (
        offer.kind not in limits.kinds
        or limits.never_with.intersection(offer.others)
        or offer.cents < limits.min_amount_cents
        or (offer.role == "payee" and late > limits.max_delay_days)
        or pays * 10_000 > limits.max_compensation_bp * offer.cents
    ):
        return "refuse"
    counter = _wanted(limits, offer)
    if not counter:
        return "sign"
    return counter if offer.version < limits.max_versions and counter.cents != 0 else "refuse"


def _wanted(limits: Limits, offer: Offer) -> CounterOffer | None:
    if limits.max_amount_cents is not None and offer.cents > limits.max_amount_cents:
        cents = limits.max_amount_cents
        return CounterOffer(cents, compensation=offer.compensation * cents // offer.cents)
    if offer.role != "payer":
        return None
    cap = limits.max_acceleration_days
    if cap is not None and any(own - due > cap for _, due, own in offer.timing):
        return CounterOffer(due=max(own for _, _, own in offer.timing) - cap)
    cent_days = sum(cents * max(0, own - due) for cents, due, own in offer.timing)
    asked = -(-cent_days * limits.early_payment_bp_a_year // (365 * 10_000))
    return CounterOffer(compensation=asked) if offer.compensation < asked else None


def worth_proposing(
    limits: Limits,
    found: Iterable[tuple[Route, int]],
    busy: Iterable[tuple[str, str]],
    declined: Collection[Route],
) -> Iterator[tuple[Route, int]]:
    """The best opportunities that share no edge with each other or with an open proposal."""
    taken = set(busy)
    for route, most in found if limits.propose else ():
        cents = most if limits.max_amount_cents is None else min(most, limits.max_amount_cents)
        if (
            taken.isdisjoint(pairwise(route))
            and route not in declined
            and kind_of(route) in limits.kinds
            and cents >= max(1, limits.min_amount_cents)
            and limits.never_with.isdisjoint(route)
        ):
            taken.update(pairwise(route))
            yield route, cents
